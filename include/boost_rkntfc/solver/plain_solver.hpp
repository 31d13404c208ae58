#pragma once

#include <boost_rkntfc/solver/iteration.hpp>

namespace boost_rkntfc::detail {

/// Solves a step by fixed-point iteration. The engine drives this and `implicit_solver` alike.
template <class T, class Method>
class plain_solver {
public:
    static constexpr const char* remedy = "the blended or newton solver";

    explicit plain_solver(const options& /*settings*/) {}

    /// At every call of a stepper.
    void begin() {}

    /// `predict(warm)` sets the step's first impulses, from the last step's if `warm`.
    template <class Dynamics, class Step, class Predict>
    BOOST_RKNTFC_INLINE outcome solve(Dynamics& dynamics, Step& step, const options& settings,
                                      bool warm, Predict predict) {
        // A failure may be the fault of the prediction, so it is retried without that.
        for (;; warm = false) {
            predict(warm);
            no_correction correction;
            const outcome result = iteration<Method, Dynamics>(dynamics, step)
                                       .to_round_off(correction, settings, ordinary_stagnation);
            if (result || !warm)
                return result;
        }
    }

    /// Calls `action(corrector)` if the last step was stiff.
    template <class Action>
    void if_stiff(Action /*action*/) {}

    /// The factor by which the step size changes, when accuracy asks for `factor`.
    static double settle(double factor, double /*error*/) { return factor; }

    template <class Visitor>
    void visit_memory(Visitor& /*visit*/) {}
};

} // namespace boost_rkntfc::detail
