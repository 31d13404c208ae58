#pragma once

#include <boost_rkntfc/method/coefficients.hpp>
#include <boost_rkntfc/method/schur.hpp>
#include <boost_rkntfc/method/spectrum.hpp>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What our solvers know of the method, as `method_matrices` describes it. Solvers only steer the
/// iteration, so double serves them whatever the state's scalar is. The matrices are not Eigen's,
/// whose way of allocating depends on each file's SIMD flags.
struct solver_tables {
    small_matrix<double> L, G, X, Y, X_inverse, Y_inverse;
    double rho_squared = 0;
    real_schur X_schur{}, Y_schur{};

    template <class T>
    BOOST_RKNTFC_COLD explicit solver_tables(const coefficients<T>& method)
        : L(in_double(method.L)), G(in_double(method.G)), X(in_double(method.G * method.L)),
          Y(in_double(method.G * method.L_velocity)), Y_inverse(regular_inverse(Y).inverse),
          X_schur(X), Y_schur(Y) {
        const regular_inverse of_x(X);
        X_inverse = of_x.inverse;
        rho_squared = of_x.least_modulus;
    }

private:
    template <class T>
    BOOST_RKNTFC_COLD static small_matrix<double>
    in_double(const small_matrix<double_word<T>>& matrix) {
        small_matrix<double> result(matrix.rows(), matrix.columns());
        for (std::size_t i = 0; i < matrix.rows(); ++i)
            for (std::size_t j = 0; j < matrix.columns(); ++j)
                result(i, j) = static_cast<double>(matrix(i, j).rounded());
        return result;
    }
};

template <class T, class Method>
const solver_tables& solver_tables_of(std::size_t stages = family<Method>::stages) {
    return tables_by_stages<solver_tables, T, Method>::get(stages);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
