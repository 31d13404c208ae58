#pragma once

#include <boost_rkntfc/adaptive/tuning.hpp>
#include <boost_rkntfc/core/rough_math.hpp>
#include <boost_rkntfc/estimate/stiff_response.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What the controller wants to know of a solved step.
struct inquiry {
    error_scope scope;
    /// An error above this holds the step size back.
    double limiting_error;
    /// A kink can hide in the left-out coefficient, and errs by up to about twice that. So however
    /// small the estimate, that coefficient must stay under this many tolerances.
    double most_left_out;
    /// The same for a step that is probed between its stages.
    double most_if_probed;
    /// Whether a cheap bound will do, if that is below the limiting error. It gives no `terms`.
    bool takes_bound;
    /// Whether a limiting error is to be cleared of the force's noise.
    bool wants_noise;
    /// Whether a longer step has been rejected here, whether that one looked rough, and whether the
    /// force has lately jumped.
    bool is_before_obstacle, is_before_jump, expects_jump;
};

enum class noise_finding { unmeasured, negligible, matters };

/// All that the controller learns of an attempt. Errors and terms are in units of the tolerance.
struct step_report : attempt_report {
    /// GCC would clear a defaulted one by a slow string instruction.
    step_report() {} // NOLINT(modernize-use-equals-default)

    /// The error that the iteration was allowed to leave.
    double aim = 0;
    /// Infinite if the step was not solved, or the force at one of its ends is not finite.
    double error = std::numeric_limits<double>::infinity();
    /// The first Legendre coefficients of the force, times the step size.
    std::array<double, 3> terms{};
    /// Above 1 if the coefficients fail to decay by a margin that matters, as across a jump.
    double roughness = 0;
    /// The first coefficient that the step leaves out, and the tail if it was probed between its
    /// stages.
    double left_out = 0, tail = 0;
    /// Whether that is more than a smooth force leaves.
    bool has_tail = false;
    noise_finding noise = noise_finding::unmeasured;
    /// Of the fastest mode that the steps must follow whatever their error: one that grows, or that
    /// swings into a contact.
    double rate_to_follow = 0;
    /// If the step was by Newton: the rate of its Jacobian's fastest mode, and whether that is new.
    double fastest_rate = 0;
    bool has_new_jacobian = false;
    /// Whether it is the tangents that failed, or have the larger error.
    bool is_of_tangents = false;

    /// Makes this the report of a step that also carries tangents, as if they were part of its
    /// state.
    void include(const step_report& tangents) {
        const step_report motion = *this;
        if (!(tangents.error <= error)) {
            *this = tangents;
            is_of_tangents = true;
        }
        if (!tangents)
            return;
        iterations = std::max(motion.iterations, tangents.iterations);
        contraction = std::max(motion.contraction, tangents.contraction);
        for (std::size_t k = 0; k < terms.size(); ++k)
            terms[k] = std::max(motion.terms[k], tangents.terms[k]);
        left_out = std::max(motion.left_out, tangents.left_out);
        noise = std::max(motion.noise, tangents.noise);
        rate_to_follow = std::max(motion.rate_to_follow, tangents.rate_to_follow);
    }

    /// The logarithm of the step's change.
    [[nodiscard]] double log_change() const { return rough_log2(terms[0] + terms[1] + 1); }

    /// The logarithm of the mean ratio of one coefficient to the one before, over the first two, as
    /// far as they are above `floor`. Either may vanish by chance.
    [[nodiscard]] double early_decay(double floor) const {
        const auto fall = [&](std::size_t term) {
            return rough_log2(std::max(terms[term] - floor, 0.0)) - log_change();
        };
        return std::max({fall(1) - 1, fall(2) / 2, -tuning::steepest_decay});
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
