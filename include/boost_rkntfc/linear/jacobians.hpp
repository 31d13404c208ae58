#pragma once

#include <boost_rkntfc/linear/column_matrix.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A constant mass matrix M and its factors. It never changes, so that copies of a system share it,
/// on any threads.
class mass_matrix {
public:
    mass_matrix() = default;
    mass_matrix(const mass_matrix&) = delete;
    mass_matrix& operator=(const mass_matrix&) = delete;
    virtual ~mass_matrix() = default;

    /// Replaces `count` columns of forces, one after another, by their accelerations.
    virtual void solve(double* x, std::size_t count) const = 0;

    column_matrix entries;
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

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
