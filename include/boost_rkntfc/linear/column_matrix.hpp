#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// The library's own matrices are dense or sparse at run time, since a program cannot know which
/// its system will turn out to be. Eigen's two LU classes each take longer to compile than all of
/// odeint, so only a program that asks for sparse matrices gets one.
namespace detail {

using matrix_index = std::uint32_t;

/// The rows that each column has entries in.
struct sparsity_pattern {
    /// Column j has the rows from `starts[j]` to `starts[j + 1]`.
    std::vector<std::size_t> starts;
    std::vector<matrix_index> rows;

    [[nodiscard]] std::size_t columns() const { return starts.empty() ? 0 : starts.size() - 1; }

    /// To be filled by `rows.push_back` and `end_column`.
    void restart() {
        starts.assign(1, 0);
        rows.clear();
    }
    void end_column() { starts.push_back(rows.size()); }

    template <class Visit>
    void for_each_row(std::size_t column, Visit visit) const {
        for (std::size_t n = starts[column]; n < starts[column + 1]; ++n)
            visit(rows[n]);
    }

    /// For a matrix with this many rows.
    [[nodiscard]] BOOST_NOINLINE sparsity_pattern transposed(std::size_t height) const {
        sparsity_pattern other{std::vector<std::size_t>(height + 2),
                               std::vector<matrix_index>(rows.size())};
        for (const matrix_index row : rows)
            ++other.starts[row + 2];
        for (std::size_t i = 2; i < other.starts.size(); ++i)
            other.starts[i] += other.starts[i - 1];
        for (matrix_index j = 0; j < columns(); ++j)
            for_each_row(j, [&](matrix_index i) { other.rows[other.starts[i + 1]++] = j; });
        other.starts.pop_back();
        return other;
    }

    /// The union with another square pattern of this size, or with one that has no columns.
    [[nodiscard]] BOOST_NOINLINE sparsity_pattern merged(const sparsity_pattern& other) const {
        if (columns() == 0 || other.columns() == 0)
            return columns() == 0 ? other : *this;
        sparsity_pattern both;
        both.restart();
        std::vector<std::size_t> last_column(columns(), columns());
        for (std::size_t j = 0; j < columns(); ++j) {
            for (const sparsity_pattern* each : {this, &other}) {
                each->for_each_row(j, [&](matrix_index i) {
                    if (last_column[i] != j)
                        both.rows.push_back(i);
                    last_column[i] = j;
                });
            }
            both.end_column();
        }
        return both;
    }

    bool operator==(const sparsity_pattern& other) const {
        return starts == other.starts && rows == other.rows;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(starts, rows);
    }
};

/// A square matrix of doubles, stored by columns. It is dense if its pattern has no columns. One of
/// size 0 stands for zero.
struct column_matrix {
    std::size_t size = 0;
    sparsity_pattern pattern;
    std::vector<double> values;

    [[nodiscard]] bool is_dense() const { return size > 0 && pattern.starts.empty(); }

    /// All entries become zero.
    void reshape(std::size_t new_size, const sparsity_pattern& new_pattern = {}) {
        size = new_size;
        pattern = new_pattern;
        values.assign(is_dense() ? size * size : pattern.rows.size(), 0);
    }

    /// Calls `visit(row, place in values)` on what is stored of a column.
    template <class Visit>
    BOOST_RKNTFC_INLINE void for_each_in_column(std::size_t j, Visit visit) const {
        if (pattern.columns() == 0)
            for (std::size_t i = 0; i < size; ++i)
                visit(i, j * size + i);
        else
            for (std::size_t n = pattern.starts[j]; n < pattern.starts[j + 1]; ++n)
                visit(std::size_t{pattern.rows[n]}, n);
    }

    /// sums += factor * this * x, for vectors of numbers or of packs.
    template <class Entry>
    BOOST_NOINLINE void add_product(double factor, const Entry* x, Entry* sums) const {
        for (std::size_t j = 0; j < size; ++j) {
            const auto weight = factor * x[j];
            for_each_in_column(j, [&](std::size_t i, std::size_t n) {
                sums[i] += static_cast<Entry>(values[n] * weight);
            });
        }
    }

    void scale_rows(const std::vector<double>& factors) {
        for (std::size_t j = 0; j < size; ++j)
            for_each_in_column(j, [&](std::size_t i, std::size_t n) { values[n] *= factors[i]; });
    }

    /// Of the entries' magnitudes. It is 0 for an empty matrix.
    [[nodiscard]] double column_sum(std::size_t j) const {
        double sum = 0;
        if (j < size)
            for_each_in_column(j, [&](std::size_t, std::size_t n) { sum += std::abs(values[n]); });
        return sum;
    }

    /// The largest column sum. Not finite if an entry is not.
    [[nodiscard]] BOOST_NOINLINE double one_norm() const {
        double largest = 0;
        for (std::size_t j = 0; j < size && std::isfinite(largest); ++j)
            largest = std::max(column_sum(j), largest);
        return largest;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(size, pattern, values);
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
