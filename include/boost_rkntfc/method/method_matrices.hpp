#pragma once

#include <boost_rkntfc/method/coefficients.hpp>
#include <boost_rkntfc/method/schur.hpp>
#include <boost_rkntfc/method/spectrum.hpp>

#include <Eigen/Core>

#include <cstddef>

namespace boost_rkntfc {
inline namespace BOOST_RKNTFC_ISA {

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
    /// For `newton`; not part of the public interface.
    detail::real_schur X_schur{}, Y_schur{};
};

namespace detail {

/// Solvers only steer the iteration, so double serves them whatever the state's scalar is.
template <class T>
BOOST_RKNTFC_COLD small_matrix<double> in_double(const small_matrix<double_word<T>>& matrix) {
    small_matrix<double> result(matrix.rows(), matrix.columns());
    for (std::size_t i = 0; i < matrix.rows(); ++i)
        for (std::size_t j = 0; j < matrix.columns(); ++j)
            result(i, j) = static_cast<double>(matrix(i, j).rounded());
    return result;
}

BOOST_RKNTFC_COLD inline Eigen::MatrixXd to_eigen(const small_matrix<double>& matrix) {
    Eigen::MatrixXd result(matrix.rows(), matrix.columns());
    for (std::size_t i = 0; i < matrix.rows(); ++i)
        for (std::size_t j = 0; j < matrix.columns(); ++j)
            result(static_cast<Eigen::Index>(i), static_cast<Eigen::Index>(j)) = matrix(i, j);
    return result;
}

template <class T>
struct matrices_table : method_matrices {
    BOOST_RKNTFC_COLD explicit matrices_table(const coefficients<T>& method) {
        const small_matrix<double> x = in_double(method.G * method.L);
        const small_matrix<double> y = in_double(method.G * method.L_velocity);
        const regular_inverse of_x(x);
        L = to_eigen(in_double(method.L));
        G = to_eigen(in_double(method.G));
        X = to_eigen(x);
        Y = to_eigen(y);
        rho_squared = of_x.least_modulus;
        X_inverse = to_eigen(of_x.inverse);
        Y_inverse = to_eigen(regular_inverse(y).inverse);
        X_schur = real_schur(x);
        Y_schur = real_schur(y);
    }
};

template <class T, class Method>
const method_matrices& matrices_of(std::size_t stages = family<Method>::stages) {
    return tables_by_stages<matrices_table<T>, T, Method>::get(stages);
}

} // namespace detail
} // namespace BOOST_RKNTFC_ISA
} // namespace boost_rkntfc
