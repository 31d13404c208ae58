#pragma once

#include <boost_rkntfc/simd/elementary.hpp>
#include <boost_rkntfc/simd/mask.hpp>

#include <cmath>
#include <cstddef>
#include <limits>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// The functions of <cmath> for packs, found by argument-dependent lookup.
namespace detail::simd {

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

/// Replaces only the lanes that are `outside`, so that no lane's result depends on another's.
template <class Function, class Outside, class Pack, class... Packs>
BOOST_RKNTFC_COLD Pack mend_lanes(Function function, Outside outside, Pack result, Packs... x) {
    for (std::size_t lane = 0; lane < Pack::lanes; ++lane)
        if (outside[lane] > 0)
            result.set(lane, static_cast<typename Pack::scalar_type>(function(x[lane]...)));
    return result;
}

/// `Kernel` on registers of doubles, and `scalar` on any lane outside its domain. The kernel runs
/// first in any case, so that the compiler can take a cos(t) out of the iteration.
template <class Kernel, class Scalar, class T, std::size_t N, class... Packs>
BOOST_RKNTFC_INLINE pack<T, N> by_kernel(Scalar scalar, const pack<T, N>& x,
                                         const Packs&... others) {
// Reassociation would undo the kernels' argument reduction.
#ifndef BOOST_RKNTFC_ALLOW_FAST_MATH
    if constexpr (pack<T, N>::width > 1) {
        using doubles = pack<double, N>;
        const auto result = converted<pack<T, N>>(
            doubles::map(Kernel{}, converted<doubles>(x), converted<doubles>(others)...));
        const doubles outside = doubles::map(
            [](const auto&... r) BOOST_RKNTFC_INLINE_LAMBDA { return Kernel::outside(r...); },
            converted<doubles>(x), converted<doubles>(others)...);
        return BOOST_UNLIKELY(any_above(outside, 0.0))
                   ? mend_lanes(scalar, outside, result, x, others...)
                   : result;
    }
#endif
    return in_each_lane(scalar, x, others...);
}

#define BOOST_RKNTFC_SCALAR_FUNCTION(name)                                                         \
    [](const auto&... arguments) -> T {                                                            \
        using std::name;                                                                           \
        return name(arguments...);                                                                 \
    }

#define BOOST_RKNTFC_BY_KERNEL(name)                                                               \
    template <class T, std::size_t N>                                                              \
    inline pack<T, N> name(const pack<T, N>& x) {                                                  \
        return by_kernel<elementary::name>(BOOST_RKNTFC_SCALAR_FUNCTION(name), x);                 \
    }

BOOST_RKNTFC_BY_KERNEL(exp)
BOOST_RKNTFC_BY_KERNEL(sin)
BOOST_RKNTFC_BY_KERNEL(cos)
BOOST_RKNTFC_BY_KERNEL(log)
BOOST_RKNTFC_BY_KERNEL(tanh)
BOOST_RKNTFC_BY_KERNEL(atan)
BOOST_RKNTFC_BY_KERNEL(nearbyint)
BOOST_RKNTFC_BY_KERNEL(round)
BOOST_RKNTFC_BY_KERNEL(floor)

#define BOOST_RKNTFC_LANE_BY_LANE(name)                                                            \
    template <class T, std::size_t N>                                                              \
    pack<T, N> name(const pack<T, N>& x) {                                                         \
        return in_each_lane(BOOST_RKNTFC_SCALAR_FUNCTION(name), x);                                \
    }

BOOST_RKNTFC_LANE_BY_LANE(log1p)
BOOST_RKNTFC_LANE_BY_LANE(expm1)
BOOST_RKNTFC_LANE_BY_LANE(cbrt)
BOOST_RKNTFC_LANE_BY_LANE(tan)
BOOST_RKNTFC_LANE_BY_LANE(asin)
BOOST_RKNTFC_LANE_BY_LANE(acos)

BOOST_RKNTFC_LANE_BY_LANE(sinh)
BOOST_RKNTFC_LANE_BY_LANE(cosh)

BOOST_RKNTFC_LANE_BY_LANE(erf)
BOOST_RKNTFC_LANE_BY_LANE(erfc)
BOOST_RKNTFC_LANE_BY_LANE(exp2)
BOOST_RKNTFC_LANE_BY_LANE(log2)
BOOST_RKNTFC_LANE_BY_LANE(log10)
BOOST_RKNTFC_LANE_BY_LANE(asinh)
BOOST_RKNTFC_LANE_BY_LANE(acosh)
BOOST_RKNTFC_LANE_BY_LANE(atanh)
BOOST_RKNTFC_LANE_BY_LANE(ceil)
BOOST_RKNTFC_LANE_BY_LANE(trunc)
BOOST_RKNTFC_LANE_BY_LANE(tgamma)
BOOST_RKNTFC_LANE_BY_LANE(lgamma)

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE pack<T, N> fabs(const pack<T, N>& x) {
    return abs(x);
}

template <class T, std::size_t N>
pack<T, N> atan2(const pack<T, N>& y, const pack<T, N>& x) {
    return by_kernel<elementary::atan2>(BOOST_RKNTFC_SCALAR_FUNCTION(atan2), y, x);
}

template <class T, std::size_t N>
inline pack<T, N> hypot(const pack<T, N>& x, const pack<T, N>& y) {
    return by_kernel<elementary::hypot>(BOOST_RKNTFC_SCALAR_FUNCTION(hypot), x, y);
}

template <class X, class Y, class Z, class Pack = common_pack<X, Y, Z>,
          class T = typename Pack::scalar_type>
inline Pack hypot(const X& x, const Y& y, const Z& z) {
    const auto scalar = [](const T& a, const T& b, const T& c) -> T {
        using std::hypot;
        return hypot(T(hypot(a, b)), c);
    };
    return by_kernel<elementary::hypot>(scalar, Pack(x), Pack(y), Pack(z));
}

template <class T, std::size_t N>
inline pack<T, N> copysign(const pack<T, N>& size, const pack<T, N>& sign) {
    return by_kernel<elementary::copysign>(BOOST_RKNTFC_SCALAR_FUNCTION(copysign), size, sign);
}

template <class T, std::size_t N>
pack<T, N> fmod(const pack<T, N>& x, const pack<T, N>& y) {
    return in_each_lane(BOOST_RKNTFC_SCALAR_FUNCTION(fmod), x, y);
}

template <class T, std::size_t N>
pack<T, N> remainder(const pack<T, N>& x, const pack<T, N>& y) {
    return in_each_lane(BOOST_RKNTFC_SCALAR_FUNCTION(remainder), x, y);
}

/// Unlike `min` and `max`, these two pass over a NaN on either side.
template <class T, std::size_t N>
BOOST_RKNTFC_INLINE pack<T, N> fmin(const pack<T, N>& a, const pack<T, N>& b) {
    return select(a <= b || !(b <= std::numeric_limits<T>::infinity()), a, b);
}

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE pack<T, N> fmax(const pack<T, N>& a, const pack<T, N>& b) {
    return -fmin(-a, -b);
}

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE pack<T, N> rint(const pack<T, N>& x) {
    return nearbyint(x);
}

template <class X, class Low, class High, class Pack = common_pack<X, Low, High>>
BOOST_RKNTFC_INLINE Pack clamp(const X& x, const Low& low, const High& high) {
    return min(max(Pack(x), Pack(low)), Pack(high));
}

/// Three of a kind would else choose `std::clamp`, which branches.
template <class T, std::size_t N>
BOOST_RKNTFC_INLINE pack<T, N> clamp(const pack<T, N>& x, const pack<T, N>& low,
                                     const pack<T, N>& high) {
    return min(max(x, low), high);
}

template <class T, std::size_t N>
pack<T, N> pow(const pack<T, N>& base, const pack<T, N>& exponent) {
    return by_kernel<elementary::pow>(BOOST_RKNTFC_SCALAR_FUNCTION(pow), base, exponent);
}

/// Small whole and half powers, the usual ones in a force, stay vectorised.
template <class T, std::size_t N, class U, if_number<U, T> = 0>
BOOST_RKNTFC_INLINE pack<T, N> pow(const pack<T, N>& base, const U& exponent) {
    const T twice = 2 * static_cast<T>(exponent < 0 ? -exponent : exponent);
    const int halves = twice <= 16 ? static_cast<int>(twice) : -1;
    if (static_cast<T>(halves) != twice)
        return pow(base, pack<T, N>(exponent));
    pack<T, N> power = halves % 2 == 1 ? sqrt(base) : pack<T, N>(1);
    for (int factor = 0; factor < halves / 2; ++factor)
        power *= base;
    // The root of -0 is -0, but its half powers are positive.
    power = halves % 2 == 1 ? abs(power) : power;
    return exponent < 0 ? 1 / power : power;
}

template <class T, std::size_t N, class U, if_number<U, T> = 0>
pack<T, N> pow(const U& base, const pack<T, N>& exponent) {
    return pow(pack<T, N>(base), exponent);
}

#define BOOST_RKNTFC_WITH_NUMBERS(name)                                                            \
    template <class T, std::size_t N, class U, if_number<U, T> = 0>                                \
    BOOST_RKNTFC_INLINE pack<T, N> name(const pack<T, N>& a, const U& b) {                         \
        return name(a, pack<T, N>(b));                                                             \
    }                                                                                              \
    template <class T, std::size_t N, class U, if_number<U, T> = 0>                                \
    BOOST_RKNTFC_INLINE pack<T, N> name(const U& a, const pack<T, N>& b) {                         \
        return name(pack<T, N>(a), b);                                                             \
    }

BOOST_RKNTFC_WITH_NUMBERS(min)
BOOST_RKNTFC_WITH_NUMBERS(max)
BOOST_RKNTFC_WITH_NUMBERS(fmin)
BOOST_RKNTFC_WITH_NUMBERS(fmax)
BOOST_RKNTFC_WITH_NUMBERS(atan2)
BOOST_RKNTFC_WITH_NUMBERS(hypot)
BOOST_RKNTFC_WITH_NUMBERS(copysign)
BOOST_RKNTFC_WITH_NUMBERS(fmod)
BOOST_RKNTFC_WITH_NUMBERS(remainder)

#undef BOOST_RKNTFC_WITH_NUMBERS
#undef BOOST_RKNTFC_BY_KERNEL
#undef BOOST_RKNTFC_LANE_BY_LANE
#undef BOOST_RKNTFC_SCALAR_FUNCTION

} // namespace detail::simd
BOOST_RKNTFC_END_NAMESPACE
