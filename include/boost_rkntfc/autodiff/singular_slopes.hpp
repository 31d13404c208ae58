#pragma once

#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/simd/mask.hpp>

#include <cmath>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// The rules of differentiation give NaN for a zero times an infinity, though the function may well
/// have a slope there. These find it, wherever values and first slopes suffice to tell.
namespace detail::autodiff {

/// With a = 0, (a b)' is a' b for any continuous b, as in d sqrt(d).
struct product_slope {
    template <class T>
    T operator()(const T& a, const T& a_slope, const T& b, const T& b_slope) const {
        const bool a_vanishes = a == 0 && is_finite(a_slope);
        const bool b_vanishes = b == 0 && is_finite(b_slope);
        return (a_slope == 0 || b_vanishes ? T(0) : T(a_slope * b)) +
               (b_slope == 0 || a_vanishes ? T(0) : T(a * b_slope));
    }
};

/// A divisor that is overflowing, as in a logistic function, leaves a quotient of nothing.
struct quotient_slope {
    template <class T>
    T operator()(const T& a, const T& a_slope, const T& b, const T& b_slope) const {
        using std::sqrt;
        const T quotient = a / b;
        const T by_dividend = a_slope == 0 ? T(0) : T(a_slope / b);
        const T growth = b_slope / b;
        const bool has_vanished =
            magnitude(b) > 1 && magnitude(quotient) < sqrt(std::numeric_limits<T>::min());
        const bool divisor_is_idle =
            b_slope == 0 || (a == 0 && is_finite(a_slope)) || (has_vanished && !is_finite(growth));
        return divisor_is_idle ? by_dividend : T(by_dividend - quotient * growth);
    }
};

/// An argument that stands still contributes nothing, even at an infinite rate, so a drag |v| v has
/// its slope at rest. Nor does one that is overflowing where the function has levelled off.
struct chain_slope {
    template <class T>
    T operator()(const T& rate, const T& argument, const T& slope) const {
        return slope == 0 || (rate == 0 && magnitude(argument) > 1) ? T(0) : T(rate * slope);
    }
};

template <class Rule, class Value, class... Values>
BOOST_RKNTFC_COLD Value mended(Value usual, Values... values) {
    return simd::in_each_lane(
        [](const auto& slope, const auto&... lanes) {
            return is_finite(slope) ? slope : Rule{}(lanes...);
        },
        usual, values...);
}

/// The `usual` slope wherever that is finite, and elsewhere what `Rule` makes of the values.
template <class Rule, class Value, class... Values>
BOOST_RKNTFC_INLINE Value slope_or(const Value& usual, const Values&... values) {
    bool is_sound = false;
    if constexpr (simd::is_pack<Value>)
        is_sound = simd::all_finite(usual);
    else
        is_sound = is_finite(usual);
    return BOOST_LIKELY(is_sound) ? usual : mended<Rule>(usual, values...);
}

} // namespace detail::autodiff
BOOST_RKNTFC_END_NAMESPACE
