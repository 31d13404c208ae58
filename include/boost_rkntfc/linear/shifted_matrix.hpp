#pragma once

#include <boost_rkntfc/linear/jacobians.hpp>

#include <cmath>
#include <complex>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Without the standard product's care for infinities, which keeps it from being inlined.
inline std::complex<double> product(const std::complex<double>& a, const std::complex<double>& b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

inline double product(double a, double b) {
    return a * b;
}

/// A modulus that is cheap, and near enough for choosing a pivot.
template <class Scalar>
double pivot_size(const Scalar& entry) {
    return std::abs(std::real(entry)) + std::abs(std::imag(entry));
}

/// A pivot off the diagonal spoils a sparse matrix's order. The factors only steer an iteration, so
/// they can afford the digits that a diagonal this much smaller may cost.
inline constexpr double least_diagonal = 1e-3;

/// M - a Jq - b Jv, which every solver factorises, for a real or complex `Scalar`.
template <class Scalar>
struct shifted_matrix {
    const jacobians& jacobian;
    Scalar a, b;

    /// Calls `add(row, value)` on the terms of a column. A row can come more than once.
    template <class Add>
    void for_each_term(std::size_t j, Add add) const {
        const column_matrix* const mass = jacobian.mass ? &jacobian.mass->entries : nullptr;
        if (mass == nullptr)
            add(j, Scalar(1));
        for (const column_matrix* part : {&jacobian.by_position, &jacobian.by_velocity, mass}) {
            if (part == nullptr)
                return;
            const Scalar factor = part == mass                    ? Scalar(1)
                                  : part == &jacobian.by_position ? -a
                                                                  : -b;
            part->for_each_in_column(
                j, [&](std::size_t i, std::size_t n) { add(i, factor * part->values[n]); });
        }
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
