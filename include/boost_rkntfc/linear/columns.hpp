#pragma once

#include <boost_rkntfc/linear/column_matrix.hpp>
#include <boost_rkntfc/simd/pack.hpp>

#include <algorithm>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// Arithmetic on a few long columns that stand one after another.
namespace detail {

/// sum = the `count` columns of this `size`, times weight(0), weight(1) and so on.
template <class Weight>
BOOST_RKNTFC_INLINE void combine_columns(const double* columns, std::size_t size, std::size_t count,
                                         Weight weight, double* sum) {
    using pack = simd::pack<double, 4>;
    std::size_t i = 0;
    for (; i + pack::lanes <= size; i += pack::lanes) {
        pack total(0);
        for (std::size_t k = 0; k < count; ++k)
            total += pack::load(columns + k * size + i) * weight(k);
        total.store(sum + i);
    }
    for (; i < size; ++i) {
        double total = 0;
        for (std::size_t k = 0; k < count; ++k)
            total += columns[k * size + i] * weight(k);
        sum[i] = total;
    }
}

/// to = from * the matrix whose entries are weight(k, j).
template <class Weight>
void multiply_columns(const double* from, std::size_t size, std::size_t count, Weight weight,
                      double* to) {
    for (std::size_t j = 0; j < count; ++j)
        combine_columns(
            from, size, count, [&](std::size_t k) { return weight(k, j); }, to + j * size);
}

/// Multiplies columns by a matrix, four side by side in each pass over its entries.
class column_products {
    using pack = simd::pack<double, 4>;

public:
    /// sums += factor * matrix * x, for `count` columns.
    void add(double factor, const column_matrix& matrix, const double* x, double* sums,
             std::size_t count) {
        const std::size_t size = matrix.size;
        rows_.resize(size);
        for (std::size_t first = 0; first < count; first += pack::lanes) {
            const std::size_t lanes = std::min(pack::lanes, count - first);
            for (std::size_t i = 0; i < size; ++i)
                rows_[i] = pack::generate(
                    [&](std::size_t j) { return j < lanes ? x[(first + j) * size + i] : 0.0; });
            products_.assign(size, pack(0));
            matrix.add_product(factor, rows_.data(), products_.data());
            for (std::size_t j = 0; j < lanes; ++j)
                for (std::size_t i = 0; i < size; ++i)
                    sums[(first + j) * size + i] += products_[i][j];
        }
    }

private:
    std::vector<pack> rows_, products_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
