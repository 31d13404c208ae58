#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/jacobian/growing_modes.hpp>
#include <boost_rkntfc/linear/storage.hpp>

#include <Eigen/LU>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// Finding the vectors that a square matrix, or its transpose, takes to zero.
namespace detail {

/// Without stored zeros, and with each entry mirrored.
inline sparsity_pattern links_of(const column_matrix& matrix) {
    sparsity_pattern links;
    links.restart();
    for (std::size_t j = 0; j < matrix.size; ++j) {
        matrix.for_each_in_column(j, [&](std::size_t i, std::size_t n) {
            if (matrix.values[n] != 0)
                links.rows.push_back(static_cast<matrix_index>(i));
        });
        links.end_column();
    }
    return links.merged(links.transposed(matrix.size));
}

/// Adds the null vectors of a dense `block`, whose unknowns are these `members`. With the rows and
/// columns scaled to 1, a pivot or an entry under the `blur` counts as zero.
template <class Dense>
BOOST_RKNTFC_COLD void add_kernel(Dense block, const std::vector<matrix_index>& members,
                                  double blur, null_space& found) {
    const auto equilibrate = [](auto&& entries) {
        const double largest = entries.cwiseAbs().maxCoeff();
        const double factor = largest > 0 ? std::ldexp(1.0, -std::ilogb(largest)) : 1;
        entries *= factor;
        return factor;
    };
    std::vector<double> factors;
    for (auto row : block.rowwise())
        equilibrate(row);
    for (auto column : block.colwise())
        factors.push_back(equilibrate(column));
    Eigen::FullPivLU<Dense> lu(block);
    const Dense kernel = lu.setThreshold(blur).kernel();
    for (Eigen::Index k = 0; k < lu.dimensionOfKernel(); ++k) {
        const auto own = static_cast<std::size_t>(lu.permutationQ().indices()(lu.rank() + k));
        for (std::size_t i = 0; i < members.size(); ++i)
            if (const double entry = kernel(static_cast<Eigen::Index>(i), k);
                std::abs(entry) > blur)
                found.add_entry(members[i], entry * factors[i] / factors[own]);
        found.end_vector(members[own]);
    }
}

/// Those of the unknowns whose row and column are empty, which is the usual case.
inline void add_empty_lines(const sparsity_pattern& links, null_space& found) {
    for (matrix_index j = 0; j < links.columns(); ++j) {
        if (links.starts[j] == links.starts[j + 1]) {
            found.add_entry(j, 1);
            found.end_vector(j);
        }
    }
}

/// Those of each set of linked unknowns, as far as it is small enough to be treated as dense.
template <class Real>
BOOST_RKNTFC_COLD void add_singular_blocks(const column_matrix& matrix, double blur,
                                           null_space& right, null_space& left) {
    constexpr std::size_t largest_block = 2000;
    const sparsity_pattern blocks = strong_components(links_of(matrix));
    std::vector<matrix_index> members;
    std::vector<Eigen::Index> places(matrix.size);
    for (std::size_t n = 0; n < blocks.columns(); ++n) {
        members.clear();
        blocks.for_each_row(n, [&](matrix_index i) {
            places[i] = static_cast<Eigen::Index>(members.size());
            members.push_back(i);
        });
        if (members.size() == 1 || members.size() > largest_block)
            continue;
        const auto size = static_cast<Eigen::Index>(members.size());
        dense::matrix<Real> block = dense::matrix<Real>::Zero(size, size);
        for (const matrix_index j : members)
            matrix.for_each_in_column(j, [&](std::size_t i, std::size_t place) {
                if (matrix.values[place] != 0)
                    block(places[i], places[j]) = matrix.values[place];
            });
        add_kernel<dense::matrix<Real>>(block, members, blur, right);
        add_kernel<dense::matrix<Real>>(block.transpose(), members, blur, left);
    }
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
