#pragma once

#include <boost_rkntfc/control/solver_policy.hpp>
#include <boost_rkntfc/step/rough_step.hpp>

#include <cstddef>
#include <vector>

namespace boost_rkntfc::detail {

/// Chooses the solver of an engine's fixed steps. Such a step cannot be shortened, so a failure is
/// tried again in every other way that the solver allows.
template <class Engine>
class fixed_control {
    using T = typename Engine::scalar;
    using goal_type = round_off_goal<typename Engine::segment_type::scalars>;

public:
    /// Leaves the step as the engine's trial.
    template <class Dynamics>
    BOOST_RKNTFC_INLINE attempt_report solve(Engine& engine, Dynamics& dynamics,
                                             const instant<T>& t, const T& h) {
        lease<goal_type> goal(dynamics.store());
        goal->set(dynamics, engine.trial(), h);
        attempt_report report;
        tries tried{{Engine::stages, uses_newton<Dynamics>(engine, choice_)}};
        do
            attempt_step(engine, dynamics, t, h, tried.plan, *goal, report);
        while (BOOST_UNLIKELY(!report) && tries_again(engine, dynamics, tried, report));
        if constexpr (Engine::template has_newton<Dynamics>)
            if ((report.by_newton || choice_.uses_newton() || choice_.is_in_doubt() ||
                 report.iterations > tuning::few_iterations) &&
                report && h != 0 && chooses_solver<Dynamics>(engine))
                review(engine, prices_of(engine, dynamics), report, static_cast<double>(h));
        return report;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit.on_load([&] { *this = {}; });
        visit(choice_);
    }

private:
    static constexpr std::size_t terms = family<typename Engine::method_type>::terms;

    struct tries {
        step_plan plan;
        bool has_changed_solver = false;
        /// The failure that is told if both solvers fail.
        outcome by_newton{};
    };

    /// After a failure, plans the next try and clears the report, or else returns false.
    template <class Dynamics>
    BOOST_NOINLINE bool tries_again(Engine& engine, Dynamics& dynamics, tries& tried,
                                    attempt_report& report) {
        if constexpr (Engine::is_automatic)
            if (!report.by_newton && report.is_stuck() && passes_as_rough(engine, dynamics, report))
                return false;
        step_plan& plan = tried.plan;
        if (report.by_newton)
            tried.by_newton = report;
        // The prediction may have been at fault.
        if (plan.is_warm && engine.settings().warm_start && engine.history().guess.has_history() &&
            report.cause != verdict::too_large) {
            plan.is_warm = false;
        } else if (!tried.has_changed_solver && (chooses_solver<Dynamics>(engine) ||
                                                 may_fall_back<Engine, Dynamics>(report.cause))) {
            tried.has_changed_solver = true;
            plan.uses_newton = !plan.uses_newton;
            plan.is_warm = report.cause == verdict::too_large;
        } else {
            if (!tried.by_newton)
                report = {tried.by_newton, true};
            return false;
        }
        report = {};
        return true;
    }

    template <class Dynamics>
    bool passes_as_rough(Engine& engine, Dynamics& dynamics, attempt_report& report) {
        rough_step rough(dynamics, engine.trial());
        if (!rough.swings_on_a_jump())
            return false;
        lease<std::vector<T>> roughness(dynamics.store());
        rough.average(*roughness);
        report = {};
        engine.finish(dynamics, report);
        ++dynamics.stats().rough_steps;
        return true;
    }

    /// Changes the solver if only the other one could solve the step, or if it promises less work.
    BOOST_NOINLINE void review(Engine& engine, const price_list& prices,
                               const attempt_report& report, double h) {
        const double radians = report.by_newton ? engine.history().jacobian->radians(h) : 0;
        const double spent =
            prices.whole_step(Engine::stages, terms, report.by_newton, report.iterations);
        // Fixed point converges up to about a radian a term, but its error then grows at first.
        const double other = 2 * radians > terms
                                 ? 2 * spent
                                 : prices.whole_step(Engine::stages, terms, !report.by_newton,
                                                     tuning::usual_round_off_iterations +
                                                         tuning::iterations_per_radian * radians);
        if (report.by_newton != choice_.uses_newton() ||
            choice_.weigh(spent, spent, other, 1, prices.newton_start(terms)))
            choice_.change(engine.stats());
    }

    solver_choice choice_ = first_choice<Engine>();
};

} // namespace boost_rkntfc::detail
