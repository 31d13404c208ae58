#pragma once

#include <boost_rkntfc/simd/pack.hpp>

#include <cstddef>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// How a force's Legendre coefficients fall, from packs of their magnitudes: the first that a step
/// leaves out, and the sums of its terms 1 and 2 and of its last two.
namespace detail {

/// Legendre coefficients that keep this part of their size over two terms are not extrapolated.
inline constexpr double rough_decay = 0.3;
/// Coefficients that keep this part over two terms may be those of a jump.
inline constexpr double jump_decay = 0.1;

/// a / b, but at most 1, and 0 if both are 0.
template <class Pack>
BOOST_RKNTFC_INLINE Pack capped_ratio(const Pack& a, const Pack& b) {
    return a / max(a, max(b, Pack(std::numeric_limits<typename Pack::scalar_type>::min())));
}

/// From 0 for coefficients that decay, to 1 for those across a jump or a kink. The high power
/// leaves a smooth force alone.
template <class Pack>
BOOST_RKNTFC_INLINE Pack roughness(const Pack& left_out, const Pack& last_two) {
    using T = typename Pack::scalar_type;
    Pack rough = min(capped_ratio(left_out, last_two) * T(1 / rough_decay), Pack(1));
    for (int squaring = 0; squaring < 3; ++squaring)
        rough *= rough;
    return rough;
}

/// The factor from coefficient R to 2R. The mean decay leaves out the constant term, which says
/// nothing about smoothness. That over the last two terms sees a small rough part beneath a large
/// smooth one.
template <class Pack>
BOOST_RKNTFC_INLINE Pack decay_over(std::size_t R, const Pack& left_out, const Pack& first_two,
                                    const Pack& last_two) {
    const Pack two_terms = capped_ratio(left_out, last_two);
    const Pack four_terms = two_terms * two_terms;
    Pack late_decay = R / 2 % 2 == 1 ? two_terms : four_terms;
    for (std::size_t covered = R / 2 % 2 == 1 ? 2 : 4; covered + 4 <= R; covered += 4)
        late_decay *= four_terms;
    return max(capped_ratio(left_out, first_two), late_decay);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
