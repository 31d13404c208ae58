#pragma once

#include <boost_rkntfc/control/chatter.hpp>
#include <boost_rkntfc/control/error_estimate.hpp>
#include <boost_rkntfc/control/progress.hpp>
#include <boost_rkntfc/control/step_judge.hpp>
#include <boost_rkntfc/control/step_size_rule.hpp>
#include <boost_rkntfc/solver/failure.hpp>

#include <boost_rkntfc/system/state.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <utility>

namespace boost_rkntfc::detail {

/// An engine whose steps are judged against tolerances. It keeps the time, chooses the step sizes,
/// and ends a run that cannot go on.
template <class Engine>
class step_control {
    using T = typename Engine::scalar;

public:
    /// A `max_dt` of 0 means no limit.
    step_control(tolerances<T> given, const T& max_dt, const Engine& engine, error_scope scope)
        : engine_(engine), judge_(std::move(given)), max_dt_(magnitude(max_dt)), scope_(scope),
          rule_(error_exponent<T, typename Engine::method_type>(scope)) {
        if (!(max_dt_ >= 0))
            refuse("max_dt is NaN");
    }

    /// Tries a step of about dt, and sets dt to the size to try next. If the step is good, it shows
    /// it to `keep`, writes `out`, advances t and returns true.
    template <class System, class In, class Out, class Keep>
    bool try_step(System& system, const In& in, T& t, Out& out, T& dt, Keep keep) {
        require_controllable_times(t, dt);
        auto dynamics = engine_.bind(system, in);
        const bool is_same_run =
            engine_.begin(dynamics, in, misfit(in, out)) && (dt < 0) == (wanted_ < 0);
        if (!is_same_run)
            start_run();
        if (t != now_.shown)
            now_ = {t, 0};

        // A caller measures a dt of its own from the shown time, and means to arrive at t + dt.
        const bool is_callers = dt != proposal_ && magnitude(dt) > 2 * magnitude(now_.residue);
        const T h = is_callers ? T(dt - now_.residue) : dt == proposal_ ? wanted_ : dt;
        if (const T limit = std::exchange(insists_, false) ? magnitude(wanted_) : max_dt_;
            limit > 0 && magnitude(h) > limit && dt != proposal_) {
            dt = propose(h < 0 ? T(-limit) : limit);
            return false;
        }

        const std::uint64_t switches = engine_.stats().solver_switches;
        const outcome result =
            engine_.attempt(dynamics, now_, h, judge_.iteration_goal(engine_, dynamics, h));
        if (!result)
            return reject(dynamics, result, std::numeric_limits<double>::infinity(), dt);
        error_estimate estimate(engine_, dynamics, scope_);
        const double error = judge_.error(engine_, dynamics, estimate, rule_.half_aim());
        if (!(error <= 1))
            return reject(dynamics, result, error, dt);
        if (progress_.has_collapsed(true, magnitude(h), now_))
            collapse(result);

        const double factor = growth<decltype(dynamics)>(error, h, result, is_same_run);
        judge_.expect_contraction(result, factor);
        keep(engine_.trial());
        engine_.accept(out);
        engine_.remember_probes([&](std::size_t i) -> const auto& {
            return estimate.acceleration(i);
        });
        now_ = is_callers ? now_.after_shown(dt) : now_.after(h);
        t = now_.shown;
        const T next = h * static_cast<T>(factor);
        dt = propose(is_finite(T(t + 2 * next)) ? next : h);
        if (engine_.stats().solver_switches != switches)
            rule_.forget();
        // `integrate_times` ignores a proposal to shrink after a good step. Turning its larger step
        // down unseen, once, is cheaper than rejecting it.
        insists_ = factor < 1;
        return true;
    }

    void reset() {
        *this = step_control(judge_.given(), max_dt_, Engine(engine_.settings()), scope_);
    }
    [[nodiscard]] const Engine& engine() const { return engine_; }
    Engine& engine() { return engine_; }
    [[nodiscard]] const instant<T>& now() const { return now_; }

    /// The least error that is allowed in a component of size one.
    [[nodiscard]] T unit_tolerance() const {
        return std::min(judge_.given().position.for_unit_size(),
                        judge_.given().momentum.for_unit_size());
    }

