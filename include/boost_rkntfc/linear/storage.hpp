#pragma once

#include <boost_rkntfc/linear/column_matrix.hpp>

#include <Eigen/Core>
#include <Eigen/SparseCore>

#include <cstddef>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE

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

/// The same, factorised by a class with Eigen's sparse solver interface: a real one for `blended`,
/// and a complex one for `newton`. Where it refuses a matrix, Eigen's `SparseLU` stands in.
template <class EigenSolver>
struct sparse_by : sparse {};

/// Between the library's matrices and Eigen's, which are what users give and get.
namespace detail {

template <class Scalar>
void from_eigen(const sparse::matrix<Scalar>& from, column_matrix& to) {
    to.size = static_cast<std::size_t>(from.cols());
    to.pattern.restart();
    to.values.clear();
    for (Eigen::Index j = 0; j < from.cols(); ++j) {
        for (typename sparse::matrix<Scalar>::InnerIterator entry(from, j); entry; ++entry) {
            to.pattern.rows.push_back(static_cast<matrix_index>(entry.row()));
            to.values.push_back(static_cast<double>(entry.value()));
        }
        to.pattern.end_column();
    }
}

template <class Dense>
void from_eigen(const Eigen::DenseBase<Dense>& from, column_matrix& to) {
    to.reshape(static_cast<std::size_t>(from.cols()));
    std::size_t n = 0;
    for (Eigen::Index j = 0; j < from.cols(); ++j)
        for (Eigen::Index i = 0; i < from.rows(); ++i)
            to.values[n++] = static_cast<double>(from(i, j));
}

/// Sets `to` to factor * from, which is zero of this size if `from` is empty.
template <class Matrix>
void scaled_to_eigen(double factor, const column_matrix& from, std::size_t size, Matrix& to) {
    const auto rows = static_cast<Eigen::Index>(size);
    to.resize(rows, rows);
    if constexpr (std::is_same_v<Matrix, sparse::matrix<double>>) {
        Eigen::VectorXi room = Eigen::VectorXi::Zero(rows);
        for (std::size_t j = 0; j < from.size; ++j)
            from.for_each_in_column(
                j, [&](std::size_t, std::size_t) { ++room(static_cast<Eigen::Index>(j)); });
        if (rows > 0)
            to.reserve(room);
    } else {
        to.setZero();
    }
    for (std::size_t j = 0; j < from.size; ++j)
        from.for_each_in_column(j, [&](std::size_t i, std::size_t n) {
            to.coeffRef(static_cast<Eigen::Index>(i), static_cast<Eigen::Index>(j)) =
                factor * from.values[n];
        });
    if constexpr (std::is_same_v<Matrix, sparse::matrix<double>>)
        to.makeCompressed();
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
