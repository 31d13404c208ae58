#pragma once

#include <boost_rkntfc/step/attempt_base.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An attempt by Newton's or the blended iteration. It renews the Jacobian and its factors where
/// they no longer serve, and confirms the solution of a stiff step.
template <class Dynamics, class Segment, class History, class Solver, class Goal>
class jacobian_attempt : attempt_base<Dynamics, Segment, History, Solver, Goal> {
    using base = attempt_base<Dynamics, Segment, History, Solver, Goal>;
    using base::dynamics_, base::step_, base::history_, base::settings_, base::goal_,
        base::is_warm_;
    using base::kind, base::predict_wide, base::iterate_wide, base::settle_small, base::excuse;
    using typename base::T, typename base::method, typename base::rule_type,
        typename base::corrector_type;
    using pack = typename Segment::pack;
    using base_dynamics = typename Dynamics::base_type;
    template <class Traits>
    using storage_of =
        decltype(storage_for<base_dynamics, typename Traits::storage, Traits::may_be_sparse>());
    template <class Named>
    using source_for = jacobian_source_of<base_dynamics, storage_of<solver_traits<Named>>>;

public:
    BOOST_RKNTFC_INLINE explicit jacobian_attempt(const base& common) : base(common) {}

    /// A failure on an old Jacobian is tried again on a new one, and a failure on a new one if its
    /// pattern may have been at fault.
    BOOST_NOINLINE attempt_report solve(const step_plan& plan) {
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

private:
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
        if constexpr (std::is_same_v<Dynamics, base_dynamics> && !Goal::is_round_off)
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
        if constexpr (!std::is_same_v<Dynamics, base_dynamics>)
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
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