    /// Goes on from another instant, under a force that may have changed. Returns the dt that
    /// stands for a step of h.
    T resume(const instant<T>& t, const T& h) {
        engine_.forget();
        now_ = t;
        return propose(h);
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(engine_);
        if (visit.version() == 1) {
            T absolute = 0;
            T relative = 0;
            visit(absolute, relative);
            *this = step_control({{absolute, relative}, {absolute, relative}}, 0, engine_, scope_);
        } else {
            visit(judge_, now_.shown, now_.residue, proposal_);
        }
        visit(max_dt_, wanted_, insists_, progress_, rule_);
    }

private:
    /// What else of the call does not have the state's size, if anything.
    template <class In, class Out>
    [[nodiscard]] const char* misfit(const In& in, const Out& out) const {
        if (!judge_.fits(size_of(model_of(in))))
            return "the absolute tolerances";
        return fits_state(out, in) ? nullptr : "the output state";
    }

    void start_run() {
        rule_.forget();
        progress_.forget();
        judge_.forget_contraction();
        insists_ = false;
    }

    /// The dt to give the caller for a next step of size h. Drivers test t + dt against their end
    /// time, so it covers any part of the step that the shown time has yet to take up.
    T propose(const T& h) {
        wanted_ = max_dt_ > 0 ? std::clamp<T>(h, -max_dt_, max_dt_) : h;
        return proposal_ = (now_.residue > 0) == (h > 0) ? T(wanted_ + now_.residue) : wanted_;
    }

    template <class Dynamics>
    double growth(double error, const T& h, const outcome& solved, bool is_same_run) {
        // A step that a driver cut short says little about the right size.
        if (is_same_run && magnitude(h) < magnitude(wanted_) / 4)
            return static_cast<double>(magnitude<T>(wanted_ / h));
        return engine_.solver().template settle<Dynamics>(
            rule_.accept(error, static_cast<double>(magnitude(h))), error, solved);
    }

    /// Returns false.
    template <class Dynamics>
    bool reject(Dynamics& dynamics, const outcome& result, double error, T& dt) {
        const T h = engine_.trial().h;
        ++engine_.stats().rejected_steps;
        judge_.forget_contraction();
        if (progress_.has_collapsed(false, magnitude(h), now_))
            collapse(result);
        require_no_chatter(dynamics, result);
        dt = propose(h * static_cast<T>(rule_.reject(error)));
        return false;
    }

    template <class Dynamics>
    void require_no_chatter([[maybe_unused]] Dynamics& dynamics,
                            [[maybe_unused]] const outcome& result) {
        if constexpr (Dynamics::uses_velocity)
            if (progress_.chatters([&] {
                    return chatter_test<Dynamics, typename Engine::step_type>::holds(
                        dynamics, engine_.trial());
                }))
                halt("the motion chatters on a jump in the force, as when dry friction sticks,",
                     "switch between sticking and sliding with an event's handler, or smooth the "
                     "jump, as with tanh",
                     result);
    }

    [[noreturn]] BOOST_RKNTFC_COLD void collapse(const outcome& result) {
        halt(
            std::string("the step size collapsed, as ") +
                (result ? "no step meets the tolerance" : describe(result.cause)) + ",",
            "look for a collision, a blow-up or a jump in the force there, or loosen the tolerance",
            result);
    }

    [[noreturn]] BOOST_RKNTFC_COLD void halt(const std::string& cause, const std::string& advice,
                                             const outcome& result) {
        progress_ = {};
        throw convergence_error(cause, advice, static_cast<double>(now_.shown),
                                static_cast<double>(engine_.trial().h),
                                static_cast<std::uint64_t>(result.iterations), result.residual);
    }

    Engine engine_;
    step_judge<Engine> judge_;
    T max_dt_;
    error_scope scope_;
    step_size_rule rule_;
    progress<T> progress_;
    instant<T> now_;
    /// The size of the next step, and the dt that stands for it.
    T wanted_ = 0, proposal_ = 0;
    /// Whether a dt longer than that is to be turned down.
    bool insists_ = false;
};

} // namespace boost_rkntfc::detail
