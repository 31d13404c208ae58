#pragma once

#include <boost_rkntfc/method/tableau.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

namespace boost_rkntfc::detail {

/// Coefficients for judging a step. A probe is a point away from the stages at which the force is
/// compared with the polynomial's acceleration; their difference is the defect. There are two, at
/// the step's ends.
template <class T, class Method>
class probes {
    using exact = coefficients<T, Method>;
    using real = typename exact::real;
    using matrix = typename exact::matrix;
    static constexpr std::size_t K = exact::stages;
    static constexpr std::size_t R = exact::terms;

public:
    /// The number of probes.
    static constexpr std::size_t count = 2;

    /// The lanes of a digest: h times the polynomial's acceleration at each probe, and h times
    /// some of its Legendre coefficients.
    enum lane : std::size_t { at_start, at_end, term_0, term_1, term_2, last_but_one, last, lanes };
    using digest = simd::stage_pack<T, lanes>;

    static const probes& get() {
        static const probes instance(exact::get());
        return instance;
    }

    /// The probes, in lanes 0 and 1.
    sample_points<T, K> points;
    /// mix(digests, F) is the digest of the impulses F.
    std::array<digest, K> digests;
    /// The coefficient of P_R in a force whose defect at a probe is 1.
    std::array<T, count> term_per_defect;
    std::array<bool, count> is_at_an_end;
    /// The order of the method, which a poor quadrature can bring below 2R.
    std::size_t order;

    /// Just inside, so that rounding cannot carry a time out of the step, and a force that jumps
    /// exactly at an end is seen from within. With K = R the polynomial meets the force at every
    /// node, so a node at an end moves the probe halfway to the next one.
    static std::vector<real> places(const exact& method) {
        std::vector<real> nodes = method.rule.nodes;
        std::sort(nodes.begin(), nodes.end());
        const real inset = T(margin * epsilon<T>());
        const real at_end = K == R ? 0.25 / (K * K) : -1;
        return {nodes[0] < at_end ? (nodes[0] + nodes[1]) / 2 : inset,
                nodes[K - 1] > 1 - at_end ? (nodes[K - 2] + nodes[K - 1]) / 2 : 1 - inset};
    }

    /// Takes the K impulses, and h times the force at the probes, to the R + 2 Legendre
    /// coefficients of the polynomial that has no defect there.
    BOOST_RKNTFC_COLD static matrix refit(const exact& method) {
        const matrix aliases = method.G * legendre_values<R + 2>(method.rule.nodes);
        const matrix values = legendre_values<R + 2>(places(method));
        matrix conditions(R + 2, R + 2);
        matrix data(R + 2, K + count);
        for (std::size_t row = 0; row < R + 2; ++row) {
            for (std::size_t j = 0; j < R + 2; ++j)
                conditions(row, j) = row < R ? aliases(row, j) : values(row - R, j);
            for (std::size_t j = 0; j < K + count; ++j)
                data(row, j) = row < R && j < K ? method.P(j, row)
                                                : real(row + K == j + R && row >= R ? 1 : 0);
        }
        return conditions.inverse() * data;
    }

private:
    /// In epsilons: more than the rounding of a probe's time.
    static constexpr int margin = 64;
    BOOST_RKNTFC_COLD explicit probes(const exact& method)
        : points(tableau<T, Method>::sample_at(places(method))), order(method.order) {
        const matrix values = legendre_values<R + 1>(places(method));
        const matrix fitted = legendre_values<R>(places(method)) * method.G *
                              legendre_values<R + 1>(method.rule.nodes);
        matrix rows(lanes, R);
        for (std::size_t probe = 0; probe < count; ++probe) {
            is_at_an_end[probe] = magnitude(T(places(method)[probe].rounded() - T(probe))) <
                                  2 * margin * epsilon<T>();
            term_per_defect[probe] = 1 / magnitude((values(probe, R) - fitted(probe, R)).rounded());
            for (std::size_t j = 0; j < R; ++j)
                rows(probe, j) = values(probe, j);
        }
        for (std::size_t j = 0; j < std::min<std::size_t>(R, 3); ++j)
            rows(term_0 + j, j) = 1;
        rows(last_but_one, R - 2) = rows(last, R - 1) = 1;
        digests = packed_columns<digest, K>(rows * method.P.transposed(), spare_lanes::zero);
    }
};

} // namespace boost_rkntfc::detail
