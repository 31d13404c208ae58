#pragma once

#include <boost_rkntfc/linear/column_matrix.hpp>

#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Puts each column in the first group with which it shares no row, so that one force call
/// differentiates a whole group (Curtis, Powell and Reid). The result has a column for each group,
/// whose rows are its members. A pattern without columns stands for a dense square one.
BOOST_NOINLINE inline sparsity_pattern group_columns(const sparsity_pattern& pattern,
                                                     std::size_t height) {
    const bool is_dense = pattern.columns() == 0;
    const std::size_t columns = is_dense ? height : pattern.columns();
    const sparsity_pattern by_rows = pattern.transposed(is_dense ? 0 : height);
    std::vector<std::size_t> closed_to(columns, columns);
    sparsity_pattern group_of;
    group_of.restart();
    std::size_t count = 0;
    for (std::size_t j = 0; j < columns; ++j) {
        auto group = static_cast<matrix_index>(is_dense ? j : 0);
        if (!is_dense) {
            pattern.for_each_row(j, [&](matrix_index i) {
                for (std::size_t n = by_rows.starts[i]; by_rows.rows[n] < j; ++n)
                    closed_to[group_of.rows[by_rows.rows[n]]] = j;
            });
        }
        while (closed_to[group] == j)
            ++group;
        count = std::max<std::size_t>(count, group + 1);
        group_of.rows.push_back(group);
        group_of.end_column();
    }
    return group_of.transposed(count);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
