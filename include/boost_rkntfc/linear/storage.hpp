#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>

#include <algorithm>
#include <cmath>
#include <complex>
#include <type_traits>

namespace boost_rkntfc {

/// Jacobians as dense matrices: for up to a few hundred unknowns, or when all of them interact.
struct dense {
    template <class Scalar>
    using matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
};

/// Jacobians as sparse matrices.
struct sparse {
    template <class Scalar>
    using matrix = Eigen::SparseMatrix<Scalar>;
};

namespace detail {

/// Stands in for `dense` where the state's type shows that there are only a few unknowns. Such a
/// program is spared the compiling of Eigen's kernels for large matrices.
struct tiny : dense {
    static constexpr Eigen::Index largest = 12;
};

/// A modulus that is cheap, and near enough for choosing a pivot.
template <class Scalar>
double pivot_size(const Scalar& entry) {
    return std::abs(std::real(entry)) + std::abs(std::imag(entry));
}

/// Calls `visit(row, entry)` on what is stored of a column.
template <class Scalar, class Visit>
void for_each_in_column(dense::matrix<Scalar>& matrix, Eigen::Index column, Visit visit) {
    for (Eigen::Index row = 0; row < matrix.rows(); ++row)
        visit(row, matrix(row, column));
}

template <class Scalar, class Visit>
void for_each_in_column(sparse::matrix<Scalar>& matrix, Eigen::Index column, Visit visit) {
    for (typename sparse::matrix<Scalar>::InnerIterator entry(matrix, column); entry; ++entry)
        visit(entry.row(), entry.valueRef());
}

/// In the order of storage, which matrices of one type and pattern share. A sparse matrix must be
/// compressed.
inline const double* stored_entries(const dense::matrix<double>& matrix) {
    return matrix.data();
}

template <class Scalar>
const Scalar* stored_entries(const sparse::matrix<Scalar>& matrix) {
    return matrix.valuePtr();
}

/// Not finite if an entry is not.
template <class Matrix>
double column_norm(Matrix& matrix, Eigen::Index column) {
    double sum = 0;
    for_each_in_column(matrix, column, [&](Eigen::Index, double entry) { sum += std::abs(entry); });
    return sum;
}

/// The largest column norm. Not finite if an entry is not.
template <class Matrix>
double one_norm(Matrix& matrix) {
    double largest = 0;
    for (Eigen::Index column = 0; column < matrix.cols() && std::isfinite(largest); ++column)
        largest = std::max(column_norm(matrix, column), largest);
    return largest;
}

/// Up to this size the call of one of Eigen's products costs more than its arithmetic.
inline constexpr Eigen::Index largest_plain_product = 6;

/// The sum of `term(k)` for k < count.
template <class Term>
double dot(Eigen::Index count, Term term) {
    double sum = 0;
    for (Eigen::Index k = 0; k < count; ++k)
        sum += term(k);
    return sum;
}

/// result += factor * matrix * columns, a column at a time, so that nothing is allocated.
template <class Storage, class Result, class Matrix, class Columns>
void add_product(Result&& result, double factor, const Matrix& matrix, const Columns& columns) {
    if constexpr (std::is_base_of_v<dense, Storage>) {
        if (std::is_same_v<Storage, tiny> || matrix.rows() <= largest_plain_product) {
            for (Eigen::Index j = 0; j < columns.cols(); ++j)
                for (Eigen::Index i = 0; i < matrix.rows(); ++i)
                    result(i, j) += factor * dot(matrix.cols(), [&](Eigen::Index k) {
                                        return matrix(i, k) * columns(k, j);
                                    });
            return;
        }
    }
    if constexpr (!std::is_same_v<Storage, tiny>)
        for (Eigen::Index j = 0; j < columns.cols(); ++j)
            result.col(j).noalias() += matrix * (factor * columns.col(j));
}

/// The LU factors of I - a A - b B, for Scalar a and b. B may be empty. Each Storage has its own,
/// with `factorize` and `solve`.
template <class Storage, class Scalar>
class shifted_lu;

} // namespace detail
} // namespace boost_rkntfc
