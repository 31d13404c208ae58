#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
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

/// q'' = force(q) as a first-order system on such an array.
template <class Force>
struct first_order {
    Force force;

    template <std::size_t Size>
    void operator()(const std::array<double, Size>& y, std::array<double, Size>& rate,
                    double /*t*/) const {
        constexpr std::size_t half = Size / 2;
        std::array<double, half> q;
        std::array<double, half> a;
        for (std::size_t i = 0; i < half; ++i)
            q[i] = y[i];
        force(q, a);
        for (std::size_t i = 0; i < half; ++i) {
            rate[i] = y[half + i];
            rate[half + i] = a[i];
        }
    }
};

template <class Force>
first_order(Force) -> first_order<Force>;

} // namespace problems
