#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// How a step is to be attempted.
struct step_plan {
    std::size_t stages;
    /// Whether the solver corrects by a Jacobian, as the blended one does too.
    bool uses_newton;
    /// Whether the iteration starts from the last step's force, continued into this step.
    bool is_warm = true;
    /// Whether a new Jacobian is taken at the step's middle, as guessed, and not at its start.
    bool trusts_guess = true;
    /// Whether a step from this start has been rejected.
    bool is_retry = false;
    /// Whether the step is read only at its end, and is expected to be far within the tolerance.
    bool is_easy = false;
};

/// What a stopping rule must know of the iteration that it judges.
struct iteration_kind {
    std::size_t terms;
    bool has_positions, has_momentum;
    /// Whether each stage uses the forces just found at those before it.
    bool sweeps;
    /// Whether it corrects by a Jacobian, and whether it is then exact for a linear force.
    bool corrects = false, is_newton = false;
    /// Whether the step is longer than its polynomial could follow the fastest mode for.
    bool is_stiff = false;
    /// As `linearization::stiffness` gives it.
    double stiffness = 0;
};

enum class verdict {
    go_on,
    converged,
    not_finite,
    stalled,
    too_slow,
    singular,
    too_large,
    unbalanced
};

/// How an iteration ended.
struct outcome {
    verdict cause = verdict::converged;
    int iterations = 0;
    /// After a failure, the last change of the stages over the size of the state.
    double residual = 0;
    /// The mean ratio of each iteration's change to the one before, or 0 if that is not known.
    double contraction = 0;

    explicit operator bool() const { return cause == verdict::converged; }

    /// Whether it failed with a finite iterate, which it could not improve.
    [[nodiscard]] bool is_stuck() const {
        return cause == verdict::stalled || cause == verdict::too_slow;
    }
};

/// How an attempt at a step ended.
struct attempt_report : outcome {
    bool by_newton = false, is_stiff = false;
    /// Whether one correction has left no residual to speak of, however stiff the step.
    bool is_exact = false;
    /// Whether a shorter step would contract faster. The blended iteration's need not.
    bool limits_step = true;
    /// Whether a cheap force has done most of the iterations, and whether the step then spans over
    /// a radian of the motion.
    bool is_helped = false, is_long = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
