#pragma once

#include <boost_rkntfc/solver_choice/solver_policy.hpp>
#include <boost_rkntfc/step/round_off_rule.hpp>

#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Solves a step of a given size to round-off, and chooses the solver for the next one. A failure
/// is tried again in every other way that the stepper's solver allows.
template <class Engine>
class fixed_step_solver {
    using T = typename Engine::scalar;
    using goal_type = round_off_goal<typename Engine::segment_type>;

public:
    /// Leaves the step as the engine's trial. If it is a piece of a longer one, cutting again is
    /// cheaper than patience. When fixed point is stuck, `rescue(report)` may end the search.
    template <class Dynamics, class Rescue>
    BOOST_RKNTFC_INLINE void solve(Engine& engine, Dynamics& dynamics, const T& h, bool is_piece,
                                   attempt_report& report, Rescue rescue) {
        lease<goal_type> goal(dynamics.store());
        if (!engine.history().guess.has_history())
            noise_.clear();
        goal->set(dynamics, engine.trial(), h, is_piece, noise_);
        step_tries tries({Engine::stages, uses_newton<Dynamics>(engine, choice_)});
        for (;;) {
            attempt_step(engine, dynamics, h, tries.plan, *goal, report);
            if (BOOST_LIKELY(static_cast<bool>(report)) ||
                (!report.by_newton && report.is_stuck() && rescue(report)) ||
                !tries_again<Dynamics>(engine, tries, is_piece, report))
                break;
        }
        if constexpr (Engine::template has_newton<Dynamics>)
            if ((report.by_newton || choice_.uses_newton() || choice_.is_in_doubt() ||
                 report.iterations > few_iterations) &&
                report && h != 0 && chooses_solver<Dynamics>(engine))
                review(engine, prices_of(engine, dynamics), report, static_cast<double>(h));
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(choice_);
        if (visit.version() > 4)
            visit(noise_);
    }

private:
    /// Newton never saves work on a fixed step that takes no more iterations than this.
    static constexpr int few_iterations = 20;

    static constexpr std::size_t terms = family<typename Engine::method_type>::terms;

    /// After a failure, plans the next try and clears the report, or else returns false.
    template <class Dynamics>
    BOOST_NOINLINE static bool tries_again(Engine& engine, step_tries& tries, bool is_piece,
                                           attempt_report& report) {
        // The prediction may have been at fault.
        if (!is_piece && tries.plan.is_warm && engine.settings().warm_start &&
            engine.history().guess.has_history() && report.cause != verdict::too_large) {
            tries.plan.is_warm = false;
            report = {};
            return true;
        }
        return tries.change_solver(chooses_solver<Dynamics>(engine) ||
                                       may_fall_back<Dynamics>(engine, report.cause),
                                   report);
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
                                                     tuning::usual_newton_iterations +
                                                         tuning::iterations_per_radian * radians);
        if (report.by_newton != choice_.uses_newton() ||
            choice_.weigh(spent, spent, other, 1, prices.newton_start(terms)))
            choice_.change(engine.stats());
    }

    solver_choice choice_ = first_choice<Engine>();
    std::vector<T> noise_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
