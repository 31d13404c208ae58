#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/simd/pack.hpp>

#include <cstddef>
#include <functional>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail::simd {

/// The result of comparing packs: true or false in each lane. In arithmetic it is 1 or 0, as a bool
/// is. `Number` is the type that was compared, which may be a dual number made of packs.
template <class Pack, class Number = Pack>
class mask {
public:
    /// Implicit, so that bools mix with masks.
    template <class Bool, std::enable_if_t<std::is_same_v<Bool, bool>, int> = 0>
    mask(Bool value) : ones_(value ? 1 : 0) {}

    template <class Compare>
    BOOST_RKNTFC_INLINE mask(Compare compare, const Pack& a, const Pack& b)
        : ones_(Pack::map([&](const auto& x, const auto& y, const auto& one,
                              const auto& zero) { return compare(x, y) ? one : zero; },
                          a, b, Pack(1), Pack(0))) {}

    BOOST_RKNTFC_INLINE operator Number() const {
        if constexpr (std::is_same_v<Number, Pack>)
            return ones_;
        else
            return {ones_, 0};
    }

    explicit operator bool() const {
        static_assert(never<Pack>, "boost_rkntfc: a vectorized force cannot branch on a "
                                   "comparison; use select(condition, a, b)");
        return false;
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE Pack choose(const Pack& a, const Pack& b) const {
        return Pack::map([](const auto& flag, const auto& zero, const auto& x,
                            const auto& y) { return flag != zero ? x : y; },
                         ones_, Pack(0), a, b);
    }

    /// These are arithmetic on the ones, since GCC 12 crashes at -O1 on a comparison of
    /// comparisons.
    BOOST_RKNTFC_INLINE friend mask operator!(const mask& a) {
        return {std::in_place, 1 - a.ones_};
    }
    BOOST_RKNTFC_INLINE friend mask operator&&(const mask& a, const mask& b) {
        return {std::in_place, a.ones_ * b.ones_};
    }
    BOOST_RKNTFC_INLINE friend mask operator||(const mask& a, const mask& b) {
        return {std::in_place, max(a.ones_, b.ones_)};
    }
    BOOST_RKNTFC_INLINE friend mask operator&&(const mask& a, bool b) { return a && mask(b); }
    BOOST_RKNTFC_INLINE friend mask operator&&(bool a, const mask& b) { return mask(a) && b; }
    BOOST_RKNTFC_INLINE friend mask operator||(const mask& a, bool b) { return a || mask(b); }
    BOOST_RKNTFC_INLINE friend mask operator||(bool a, const mask& b) { return mask(a) || b; }

private:
    BOOST_RKNTFC_INLINE mask(std::in_place_t /*tag*/, const Pack& ones) : ones_(ones) {}

    Pack ones_;
};

/// Eigen's `normalized()` branches on `norm > Scalar(0)`, where the norm is a mutable variable. A
/// comparison of that form alone may be branched on, as long as all lanes agree.
template <class Pack, class Number = Pack>
struct unanimous_mask : mask<Pack, Number> {
    using mask<Pack, Number>::mask;

    explicit operator bool() const {
        const Pack ones = this->choose(1, 0);
        if (lane_max(ones) != -lane_max(-ones))
            refuse("a vectorized force branched on a comparison whose lanes differ, as "
                   "normalized() does if only some are zero; use select(condition, a, b)");
        return ones[0] > 0;
    }
};

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE unanimous_mask<pack<T, N>> operator>(pack<T, N>& a, pack<T, N>&& b) {
    return {std::greater<>{}, a, b};
}

#define BOOST_RKNTFC_COMPARISON(symbol, compare)                                                   \
    template <class A, class B, class Pack = common_pack<A, B>>                                    \
    BOOST_RKNTFC_INLINE mask<Pack> operator symbol(const A& a, const B& b) {                       \
        return {(compare), a, b};                                                                  \
    }

BOOST_RKNTFC_COMPARISON(<, std::less<>{})
BOOST_RKNTFC_COMPARISON(<=, std::less_equal<>{})
BOOST_RKNTFC_COMPARISON(>, std::greater<>{})
BOOST_RKNTFC_COMPARISON(>=, std::greater_equal<>{})
BOOST_RKNTFC_COMPARISON(==, std::equal_to<>{})
BOOST_RKNTFC_COMPARISON(!=, std::not_equal_to<>{})

#undef BOOST_RKNTFC_COMPARISON

} // namespace detail::simd

/// `a` where the condition holds and else `b`, lane by lane. Both are evaluated, and a NaN in the
/// one that is not chosen does no harm. Each argument may be a scalar.
template <class Pack, class A, class B>
BOOST_RKNTFC_INLINE Pack select(const detail::simd::mask<Pack>& condition, const A& a, const B& b) {
    return condition.choose(a, b);
}

template <class A, class B>
BOOST_RKNTFC_INLINE auto select(bool condition, const A& a, const B& b) {
    if constexpr (detail::stands_for_scalar<A> || detail::stands_for_scalar<B>) {
        using number = std::conditional_t<detail::stands_for_scalar<A>, A, B>;
        return condition ? number(a) : number(b);
    } else {
        using common = std::common_type_t<A, B>;
        return condition ? static_cast<common>(a) : static_cast<common>(b);
    }
}

BOOST_RKNTFC_END_NAMESPACE
