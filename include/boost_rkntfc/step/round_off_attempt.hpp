#pragma once

#include <boost_rkntfc/solver/automatic.hpp>
#include <boost_rkntfc/step/attempt.hpp>
#include <boost_rkntfc/step/failure.hpp>
#include <boost_rkntfc/step/rough_step.hpp>
#include <boost_rkntfc/step/round_off_rule.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <type_traits>

namespace boost_rkntfc::detail {

/// Solves a fixed step to round-off. It cannot be shortened, so a failure is tried again in every
/// other way that the solver allows.
template <class Dynamics, class Segment, class Solver>
class round_off_attempt : attempt<Dynamics, Segment, Solver> {
    using base = attempt<Dynamics, Segment, Solver>;
    using base::dynamics, base::history, base::settings, base::step;
    using typename base::corrector_type, typename base::pack, typename base::T,
        typename base::wide_kernel;

public:
    BOOST_RKNTFC_INLINE static outcome
    solve(Dynamics& bound, Segment& trial, solver_history<Segment>& learnt, const options& given) {
        round_off_attempt self(bound, trial, learnt, given);
        if constexpr (std::is_same_v<Solver, fixed_point>)
            return self.by_fixed_point();
        else if constexpr (std::is_same_v<Solver, automatic>)
            return self.automatically();
        else
            return self.by_named_solver();
    }

private:
    using base::base;

    /// Beyond h omega = 10 no method here follows a mode, and an extrapolated start does harm.
    static constexpr double stiffness_limit = 100;

    struct scales {
        typename Segment::scalars inverse;
    };

    template <class Corrector>
    BOOST_RKNTFC_INLINE outcome iterate(Corrector* corrector, const options& limits, bool is_stiff,
                                        T& size) {
        lease<scales> each(dynamics.store());
        fit(each->inverse, step.size());
        T largest = 0;
        for (std::size_t i = 0; i < step.size(); ++i) {
            const T scale = step.scale(i);
            largest = std::max(largest, scale);
            each->inverse[i] = scale >= std::numeric_limits<T>::min() ? T(1 / scale) : T(0);
        }
        const auto& tables = step.tables();
        // Judging matters only beside an iteration as cheap as fixed point's.
        round_off_rule<T> rule(limits, tables.terms, dynamics.agree(largest)[0],
                               each->inverse.data(), is_stiff,
                               corrector == nullptr && !Dynamics::is_distributed);
        const outcome result =
            wide_kernel(dynamics, tables, step, step.impulses)
                .template iterate<Segment::most_stages>(rule, history.links, corrector);
        size = rule.size();
        return result;
    }

    /// One copy of the loop serves wherever the cost of a call does not matter.
    BOOST_NOINLINE outcome iterate_with(corrector_type* corrector, const options& limits,
                                        bool is_stiff = false) {
        return iterate(corrector, limits, is_stiff, size_);
    }

    BOOST_RKNTFC_INLINE void predict(bool warm) {
        if (!warm || !history.guess.extrapolate(step.tables(), step))
            set_zero(step.impulses);
    }

    /// A failure may be the fault of the prediction, so it is retried without that.
    BOOST_RKNTFC_INLINE outcome by_fixed_point() {
        for (bool warm = this->is_warm();; warm = false) {
            predict(warm);
            T size = 0;
            const outcome result = iterate<void>(nullptr, settings, false, size);
            if (result || !warm)
                return result;
        }
    }

    /// Fixed point stands in where differences give a useless Jacobian, as on sign(v) at rest, and
    /// where the default solver's would be too large. If it fails too, the first failure is told.
    outcome by_named_solver() {
        if (solver_traits<Solver>::does_without_jacobian && is_gentle_lattice()) {
            predict(true);
            const outcome plain = iterate_with(nullptr, settings);
            if (!plain || plain.iterations > tuning::usual_fixed_iterations)
                history.jacobian->discard();
            if (plain)
                return plain;
        }
        const outcome result = by_jacobian();
        const bool is_too_large = result.cause == verdict::too_large;
        if (is_too_large
                ? solver_traits<Solver>::does_without_jacobian
                : !result && !has_note<jacobian_topic, typename base::base_type::system_type>) {
            for (const bool warm : {true, false}) {
                if (warm && !(is_too_large && this->is_warm()))
                    continue;
                predict(warm);
                if (const outcome plain = iterate_with(nullptr, settings))
                    return plain;
            }
        }
        return result;
    }

    /// Where a sparse Jacobian shows that a step spans under a radian, the solves of the default
    /// solver cost several iterations each and save hardly one.
    [[nodiscard]] bool is_gentle_lattice() const {
        return this->is_warm() && history.jacobian && history.jacobian->has_found_pattern() &&
               history.jacobian->radians(static_cast<double>(step.h)) < 1;
    }

    BOOST_RKNTFC_INLINE outcome automatically() {
        if (history.choice.uses_newton())
            return stay_with_newton();
        const outcome result = by_fixed_point();
        if (result && result.iterations <= tuning::usual_fixed_iterations &&
            !history.choice.is_in_doubt())
            return result;
        return reconsider_fixed_point(result);
    }

