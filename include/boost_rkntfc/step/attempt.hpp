#pragma once

#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/step/approximation_memory.hpp>
#include <boost_rkntfc/step/jacobian_attempt.hpp>

#include <cstddef>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What solving one step has learnt for the next.
template <class Segment, bool HasJacobian>
struct solver_history {
    predictor<Segment> guess;
    copies_of<Segment> links;
    /// Most runs are never stiff, and leave the box empty. Fixed point has only the box's flag.
    std::conditional_t<HasJacobian, boxed<linearization<typename Segment::scalar>>, bool>
        jacobian{};
    boxed<approximation_memory<Segment>> approximation;

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(guess, links);
        // Format 3 had the choice of solver here, which is learnt again within a few steps.
        visit.skip(visit.version() == 3 ? 4 : 0);
        visit(jacobian);
        visit.on_load([&] { approximation = {}; });
        if (visit.version() > 4)
            visit(approximation);
    }
};

/// Solves the equations of a fixed or a controlled step once: by fixed point, or by a
/// `jacobian_attempt` if its plan says so. What follows a failure is the caller's business.
template <class Dynamics, class Segment, class History, class Solver, class Goal>
class attempt : attempt_base<Dynamics, Segment, History, Solver, Goal> {
    using base = attempt_base<Dynamics, Segment, History, Solver, Goal>;
    using base::dynamics_, base::step_, base::history_, base::settings_, base::goal_;
    using base::has_newton, base::most;
    using base::kind, base::predict, base::predict_wide, base::iterate_wide, base::settle_small,
        base::excuse;
    using typename base::T, typename base::method, typename base::rule_type,
        typename base::corrector_type;
    using pack = typename Segment::pack;

public:
    /// A new `report` is filled in place, since a copy would stall on the stores just made.
    BOOST_RKNTFC_INLINE static void solve(Dynamics& dynamics, Segment& step, History& history,
                                          const options& settings, Goal& goal,
                                          const step_plan& plan, attempt_report& report) {
        attempt self(dynamics, step, history, settings, goal,
                     plan.is_warm && settings.warm_start && history.guess.has_history());
        if constexpr (has_newton) {
            if (plan.uses_newton) {
                report =
                    jacobian_attempt<Dynamics, Segment, History, Solver, Goal>(self).solve(plan);
                return;
            }
        }
        if constexpr (Dynamics::is_approximated)
            self.by_approximation(report);
        else
            self.by_fixed_point(report);
    }

private:
    BOOST_RKNTFC_INLINE attempt(Dynamics& dynamics, Segment& step, History& history,
                                const options& settings, Goal& goal, bool is_warm)
        : base(dynamics, step, history, settings, goal, is_warm) {}

    /// Each of the usual numbers of stages has a kernel of its own. A fixed step has only the one
    /// for all stages, which can then be inlined.
    BOOST_RKNTFC_INLINE void by_fixed_point(outcome& result) {
        [[maybe_unused]] constexpr std::size_t few = Dynamics::few_points;
        if constexpr (Goal::is_round_off) {
            predict(step_.tables(), step_.impulses);
            rule_type rule(goal_, settings_, kind());
            result = kernel<Dynamics, Segment>(dynamics_, step_.tables(), step_, step_.impulses)
                         .template iterate<most>(rule, history_.links);
            // A copy keeps the members of this object in registers.
            if (BOOST_UNLIKELY(!result || rule.has_left_small(dynamics_, step_)))
                result = attempt(*this).settle(result, rule, nullptr);
        } else {
            if constexpr (few < most) {
                if (step_.stages == few - 1)
                    return iterate_on<few, few - 1>(result);
                if (step_.stages == few)
                    return iterate_on<few, few>(result);
            }
            if constexpr (is_radau<method> && has_newton)
                if (step_.stages != most)
                    return iterate_on<most, any_stages>(result);
            iterate_on<most, most>(result);
        }
    }

    /// The ordinary iteration does whatever the cheap force has left to do. In a fixed step that is
    /// always the last digits, so that its result is as without.
    BOOST_NOINLINE void by_approximation(attempt_report& report) {
        predict_wide();
        auto& memory = *history_.approximation;
        if constexpr (Goal::is_round_off) {
            lease<typename Segment::scalars> weights(dynamics_.store());
            *weights = goal_.inverse_scales;
            for (T& each : *weights)
                each *= magnitude(step_.h);
            helped_iteration_of<Dynamics, Segment>(dynamics_, step_, memory, *weights, 0)
                .solve(history_.guess, false, report);
        } else {
            // The contraction of a helped step is no bound for the ordinary iteration.
            goal_.contraction = memory.h != 0 ? 1 : goal_.contraction;
            if (helped_iteration_of<Dynamics, Segment>(dynamics_, step_, memory, goal_.weights,
                                                       goal_.aim)
                    .solve(history_.guess, is_radau<method>, report))
                return;
        }
        rule_type rule(goal_, settings_, kind());
        outcome result = iterate_wide(rule, nullptr);
        if constexpr (Goal::is_round_off)
            if (result && rule.has_left_small(dynamics_, step_))
                result = settle_small(result, rule, nullptr);
        static_cast<outcome&>(report) = result ? result : excuse(result, rule);
    }

    /// On packs for K stages.
    template <std::size_t K, std::size_t Stages>
    BOOST_NOINLINE void iterate_on(outcome& result) {
        using own_kernel = kernel<Dynamics, Segment, K>;
        rule_type rule(goal_, settings_, kind());
        if constexpr (K < most) {
            const auto& table = tables_by_stages<tableau<T, K>, T, method, K>::get(Stages);
            lease<typename own_kernel::packs> impulses(dynamics_.store());
            fit(*impulses, step_.size());
            predict(table, *impulses);
            result = own_kernel(dynamics_, table, step_, *impulses)
                         .template iterate<Stages>(rule, history_.links);
            for (std::size_t i = 0; i < step_.size(); ++i)
                step_.impulses[i] = simd::resized<pack>((*impulses)[i]);
        } else {
            predict_wide();
            if constexpr (Stages == any_stages)
                result = iterate_wide(rule, nullptr);
            else
                result = own_kernel(dynamics_, step_.tables(), step_, step_.impulses)
                             .template iterate<Stages>(rule, history_.links);
        }
        if (BOOST_UNLIKELY(!result))
            result = excuse(result, rule);
    }

    BOOST_NOINLINE outcome settle(outcome result, rule_type rule, corrector_type* corrector) {
        if (result)
            result = settle_small(result, rule, corrector);
        return result ? result : excuse(result, rule);
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
