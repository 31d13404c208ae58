#pragma once

#include <boost_rkntfc/method/solver_tables.hpp>

#include <Eigen/Core>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// What a solver may know of the method. With the unknown gamma (d x R), the stage positions are
/// q + h c v + h^2 gamma L^T, and the equation is gamma = f(stages) G^T.
struct method_matrices {
    /// K x R.
    Eigen::MatrixXd L;
    /// R x K.
    Eigen::MatrixXd G;
    /// G L: how the force's coefficients respond to gamma through the positions.
    Eigen::MatrixXd X;
    /// The same through the velocities.
    Eigen::MatrixXd Y;
    /// The least modulus of X's non-zero eigenvalues.
    double rho_squared = 0;
    /// Inverses, with any zero eigenvalue first moved to the least modulus of the others.
    Eigen::MatrixXd X_inverse, Y_inverse;
    /// For a solver that is built on one of ours; not part of the public interface.
    const detail::solver_tables* source = nullptr;
};

namespace detail {

BOOST_RKNTFC_COLD inline Eigen::MatrixXd to_eigen(const small_matrix<double>& matrix) {
    Eigen::MatrixXd result(matrix.rows(), matrix.columns());
    for (std::size_t i = 0; i < matrix.rows(); ++i)
        for (std::size_t j = 0; j < matrix.columns(); ++j)
            result(static_cast<Eigen::Index>(i), static_cast<Eigen::Index>(j)) = matrix(i, j);
    return result;
}

BOOST_RKNTFC_COLD inline method_matrices to_eigen(const solver_tables& method) {
    return {to_eigen(method.L),         to_eigen(method.G),
            to_eigen(method.X),         to_eigen(method.Y),
            method.rho_squared,         to_eigen(method.X_inverse),
            to_eigen(method.Y_inverse), &method};
}

} // namespace detail

BOOST_RKNTFC_END_NAMESPACE
