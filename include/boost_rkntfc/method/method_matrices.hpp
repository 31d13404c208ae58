#pragma once

#include <boost_rkntfc/method/coefficients.hpp>
#include <boost_rkntfc/method/spectrum.hpp>

#include <Eigen/Core>

#include <cstddef>

namespace boost_rkntfc {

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
};

namespace detail {

/// Solvers only steer the iteration, so double serves them whatever the state's scalar is.
template <class T>
BOOST_RKNTFC_COLD Eigen::MatrixXd to_eigen(const small_matrix<double_word<T>>& matrix) {
    Eigen::MatrixXd result(matrix.rows(), matrix.columns());
    for (std::size_t i = 0; i < matrix.rows(); ++i)
        for (std::size_t j = 0; j < matrix.columns(); ++j)
            result(static_cast<Eigen::Index>(i), static_cast<Eigen::Index>(j)) = static_cast<double>(matrix(i, j).rounded());
    return result;
}

template <class T, class Method>
const method_matrices& matrices_of() {
    const auto& method = coefficients<T, Method>::get();
    static const method_matrices instance{to_eigen(method.L), to_eigen(method.G), to_eigen(method.X), to_eigen(method.Y)};
    return instance;
}

} // namespace detail
} // namespace boost_rkntfc
