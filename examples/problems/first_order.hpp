#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace problems {

/// (q, v) in one array, for odeint's general steppers.
template <std::size_t N>
std::array<double, 2 * N> joined(const std::pair<std::array<double, N>, std::array<double, N>>& x) {
    std::array<double, 2 * N> y{};
    std::copy(x.first.begin(), x.first.end(), y.begin());
    std::copy(x.second.begin(), x.second.end(), y.begin() + N);
    return y;
}

/// A force in any of its three forms as a first-order system on such an array.
template <class Force>
struct first_order {
    Force force;

    template <class Value, std::size_t Size, class Time>
    void operator()(const std::array<Value, Size>& y, std::array<Value, Size>& rate,
                    const Time& t) const {
        constexpr std::size_t half = Size / 2;
        using coor = std::array<Value, half>;
        coor q;
        coor v;
        coor a;
        for (std::size_t i = 0; i < half; ++i) {
            q[i] = y[i];
            v[i] = y[half + i];
        }
        if constexpr (std::is_invocable_v<const Force&, const coor&, coor&>)
            force(q, a);
        else if constexpr (std::is_invocable_v<const Force&, const coor&, coor&, const Time&>)
            force(q, a, t);
        else
            force(q, v, a, t);
        for (std::size_t i = 0; i < half; ++i) {
            rate[i] = v[i];
            rate[half + i] = a[i];
        }
    }
};

template <class Force>
first_order(Force) -> first_order<Force>;

} // namespace problems
