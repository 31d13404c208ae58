#pragma once

#include <boost_rkntfc/step/attempt.hpp>
#include <boost_rkntfc/step/round_off_rule.hpp>
#include <boost_rkntfc/step/tolerance_rule.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <type_traits>
#include <vector>

namespace boost_rkntfc::detail {

/// How a controlled step is to be attempted.
struct step_plan {
    std::size_t stages;
    bool uses_newton;
    /// Whether a stiff step starts from the last one's force, and not from rest; and whether a new
    /// Jacobian is then taken at the middle of that guess, and not at the start.
    bool extrapolates = false, trusts_guess = false;
    /// Whether fixed point is to be tried if Newton fails, since the Jacobian may be useless.
    bool falls_back = false;
    /// Whether the iteration is to go on to round-off, whatever the tolerances.
    bool to_round_off = false;
};

/// How an attempt at a controlled step ended.
struct attempt_report : outcome {
    bool by_newton = false;
    /// Whether the step is longer than its polynomial could follow the fastest mode for.
    bool is_stiff = false;
    /// The error that the iteration was allowed to leave, in tolerances.
    double aim = 0;
    /// Whether a shorter step would contract faster. The blended iteration's need not.
    bool limits_step = true;
};

/// Solves a controlled step as far as its tolerances need. It soon gives up, since a shorter step
/// is always a way out.
template <class Dynamics, class Segment, class Solver>
class tolerance_attempt : attempt<Dynamics, Segment, Solver> {
    using base = attempt<Dynamics, Segment, Solver>;
    using base::dynamics, base::history, base::settings, base::step;
    using typename base::corrector_type, typename base::method, typename base::pack,
        typename base::T, typename base::wide_kernel;
    using scalars = typename Segment::scalars;
    using rule_type = tolerance_rule<scalars>;
    static constexpr bool has_newton = !std::is_same_v<Solver, fixed_point>;
    using wide_corrector = std::conditional_t<has_newton, corrector_type, void>;

public:
    /// It fills a new `report` in place, since a copy would stall on the stores just made.
    BOOST_RKNTFC_INLINE static void solve(Dynamics& bound, Segment& trial,
                                          solver_history<Segment>& learnt, const options& given,
                                          const iteration_goal<scalars>& goal,
                                          const step_plan& plan, attempt_report& report) {
        tolerance_attempt self(bound, trial, learnt, given, goal);
        if constexpr (has_newton) {
            if (plan.uses_newton) {
                report = self.by_jacobian(plan);
                return;
            }
        }
        report.aim = goal.aim;
        self.by_fixed_point(report);
    }

private:
    BOOST_RKNTFC_INLINE tolerance_attempt(Dynamics& bound, Segment& trial,
                                          solver_history<Segment>& learnt, const options& given,
                                          const iteration_goal<scalars>& goal)
        : base(bound, trial, learnt, given), goal_(goal) {}

    template <std::size_t K, class Packs>
    BOOST_RKNTFC_INLINE void predict(const tableau<T, K>& table, Packs& impulses) {
        if (!this->is_warm() || !history.guess.extrapolate(table, step.h, goal_.weights, impulses))
            history.guess.hold(table, step.h, impulses);
    }

    BOOST_NOINLINE void predict_wide() { predict(step.tables(), step.impulses); }

    BOOST_NOINLINE outcome iterate_wide(rule_type& rule, wide_corrector* corrector) {
        rule_type local = rule;
        const outcome result = wide_kernel(dynamics, step.tables(), step, step.impulses)
                                   .template iterate<any_stages>(local, history.links, corrector);
        rule = local;
        return result;
    }

    /// Each of the usual numbers of stages has a kernel of its own.
    BOOST_RKNTFC_INLINE void by_fixed_point(outcome& result) {
        constexpr std::size_t most = Segment::most_stages;
        constexpr std::size_t few = Dynamics::few_points;
        if constexpr (few < most) {
            if (step.stages == few - 1)
                return iterate_on<few, few - 1>(result);
            if (step.stages == few)
                return iterate_on<few, few>(result);
        }
        if (!is_radau<method> || step.stages == most)
            return iterate_on<most, most>(result);
        predict_wide();
        result = iterate_plainly();
    }

