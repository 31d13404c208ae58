#pragma once

#include <boost_rkntfc/linear/column_matrix.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An order of elimination that keeps a sparse matrix's factors small: the automatic nested
/// dissection of George and Liu. A breadth-first search sorts a part of the graph into levels. If
/// they are narrow, as in a chain or a ring, that order makes a band. Otherwise the middle level
/// separates the part, and is eliminated after both halves.
class dissection {
public:
    BOOST_RKNTFC_COLD static std::vector<matrix_index> order(const sparsity_pattern& pattern) {
        dissection state(pattern.merged(pattern.transposed(pattern.columns())));
        const auto size = static_cast<matrix_index>(pattern.columns());
        // An unknown that is coupled to most others would put them all in one level.
        const double hub_degree = 8 * std::sqrt(size);
        for (matrix_index j = 0; j < size; ++j)
            if (static_cast<double>(state.graph_.starts[j + 1] - state.graph_.starts[j]) >
                hub_degree)
                state.place(j);
        for (matrix_index j = 0; j < size; ++j)
            while (state.visit_[j] != placed)
                state.dissect(j);
        std::reverse(state.order_.begin(), state.order_.end());
        return std::move(state.order_);
    }

private:
    /// Dissecting a band of this width would only add to its factors.
    static constexpr std::size_t narrow = 6;
    static constexpr std::size_t placed = SIZE_MAX;

    explicit dissection(sparsity_pattern graph)
        : graph_(std::move(graph)), visit_(graph_.columns()) {}

    /// The order is built from its end.
    void place(matrix_index j) {
        visit_[j] = placed;
        order_.push_back(j);
    }

    BOOST_RKNTFC_COLD void search(matrix_index root) {
        levels_.restart();
        levels_.rows.push_back(root);
        visit_[root] = ++searches_;
        while (levels_.starts.back() < levels_.rows.size()) {
            levels_.end_column();
            for (std::size_t n = levels_.starts[levels_.columns() - 1]; n < levels_.starts.back();
                 ++n) {
                graph_.for_each_row(levels_.rows[n], [&](matrix_index i) {
                    if (visit_[i] < searches_) {
                        visit_[i] = searches_;
                        levels_.rows.push_back(i);
                    }
                });
            }
        }
    }

    /// Places a separator of the part that holds j, or all of that part.
    BOOST_RKNTFC_COLD void dissect(matrix_index j) {
        search(j);
        search(levels_.rows.back());
        std::size_t middle = 0;
        while (2 * levels_.starts[middle + 1] < levels_.rows.size())
            ++middle;
        if (levels_.rows.size() <= narrow * levels_.columns() || levels_.columns() < 3)
            for (const matrix_index i : levels_.rows)
                place(i);
        else
            levels_.for_each_row(middle, [&](matrix_index i) { place(i); });
    }

    sparsity_pattern graph_;
    /// A column for each level of the last search.
    sparsity_pattern levels_;
    /// For each unknown, the last search that reached it, or `placed`.
    std::vector<std::size_t> visit_;
    std::size_t searches_ = 0;
    std::vector<matrix_index> order_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
