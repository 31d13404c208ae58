#pragma once

#include <boost_rkntfc/method/small_matrix.hpp>

#include <cmath>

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

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
