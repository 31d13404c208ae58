#pragma once

#include <boost_rkntfc/linear/column_matrix.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Sorts the unknowns of a square pattern into sets in which each depends on every other, directly
/// or not (Kosaraju). A matrix's eigenvalues are those of these sets' blocks. The result has a
/// column for each set, whose rows are its members.
BOOST_NOINLINE inline sparsity_pattern strong_components(const sparsity_pattern& graph) {
    const std::size_t size = graph.columns();
    std::vector<char> is_reached(size);
    std::vector<std::pair<matrix_index, std::size_t>> path;
    // A depth-first search, which lists each unknown after all that it leads to.
    const auto search = [&](const sparsity_pattern& edges, matrix_index root,
                            std::vector<matrix_index>& finished) {
        const auto enter = [&](matrix_index j) {
            if (std::exchange(is_reached[j], 1) == 0)
                path.emplace_back(j, edges.starts[j]);
        };
        for (enter(root); !path.empty();) {
            if (auto& [j, next] = path.back(); next < edges.starts[j + 1]) {
                enter(edges.rows[next++]);
            } else {
                finished.push_back(j);
                path.pop_back();
            }
        }
    };

    std::vector<matrix_index> order;
    for (matrix_index j = 0; j < size; ++j)
        search(graph, j, order);
    const sparsity_pattern reversed = graph.transposed(size);
    is_reached.assign(size, 0);
    sparsity_pattern sets;
    sets.restart();
    for (auto root = order.rbegin(); root != order.rend(); ++root) {
        search(reversed, *root, sets.rows);
        if (sets.rows.size() > sets.starts.back())
            sets.end_column();
    }
    return sets;
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
