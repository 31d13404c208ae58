#pragma once

#include <boost_rkntfc/control/error_estimate.hpp>
#include <boost_rkntfc/control/step_size_rule.hpp>
#include <boost_rkntfc/solver/failure.hpp>
#include <boost_rkntfc/system/state.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>

namespace boost_rkntfc::detail {

/// An engine whose steps are judged against tolerances.
template <class Engine>
class step_control {
    using T = typename Engine::scalar;

public:
    /// A `max_dt` of 0 means no limit.
    step_control(const T& absolute, const T& relative, const T& max_dt, const Engine& engine,
                 error_scope scope)
        : engine_(engine), absolute_(absolute), relative_(relative), max_dt_(magnitude(max_dt)),
          scope_(scope), rule_(error_exponent<T, typename Engine::method_type>(scope)) {
        if (!(absolute >= 0 && relative >= 0 && is_finite(T(absolute + relative))))
            refuse("the tolerances must be finite and not negative, but are ",
                   static_cast<double>(absolute), " and ", static_cast<double>(relative));
        if (!(max_dt_ >= 0))
            refuse("max_dt is NaN");
    }

    /// Tries a step of about dt, and sets dt to the size to try next. If the step is good, it shows
    /// it to `keep`, writes `out`, advances t and returns true.
    template <class System, class In, class Out, class Keep>
    bool try_step(System& system, const In& in, T& t, Out& out, T& dt, Keep keep) {
        require_controllable_times(t, dt);
        auto dynamics = engine_.bind(system, position(in));
        if (!engine_.begin(dynamics, position(in), momentum(in)) || dt * proposal_ < 0)
            forget_trend();
        if (const T limit = size_limit(); limit > 0 && magnitude(dt) > limit) {
            dt = dt < 0 ? -limit : limit;
            return false;
        }

        const T h = exact_step(t, dt);
        const outcome result = engine_.attempt(dynamics, t, h);
        const double error =
            result ? scaled_error(dynamics) : std::numeric_limits<double>::infinity();
        const bool good = error <= 1;
        const double factor = good ? growth(error, h) : rule_.reject(error);
        failures_ = good ? 0 : failures_ + 1;
        engine_.stats().rejected_steps += good ? 0 : 1;
        if (failures_ > max_failures || (factor < 1 && magnitude(h) <= 4 * resolution(t)))
            collapse(result, t, h);

        dt = h * static_cast<T>(factor);
        if (!is_finite(T(t + 2 * dt)) || (max_dt_ > 0 && magnitude(dt) > max_dt_))
            dt = max_dt_ > 0 ? (h < 0 ? -max_dt_ : max_dt_) : h;
        proposal_ = dt;
        if (!good)
            return false;
        keep(engine_.trial());
        engine_.accept(position(out), momentum(out));
        t += h;
        shrinking_ = factor < 1;
        return true;
    }

    void reset() {
        *this = step_control(absolute_, relative_, max_dt_, Engine(engine_.settings()), scope_);
    }
    [[nodiscard]] const Engine& engine() const { return engine_; }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(engine_, absolute_, relative_, max_dt_, proposal_, shrinking_, failures_, rule_);
    }

private:
    /// Enough to shrink a step by 30 orders of magnitude.
    static constexpr int max_failures = 100;

    static T resolution(const T& t) {
        return std::max<T>(epsilon<T>() * magnitude(t), std::numeric_limits<T>::min());
    }

    /// The step that the time will really take, so that it loses nothing to rounding.
    static T exact_step(const T& t, const T& dt) {
        const T least = resolution(t);
        const T end = t + (magnitude(dt) >= least ? dt : dt < 0 ? T(-least) : least);
        return end - t;
    }

    void forget_trend() {
        rule_.forget();
        proposal_ = 0;
        shrinking_ = false;
    }

    /// `integrate_times` ignores a proposal to shrink after a good step. Turning its larger step
    /// down unseen, once, is cheaper than rejecting it.
    T size_limit() {
        const bool insist = shrinking_;
        shrinking_ = false;
        return insist ? magnitude(proposal_) : max_dt_;
    }

    double growth(double error, const T& h) {
        // A step that a driver cut short says little about the right size.
        if (magnitude(h) < magnitude(proposal_) / 4)
            return static_cast<double>(magnitude<T>(proposal_ / h));
        return engine_.solver().settle(rule_.accept(error, static_cast<double>(magnitude(h))),
                                       error);
    }

    /// The largest error in units of its tolerance; infinite if any is not finite.
    template <class Dynamics>
    double scaled_error(Dynamics& dynamics) {
        const auto& step = engine_.trial();
        const auto& end = engine_.trial_end();
        const auto size = [](const T& before, const T& after) {
            return std::max(magnitude(before), magnitude(after));
        };
        T local_q = 0;
        T local_p = 0;
        for (std::size_t i = 0; i < step.size(); ++i) {
            local_q = std::max(local_q, size(step.start.q[i], end.q[i]));
            local_p = std::max(local_p, size(step.start.p[i], end.p[i]));
        }
        const auto [largest_q, largest_p] = dynamics.agree(local_q, local_p);
        const T q_floor = 2 * resolution(largest_q);
        const T p_floor = 2 * resolution(largest_p);

        error_estimate estimate(engine_, dynamics, scope_);
        T worst = 0;
        T sum = 0;
        for (std::size_t i = 0; i < step.size(); ++i) {
            const auto [q_error, p_error] = estimate[i];
            const T of_q =
                q_error /
                std::max<T>(absolute_ + relative_ * size(step.start.q[i], end.q[i]), q_floor);
            const T of_p =
                p_error /
                std::max<T>(absolute_ + relative_ * size(step.start.p[i], end.p[i]), p_floor);
            worst = std::max({worst, of_q, of_p});
            sum += of_q + of_p;
        }
        return static_cast<double>(
            dynamics.agree(sum >= 0 ? worst : std::numeric_limits<T>::infinity())[0]);
    }

    [[noreturn]] BOOST_RKNTFC_COLD void collapse(const outcome& result, const T& t, const T& h) {
        failures_ = 0;
        throw convergence_error(
            std::string("the step size collapsed, as ") +
                (result ? "no step meets the tolerance" : describe(result.cause)) + ",",
            "look for a collision, a blow-up or a jump in the force there, or loosen the tolerance",
            static_cast<double>(t), static_cast<double>(h),
            static_cast<std::uint64_t>(result.iterations), result.residual);
    }

    Engine engine_;
    T absolute_, relative_, max_dt_;
    error_scope scope_;
    step_size_rule rule_;
    /// The last dt returned, and whether a good step made it a reduction.
    T proposal_ = 0;
    bool shrinking_ = false;
    int failures_ = 0;
};

} // namespace boost_rkntfc::detail
