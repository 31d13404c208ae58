#pragma once

#include <boost_rkntfc/linear/jacobians.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The places of a shifted matrix's entries, with their mirror images and the diagonal.
inline sparsity_pattern symmetric_pattern(const jacobians& jacobian) {
    sparsity_pattern diagonal;
    diagonal.restart();
    for (matrix_index j = 0; j < jacobian.size(); ++j) {
        diagonal.rows.push_back(j);
        diagonal.end_column();
    }
    const sparsity_pattern all = diagonal.merged(jacobian.pattern());
    return all.merged(all.transposed(all.columns()));
}

/// A symmetric pattern with its unknowns in an order of elimination.
struct elimination_plan {
    elimination_plan() = default;

    BOOST_RKNTFC_COLD elimination_plan(const sparsity_pattern& symmetric,
                                       std::vector<matrix_index> unknowns)
        : order(std::move(unknowns)) {
        std::vector<matrix_index> place(order.size());
        for (matrix_index k = 0; k < order.size(); ++k)
            place[order[k]] = k;
        pattern.restart();
        pattern.rows.reserve(symmetric.rows.size());
        for (const matrix_index j : order) {
            symmetric.for_each_row(j, [&](matrix_index i) { pattern.rows.push_back(place[i]); });
            pattern.end_column();
        }
        // A symmetric pattern is its own transpose, whose rows come sorted.
        pattern = pattern.transposed(order.size());
    }

    /// The entries below the diagonal of Cholesky's factor, counted until they pass `limit`. Row k
    /// has those on the paths from its own entries up the elimination tree (Liu).
    [[nodiscard]] BOOST_NOINLINE std::size_t fill(std::size_t limit) const {
        constexpr matrix_index none = UINT32_MAX;
        std::vector<matrix_index> parent(order.size(), none);
        std::vector<matrix_index> reached_by(order.size(), none);
        std::size_t count = 0;
        for (matrix_index k = 0; k < order.size() && count <= limit; ++k) {
            pattern.for_each_row(k, [&](matrix_index i) {
                for (; i < k && reached_by[i] != k; i = parent[i], ++count) {
                    reached_by[i] = k;
                    parent[i] = std::min(parent[i], k);
                }
            });
        }
        return count;
    }

    /// The unknown that is eliminated at each turn.
    std::vector<matrix_index> order;
    /// By turns, with each column's rows ascending.
    sparsity_pattern pattern;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
