#pragma once

#include <boost_rkntfc/solver/iteration.hpp>

#include <algorithm>
#include <type_traits>

namespace boost_rkntfc::detail {

/// Solves a step by fixed-point iteration. The engine drives this and `implicit_solver` alike.
template <class T, class Method, class Correction = no_correction>
class plain_solver {
public:
    static constexpr const char* remedy = "the blended or newton solver";

    explicit plain_solver(const options& /*settings*/) {}

    /// At every call of a stepper.
    void begin() {}

    /// `predict(warm)` sets the step's first impulses, from the last step's if `warm`. Without
    /// `weights` the iteration goes on to round-off.
    template <class Dynamics, class Step, class Weights, class Predict>
    BOOST_RKNTFC_INLINE outcome solve(Dynamics& dynamics, Step& step, const options& settings,
                                      const Weights* weights, bool warm, Predict predict) {
        if constexpr (!std::is_void_v<Weights>) {
            if (weights != nullptr) {
                predict(warm);
                return iteration<Method, Dynamics>(dynamics, step)
                    .to_tolerance(
                        correction_, *weights,
                        {std::min(settings.max_iterations, most_iterations), longest_pause});
            }
        }
        // A failure may be the fault of the prediction, so it is retried without that.
        for (;; warm = false) {
            predict(warm);
            iteration<Method, Dynamics> passes(dynamics, step);
            const outcome result = ordinary_to_round_off<Weights>(passes, correction_, settings);
            if (result || !warm)
                return result;
        }
    }

    /// Calls `action(parts)` if the last step was stiff.
    template <class Dynamics, class Action>
    void if_stiff(Action /*action*/) {}

    /// The factor by which the step size changes, when accuracy asks for `factor`.
    template <class Dynamics>
    static double settle(double factor, [[maybe_unused]] double error, const outcome& solved) {
        if constexpr (Dynamics::leaves_linear_part)
            factor = (factor > 1 ? factor < least_growth : error < safe_error) ? 1 : factor;
        return limited_by_work(factor, solved);
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(correction_);
    }

private:
    /// Under step control. At the contraction that the step size aims for, these gain 20 digits.
    static constexpr int most_iterations = 40;
    /// The changes of a long step grow for a pass or two before they fall.
    static constexpr int longest_pause = 2;

    /// Each new step size costs `trigonometric` new coefficients, so it is held until it can grow
    /// by this much, or its error reaches this.
    static constexpr double least_growth = 1.2;
    static constexpr double safe_error = 0.25;

    Correction correction_;
};

} // namespace boost_rkntfc::detail
