#pragma once

#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/solver/corrector.hpp>
#include <boost_rkntfc/step/approximation_memory.hpp>
#include <boost_rkntfc/step/noise_test.hpp>
#include <boost_rkntfc/step/predictor.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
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

/// Solves the equations of a fixed or a controlled step once, by the solver that its plan names. It
/// chooses the first impulses and the Jacobian with which the kernel runs. The `Goal` has the rule
/// that stops the iteration: at round-off, or within a tolerance. What follows a failure is the
/// caller's business.
template <class Dynamics, class Segment, class History, class Solver, class Goal>
class attempt {
    using T = typename Segment::scalar;
    using method = typename Segment::method_type;
    using pack = typename Segment::pack;
    using rule_type = typename Goal::rule;
    static constexpr bool has_newton = !std::is_same_v<Solver, fixed_point>;
    using corrector_type = std::conditional_t<has_newton, corrector<T, Segment::most_stages>, void>;
    using base_type = typename Dynamics::base_type;
    template <class Traits>
    using storage_of =
        decltype(storage_for<base_type, typename Traits::storage, Traits::may_be_sparse>());
    template <class Named>
    using source_for = jacobian_source_of<base_type, storage_of<solver_traits<Named>>>;
    static constexpr std::size_t most = Segment::most_stages;

public:
    /// A new `report` is filled in place, since a copy would stall on the stores just made.
    BOOST_RKNTFC_INLINE static void solve(Dynamics& dynamics, Segment& step, History& history,
                                          const options& settings, Goal& goal,
                                          const step_plan& plan, attempt_report& report) {
        attempt self(dynamics, step, history, settings, goal,
                     plan.is_warm && settings.warm_start && history.guess.has_history());
        if constexpr (has_newton) {
            if (plan.uses_newton) {
                report = attempt(self).by_jacobian(plan);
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
        : dynamics_(dynamics), step_(step), history_(history), settings_(settings), goal_(goal),
          is_warm_(is_warm) {}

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

    /// A failure on an old Jacobian is tried again on a new one, and a failure on a new one if its
    /// pattern may have been at fault.
    BOOST_NOINLINE attempt_report by_jacobian(const step_plan& plan) {
        linearization<T>& jacobian = *history_.jacobian;
        jacobian.use_mass(dynamics_.base().mass());
        // A rejection may mean that the load has changed since the last step. The end of a linear
        // model's step does not depend on the balance.
        const bool balances = has_singular_mass(dynamics_) &&
                              (plan.is_retry || !(history_.guess.has_history() ||
                                                  (plan.is_easy && jacobian.age.is_exact)));
        if (const verdict cause = balances ? balance_start() : verdict::go_on;
            cause != verdict::go_on)
            return {{cause, 0, INFINITY}, true};
        for (;;) {
            attempt_report report{{verdict::go_on, 0, INFINITY}, true};
            // Only a method that damps fast modes leaves a stiff step's force fit to continue.
            const bool is_predicted =
                is_radau<method> && is_warm_ && history_.guess.extrapolate_low_terms(step_);
            if (!jacobian.serves(dynamics_.base().size(), Dynamics::uses_velocity))
                report.cause = renew_jacobian(plan.trusts_guess, is_predicted);
            if (report.cause == verdict::go_on)
                report.cause = factorize();
            if (report.cause == verdict::go_on)
                solve_linearized(report, is_predicted);
            if (report && balances && Dynamics::has_positions)
                fit_massless_slopes();
            if (report || report.cause == verdict::too_large)
                return report;
            const bool is_old = !jacobian.is_fresh() && jacobian.is_usable();
            if (is_old)
                jacobian.discard();
            else if (!jacobian.suspect())
                return report;
        }
    }

    /// Calls `use(balance, dynamics)` on the step's start, if the system has a mass matrix.
    template <class Use>
    void with_balance([[maybe_unused]] Use use) {
        if constexpr (Dynamics::has_mass) {
            source_for<Solver> source(dynamics_, step_.size());
            const auto asked = request_at(start_point());
            typename note_t<mass_topic, typename Dynamics::system_type>::template balancer<T> start(
                source, asked, *history_.jacobian, dynamics_.stats(),
                Dynamics::has_positions ? step_.start.q.data() : nullptr, step_.start.p.data());
            use(start, dynamics_);
        }
    }

    [[nodiscard]] point_view<T> start_point() const {
        return {step_.start.q.data(), step_.velocity(), step_.delays(just_inside<T>())};
    }

    /// Returns `go_on` or the cause of a failure.
    verdict balance_start() {
        verdict cause = verdict::go_on;
        with_balance([&](auto& start, auto& dynamics) {
            cause = start.restore();
            if (start.has_moved() && history_.guess.knows_start_force())
                history_.guess.renew_start_force(
                    step_.size(), [&](T* a) { dynamics.acceleration(start_point(), a); });
        });
        return cause;
    }

    void fit_massless_slopes() {
        with_balance([&](auto& start, auto& /*dynamics*/) {
            start.fit_slopes(step_.impulses.data(), newton().resting_impulses(),
                             [&](const pack& impulses) {
                                 return newton().to_moments(impulses)[step_.stages - 1];
                             });
        });
    }

    [[nodiscard]] typename linearization<T>::request request_at(const point_view<T>& at) const {
        const T* weights = nullptr;
        if constexpr (std::is_same_v<Dynamics, base_type> && !Goal::is_round_off)
            weights = goal_.weights.data();
        return {at, step_.h, weights, solver_traits<Solver>::may_be_sparse,
                settings_.max_dense_size};
    }

    /// At the middle of the step a Jacobian is nearest to those of all its stages. But it also
    /// filters the defects, and one from beyond an onset of stiffness, as where a diode opens,
    /// would hide the error of leaping there. So under step control it must be like the last one.
    verdict renew_jacobian(bool trusts_guess, bool is_predicted) {
        if (Goal::is_round_off || !trusts_guess)
            return linearize(trusts_guess ? T(0.5) : just_inside<T>(),
                             trusts_guess && is_predicted);
        const auto radians = [&] {
            return history_.jacobian->radians(static_cast<double>(step_.h));
        };
        if (const double last = radians(); last > 0)
            if (const verdict cause = linearize(T(0.5), is_predicted);
                !(radians() > tuning::sudden_stiffness * std::max(last, 1.0)))
                return cause;
        return linearize(T(tuning::early_place), false);
    }

    /// With the time at this `place` in the step, and the state at its start or `at_middle`.
    BOOST_NOINLINE verdict linearize(const T& place, bool at_middle) {
        source_for<Solver> source(dynamics_.base(), dynamics_.base().size());
        point_view<T> at{step_.start.q.data(), step_.velocity(), step_.delays(place)};
        if constexpr (!std::is_same_v<Dynamics, base_type>)
            at = dynamics_.middle();
        else if (at_middle)
            at = dynamics_.store().template get<inner_point<Segment>>().of(step_);
        return history_.jacobian->evaluate(source, request_at(at), dynamics_.stats());
    }

    /// Returns `go_on` or `singular`.
    verdict factorize() {
        const solver_tables& matrices = solver_tables_of<T, method>(step_.stages);
        newton().use(*history_.jacobian, step_.tables(), matrices);
        return history_.jacobian->factorize(
            matrices, static_cast<double>(step_.h),
            [](const options& given) -> std::unique_ptr<linear_solver> {
                using traits = solver_traits<Solver>;
                return std::make_unique<typename traits::template type<storage_of<traits>>>(given);
            },
            settings_, dynamics_.stats());
    }

    auto& newton() { return dynamics_.store().template get<corrector_type>(); }

    void solve_linearized(attempt_report& report, bool is_predicted) {
        linearization<T>& jacobian = *history_.jacobian;
        iteration_kind corrected = kind();
        corrected.corrects = true;
        corrected.sweeps = false;
        corrected.is_newton = report.limits_step = jacobian.is_newton();
        corrected.stiffness = jacobian.stiffness();
        corrected.is_stiff = report.is_stiff =
            has_singular_mass(dynamics_) ||
            jacobian.radians(static_cast<double>(step_.h)) >
                static_cast<double>(std::max(corrected.terms, Goal::mild_radians));
        if (!report.is_stiff)
            predict_wide();
        else if (!is_predicted)
            start_from_rest();
        if (Goal::is_round_off && !Dynamics::has_mass && !settings_.warm_start && !report.is_stiff)
            newton().skip_first();
        rule_type rule(goal_, settings_, corrected);
        if constexpr (!Goal::is_round_off && !Dynamics::has_momentum) {
            auto& test = dynamics_.store().template get<residual_test<T, pack>>();
            test.start(goal_.weights.data(), static_cast<T>(rule.aim()), step_.h);
            newton().watch_residual(&test);
            // A second look at the residual is the cheapest test, where it passes.
            if (jacobian.age.is_exact && report.is_stiff)
                goal_.contraction = Goal::untrusted;
        }
        outcome result = iterate_wide(rule, &newton());
        const bool is_solved = result && newton().is_solved();
        report.is_exact = jacobian.age.is_exact = is_solved && result.iterations == 2;
        newton().watch_residual(nullptr);
        if constexpr (Goal::is_round_off)
            if (result && rule.has_left_small(dynamics_, step_))
                result = settle_small(result, rule, &newton());
        if (result && report.is_stiff && !is_solved && !is_confirmed(rule)) {
            // The iteration may have stopped too soon for the test, or near a kink in the force.
            rule.restart();
            const outcome more = iterate_wide(rule, &newton());
            result.iterations += more.iterations;
            result.cause = more && !is_confirmed(rule) ? verdict::stalled : more.cause;
        }
        static_cast<outcome&>(report) = result ? result : excuse(result, rule);
    }

    /// Extrapolation and free flight both fling a stiff step's fast modes far away.
    void start_from_rest() {
        const pack resting = Dynamics::has_positions ? newton().resting_impulses() : pack(0);
        for (std::size_t i = 0; i < step_.size(); ++i)
            step_.impulses[i] = resting * step_.velocity()[i];
    }

    /// Stages that stand still prove nothing, since a Jacobian that is far too large also stops
    /// them. Each rule has its own further test of a stiff step.
    BOOST_NOINLINE bool is_confirmed(const rule_type& rule) {
        return rule.confirms(dynamics_, step_, newton(),
                             [&](rule_type& once) { iterate_wide(once, &newton()); });
    }

    BOOST_NOINLINE outcome settle(outcome result, rule_type rule, corrector_type* corrector) {
        if (result)
            result = settle_small(result, rule, corrector);
        return result ? result : excuse(result, rule);
    }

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