    BOOST_NOINLINE outcome reconsider_fixed_point(const outcome& result) {
        if (result) {
            const price_list prices = prices_of(dynamics, history);
            weigh((result.iterations - tuning::usual_fixed_iterations) *
                      prices.iteration(step.stages),
                  prices);
            return result;
        }
        if (passes_as_rough(result))
            return {};
        const outcome by_newton = by_jacobian();
        if (by_newton) {
            history.choice.change();
            ++dynamics.stats().solver_switches;
        }
        return by_newton;
    }

    BOOST_NOINLINE outcome stay_with_newton() {
        const outcome result = by_jacobian();
        if (!result) {
            predict(false);
            if (const outcome plain = iterate_with(nullptr, settings);
                !plain && !passes_as_rough(plain))
                return result;
            history.choice.change();
            ++dynamics.stats().solver_switches;
            return {};
        }
        // Fixed point needs some three iterations a radian beside the usual ones.
        const price_list prices = prices_of(dynamics, history);
        const double radians = history.jacobian->radians(static_cast<double>(step.h));
        const double by_fixed_point =
            (tuning::usual_fixed_iterations / 4.0 + 3 * radians) * prices.iteration(step.stages);
        const double work = result.iterations * prices.newton_iteration(step.stages);
        weigh(is_within_reach() ? work - by_fixed_point : -work, prices);
        return result;
    }

    void weigh(double saving, const price_list& prices) {
        if (history.choice.weigh(saving, prices.newton_start(step.stages)))
            ++dynamics.stats().solver_switches;
    }

    /// Whether fixed point converges on the Jacobian's fastest mode.
    [[nodiscard]] bool is_within_reach() const {
        return 2 * history.jacobian->radians(static_cast<double>(step.h)) <=
               static_cast<double>(step.tables().terms);
    }

    BOOST_NOINLINE bool passes_as_rough(const outcome& plain) {
        rough_step rough(dynamics, step);
        if (plain.cause == verdict::not_finite || !rough.swings_on_a_jump())
            return false;
        lease<std::vector<T>> roughness(dynamics.store());
        rough.average(*roughness);
        ++dynamics.stats().rough_steps;
        return true;
    }

    /// A failure may be the fault of what was remembered, so it is retried without that.
    BOOST_NOINLINE outcome by_jacobian() {
        linearization<T>& jacobian = *history.jacobian;
        for (bool warm = this->is_warm();; warm = false) {
            outcome result{verdict::go_on, 0, INFINITY};
            if (this->needs_jacobian())
                result.cause = this->linearize(false, T(step.t.shown + step.h / 2), nullptr);
            if (result.cause != verdict::go_on)
                return result;
            result.cause = this->factorize();
            const bool is_stiff = jacobian.stiffness() > stiffness_limit;
            if (result.cause == verdict::go_on)
                result = is_stiff ? solve_stiff() : solve_ordinary(warm);
            if (result) {
                // Round-off alone varies a stiff step's count by an iteration or two.
                const int fewest = jacobian.fewest_iterations(result.iterations);
                jacobian.charge(
                    std::max(result.iterations - fewest - (is_stiff ? 2 + fewest / 4 : 0), 0) *
                    prices_of(dynamics, history).newton_iteration(step.stages));
                return result;
            }
            if (!jacobian.is_fresh())
                jacobian.discard();
            else if ((!warm || is_stiff) && !jacobian.suspect())
                return result;
        }
    }

    outcome solve_ordinary(bool warm) {
        predict(warm);
        if (!settings.warm_start)
            this->newton().skip_first();
        return iterate_with(&this->newton(), settings);
    }

    /// Stages that stand still prove nothing, since a Jacobian that is far too large also stops
    /// them. So the residual must be one that the stages' round-off could cause.
    outcome solve_stiff() {
        options limits = settings;
        // Momenta are summed from the forces as they are, which must then be exact.
        if (Dynamics::has_momentum)
            limits.tolerance = 0;
        this->start_from_rest();
        outcome result = iterate_with(&this->newton(), limits, true);
        if (!result)
            return result;
        const T level =
            std::max<T>(stage_round_off * epsilon<T>(), static_cast<T>(limits.tolerance));
        wide_kernel stages(dynamics, step.tables(), step, step.impulses);
        stages.evaluate(step.stages);
        const auto& shaken = stages.noise(step.stages, level, std::max(level, clear_shake<T>()));
        pack residual(0);
        pack noise(0);
        for (std::size_t i = 0; i < step.size(); ++i) {
            residual = max(residual, abs(this->newton().to_moments(stages.residual(i))));
            noise = max(noise, abs(shaken[i]));
        }
        const T h = magnitude(step.h);
        if (!(lane_max(residual) <=
              tuning::noise_margin *
                  (h * lane_sum(step.tables().weights * noise) + level * size_ / h)))
            result.cause = verdict::stalled;
        return result;
    }

    /// The scale of the largest component, as the last `iterate_with` found it.
    T size_ = 0;
};

} // namespace boost_rkntfc::detail
