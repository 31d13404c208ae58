#pragma once

#include <boost_rkntfc/solver/linearization.hpp>
#include <boost_rkntfc/step/tuning.hpp>
#include <boost_rkntfc/tables/tableau.hpp>

#include <algorithm>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// The constants by which solvers are chosen and Jacobians renewed. Work is in calls of the force.
namespace detail::tuning {

/// Estimated iterations of a solver that has not been tried. Newton takes a base count. Fixed point
/// takes that, plus `iterations_per_radian` for each radian of the fastest mode in one step.
inline constexpr double usual_newton_iterations = 2, iterations_per_radian = 4;
/// Newton must promise to do with this part of fixed point's work, since its own is the less
/// certain.
inline constexpr double clear_stiffness = 0.5;
/// Round-off and the prediction alone make a step take up to this many times the fewest iterations.
inline constexpr double scatter_of_counts = 1.25;
/// Trials of Newton in vain grow rarer, until fixed point must lose this many times their price
/// first. A stiff system that is too large for its dense Jacobian is then given up.
inline constexpr double most_patience = 32;
/// A step follows a growing mode if it spans no more than this many e-foldings for each term.
inline constexpr double growth_per_term = 0.4;

} // namespace detail::tuning

namespace detail {

/// What the parts of a step cost, in calls of the force. It counts operations and never the clock,
/// so that runs repeat bit for bit.
struct price_list {
    /// A call is taken to be this many operations for each unknown. Cheap forces have fewer, but
    /// those who wait for a run have an expensive one.
    static constexpr double usual_call = 30;
    /// A force that has an approximation is so dear that only its calls count.
    static constexpr double dear_call = 3000;
    /// The operations of predicting and judging a step, beside the call at its end.
    static constexpr double step_operations = 90;
    /// New coefficients for `trigonometric`, over the work of a step.
    static constexpr double coefficients = 0.4;
    /// Before a large system's pattern is known, it is taken for a stencil.
    static constexpr double usual_entries = 8;

    /// The stages that one register holds, if the force is vectorised, and else 0.
    std::size_t lanes = 0;
    double call = usual_call;
    double unknowns = 0;
    /// For each row of the Jacobian and of its factors, and the calls that it takes.
    double jacobian_entries = 0, factor_entries = 0, jacobian_calls = 0;
    /// For each row of a mass matrix's factors, which only fixed point iterates with.
    double mass_entries = 0;
    /// Whether one correction solves a step, which then needs no second and no test.
    bool is_exact = false;

    price_list(std::size_t size, std::size_t register_lanes)
        : lanes(register_lanes), unknowns(static_cast<double>(size)),
          jacobian_entries(size <= small_system ? unknowns : usual_entries),
          factor_entries(jacobian_entries), jacobian_calls(jacobian_entries + 1) {}

    /// Replaces the guesses by the counts of a Jacobian of this size.
    void learn(std::size_t size, std::size_t entries, std::size_t of_factors, std::size_t calls) {
        jacobian_entries = static_cast<double>(entries) / static_cast<double>(size);
        factor_entries = static_cast<double>(of_factors) / static_cast<double>(size);
        jacobian_calls = static_cast<double>(calls);
    }

    /// Of a controlled step by fixed point, which has not been tried, over these radians of the
    /// fastest mode. An approximation leaves one sweep of the real force, and about one more for
    /// each radian.
    [[nodiscard]] double fixed_point_iterations(double radians) const {
        return call == dear_call
                   ? 1 + radians
                   : tuning::usual_newton_iterations + tuning::iterations_per_radian * radians;
    }

    /// Newton's complex systems. A term that is left over has one to itself.
    static double pairs(std::size_t terms) {
        const std::size_t count = (terms + 1) / 2;
        return static_cast<double>(count);
    }

    /// Evaluating all stages, and placing them on packs as wide as they need.
    [[nodiscard]] double iteration(std::size_t stages) const {
        const std::size_t width =
            stages <= few_stages ? few_stages : std::max(stages, 2 * few_stages);
        const std::size_t calls = lanes > 0 ? (width + lanes - 1) / lanes : stages;
        // A vectorised call's operations are on whole registers, so these are counted alike.
        const std::size_t placing = width * (lanes > 0 ? 2 * calls : width);
        return static_cast<double>(calls) + static_cast<double>(placing) / call;
    }

    /// Two changes of basis, a complex solve for each pair of terms, and their coupling.
    [[nodiscard]] double solve(std::size_t terms) const {
        const auto r = static_cast<double>(terms);
        return (4 * r * r + pairs(terms) * (8 * factor_entries + 4 * jacobian_entries)) / call;
    }

    [[nodiscard]] double newton_iteration(std::size_t stages) const {
        return iteration(stages) + solve(stages);
    }

    /// With the test of the solution.
    [[nodiscard]] double newton_iterations(std::size_t stages, double count) const {
        return is_exact ? newton_iteration(stages) + iteration(stages)
                        : (count + 1) * newton_iteration(stages);
    }

    /// What a step by Newton costs whatever the size, in indirect calls and short loops. It keeps a
    /// system of one or two unknowns that is barely stiff on fixed point.
    [[nodiscard]] double newton_overhead() const {
        constexpr double operations = 900;
        return operations / (call * std::max(unknowns, 1.0));
    }

    /// A whole step on the factors of the last. Newton also filters its defects.
    [[nodiscard]] double whole_step(std::size_t stages, std::size_t terms, bool by_newton,
                                    double iterations) const {
        const double step = 1 + step_operations / call;
        if (!by_newton)
            return step + iterations * (iteration(stages) +
                                        static_cast<double>(stages) * mass_entries / call);
        return step + newton_overhead() + newton_iterations(stages, iterations) + 2 * solve(terms);
    }

    [[nodiscard]] double factorization(std::size_t terms) const {
        return 2 * pairs(terms) * factor_entries * (factor_entries + 8) / call;
    }

    /// New factors, over the work of a usual step by Newton.
    [[nodiscard]] double resizing(std::size_t stages, std::size_t terms) const {
        return factorization(terms) / newton_iterations(stages, tuning::usual_newton_iterations);
    }

    [[nodiscard]] double jacobian() const { return jacobian_calls + jacobian_entries; }

    /// Allocating Newton's storage, and the first Jacobian and factors.
    [[nodiscard]] double newton_start(std::size_t terms) const {
        constexpr double storage = 30;
        return storage + jacobian() + factorization(terms);
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
