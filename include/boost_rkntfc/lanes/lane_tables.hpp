#pragma once

#include <boost_rkntfc/lanes/tuning.hpp>
#include <boost_rkntfc/method/coefficients.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Collocation at S Gauss nodes, as each stage's share in the values that a step needs. In the
/// lanes these are plain numbers, by which whole packs are multiplied.
template <class T, std::size_t S>
struct lane_tables {
    using row = std::array<T, S>;
    static constexpr std::size_t kept = std::min(lane_tuning::predicting_terms, S);

    static const lane_tables& get() {
        return tables_by_stages<lane_tables, T, fourier<S, S>>::get();
    }

    BOOST_RKNTFC_COLD explicit lane_tables(const coefficients<T>& method) {
        using real = double_word<T>;
        const auto round = [](const small_matrix<real>& from, auto& to) {
            for (std::size_t i = 0; i < to.size(); ++i)
                for (std::size_t j = 0; j < S; ++j)
                    to[i][j] = from(i, j).rounded();
        };
        round(method.G, moments);

        round(method.position_integral * method.G, position_series);
        round(method.velocity_integral * method.G, velocity_series);
        round(legendre_values(std::vector<real>{0, 1}, S) * method.G, at_ends);
        std::vector<real> points;
        for (std::size_t j = 1; j < S; ++j) {
            points.push_back((method.rule.nodes[j - 1] + method.rule.nodes[j]) / 2);
            c[S + j - 1] = points.back().rounded();
        }
        round(legendre_values(points, S) * method.G, at_middles);
        points.insert(points.begin(), method.rule.nodes.begin(), method.rule.nodes.end());
        round(legendre_values(points, S + 2) * method.position_integral * method.G, position);
        round(legendre_values(points, S + 2) * method.velocity_integral * method.G, velocity);
        for (std::size_t j = 0; j < S; ++j) {
            c[j] = method.rule.nodes[j].rounded();
            end_position[j] = (method.rule.weights[j] * (1 - method.rule.nodes[j])).rounded();
            heights[j] = std::sqrt(static_cast<T>(2 * j + 1));
        }
    }

    /// The stages, and then the middles between them.
    static constexpr std::size_t places = 2 * S - 1;

    std::array<T, places> c;
    row end_position;
    /// The Legendre polynomials' values at 1, which are their largest.
    row heights;
    /// Of the force's Legendre terms, and of its integrals at the places.
    std::array<row, S> moments;
    std::array<row, places> position, velocity;
    /// Of those integrals' Legendre terms.
    std::array<row, S + 2> position_series, velocity_series;
    /// Of the polynomial through the stages, at the step's start and end, and at the middles.
    std::array<row, 2> at_ends;
    std::array<row, S - 1> at_middles;
    legendre_basis<T, S + 2> basis;
    legendre_basis<T, kept> first_terms;
};

/// The sum of shares[j] * value(j).
template <class T, std::size_t S, class Value>
BOOST_RKNTFC_INLINE auto weighted(const std::array<T, S>& shares, Value value) {
    auto sum = shares[0] * value(0);
    BOOST_RKNTFC_UNROLL
    for (std::size_t j = 1; j < S; ++j)
        sum += shares[j] * value(j);
    return sum;
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
