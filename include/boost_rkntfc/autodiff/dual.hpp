#pragma once

#include <boost_rkntfc/autodiff/singular_slopes.hpp>

#include <Eigen/Core>

#include <functional>
#include <limits>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// Forward automatic differentiation. A generic force that is called on dual numbers computes its
/// derivative in one direction along with its value.
///
/// Eigen's AutoDiffScalar returns expressions that dangle under the `auto` variables of a generic
/// force. It and Boost.Math's fvar both branch on their values, so neither can hold a pack.
namespace detail::autodiff {

template <class Value>
struct real_of : type_tag<Value> {};

template <class T, std::size_t N>
struct real_of<simd::pack<T, N>> : type_tag<T> {};

/// A value and its slope, both scalars or both packs. It offers whatever a pack does.
template <class Value>
struct dual {
    using scalar_type = typename real_of<Value>::type;

    Value value, slope;

    dual() = default;
    BOOST_RKNTFC_INLINE dual(const Value& at, const Value& rate) : value(at), slope(rate) {}

    /// Implicit, so that constants mix with duals.
    template <class U, simd::if_number<U, scalar_type> = 0>
    BOOST_RKNTFC_INLINE dual(const U& constant)
        : value(static_cast<scalar_type>(constant)), slope(0) {}

    /// Only to name the remedy for `double r = dual` and `std::sqrt(dual)`, which lose the slope.
    operator std::conditional_t<std::is_floating_point_v<scalar_type>, scalar_type,
                                type_tag<scalar_type>>() const {
        static_assert(never<Value>,
                      "boost_rkntfc: a force that is differentiated gets dual numbers; declare "
                      "variables auto and call sqrt and the like without std::, or use "
                      "with_jacobian(force, jacobian)");
        return {};
    }

    BOOST_RKNTFC_INLINE friend dual operator+(const dual& a) { return a; }
    BOOST_RKNTFC_INLINE friend dual operator-(const dual& a) { return {-a.value, -a.slope}; }

    BOOST_RKNTFC_INLINE friend dual operator+(const dual& a, const dual& b) {
        return {a.value + b.value, a.slope + b.slope};
    }
    BOOST_RKNTFC_INLINE friend dual operator-(const dual& a, const dual& b) {
        return {a.value - b.value, a.slope - b.slope};
    }
    BOOST_RKNTFC_INLINE friend dual operator*(const dual& a, const dual& b) {
        return {a.value * b.value, product(a.slope * b.value + a.value * b.slope, a, b)};
    }
    BOOST_RKNTFC_INLINE friend dual operator/(const dual& a, const dual& b) {
        const Value result = a.value / b.value;
        return {result, quotient((a.slope - result * b.slope) / b.value, a, b)};
    }

// The forms with a number must match exactly, or the conversion above would make them ambiguous.
#define BOOST_RKNTFC_WITH_NUMBER(symbol, slope_of_left, slope_of_right)                            \
    template <class U, simd::if_number<U, scalar_type> = 0>                                        \
    BOOST_RKNTFC_INLINE friend dual operator symbol(const dual& a, const U& number) {              \
        const Value b(static_cast<scalar_type>(number));                                           \
        return {a.value symbol b, (slope_of_left)};                                                \
    }                                                                                              \
    template <class U, simd::if_number<U, scalar_type> = 0>                                        \
    BOOST_RKNTFC_INLINE friend dual operator symbol(const U& number, const dual& b) {              \
        const Value a(static_cast<scalar_type>(number));                                           \
        const Value result = a symbol b.value;                                                     \
        return {result, (slope_of_right)};                                                         \
    }

    BOOST_RKNTFC_WITH_NUMBER(+, a.slope, b.slope)
    BOOST_RKNTFC_WITH_NUMBER(-, a.slope, -b.slope)
    BOOST_RKNTFC_WITH_NUMBER(*, product((a.slope * b), a, {b, 0}),
                             product((a * b.slope), {a, 0}, b))
    BOOST_RKNTFC_WITH_NUMBER(/, quotient(a.slope / b, a, {b, 0}),
                             quotient(-(b.slope / b.value) * result, {a, 0}, b))
#undef BOOST_RKNTFC_WITH_NUMBER

