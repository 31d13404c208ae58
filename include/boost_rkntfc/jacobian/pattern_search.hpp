#pragma once

#include <boost_rkntfc/linear/column_matrix.hpp>

#include <algorithm>
#include <cstddef>
#include <functional>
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

/// Given which unknowns to move, it marks the rows of the force that then change.
using response_test =
    std::function<void(const std::vector<char>& moved, std::vector<char>& changed)>;

/// Finds which unknowns each row of a force depends on, by bisection. The columns are taken in
/// blocks, at first one. Each round moves the halves of every block, to see which of the block's
/// rows respond to which half. Blocks that share no row are moved at once, so a round costs a few
/// calls however many there are, and the whole search some 5 log2(size) for a stencil on a line.
///
/// It gives up, and returns a pattern without columns, once the rows have more than `most_per_row`
/// entries on average.
BOOST_NOINLINE inline sparsity_pattern find_pattern(std::size_t size, std::size_t most_per_row,
                                                    const response_test& respond) {
    std::size_t width = 1;
    while (width < size)
        width *= 2;
    sparsity_pattern blocks{{0, size}, std::vector<matrix_index>(size)};
    for (matrix_index i = 0; i < size; ++i)
        blocks.rows[i] = i;
    std::vector<char> moved;
    std::vector<char> changed(size);
    for (width /= 2; width > 0; width /= 2) {
        const sparsity_pattern groups = group_columns(blocks, size);
        // For each entry, a bit for each half of its block.
        std::vector<char> responds(blocks.rows.size());
        for (std::size_t call = 0; call < 2 * groups.columns(); ++call) {
            const std::size_t half = call % 2;
            moved.assign(size, 0);
            groups.for_each_row(call / 2, [&](matrix_index block) {
                const std::size_t first = (2 * block + half) * width;
                for (std::size_t j = first; j < std::min(first + width, size); ++j)
                    moved[j] = 1;
            });
            respond(moved, changed);
            groups.for_each_row(call / 2, [&](matrix_index block) {
                for (std::size_t n = blocks.starts[block]; n < blocks.starts[block + 1]; ++n)
                    if (changed[blocks.rows[n]] != 0)
                        responds[n] = static_cast<char>(responds[n] | 1 << half);
            });
        }
        sparsity_pattern halves;
        halves.restart();
        for (std::size_t j = 0; j * width < size; ++j) {
            for (std::size_t n = blocks.starts[j / 2]; n < blocks.starts[j / 2 + 1]; ++n)
                if ((responds[n] >> j % 2 & 1) != 0 || blocks.rows[n] / width == j)
                    halves.rows.push_back(blocks.rows[n]);
            halves.end_column();
        }
        if (halves.rows.size() > most_per_row * size)
            return {};
        blocks = std::move(halves);
    }
    return blocks;
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
