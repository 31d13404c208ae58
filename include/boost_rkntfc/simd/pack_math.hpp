#pragma once

#include <boost_rkntfc/simd/elementary.hpp>
#include <boost_rkntfc/simd/pack.hpp>

#include <cmath>
#include <cstddef>
#include <type_traits>

/// The functions of <cmath> for packs, found by argument-dependent lookup.
namespace boost_rkntfc::detail::simd {

template <class Function, class T, std::size_t N, class... Packs>
pack<T, N> lane_by_lane(Function function, const pack<T, N>& x, const Packs&... others) {
    pack<T, N> result(0);
    for (std::size_t lane = 0; lane < N; ++lane)
        result.set(lane, function(x[lane], others[lane]...));
    return result;
}

template <class To, class From>
BOOST_RKNTFC_INLINE To converted(const From& x) {
    if constexpr (std::is_same_v<To, From>) {
        return x;
    } else {
        To result(0);
        BOOST_RKNTFC_UNROLL
        for (std::size_t lane = 0; lane < From::lanes; ++lane)
            result.set(lane, static_cast<typename To::scalar_type>(x[lane]));
        return result;
    }
}

/// `kernel` on registers of doubles if every lane is within `range`, else `scalar` on each lane.
template <class T, std::size_t N, class Kernel, class Scalar>
BOOST_RKNTFC_INLINE pack<T, N> vectorised_within([[maybe_unused]] double range, const pack<T, N>& x,
                                                 [[maybe_unused]] Kernel kernel, Scalar scalar) {
#ifndef __FAST_MATH__ // which would undo the kernels' argument reduction
    if constexpr (pack<T, N>::width > 1) {
        using doubles = pack<double, N>;
        const auto wide = converted<doubles>(x);
        // A sum, unlike a maximum, cannot lose a NaN.
        if (lane_sum(max(abs(wide) - range, doubles(0))) == 0) {
            constexpr std::integral_constant<std::size_t, doubles::width> width;
            return converted<pack<T, N>>(
                doubles::map([&](auto r) { return kernel(width, r); }, wide));
        }
    }
#endif
    return lane_by_lane(scalar, x);
}

#define BOOST_RKNTFC_SCALAR_FUNCTION(name)                                                         \
    [](const auto&... arguments) -> T {                                                            \
        using std::name;                                                                           \
        return name(arguments...);                                                                 \
    }

template <class T, std::size_t N>
pack<T, N> exp(const pack<T, N>& x) {
    const auto kernel = [](auto width, auto r) {
        return elementary::exp<decltype(width)::value>(r);
    };
    return vectorised_within(elementary::exp_range, x, kernel, BOOST_RKNTFC_SCALAR_FUNCTION(exp));
}

template <class T, std::size_t N>
pack<T, N> sin(const pack<T, N>& x) {
    const auto kernel = [](auto width, auto r) {
        return elementary::sin<decltype(width)::value, 0>(r);
    };
    return vectorised_within(elementary::sin_range, x, kernel, BOOST_RKNTFC_SCALAR_FUNCTION(sin));
}

template <class T, std::size_t N>
pack<T, N> cos(const pack<T, N>& x) {
    const auto kernel = [](auto width, auto r) {
        return elementary::sin<decltype(width)::value, 1>(r);
    };
    return vectorised_within(elementary::sin_range, x, kernel, BOOST_RKNTFC_SCALAR_FUNCTION(cos));
}

#define BOOST_RKNTFC_LANE_BY_LANE(name)                                                            \
    template <class T, std::size_t N>                                                              \
    pack<T, N> name(const pack<T, N>& x) {                                                         \
        return lane_by_lane(BOOST_RKNTFC_SCALAR_FUNCTION(name), x);                                \
    }

BOOST_RKNTFC_LANE_BY_LANE(log)
BOOST_RKNTFC_LANE_BY_LANE(log1p)
BOOST_RKNTFC_LANE_BY_LANE(expm1)
BOOST_RKNTFC_LANE_BY_LANE(cbrt)
BOOST_RKNTFC_LANE_BY_LANE(tan)
BOOST_RKNTFC_LANE_BY_LANE(asin)
BOOST_RKNTFC_LANE_BY_LANE(acos)
BOOST_RKNTFC_LANE_BY_LANE(atan)
BOOST_RKNTFC_LANE_BY_LANE(sinh)
BOOST_RKNTFC_LANE_BY_LANE(cosh)
BOOST_RKNTFC_LANE_BY_LANE(tanh)
BOOST_RKNTFC_LANE_BY_LANE(erf)
BOOST_RKNTFC_LANE_BY_LANE(floor)
BOOST_RKNTFC_LANE_BY_LANE(round)

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE pack<T, N> fabs(const pack<T, N>& x) {
    return abs(x);
}

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE pack<T, N> min(const pack<T, N>& a, const pack<T, N>& b) {
    return -max(-a, -b);
}

template <class T, std::size_t N>
pack<T, N> atan2(const pack<T, N>& y, const pack<T, N>& x) {
    return lane_by_lane(BOOST_RKNTFC_SCALAR_FUNCTION(atan2), y, x);
}

template <class T, std::size_t N>
pack<T, N> hypot(const pack<T, N>& x, const pack<T, N>& y) {
    return lane_by_lane(BOOST_RKNTFC_SCALAR_FUNCTION(hypot), x, y);
}

template <class T, std::size_t N>
pack<T, N> pow(const pack<T, N>& base, const pack<T, N>& exponent) {
    return lane_by_lane(BOOST_RKNTFC_SCALAR_FUNCTION(pow), base, exponent);
}

template <class U, class T>
using if_scalar = std::enable_if_t<std::is_arithmetic_v<U> || std::is_same_v<U, T>, int>;

/// Small whole and half powers, the usual ones in a force, stay vectorised.
template <class T, std::size_t N, class U, if_scalar<U, T> = 0>
BOOST_RKNTFC_INLINE pack<T, N> pow(const pack<T, N>& base, const U& exponent) {
    const T twice = 2 * static_cast<T>(exponent < 0 ? -exponent : exponent);
    const int halves = twice <= 16 ? static_cast<int>(twice) : -1;
    if (static_cast<T>(halves) != twice)
        return pow(base, pack<T, N>(exponent));
    pack<T, N> power = halves % 2 == 1 ? sqrt(base) : pack<T, N>(1);
    for (int factor = 0; factor < halves / 2; ++factor)
        power *= base;
    return exponent < 0 ? 1 / power : power;
}

template <class T, std::size_t N, class U, if_scalar<U, T> = 0>
pack<T, N> pow(const U& base, const pack<T, N>& exponent) {
    return pow(pack<T, N>(base), exponent);
}

template <class T, std::size_t N, class U, if_scalar<U, T> = 0>
BOOST_RKNTFC_INLINE pack<T, N> max(const pack<T, N>& a, const U& b) {
    return max(a, pack<T, N>(b));
}

template <class T, std::size_t N, class U, if_scalar<U, T> = 0>
BOOST_RKNTFC_INLINE pack<T, N> min(const pack<T, N>& a, const U& b) {
    return min(a, pack<T, N>(b));
}

#undef BOOST_RKNTFC_LANE_BY_LANE
#undef BOOST_RKNTFC_SCALAR_FUNCTION

} // namespace boost_rkntfc::detail::simd
