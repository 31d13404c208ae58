#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/force/annotated.hpp>
#include <boost_rkntfc/trigonometric/normal_modes.hpp>

#include <Eigen/Eigenvalues>
#include <Eigen/SparseCore>

#include <cmath>
#include <memory>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The M of q'' = g - M q. It is a copy that never changes, and is shared, because odeint copies
/// the system at every step.
template <class T>
struct linear_note {
    using topic = linear_topic;
    using scalar = T;
    using matrix = Eigen::SparseMatrix<T>;

    /// a -= M q, on packs.
    template <class Pack>
    void subtract(const Pack* q, Pack* a) const {
        for (Eigen::Index j = 0; j < entries->cols(); ++j)
            for (typename matrix::InnerIterator entry(*entries, j); entry; ++entry)
                a[entry.row()] -= entry.value() * q[j];
    }

    std::shared_ptr<const matrix> entries;
    std::shared_ptr<const normal_modes<T>> modes;
};

template <class T>
void require_finite_entry(const T& entry, Eigen::Index i, Eigen::Index j) {
    if (!is_finite(entry))
        refuse("the linear part must be finite, but its entry (", i, ", ", j, ") is ",
               static_cast<double>(entry));
}

/// A matrix that was computed as a product is symmetric only to round-off. That much is averaged
/// away.
template <class Matrix>
Matrix symmetrized(Matrix m) {
    using T = typename Matrix::Scalar;
    if (m.rows() != m.cols())
        refuse("the linear part is ", m.rows(), " x ", m.cols(),
               " but must be square; pass a diagonal as vector.asDiagonal()");
    T largest = 0;
    for (Eigen::Index j = 0; j < m.cols(); ++j) {
        for (Eigen::Index i = 0; i < m.rows(); ++i) {
            require_finite_entry(m(i, j), i, j);
            largest = std::max(largest, magnitude(m(i, j)));
        }
    }
    const T round_off =
        static_cast<T>(16 * std::sqrt(static_cast<double>(m.rows()))) * epsilon<T>() * largest;
    for (Eigen::Index j = 0; j < m.cols(); ++j) {
        for (Eigen::Index i = 0; i < j; ++i) {
            if (magnitude<T>(m(i, j) - m(j, i)) > round_off)
                refuse("the linear part must be symmetric, but its entries (", i, ", ", j,
                       ") and (", j, ", ", i, ") are ", static_cast<double>(m(i, j)), " and ",
                       static_cast<double>(m(j, i)));
            m(i, j) = m(j, i) += (m(i, j) - m(j, i)) / 2;
        }
    }
    return m;
}

/// An eigenvalue comes with an error of epsilon times the largest one, which would tie a free
/// chain's centre of mass to a spring. One residual in twice the precision squares that error.
template <class T>
T refined_eigenvalue(const Eigen::SparseMatrix<T>& m, const T* vector, const T& lambda) {
    T correction = 0;
    for (Eigen::Index j = 0; j < m.cols(); ++j) {
        exact_sum<T> residual = two_product(T(-lambda), vector[j]);
        for (typename Eigen::SparseMatrix<T>::InnerIterator entry(m, j); entry; ++entry) {
            const exact_sum<T> term = two_product(entry.value(), vector[entry.row()]);
            const exact_sum<T> sum = two_sum(residual.value, term.value);
            residual = {sum.value, residual.residue + (sum.residue + term.residue)};
        }
        correction += vector[j] * (residual.value + residual.residue);
    }
    return lambda + correction;
}

template <class T>
linear_note<T> diagonal_note(const Eigen::Matrix<T, Eigen::Dynamic, 1>& diagonal) {
    Eigen::SparseMatrix<T> entries(diagonal.size(), diagonal.size());
    entries.setIdentity();
    for (Eigen::Index i = 0; i < diagonal.size(); ++i) {
        require_finite_entry(diagonal(i), i, i);
        entries.valuePtr()[i] = diagonal(i);
    }
    return {std::make_shared<const Eigen::SparseMatrix<T>>(std::move(entries)),
            std::make_shared<const normal_modes<T>>(
                std::vector<T>(diagonal.begin(), diagonal.end()), std::vector<T>())};
}

template <class T>
linear_note<T>
dense_note(const Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor>& given) {
    const auto m = symmetrized(given);
    if (m.isDiagonal(T(0)))
        return diagonal_note<T>(m.diagonal());
    const Eigen::SelfAdjointEigenSolver<plain_t<decltype(m)>> solver(m);
    if (solver.info() != Eigen::Success)
        refuse("the linear part's eigenvalues could not be found");
    const auto entries = std::make_shared<const Eigen::SparseMatrix<T>>(m.sparseView(T(0), T(0)));
    std::vector<T> eigenvalues;
    std::vector<T> vectors;
    for (Eigen::Index mode = 0; mode < m.cols(); ++mode) {
        for (Eigen::Index i = 0; i < m.rows(); ++i)
            vectors.push_back(solver.eigenvectors()(i, mode));
        eigenvalues.push_back(
            refined_eigenvalue(*entries, &*(vectors.end() - m.rows()), solver.eigenvalues()(mode)));
    }
    return {entries, std::make_shared<const normal_modes<T>>(eigenvalues, std::move(vectors))};
}

template <class T, class System>
annotated<linear_note<T>, System> with_linear_note(System g, linear_note<T> note) {
    static_assert(!has_note<linear_topic, System>,
                  "boost_rkntfc: a system has one linear part; add the two matrices");
    return {std::move(note), std::move(g)};
}

} // namespace detail

/// The system q'' = g - M q, for a symmetric M, which is copied and diagonalised here. The method
/// `trigonometric` takes M exactly, and every other adds it to the force. Throws
/// `std::invalid_argument` unless M is square, finite and symmetric.
template <class System, class Matrix, class T = typename Matrix::Scalar>
detail::annotated<detail::linear_note<T>, System>
with_linear_part(System g, const Eigen::MatrixBase<Matrix>& M) {
    return detail::with_linear_note(std::move(g), detail::dense_note<T>(M));
}

/// The same for a diagonal M, such as `vector.asDiagonal()`.
template <class System, class Diagonal, class T = typename Diagonal::Scalar>
detail::annotated<detail::linear_note<T>, System>
with_linear_part(System g, const Eigen::DiagonalBase<Diagonal>& M) {
    return detail::with_linear_note(std::move(g), detail::diagonal_note<T>(M.diagonal()));
}

BOOST_RKNTFC_END_NAMESPACE
