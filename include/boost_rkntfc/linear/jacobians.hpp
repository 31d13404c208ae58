#pragma once

#include <boost_rkntfc/linear/column_matrix.hpp>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A basis of the vectors that a matrix takes to zero. Each is 1 at an index of its `own`, at which
/// the others are 0.
struct null_space {
    null_space() { vectors.pattern.restart(); }

    [[nodiscard]] std::size_t count() const { return own.size(); }

    void add_entry(matrix_index i, double value) {
        vectors.pattern.rows.push_back(i);
        vectors.values.push_back(value);
    }
    void end_vector(matrix_index own_index) {
        vectors.pattern.end_column();
        own.push_back(own_index);
        vectors.size = count();
    }

    /// The sum of the vectors, which have this `size`, times these `amounts`.
    [[nodiscard]] std::vector<double> combined(const std::vector<double>& amounts,
                                               std::size_t size) const {
        std::vector<double> sum(size);
        vectors.add_product(1, amounts.data(), sum.data());
        return sum;
    }

    [[nodiscard]] std::vector<double> products_with(const std::vector<double>& x) const {
        std::vector<double> products(count());
        for (std::size_t k = 0; k < count(); ++k)
            vectors.for_each_in_column(
                k, [&](std::size_t i, std::size_t n) { products[k] += vectors.values[n] * x[i]; });
        return products;
    }

    /// Its `size` counts its columns.
    column_matrix vectors;
    std::vector<matrix_index> own;
};

/// A constant mass matrix M and its factors. It never changes, so that copies of a system share it,
/// on any threads.
class mass_matrix {
public:
    mass_matrix() = default;
    mass_matrix(const mass_matrix&) = delete;
    mass_matrix& operator=(const mass_matrix&) = delete;
    virtual ~mass_matrix() = default;

    /// Replaces `count` columns of forces, one after another, by their accelerations. If M is
    /// singular, these have no part along the massless motions, and what no mass could take up is
    /// dropped.
    virtual void solve(double* x, std::size_t count) const = 0;

    [[nodiscard]] bool is_singular() const { return right.count() > 0; }

    column_matrix entries;
    /// The motions without mass, and the sums of equations without any.
    null_space right, left;
    /// Whether each unknown takes part in such a motion, and each equation in such a sum.
    std::vector<bool> is_massless, is_algebraic;
    /// About each unknown's own mass, as a power of two.
    std::vector<double> scales;
    /// The number of entries in the factors of M.
    std::size_t factor_entries = 0;
};

/// The linearised equation of motion. A derivative of the force that it does not have is of size 0.
struct jacobians {
    column_matrix by_position, by_velocity;
    /// Null stands for the identity.
    std::shared_ptr<const mass_matrix> mass;

    [[nodiscard]] std::size_t size() const { return std::max(by_position.size, by_velocity.size); }
    [[nodiscard]] bool is_dense() const {
        return by_position.is_dense() || by_velocity.is_dense() ||
               (mass && mass->entries.is_dense());
    }

    [[nodiscard]] bool has_singular_mass() const { return mass && mass->is_singular(); }

    /// Of all entries, unless they are dense.
    [[nodiscard]] sparsity_pattern pattern() const {
        const sparsity_pattern both = by_position.pattern.merged(by_velocity.pattern);
        return mass ? both.merged(mass->entries.pattern) : both;
    }

    void to_acceleration(double* force) const {
        if (mass)
            mass->solve(force, 1);
    }
};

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

/// As `product`, for a quotient. The divisor is scaled first, lest its square overflow.
template <class Scalar>
BOOST_RKNTFC_INLINE Scalar quotient(const Scalar& a, const Scalar& b) {
    if constexpr (std::is_same_v<Scalar, double>) {
        return a / b;
    } else {
        const double scale = 1 / pivot_size(b);
        const Scalar unit = scale * b;
        return product(a, std::conj(unit) *
                              (scale / (unit.real() * unit.real() + unit.imag() * unit.imag())));
    }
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
