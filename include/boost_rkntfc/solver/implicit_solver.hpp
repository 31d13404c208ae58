#pragma once

#include <boost_rkntfc/solver/corrector.hpp>
#include <boost_rkntfc/solver/iteration.hpp>
#include <boost_rkntfc/solver/linearization.hpp>
#include <boost_rkntfc/solver/plain_solver.hpp>
#include <boost_rkntfc/solver/stiff_step.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <type_traits>

namespace boost_rkntfc::detail {

/// Solves a step with a Solver that needs a Jacobian. This is the one place that asks whether a
/// step is stiff; `stiff_step` holds what is then different.
template <class T, class Method, class Solver>
class implicit_solver {
public:
    static constexpr const char* remedy = "a check of the Jacobian";

    explicit implicit_solver(const options& settings) : corrector_(settings), jacobian_(settings) {}

    void begin() { jacobian_.mark_stale(); }
    void forget() { jacobian_.forget(); }
    [[nodiscard]] double reach() const { return jacobian_.reach(); }

    template <class Dynamics, class Step, class Weights, class Predict>
    outcome solve(Dynamics& dynamics, Step& step, const options& settings, const Weights* weights,
                  bool warm, Predict predict) {
        static_assert(!Dynamics::is_distributed,
                      "boost_rkntfc: only the fixed_point solver can be distributed");
        // Fixed point stands in where differences give a useless Jacobian, as on sign(v) at rest,
        // and where the default solver's would be too large. If it fails too, the first failure is
        // told.
        const std::size_t size = dynamics.jacobian_size(step);
        const bool is_too_large = does_without_jacobian<Solver> && !jacobian_.fits(size);
        outcome result{verdict::stalled};
        went_plain_ = false;
        if (!is_too_large)
            result = solve_linearized(dynamics, step, settings, weights, warm, predict);
        if (result ||
            (!is_too_large && has_note<jacobian_topic, typename Dynamics::base_type::system_type>))
            return result;
        const outcome plain =
            solve_plainly(dynamics, step, settings, weights, warm && is_too_large, predict);
        went_plain_ = static_cast<bool>(plain);
        if (!plain && is_too_large && std::is_void_v<Weights>)
            jacobian_.refuse_size(size);
        return plain || is_too_large ? plain : result;
    }

    /// R terms cannot follow a mode beyond h omega = R, even if the step is solved as usual.
    template <class Dynamics, class Action>
    void if_stiff(Action action) {
        constexpr double terms = family<Method>::terms;
        if (!went_plain_ && jacobian_.stiffness() > std::min(terms * terms, stiffness_limit)) {
            parts view{corrector_, jacobian_};
            action(view);
        }
    }

    /// A small growth is not worth a new factorisation, and a stiff step's error often stays as it
    /// is when the step shrinks.
    template <class Dynamics>
    [[nodiscard]] double settle(double factor, double error, const outcome& solved) const {
        if (went_plain_)
            return limited_by_work(factor, solved);
        const bool hold = factor > 1 ? corrector_.size() > cheap_size && factor < least_growth
                                     : jacobian_.is_stiff() && error < 0.5;
        factor = hold ? 1 : factor;
        // Other solvers may contract no better in a shorter step.
        return is_newton<Solver> ? limited_by_work(factor, solved) : factor;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(jacobian_);
    }

private:
    struct parts {
        detail::corrector<T, Method, Solver>& corrector;
        const linearization<storage_t<Solver>>& jacobian;
    };

    template <class Dynamics, class Step, class Weights, class Predict>
    outcome solve_linearized(Dynamics& dynamics, Step& step, const options& settings,
                             const Weights* weights, bool warm, Predict predict) {
        const auto [base, about] = dynamics.linearized(step);
        corrector_.set_jacobian_size(about.size());
        // A failure may be the fault of what was remembered, so it is retried without that.
        for (;; warm = false) {
            outcome result{jacobian_.prepare(base, about, corrector_.solver()), 0, INFINITY};
            if (result.cause == verdict::go_on) {
                if (jacobian_.is_stiff()) {
                    result =
                        stiff_step<T, Method>::solve(dynamics, step, corrector_, settings, weights);
                } else {
                    predict(warm);
                    // The paper's cold start takes the first forces as they are.
                    corrector_.start(!settings.warm_start, false);
                    result = solve_ordinary(dynamics, step, settings, weights);
                }
            }
            if (result)
                jacobian_.converged_in(result.iterations);
            if (result ||
                !(jacobian_.renew() || (warm && weights == nullptr && !jacobian_.is_stiff())))
                return result;
        }
    }

    template <class Dynamics, class Step, class Weights, class Predict>
    BOOST_NOINLINE static outcome solve_plainly(Dynamics& dynamics, Step& step,
                                                const options& settings, const Weights* weights,
                                                bool warm, Predict predict) {
        return plain_solver<T, Method>(settings).solve(dynamics, step, settings, weights, warm,
                                                       predict);
    }

    template <class Dynamics, class Step, class Weights>
    outcome solve_ordinary(Dynamics& dynamics, Step& step, const options& settings,
                           const Weights* weights) {
        iteration<Method, Dynamics> passes(dynamics, step);
        if constexpr (!std::is_void_v<Weights>)
            if (weights != nullptr)
                return correct_to_tolerance(passes, corrector_, *weights,
                                            corrector_.limits(settings, jacobian_.stiffness()));
        return ordinary_to_round_off<Weights>(passes, corrector_, settings);
    }

    /// Up to this size a factorisation costs no more than an iteration or two.
    static constexpr std::size_t cheap_size = 8;
    /// RADAU5 holds its step up to about the same growth.
    static constexpr double least_growth = 1.25;

    corrector<T, Method, Solver> corrector_;
    linearization<storage_t<Solver>> jacobian_;
    bool went_plain_ = false;
};

} // namespace boost_rkntfc::detail
