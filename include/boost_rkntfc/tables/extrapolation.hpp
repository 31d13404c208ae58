#pragma once

#include <boost_rkntfc/tables/probes.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Coefficients that continue a step's force beyond its end, as a series in powers of the time from
/// there, so that one table serves any ratio of step sizes.
template <class T, std::size_t K>
class extrapolation {
    using real = double_word<T>;
    using matrix = small_matrix<real>;
    using pack = simd::stage_pack<T, K>;

public:
    /// A series is at least a cubic, if the data allow one.
    static constexpr std::size_t least_terms = 4;
    using series = simd::stage_pack<T, std::max(K, least_terms)>;

    /// The shares in h times the series: of each impulse, and of h times the force at each probe.
    struct shares {
        std::array<series, K> impulses;
        series first_probe, end_probe;
    };

    BOOST_RKNTFC_COLD explicit extrapolation(const coefficients<T>& method) {
        // Each degree multiplies round-off by 5.83 one step ahead; a third of the digits must
        // survive.
        const std::size_t terms =
            std::min<std::size_t>(method.terms, 1 + std::numeric_limits<T>::digits / 4);
        const matrix moments = method.P.transposed();
        whole = expand(moments, terms, terms);
        low_terms = expand(moments, std::min(terms, least_terms), least_terms);
        probed =
            expand(probes<T, K>::refit(method), terms + 2, std::max(least_terms, terms / 2 + 1));
        halved = expand(moments, 0, 0);
        halved.end_probe.set(0, T(0.5));

        std::vector<real> ahead = method.rule.nodes;
        for (real& node : ahead)
            node += 1;
        matrix kept(terms, method.terms);
        for (std::size_t j = 0; j < terms; ++j)
            kept(j, j) = 1;
        equal_step = packed_columns<pack, K>(matrix::diagonal(method.rule.weights) *
                                                 legendre_values(ahead, terms) * kept * moments,
                                             spare_lanes::zero);
    }

    /// For a step that was iterated to round-off.
    shares whole;
    /// For one that was not. Extrapolation magnifies the iteration's error as it does round-off, so
    /// only the low powers are kept. The polynomial is at its worst at its ends, so the probes save
    /// about one iteration.
    shares probed;
    /// For a stiff step, whose forces at the probes are mostly its errors times the stiffness.
    shares low_terms;
    /// For a motion that has died away below the tolerance. One iteration then settles a step, so
    /// only stability limits its size. Half of the last force makes that iteration the explicit
    /// method 1 + z + z^2 / 4, which is stable twice as far as with all of it or none.
    shares halved;
    /// mix(equal_step, F) is what `whole` predicts for the impulses of a next step of this size.
    std::array<pack, K> equal_step;

private:
    /// `moments` has a column of Legendre coefficients for each datum. The first `kept` of them
    /// give the first `powers` terms of the series.
    BOOST_RKNTFC_COLD static shares expand(const matrix& moments, std::size_t kept,
                                           std::size_t powers) {
        const matrix all =
            legendre_expansion_at_one<real>(moments.rows(), std::min(kept, moments.rows()))
                .transposed() *
            moments;
        matrix low(powers, all.columns());
        for (std::size_t k = 0; k < std::min(powers, all.rows()); ++k)
            for (std::size_t j = 0; j < all.columns(); ++j)
                low(k, j) = all(k, j);
        return {packed_columns<series, K>(low, spare_lanes::zero),
                packed_column<series>(low, K, spare_lanes::zero),
                packed_column<series>(low, K + 1, spare_lanes::zero)};
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
