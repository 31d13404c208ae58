#pragma once

#include <boost_rkntfc/method/coefficients.hpp>

#include <cmath>
#include <cstddef>

namespace boost_rkntfc::detail {

/// Gelfand's formula, by repeated squaring.
template <class T>
BOOST_RKNTFC_COLD double spectral_radius(small_matrix<double_word<T>> power) {
    double log_radius = 0;
    for (int squarings = 0; squarings < 40; ++squarings) {
        const double_word<T> size = power.largest_entry();
        log_radius += std::ldexp(std::log(static_cast<double>(size.rounded())), -squarings);
        power = (1 / size) * power;
        power = power * power;
    }
    return std::exp(log_radius);
}

/// The inverse of X or Y, with zero eigenvalues moved to the least of the others. A node at 0 with
/// K = R, as in Gauss-Lobatto collocation, gives one.
template <class T>
struct regular_inverse {
    using matrix = small_matrix<double_word<T>>;

    BOOST_RKNTFC_COLD explicit regular_inverse(const matrix& a) {
        // shift (A + shift)^-1 has eigenvalue 1 where A has 0, and tiny ones elsewhere.
        const double_word<T> shift = 1e-7;
        matrix null_projector = shift * (a + shift * matrix::identity(a.rows())).inverse();
        for (int squarings = 0; squarings < 2; ++squarings)
            null_projector = null_projector * null_projector;
        least_modulus = 1 / spectral_radius((a + null_projector).inverse());
        inverse = (a + double_word<T>(least_modulus) * null_projector).inverse();
    }

    double least_modulus;
    matrix inverse;
};

} // namespace boost_rkntfc::detail
