#pragma once

#include <boost_rkntfc/method/coefficients.hpp>

#include <cmath>
#include <cstddef>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The factor by which steps multiply the motion of q'' = -omega^2 q in the long run, where
/// `radians` is h omega. A step's two eigenvalues give it.
template <class T, class Method>
BOOST_RKNTFC_COLD double amplification(double radians) {
    const coefficients<T>& method = coefficients_of<T, Method>();
    const small_matrix<double> X = in_double(method.G * method.L);
    const std::size_t terms = method.terms;
    // In the unit h, the columns are the flights from a position of 1 and from a velocity of 1.
    small_matrix<double> flights(terms, 2);
    small_matrix<double> sums(2, terms);
    for (std::size_t j = 0; j < terms; ++j) {
        for (std::size_t i = 0; i < method.stages; ++i) {
            const auto share = static_cast<double>(method.G(j, i).rounded());
            const auto node = static_cast<double>(method.rule.nodes[i].rounded());
            flights(j, 0) += share;
            flights(j, 1) += share * node;
            sums(0, j) += share * (1 - node);
            sums(1, j) += share;
        }
    }
    const double stiffness = radians * radians;
    const small_matrix<double> change =
        -stiffness *
        (sums * (small_matrix<double>::identity(terms) + stiffness * X).inverse() * flights);
    const double half_trace = 1 + (change(0, 0) + change(1, 1)) / 2;
    const double determinant =
        (1 + change(0, 0)) * (1 + change(1, 1)) - (1 + change(0, 1)) * change(1, 0);
    const double discriminant = half_trace * half_trace - determinant;
    return discriminant > 0 ? std::abs(half_trace) + std::sqrt(discriminant)
                            : std::sqrt(determinant);
}

/// The least h omega at which a step gains a part in a hundred, or infinity.
template <class T, class Method>
BOOST_RKNTFC_COLD double stability_limit() {
    static const double limit = [] {
        constexpr double clear_gain = 1.01;
        // No method of two terms or more is unstable under 2, and the bands of instability are
        // wider than these steps.
        for (int hundredths = 200; hundredths < 400 * static_cast<int>(family<Method>::terms);
             ++hundredths)
            if (amplification<T, Method>((hundredths + 1) / 100.0) > clear_gain)
                return hundredths / 100.0;
        return std::numeric_limits<double>::infinity();
    }();
    return limit;
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
