#pragma once

#include <cstdint>

namespace boost_rkntfc {

/// The work done since construction or `reset()`, that of failed steps included.
struct statistics {
    /// Accepted steps.
    std::uint64_t steps = 0;
    /// Steps that were tried and thrown away: by step control, or while a fixed step was cut.
    std::uint64_t rejected_steps = 0;
    /// Evaluations of all stages.
    std::uint64_t iterations = 0;
    /// Calls of the force for any purpose. A vectorised call counts once.
    std::uint64_t force_evaluations = 0;
    /// Jacobians, given or by finite differences.
    std::uint64_t jacobian_evaluations = 0;
    /// Times the solver factorised its matrices, or `trigonometric` computed its coefficients.
    std::uint64_t factorizations = 0;
    /// Times that the solver was changed unasked: from fixed point to Newton, or back.
    std::uint64_t solver_switches = 0;
    /// Fixed steps of `automatic` in which the equations had no solution, for a jump or noise in
    /// the force.
    std::uint64_t rough_steps = 0;
    /// Fixed steps that `automatic` took in shorter pieces. Each counts as one of the `steps`.
    std::uint64_t cut_steps = 0;
    /// Calls of the cheap force of `with_approximation`, which are no `force_evaluations`.
    std::uint64_t approximation_evaluations = 0;
};

} // namespace boost_rkntfc
