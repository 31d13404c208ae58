#pragma once

#include <boost_rkntfc/solver/corrector.hpp>
#include <boost_rkntfc/solver/iteration.hpp>
#include <boost_rkntfc/solver/linearization.hpp>
#include <boost_rkntfc/solver/stiff_step.hpp>

#include <cmath>
#include <cstddef>

namespace boost_rkntfc::detail {

/// Solves a step with a Solver that needs a Jacobian. This is the one place that asks whether a
/// step is stiff; `stiff_step` holds what is then different.
template <class T, class Method, class Solver>
class implicit_solver {
public:
    static constexpr const char* remedy = "a check of the Jacobian";

    explicit implicit_solver(const options& settings) : corrector_(settings), jacobian_(settings) {}

    void begin() { jacobian_.mark_stale(); }

    template <class Dynamics, class Step, class Predict>
    outcome solve(Dynamics& dynamics, Step& step, const options& settings, bool warm,
                  Predict predict) {
        static_assert(!Dynamics::is_distributed,
                      "boost_rkntfc: only the fixed_point solver can be distributed");
        // A failure may be the fault of what was remembered, so it is retried without that.
        for (;; warm = false) {
            outcome result{jacobian_.prepare(dynamics, step, corrector_.solver()), 0, INFINITY};
            if (result.cause == verdict::go_on) {
                corrector_.resize(step.size());
                if (jacobian_.is_stiff()) {
                    result = stiff_step<T, Method>::solve(dynamics, step, corrector_, settings);
                } else {
                    predict(warm);
                    // The paper's cold start takes the first forces as they are.
                    corrector_.skip_first(!settings.warm_start);
                    result = iteration<Method, Dynamics>(dynamics, step)
                                 .to_round_off(corrector_, settings, ordinary_stagnation);
                }
            }
            if (result)
                jacobian_.converged_in(result.iterations);
            if (result || !(jacobian_.renew() || (warm && !jacobian_.is_stiff())))
                return result;
        }
    }

    template <class Action>
    void if_stiff(Action action) {
        if (jacobian_.is_stiff())
            action(corrector_);
    }

    /// A small growth is not worth a new factorisation, and a stiff step's error often stays as it
    /// is when the step shrinks.
    [[nodiscard]] double settle(double factor, double error) const {
        const bool hold = factor > 1 ? corrector_.size() > cheap_size && factor < least_growth
                                     : jacobian_.is_stiff() && error < 0.5;
        return hold ? 1 : factor;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(jacobian_);
    }

private:
    /// Up to this size a factorisation costs no more than an iteration or two.
    static constexpr std::size_t cheap_size = 8;
    /// RADAU5 holds its step up to about the same growth.
    static constexpr double least_growth = 1.25;

    corrector<T, Method, Solver> corrector_;
    linearization<storage_t<Solver>> jacobian_;
};

} // namespace boost_rkntfc::detail
