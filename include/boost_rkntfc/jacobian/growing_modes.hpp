#pragma once

#include <boost_rkntfc/linear/jacobians.hpp>
#include <boost_rkntfc/method/schur.hpp>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Sorts the unknowns of a square pattern into sets in which each depends on every other, directly
/// or not (Kosaraju). A matrix's eigenvalues are those of these sets' blocks. The result has a
/// column for each set, whose rows are its members.
BOOST_NOINLINE inline sparsity_pattern strong_components(const sparsity_pattern& graph) {
    const std::size_t size = graph.columns();
    std::vector<char> is_reached(size);
    std::vector<std::pair<matrix_index, std::size_t>> path;
    // A depth-first search, which lists each unknown after all that it leads to.
    const auto search = [&](const sparsity_pattern& edges, matrix_index root,
                            std::vector<matrix_index>& finished) {
        const auto enter = [&](matrix_index j) {
            if (std::exchange(is_reached[j], 1) == 0)
                path.emplace_back(j, edges.starts[j]);
        };
        for (enter(root); !path.empty();) {
            if (auto& [j, next] = path.back(); next < edges.starts[j + 1]) {
                enter(edges.rows[next++]);
            } else {
                finished.push_back(j);
                path.pop_back();
            }
        }
    };

    std::vector<matrix_index> order;
    for (matrix_index j = 0; j < size; ++j)
        search(graph, j, order);
    const sparsity_pattern reversed = graph.transposed(size);
    is_reached.assign(size, 0);
    sparsity_pattern sets;
    sets.restart();
    for (auto root = order.rbegin(); root != order.rend(); ++root) {
        search(reversed, *root, sets.rows);
        if (sets.rows.size() > sets.starts.back())
            sets.end_column();
    }
    return sets;
}

/// No eigenvalue's real part, times `sign`, is above this (Gershgorin). It is at least 0.
inline double growth_bound(const column_matrix& matrix, double sign) {
    double bound = 0;
    for (std::size_t j = 0; j < matrix.size; ++j) {
        double edge = 0;
        matrix.for_each_in_column(j, [&](std::size_t i, std::size_t n) {
            edge += i == j ? sign * matrix.values[n] : std::abs(matrix.values[n]);
        });
        bound = std::max(bound, edge);
    }
    return bound;
}

/// Finds the modes of a linearised motion that grow, by the eigenvalues of its blocks.
class growing_modes {
public:
    struct finding {
        /// The largest modulus among the eigenvalues that grow, or 0.
        double fastest = 0;
        /// Whether some block was too large to be examined.
        bool has_large_block = false;
    };

    /// In the direction of a step of h, and in the blocks of at most `largest` unknowns.
    BOOST_NOINLINE finding find(const jacobians& jacobian, double h, std::size_t largest) {
        // Rates are found in about the step's unit, so that the unit of time changes no bit.
        unit_ = std::copysign(std::ldexp(1.0, std::ilogb(h)), h);
        const std::size_t size = jacobian.size();
        column_.assign(size, 0);
        if (size <= largest) {
            members_.resize(size);
            std::iota(members_.begin(), members_.end(), matrix_index{0});
            return {in_block(jacobian), false};
        }
        if (jacobian.mass && !is_lumped(*jacobian.mass))
            return {0, true};
        finding found;
        const sparsity_pattern blocks = strong_components(couplings(jacobian));
        for (std::size_t block = 0; block < blocks.columns(); ++block) {
            members_.clear();
            blocks.for_each_row(block, [&](matrix_index i) { members_.push_back(i); });
            if (members_.size() > largest)
                found.has_large_block = true;
            else
                found.fastest = std::max(found.fastest, in_block(jacobian));
        }
        return found;
    }

private:
    /// The errors of a differenced Jacobian give an undamped swing far less growth than this.
    static constexpr double least_growth_per_radian = 1e-3;
    /// A real part counts if it is this many times the round-off of the eigenvalues.
    static constexpr double round_off_margin = 100;

    static bool is_lumped(const mass_matrix& mass) {
        return mass.entries.values.size() == mass.entries.size;
    }

    static sparsity_pattern couplings(const jacobians& jacobian) {
        sparsity_pattern graph;
        graph.restart();
        for (std::size_t j = 0; j < jacobian.size(); ++j) {
            for (const column_matrix* part : {&jacobian.by_position, &jacobian.by_velocity})
                if (part->size > 0)
                    part->for_each_in_column(j, [&](std::size_t i, std::size_t n) {
                        if (part->values[n] != 0)
                            graph.rows.push_back(static_cast<matrix_index>(i));
                    });
            graph.end_column();
        }
        return graph;
    }

    /// Of the block of `members_`, as a first-order system.
    double in_block(const jacobians& jacobian) {
        const std::size_t count = members_.size();
        const std::size_t first_velocity = jacobian.by_position.size > 0 ? count : 0;
        const auto fill = [&](small_matrix<double>& matrix) {
            for (std::size_t j = 0; j < count; ++j) {
                if (first_velocity > 0)
                    matrix(j, first_velocity + j) = 1;
                copy_column(jacobian, jacobian.by_position, j, unit_ * unit_,
                            &matrix(first_velocity, j), matrix.columns());
                copy_column(jacobian, jacobian.by_velocity, j, unit_,
                            &matrix(first_velocity, first_velocity + j), matrix.columns());
            }
        };
        double fastest = 0;
        for (const std::complex<double>& rate : finder_.eigenvalues(first_velocity + count, fill)) {
            const double modulus = std::sqrt(std::norm(rate));
            if (rate.real() >
                least_growth_per_radian * modulus + round_off_margin * finder_.round_off())
                fastest = std::max(fastest, modulus / std::abs(unit_));
        }
        return fastest;
    }

    /// Writes the members' accelerations by member j, times a `factor`, `stride` entries apart.
    void copy_column(const jacobians& jacobian, const column_matrix& part, std::size_t j,
                     double factor, double* to, std::size_t stride) {
        if (part.size == 0)
            return;
        const bool divides = jacobian.mass && is_lumped(*jacobian.mass);
        part.for_each_in_column(members_[j], [&](std::size_t i, std::size_t n) {
            column_[i] =
                divides ? part.values[n] / jacobian.mass->entries.values[i] : part.values[n];
        });
        if (!divides)
            jacobian.to_acceleration(column_.data());
        for (std::size_t i = 0; i < members_.size(); ++i)
            to[i * stride] = factor * std::exchange(column_[members_[i]], 0);
        part.for_each_in_column(members_[j], [&](std::size_t i, std::size_t) { column_[i] = 0; });
    }

    double unit_ = 1;
    std::vector<matrix_index> members_;
    std::vector<double> column_;
    real_schur finder_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