    BOOST_RKNTFC_INLINE dual& operator+=(const dual& other) {
        return *this = *this + other;
    }
    BOOST_RKNTFC_INLINE dual& operator-=(const dual& other) {
        return *this = *this - other;
    }
    BOOST_RKNTFC_INLINE dual& operator*=(const dual& other) {
        return *this = *this * other;
    }
    BOOST_RKNTFC_INLINE dual& operator/=(const dual& other) {
        return *this = *this / other;
    }

private:
    BOOST_RKNTFC_INLINE static Value product(const Value& usual, const dual& a, const dual& b) {
        return slope_or<product_slope>(usual, a.value, a.slope, b.value, b.slope);
    }
    BOOST_RKNTFC_INLINE static Value quotient(const Value& usual, const dual& a, const dual& b) {
        return slope_or<quotient_slope>(usual, a.value, a.slope, b.value, b.slope);
    }
};

template <class C>
inline constexpr bool is_dual = false;

template <class Value>
inline constexpr bool is_dual<dual<Value>> = true;

template <class... Types>
struct find_dual {};

template <class First, class... Others>
struct find_dual<First, Others...>
    : std::conditional_t<is_dual<First>, type_tag<First>, find_dual<Others...>> {};

/// The dual among these types, if there is one and the others are numbers or such duals.
template <class... Types>
using common_dual =
    std::enable_if_t<(std::is_convertible_v<Types, typename find_dual<Types...>::type> && ...),
                     typename find_dual<Types...>::type>;

/// Duals compare by their values, and give a bool or a mask as those do.
template <class Compare, class Value>
BOOST_RKNTFC_INLINE auto compared(Compare compare, const dual<Value>& a, const dual<Value>& b) {
    if constexpr (simd::is_pack<Value>)
        return simd::mask<Value, dual<Value>>(compare, a.value, b.value);
    else
        return static_cast<bool>(compare(a.value, b.value));
}

#define BOOST_RKNTFC_COMPARISON(symbol, compare)                                                   \
    template <class A, class B, class Dual = common_dual<A, B>>                                    \
    BOOST_RKNTFC_INLINE auto operator symbol(const A& a, const B& b) {                             \
        return compared((compare), Dual(a), Dual(b));                                              \
    }

BOOST_RKNTFC_COMPARISON(<, std::less<>{})
BOOST_RKNTFC_COMPARISON(<=, std::less_equal<>{})
BOOST_RKNTFC_COMPARISON(>, std::greater<>{})
BOOST_RKNTFC_COMPARISON(>=, std::greater_equal<>{})
BOOST_RKNTFC_COMPARISON(==, std::equal_to<>{})
BOOST_RKNTFC_COMPARISON(!=, std::not_equal_to<>{})
#undef BOOST_RKNTFC_COMPARISON

/// For Eigen's `normalized()`, as with packs.
template <class T, std::size_t N, class Pack = simd::pack<T, N>>
BOOST_RKNTFC_INLINE simd::unanimous_mask<Pack, dual<Pack>> operator>(dual<simd::pack<T, N>>& a,
                                                                     dual<simd::pack<T, N>>&& b) {
    return {std::greater<>{}, a.value, b.value};
}

} // namespace detail::autodiff
BOOST_RKNTFC_END_NAMESPACE

BOOST_RKNTFC_BEGIN_NAMESPACE

template <class Value>
inline constexpr bool detail::stands_for_scalar<detail::autodiff::dual<Value>> = true;

/// The slope follows the value that is chosen.
template <class Pack, class A, class B>
BOOST_RKNTFC_INLINE detail::autodiff::dual<Pack>
select(const detail::simd::mask<Pack, detail::autodiff::dual<Pack>>& condition, const A& a,
       const B& b) {
    const detail::autodiff::dual<Pack> x = a;
    const detail::autodiff::dual<Pack> y = b;
    return {condition.choose(x.value, y.value), condition.choose(x.slope, y.slope)};
}

BOOST_RKNTFC_END_NAMESPACE

template <class Value>
struct std::numeric_limits<boost_rkntfc::detail::autodiff::dual<Value>>
    : std::numeric_limits<Value> {};

namespace Eigen {

template <class Value>
struct NumTraits<boost_rkntfc::detail::autodiff::dual<Value>> : NumTraits<Value> {
    using Real = boost_rkntfc::detail::autodiff::dual<Value>;
    using NonInteger = Real;
    using Nested = Real;
    using Literal = typename Real::scalar_type;
};

template <class Value, class Operation>
struct ScalarBinaryOpTraits<boost_rkntfc::detail::autodiff::dual<Value>,
                            typename boost_rkntfc::detail::autodiff::real_of<Value>::type,
                            Operation> {
    using ReturnType = boost_rkntfc::detail::autodiff::dual<Value>;
};

template <class Value, class Operation>
struct ScalarBinaryOpTraits<typename boost_rkntfc::detail::autodiff::real_of<Value>::type,
                            boost_rkntfc::detail::autodiff::dual<Value>, Operation> {
    using ReturnType = boost_rkntfc::detail::autodiff::dual<Value>;
};

} // namespace Eigen
