#pragma once

#include <boost_rkntfc/tables/tableau.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The part of a step by which a probe's time lies inside it. Rounding then cannot carry it out of
/// the step, and a force that jumps exactly at an end is seen from within.
template <class T>
T just_inside() {
    return 64 * epsilon<T>();
}

/// Coefficients for judging a step. A probe is a point at which the force is compared with the
/// step's polynomial; their difference is the defect. A step is probed at its two ends.
template <class T, std::size_t K>
class probes {
    using real = double_word<T>;
    using matrix = small_matrix<real>;

public:
    /// The lanes of a summary: h times the polynomial's acceleration at the probes and at the inner
    /// point, and h times some of its Legendre coefficients.
    enum lane : std::size_t {
        at_first,
        at_end,
        at_inner,
        term_0,
        term_1,
        term_2,
        last_but_one,
        last,
        lanes
    };
    using summary = simd::stage_pack<T, lanes>;
    using pair = simd::stage_pack<T, 2>;

    BOOST_RKNTFC_COLD explicit probes(const coefficients<T>& method)
        : starts_on_node(is_on_node(method, 0)), ends_on_node(is_on_node(method, 1)),
          inner(inner_point(method).rounded()) {
        const std::size_t R = method.terms;
        const matrix values = legendre_values(places(method), R + 1);
        const matrix fitted = legendre_values(places(method), R) * method.G *
                              legendre_values(method.rule.nodes, R + 1);
        matrix rows(lanes, R);
        for (const lane place : {at_first, at_end, at_inner}) {
            const T miss = magnitude((values(place, R) - fitted(place, R)).rounded());
            term_per_defect[place] =
                place == at_end && ends_on_node ? term_per_defect[at_first] : T(1 / miss);
            for (std::size_t j = 0; j < R; ++j)
                rows(place, j) = values(place, j);
        }
        for (std::size_t j = 0; j < std::min<std::size_t>(R, 3); ++j)
            rows(term_0 + j, j) = 1;
        rows(last_but_one, R - 2) = rows(last, R - 1) = 1;
        const matrix shares = rows * method.P.transposed();
        summaries = packed_columns<summary, K>(shares, spare_lanes::zero);
        at_probes = packed_columns<pair, K>(shares, spare_lanes::zero);
        at_ends = packed_columns<simd::stage_pack<T, K>, 2>(
            method.P * legendre_values(std::vector<real>{0, 1}, R).transposed(), spare_lanes::zero);
    }

    /// Takes the impulses, and h times the force at the two probes, to the Legendre coefficients of
    /// the polynomial that has no defect there.
    BOOST_RKNTFC_COLD static matrix refit(const coefficients<T>& method) {
        const std::size_t R = method.terms;
        // Nodes and probes together may be only R + 1 points, which cannot fix R + 2 coefficients.
        const bool shares_both_ends =
            method.stages == R + 1 && has_node_at(method, 0) && has_node_at(method, 1);
        const std::size_t count = R + (is_on_node(method, 1) || shares_both_ends ? 1 : 2);
        const matrix aliases = method.G * legendre_values(method.rule.nodes, count);
        const matrix values = legendre_values(places(method), count);
        matrix conditions(count, count);
        matrix data(count, K + 2);
        for (std::size_t row = 0; row < count; ++row) {
            for (std::size_t j = 0; j < count; ++j)
                conditions(row, j) = row < R ? aliases(row, j) : values(row - R, j);
            for (std::size_t j = 0; row < R && j < method.stages; ++j)
                data(row, j) = method.P(j, row);
            if (row >= R)
                data(row, K + row - R) = 1;
        }
        return conditions.inverse() * data;
    }

    /// mix(summaries, F) is the summary of the impulses F, and mix(at_probes, F) its first lanes.
    std::array<summary, K> summaries;
    std::array<pair, K> at_probes;
    /// lane_sum(at_ends[n] * F) is h times the polynomial at the start, or at the end.
    std::array<simd::stage_pack<T, K>, 2> at_ends;
    /// The coefficient of P_R in a force whose defect at a place is 1.
    std::array<T, 3> term_per_defect{};
    /// With K = R the polynomial meets the force at every node, so a defect there shows only what
    /// the iteration left. If the start is such a node, the first probe is the inner point.
    bool starts_on_node, ends_on_node;
    /// The fraction of the step that lies halfway between its two middle nodes.
    T inner;

private:
    BOOST_RKNTFC_COLD static bool has_node_at(const coefficients<T>& method, int place) {
        const auto count = static_cast<T>(method.stages);
        return std::any_of(method.rule.nodes.begin(), method.rule.nodes.end(), [&](const real& c) {
            return 4 * count * count * magnitude((c - place).rounded()) < 1;
        });
    }

    static bool is_on_node(const coefficients<T>& method, int place) {
        return method.stages == method.terms && has_node_at(method, place);
    }

    BOOST_RKNTFC_COLD static real inner_point(const coefficients<T>& method) {
        std::vector<T> nodes;
        for (const real& node : method.rule.nodes)
            nodes.insert(std::upper_bound(nodes.begin(), nodes.end(), node.rounded()),
                         node.rounded());
        return T((nodes[method.stages / 2 - 1] + nodes[method.stages / 2]) / 2);
    }

    static std::vector<real> places(const coefficients<T>& method) {
        return {is_on_node(method, 0) ? inner_point(method) : real(0), 1, inner_point(method)};
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
