#pragma once

#include <boost_rkntfc/solver/corrector.hpp>
#include <boost_rkntfc/step/noise_test.hpp>
#include <boost_rkntfc/step/predictor.hpp>

#include <cstddef>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What an attempt at a step does under every solver: it predicts the impulses, runs the kernel,
/// and tells noise from a failure. The `Goal` has the rule that stops the iteration: at round-off,
/// or within a tolerance.
template <class Dynamics, class Segment, class History, class Solver, class Goal>
class attempt_base {
protected:
    using T = typename Segment::scalar;
    using method = typename Segment::method_type;
    using rule_type = typename Goal::rule;
    static constexpr bool has_newton = !std::is_same_v<Solver, fixed_point>;
    using corrector_type = std::conditional_t<has_newton, corrector<T, Segment::most_stages>, void>;
    static constexpr std::size_t most = Segment::most_stages;

    BOOST_RKNTFC_INLINE attempt_base(Dynamics& dynamics, Segment& step, History& history,
                                     const options& settings, Goal& goal, bool is_warm)
        : dynamics_(dynamics), step_(step), history_(history), settings_(settings), goal_(goal),
          is_warm_(is_warm) {}

    /// One copy of the loop serves wherever the cost of a call does not matter.
    BOOST_NOINLINE outcome iterate_wide(rule_type& rule, corrector_type* corrector) {
        constexpr std::size_t stages = Goal::is_round_off ? most : any_stages;
        rule_type local = rule;
        const outcome result =
            kernel<Dynamics, Segment>(dynamics_, step_.tables(), step_, step_.impulses)
                .template iterate<stages>(local, history_.links, corrector);
        rule = local;
        return result;
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE iteration_kind kind() const {
        return {is_radau<method> ? step_.stages : family<method>::terms, Dynamics::has_positions,
                Dynamics::has_momentum, Dynamics::goes_in_turn && rule_type::may_sweep};
    }

    template <class Table, class Packs>
    BOOST_RKNTFC_INLINE void predict(const Table& table, Packs& impulses) {
        bool is_predicted = false;
        if constexpr (Goal::is_round_off)
            is_predicted = is_warm_ && history_.guess.extrapolate(table, step_);
        else
            is_predicted =
                is_warm_ && history_.guess.extrapolate(table, step_.h, goal_.weights, impulses);
        if (!is_predicted)
            history_.guess.hold(table, step_.h, impulses);
    }

    BOOST_NOINLINE void predict_wide() { predict(step_.tables(), step_.impulses); }

    /// The large components have converged, and some small one has not. Unless that is its noise,
    /// the iteration goes on.
    BOOST_NOINLINE outcome settle_small(const outcome& result, rule_type& rule,
                                        corrector_type* corrector) {
        if (residual_is_noise(dynamics_, step_, rule)) {
            rule.note_noise(step_);
            return result;
        }
        rule.insist(step_);
        outcome more = iterate_wide(rule, corrector);
        more.iterations += result.iterations;
        return more;
    }

    /// An iteration that is stuck counts as converged if it is stuck on noise.
    BOOST_NOINLINE outcome excuse(outcome result, rule_type rule) {
        result.residual = rule.relative_change(dynamics_, step_);
        if (result.is_stuck() && static_cast<T>(result.residual) <= noise_ceiling<T>(true) &&
            residual_is_noise(dynamics_, step_, rule))
            return {verdict::converged, result.iterations};
        return result;
    }

    Dynamics& dynamics_;
    Segment& step_;
    History& history_;
    const options& settings_;
    Goal& goal_;
    bool is_warm_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