    /// By fixed point, on packs for K stages.
    template <std::size_t K, std::size_t Stages>
    BOOST_NOINLINE void iterate_on(outcome& result) {
        using own_kernel = kernel<Dynamics, Segment, K>;
        rule_type rule = fixed_point_rule();
        const auto run = [&](const tableau<T, K>& table,
                             auto& impulses) BOOST_RKNTFC_INLINE_LAMBDA {
            predict(table, impulses);
            result = own_kernel(dynamics, table, step, impulses)
                         .template iterate<Stages, rule_type, void>(rule, history.links, nullptr);
        };
        if constexpr (K == Segment::most_stages) {
            run(step.tables(), step.impulses);
        } else {
            struct workspace {
                typename own_kernel::packs impulses;
            };
            lease<workspace> work(dynamics.store());
            fit(work->impulses, step.size());
            run(tables_by_stages<tableau<T, K>, T, method, K>::get(Stages), work->impulses);
            for (std::size_t i = 0; i < step.size(); ++i)
                step.impulses[i] = simd::resized<pack>(work->impulses[i]);
        }
        if (!result)
            result = excuse(result, rule.last_change());
    }

    BOOST_NOINLINE outcome iterate_plainly() {
        rule_type rule = fixed_point_rule();
        const outcome result = iterate_wide(rule, nullptr);
        return result ? result : excuse(result, rule.last_change());
    }

    BOOST_NOINLINE attempt_report by_jacobian(const step_plan& plan) {
        linearization<T>& jacobian = *history.jacobian;
        const bool extrapolates = plan.extrapolates && this->is_warm() && is_radau<method>;
        attempt_report report;
        for (;;) {
            report = {{verdict::go_on, 0, INFINITY}, true};
            // At the middle of the step the Jacobian is nearest to those of all its stages.
            const bool is_predicted = extrapolates && history.guess.extrapolate_low_terms(step);
            if (this->needs_jacobian())
                report.cause = this->linearize(is_predicted && plan.trusts_guess,
                                               step.times(just_inside<T>()), goal_.weights.data());
            if (report.cause == verdict::go_on)
                report.cause = this->factorize();
            if (report.cause == verdict::go_on)
                solve_linearized(report, is_predicted);
            if (report || report.cause == verdict::too_large || jacobian.is_fresh() ||
                (report.cause == verdict::not_finite && report.iterations == 0))
                break;
            jacobian.discard();
        }
        report.limits_step = solver_traits<Solver>::is_newton;
        const bool is_too_large = report.cause == verdict::too_large;
        if (!report && !is_too_large)
            jacobian.suspect();
        if (is_too_large ? !solver_traits<Solver>::does_without_jacobian
                         : report || !plan.falls_back)
            return report;
        const attempt_report plain = fall_back();
        return plain || is_too_large ? plain : report;
    }

    BOOST_NOINLINE attempt_report fall_back() {
        history.guess.hold(step.tables(), step.h, step.impulses);
        return {iterate_plainly(), false, false, goal_.aim};
    }

