#pragma once

#include <boost_rkntfc/autodiff/dual.hpp>
#include <boost_rkntfc/simd/pack_math.hpp>

#include <boost/math/constants/constants.hpp>
#include <boost/math/special_functions/digamma.hpp>

#include <cmath>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// Every function that packs have, for dual numbers. Argument-dependent lookup finds them.
namespace detail::autodiff {

// The rules below call these on values, which may be built-in scalars.
using std::abs, std::acos, std::acosh, std::asin, std::asinh, std::atan, std::atan2, std::atanh,
    std::cbrt, std::ceil, std::copysign, std::cos, std::cosh, std::erf, std::erfc, std::exp,
    std::exp2, std::expm1, std::floor, std::fmod, std::hypot, std::lgamma, std::log, std::log10,
    std::log1p, std::log2, std::nearbyint, std::pow, std::remainder, std::rint, std::round,
    std::sin, std::sinh, std::sqrt, std::tan, std::tanh, std::tgamma, std::trunc;

/// The slope of a function whose derivative at x is `rate`.
template <class Value, class Rate>
BOOST_RKNTFC_INLINE Value chain(const Rate& rate, const dual<Value>& x) {
    return slope_or<chain_slope>(Value(rate * x.slope), Value(rate), x.value, x.slope);
}

/// A product in which a zero `factor` wins over an infinite `other`.
template <class Value>
BOOST_RKNTFC_INLINE Value scaled(const Value& factor, const Value& other) {
    return boost_rkntfc::select(factor == 0, Value(0), Value(factor * other));
}

template <class Value>
Value digamma(const Value& x) {
    namespace policies = boost::math::policies;
    using quiet = policies::policy<policies::pole_error<policies::ignore_error>,
                                   policies::overflow_error<policies::ignore_error>,
                                   policies::domain_error<policies::ignore_error>>;
    return simd::in_each_lane([](const auto& lane) { return boost::math::digamma(lane, quiet{}); },
                              x);
}

namespace constants = boost::math::constants;

/// `rate` is the derivative, in terms of the argument x and the result y.
#define BOOST_RKNTFC_RULE(name, rate)                                                              \
    template <class Value, class T = typename dual<Value>::scalar_type>                            \
    inline dual<Value> name(const dual<Value>& argument) {                                         \
        const Value& x = argument.value;                                                           \
        const Value y = name(x);                                                                   \
        return {y, chain((rate), argument)};                                                       \
    }

BOOST_RKNTFC_RULE(abs, boost_rkntfc::select(x == 0, Value(0), Value(copysign(Value(1), x))))
BOOST_RKNTFC_RULE(sqrt, T(0.5) / abs(y))
BOOST_RKNTFC_RULE(cbrt, 1 / (3 * y * y))
BOOST_RKNTFC_RULE(exp, y)
BOOST_RKNTFC_RULE(exp2, constants::ln_two<T>() * y)
BOOST_RKNTFC_RULE(expm1, exp(x))
BOOST_RKNTFC_RULE(log, 1 / x)
BOOST_RKNTFC_RULE(log2, 1 / (constants::ln_two<T>() * x))
BOOST_RKNTFC_RULE(log10, constants::log10_e<T>() / x)
BOOST_RKNTFC_RULE(log1p, 1 / (1 + x))
BOOST_RKNTFC_RULE(sin, cos(x))
BOOST_RKNTFC_RULE(cos, -sin(x))
BOOST_RKNTFC_RULE(tan, (1 + y * y))
BOOST_RKNTFC_RULE(asin, 1 / sqrt((1 - x) * (1 + x)))
BOOST_RKNTFC_RULE(acos, -1 / sqrt((1 - x) * (1 + x)))
BOOST_RKNTFC_RULE(atan, 1 / (1 + x * x))
BOOST_RKNTFC_RULE(sinh, cosh(x))
BOOST_RKNTFC_RULE(cosh, sinh(x))
// The usual 1 - y^2 would cancel to nothing in the tails.
BOOST_RKNTFC_RULE(tanh, exp(-2 * abs(x)) * (1 + abs(y)) * (1 + abs(y)))
BOOST_RKNTFC_RULE(asinh, 1 / hypot(x, Value(1)))
BOOST_RKNTFC_RULE(acosh, 1 / sqrt(x - 1) / sqrt(x + 1))
BOOST_RKNTFC_RULE(atanh, 1 / ((1 - x) * (1 + x)))
BOOST_RKNTFC_RULE(erf, 2 / constants::root_pi<T>() * exp(-x * x))
BOOST_RKNTFC_RULE(erfc, -2 / constants::root_pi<T>() * exp(-x * x))
BOOST_RKNTFC_RULE(tgamma, digamma(x) * y)
BOOST_RKNTFC_RULE(lgamma, digamma(x))
#undef BOOST_RKNTFC_RULE

#define BOOST_RKNTFC_STAIRCASE(name)                                                               \
    template <class Value>                                                                         \
    inline dual<Value> name(const dual<Value>& x) {                                                \
        return {name(x.value), 0};                                                                 \
    }

BOOST_RKNTFC_STAIRCASE(floor)
BOOST_RKNTFC_STAIRCASE(ceil)
BOOST_RKNTFC_STAIRCASE(trunc)
BOOST_RKNTFC_STAIRCASE(round)
BOOST_RKNTFC_STAIRCASE(nearbyint)
BOOST_RKNTFC_STAIRCASE(rint)
#undef BOOST_RKNTFC_STAIRCASE

template <class Value>
BOOST_RKNTFC_INLINE dual<Value> fabs(const dual<Value>& x) {
    return abs(x);
}

template <class Value>
BOOST_RKNTFC_INLINE dual<Value> min(const dual<Value>& a, const dual<Value>& b) {
    return boost_rkntfc::select(b < a, b, a);
}

template <class Value>
BOOST_RKNTFC_INLINE dual<Value> max(const dual<Value>& a, const dual<Value>& b) {
    return boost_rkntfc::select(a < b, b, a);
}

template <class Value>
BOOST_RKNTFC_INLINE dual<Value> fmin(const dual<Value>& a, const dual<Value>& b) {
    return boost_rkntfc::select(a <= b || !(b <= std::numeric_limits<Value>::infinity()), a, b);
}

template <class Value>
BOOST_RKNTFC_INLINE dual<Value> fmax(const dual<Value>& a, const dual<Value>& b) {
    return -fmin(-a, -b);
}

template <class X, class Low, class High, class Dual = common_dual<X, Low, High>>
BOOST_RKNTFC_INLINE Dual clamp(const X& x, const Low& low, const High& high) {
    return min(max(Dual(x), Dual(low)), Dual(high));
}

/// Three of a kind would else choose `std::clamp`, which branches.
template <class Value>
BOOST_RKNTFC_INLINE dual<Value> clamp(const dual<Value>& x, const dual<Value>& low,
                                      const dual<Value>& high) {
    return min(max(x, low), high);
}

template <class Value>
inline dual<Value> copysign(const dual<Value>& size, const dual<Value>& sign) {
    const Value turn = copysign(Value(1), size.value) * copysign(Value(1), sign.value);
    return {turn * size.value, turn * size.slope};
}

// These two divide by the length first, so that nothing overflows or underflows on the way.
template <class Value>
inline dual<Value> atan2(const dual<Value>& y, const dual<Value>& x) {
    const Value length = hypot(x.value, y.value);
    return {atan2(y.value, x.value),
            chain(x.value / length / length, y) - chain(y.value / length / length, x)};
}

/// At the origin it has the slope 0, as `abs` has.
template <class Value>
inline dual<Value> hypot(const dual<Value>& x, const dual<Value>& y) {
    const Value length = hypot(x.value, y.value);
    const Value divisor = boost_rkntfc::select(length == 0, Value(1), length);
    return {length, chain(x.value / divisor, x) + chain(y.value / divisor, y)};
}

template <class X, class Y, class Z, class Dual = common_dual<X, Y, Z>>
inline Dual hypot(const X& x, const Y& y, const Z& z) {
    return hypot(hypot(Dual(x), Dual(y)), Dual(z));
}

/// What is `left` of x when a whole number of y's is taken off.
template <class Value>
dual<Value> with_periods_removed(const Value& left, const dual<Value>& x, const dual<Value>& y) {
    return {left, x.slope - chain(round((x.value - left) / y.value), y)};
}

template <class Value>
dual<Value> fmod(const dual<Value>& x, const dual<Value>& y) {
    return with_periods_removed<Value>(fmod(x.value, y.value), x, y);
}

template <class Value>
dual<Value> remainder(const dual<Value>& x, const dual<Value>& y) {
    return with_periods_removed<Value>(remainder(x.value, y.value), x, y);
}

template <class Value>
dual<Value> pow(const dual<Value>& base, const dual<Value>& exponent) {
    const Value power = pow(base.value, exponent.value);
    const Value by_base = scaled<Value>(exponent.value, pow(base.value, Value(exponent.value - 1)));
    return {power, chain(by_base, base) + chain(scaled<Value>(power, log(base.value)), exponent)};
}

template <class Value, class U, class T = typename dual<Value>::scalar_type,
          simd::if_number<U, T> = 0>
inline dual<Value> pow(const dual<Value>& base, const U& exponent) {
    const auto n = static_cast<T>(exponent);
    return {pow(base.value, n), n == 0 ? Value(0) : chain(n * pow(base.value, T(n - 1)), base)};
}

template <class Value, class U, simd::if_number<U, typename dual<Value>::scalar_type> = 0>
dual<Value> pow(const U& base, const dual<Value>& exponent) {
    return pow(dual<Value>(base), exponent);
}

#define BOOST_RKNTFC_WITH_NUMBERS(name)                                                            \
    template <class Value, class U, simd::if_number<U, typename dual<Value>::scalar_type> = 0>     \
    BOOST_RKNTFC_INLINE dual<Value> name(const dual<Value>& a, const U& b) {                       \
        return name(a, dual<Value>(b));                                                            \
    }                                                                                              \
    template <class Value, class U, simd::if_number<U, typename dual<Value>::scalar_type> = 0>     \
    BOOST_RKNTFC_INLINE dual<Value> name(const U& a, const dual<Value>& b) {                       \
        return name(dual<Value>(a), b);                                                            \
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

} // namespace detail::autodiff
BOOST_RKNTFC_END_NAMESPACE
