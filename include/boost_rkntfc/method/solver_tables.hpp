#pragma once

#include <boost_rkntfc/method/coefficients.hpp>
#include <boost_rkntfc/method/schur.hpp>

#include <cmath>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Gelfand's formula, by repeated squaring.
BOOST_RKNTFC_COLD inline double spectral_radius(small_matrix<double> power) {
    double log_radius = 0;
    for (int squarings = 0; squarings < 40; ++squarings) {
        const double size = power.largest_entry();
        log_radius += std::ldexp(std::log(size), -squarings);
        power = (1 / size) * power;
        power = power * power;
    }
    return std::exp(log_radius);
}

/// The inverse of X or Y, with zero eigenvalues moved to the least of the others. A node at 0 with
/// K = R, as in Gauss-Lobatto collocation, gives one.
struct regular_inverse {
    using matrix = small_matrix<double>;

    BOOST_RKNTFC_COLD explicit regular_inverse(const matrix& a) {
        // shift (A + shift)^-1 has eigenvalue 1 where A has 0, and tiny ones elsewhere.
        const double shift = 1e-7;
        matrix null_projector = shift * (a + shift * matrix::identity(a.rows())).inverse();
        for (int squarings = 0; squarings < 2; ++squarings)
            null_projector = null_projector * null_projector;
        least_modulus = 1 / spectral_radius((a + null_projector).inverse());
        inverse = (a + least_modulus * null_projector).inverse();
    }

    double least_modulus = 0;
    matrix inverse;
};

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
};

template <class T, class Method>
const solver_tables& solver_tables_of(std::size_t stages = family<Method>::stages) {
    return tables_by_stages<solver_tables, T, Method>::get(stages);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