    void solve_linearized(attempt_report& report, bool is_predicted) {
        const linearization<T>& jacobian = *history.jacobian;
        const auto terms = static_cast<double>(step.tables().terms);
        report.is_stiff = jacobian.radians(static_cast<double>(step.h)) > terms;
        if (!report.is_stiff)
            predict_wide();
        else if (!is_predicted)
            this->start_from_rest();
        // The error estimate sees the residual, which is the error times the stiffness, unless it
        // is filtered. Even then a position's error sets a fast mode swinging.
        report.aim = report.is_stiff ? goal_.stiff_aim : goal_.aim;
        const double aim = report.aim / (!report.is_stiff          ? 1 + jacobian.stiffness()
                                         : Dynamics::has_positions ? tuning::swing_margin
                                                                   : 1);
        rule_type rule = newton_rule(aim, report.is_stiff);
        outcome result = iterate_wide(rule, &this->newton());
        if (result && report.is_stiff && !returns(aim, rule.last_change())) {
            // The solution may have been too rough to test, or a kink in the force may be near it.
            rule = newton_rule(aim / 4, true);
            const outcome more = iterate_wide(rule, &this->newton());
            result.iterations += more.iterations;
            result.cause = !more                              ? more.cause
                           : returns(aim, rule.last_change()) ? verdict::converged
                                                              : verdict::stalled;
        }
        static_cast<outcome&>(report) = result ? result : excuse(result, rule.last_change());
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE rule_type fixed_point_rule() const {
        return {goal_, goal_.aim, tuning::least_contraction,
                std::min(settings.max_iterations, tuning::most_iterations), tuning::longest_pause};
    }

    /// Newton's iteration contracts at once or not at all. The blended one can be slow, and its
    /// error can grow for an iteration or two a term before it falls.
    [[nodiscard]] rule_type newton_rule(double aim, bool is_stiff) const {
        constexpr bool is_newton = solver_traits<Solver>::is_newton;
        return {goal_, aim, is_stiff ? tuning::least_newton_contraction : tuning::least_contraction,
                is_newton ? std::min(settings.max_iterations, tuning::most_newton_iterations)
                          : settings.max_iterations,
                is_newton ? 0 : 2 * static_cast<int>(step.tables().terms)};
    }

    /// A Jacobian that is far too large makes every correction tiny, which looks like convergence,
    /// and filters the error estimate away too. So a stiff step's solution is displaced by a known
    /// amount, and counts only if the iteration brings it back.
    BOOST_NOINLINE bool returns(double aim, double last_change) {
        struct saved : scratch_entry {
            std::vector<pack> impulses, momentum_impulses;
        };
        auto& solution = dynamics.store().template get<saved>();
        solution.impulses.assign(step.impulses.begin(), step.impulses.end());
        solution.momentum_impulses = step.momentum_impulses;
        // It is well above what the iteration has left, and above round-off.
        const T size =
            std::max<T>(static_cast<T>(std::min(aim, last_change) * tuning::displacement),
                        tuning::noise_margin * epsilon<T>() * state_size());
        this->newton().displace(step.impulses.data(), step.velocity(), goal_.weights.data(), size,
                                step.size());
        const int patience = solver_traits<Solver>::is_newton
                                 ? tuning::longest_return
                                 : tuning::longest_return * 2 * static_cast<int>(step.stages);
        T distance = size;
        for (int n = 0; n < patience && !(distance <= T(tuning::return_distance) * size); ++n) {
            rule_type once(goal_, aim, 1, 1, 0);
            iterate_wide(once, &this->newton());
            pack largest(0);
            T zero_if_finite = 0;
            for (std::size_t i = 0; i < step.size(); ++i) {
                largest = max(
                    largest, abs(mix_stages(step.tables().velocity,
                                            step.impulses[i] - solution.impulses[i], step.stages)) *
                                 goal_.weights[i]);
                zero_if_finite += 0 * step.impulses[i][0];
            }
            distance = lane_max(largest) + zero_if_finite;
        }
        std::copy(solution.impulses.begin(), solution.impulses.end(), step.impulses.begin());
        step.momentum_impulses = solution.momentum_impulses;
        return distance <= T(tuning::return_distance) * size;
    }

    /// An iteration that has stalled counts as converged if each residual is harmless as it is, or
    /// is one that round-off could cause. Neither depends on a Jacobian.
    BOOST_NOINLINE outcome excuse(outcome result, double last_change) {
        const auto& tables = step.tables();
        if ((result.cause != verdict::stalled && result.cause != verdict::too_slow) ||
            !(static_cast<T>(last_change) <=
              noise_ceiling<T>(true) * dynamics.agree(state_size())[0]))
            return failure(result, last_change);
        wide_kernel stages(dynamics, tables, step, step.impulses);
        stages.evaluate(step.stages);
        const T level = stage_round_off * epsilon<T>();
        const auto& shaken = stages.noise(step.stages, level, clear_shake<T>());
        bool is_settled = true;
        for (std::size_t i = 0; i < step.size(); ++i) {
            const T left = lane_max(abs(simd::mix(tables.moments, stages.residual(i))));
            const T noise =
                lane_sum(abs(step.h * tables.weights * shaken[i]) + level * abs(step.impulses[i]));
            is_settled = is_settled && (left * goal_.weights[i] <= static_cast<T>(goal_.aim) ||
                                        left <= tuning::noise_margin * noise);
        }
        if (dynamics.agree(is_settled ? 0 : 1)[0] == 0)
            return {verdict::converged, result.iterations};
        return failure(result, last_change);
    }

    outcome failure(outcome result, double last_change) const {
        result.residual = last_change / static_cast<double>(state_size());
        return result;
    }

    /// The largest number that adds up to a stage, in tolerances.
    [[nodiscard]] BOOST_NOINLINE T state_size() const {
        T size = std::numeric_limits<T>::min();
        for (std::size_t i = 0; i < step.size(); ++i)
            size = std::max<T>(size, goal_.weights[i] * (step.scale(i) / magnitude(step.h) +
                                                         lane_max(abs(step.impulses[i]))));
        return size;
    }

    const iteration_goal<scalars>& goal_;
};

} // namespace boost_rkntfc::detail
