#pragma once

#include <boost_rkntfc/control/chatter.hpp>
#include <boost_rkntfc/control/error_estimate.hpp>
#include <boost_rkntfc/control/progress.hpp>
#include <boost_rkntfc/control/step_size_rule.hpp>
#include <boost_rkntfc/control/tolerances.hpp>
#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/solver/failure.hpp>
#include <boost_rkntfc/solver/tolerance_rule.hpp>
#include <boost_rkntfc/system/state.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <utility>

namespace boost_rkntfc::detail {

/// An engine whose steps are judged against tolerances.
template <class Engine>
class step_control {
    using T = typename Engine::scalar;
    using scalars = flat<typename Engine::coor_type>;
    using block = block_of<typename Engine::coor_type>;
    using values = typename block::values;

public:
    /// A `max_dt` of 0 means no limit.
    step_control(tolerances<T> given, const T& max_dt, const Engine& engine, error_scope scope)
        : engine_(engine), tolerances_(std::move(given)), max_dt_(magnitude(max_dt)), scope_(scope),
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
        const outcome result = engine_.attempt(dynamics, now_, h, iteration_goal(dynamics, h));
        if (!result)
            return reject(dynamics, result, std::numeric_limits<double>::infinity(), dt);
        error_estimate estimate(engine_, dynamics, scope_);
        const double error = judge(dynamics, estimate);
        if (!(error <= 1))
            return reject(dynamics, result, error, dt);
        if (progress_.has_collapsed(true, magnitude(h), now_))
            collapse(result);

        const double factor = growth(error, h, result, is_same_run);
        expect_contraction(result, factor);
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

    void reset() { *this = step_control(tolerances_, max_dt_, Engine(engine_.settings()), scope_); }
    [[nodiscard]] const Engine& engine() const { return engine_; }
    Engine& engine() { return engine_; }
    [[nodiscard]] const instant<T>& now() const { return now_; }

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
            visit(tolerances_.position, tolerances_.momentum, now_.shown, now_.residue, proposal_,
                  steps_to_noise_, weights_.contraction);
        }
        visit(max_dt_, wanted_, insists_, progress_, rule_);
    }

private:
    /// The iteration stops this far below the tolerance. Its error has one sign from step to step,
    /// and the step's own is far below the tolerance too; at order 16 the two are about equal
    /// at 50. A lower order takes many more steps for it to add up over.
    static constexpr int terms = family<typename Engine::method_type>::terms;
    static constexpr int iteration_margin = std::max(50, 50 * 512 / (terms * terms * terms));
    /// What the iteration leaves gathers at the step's end, where it is this many times its mean.
    static constexpr int leftover_at_probes = 3;
    /// Noise that was too small to matter is measured again after this many steps. The step size
    /// cannot chase it far in that time.
    static constexpr int steps_between_noise = 16;

    /// What else of the call does not have the state's size, if anything.
    template <class In, class Out>
    [[nodiscard]] const char* misfit(const In& in, const Out& out) const {
        const std::size_t size = size_of(model_of(in));
        if (!tolerances_.position.fits(size) || !tolerances_.momentum.fits(size))
            return "the absolute tolerances";
        return fits_state(out, in) ? nullptr : "the output state";
    }

    void start_run() {
        rule_.forget();
        progress_.forget();
        weights_.contraction = 1;
        insists_ = false;
    }

    /// The dt to give the caller for a next step of size h. Drivers test t + dt against their end
    /// time, so it covers any part of the step that the shown time has yet to take up.
    T propose(const T& h) {
        wanted_ = max_dt_ > 0 ? std::clamp<T>(h, -max_dt_, max_dt_) : h;
        return proposal_ = (now_.residue > 0) == (h > 0) ? T(wanted_ + now_.residue) : wanted_;
    }

    /// How far the iteration is to go; null means to round-off.
    template <class Dynamics>
    BOOST_RKNTFC_INLINE const iteration_weights<scalars>* iteration_goal(Dynamics& dynamics,
                                                                         const T& h) {
        const auto& step = engine_.trial();
        if (Dynamics::is_distributed || tolerances_.position.needs_largest() ||
            tolerances_.momentum.needs_largest())
            measure_largest(dynamics, h);
        const options& settings = engine_.settings();
        is_early_ = !(settings.iterate_to_round_off || settings.tolerance > 0 ||
                      ((Engine::is_first_order || tolerances_.position.is_zero()) &&
                       tolerances_.momentum.is_zero()));
        if (!is_early_)
            return nullptr;

        fit(weights_.impulses, step.size());
        fit(weights_.kicks, Dynamics::has_momentum ? step.size() : 0);
        // An impulse moves the position for half of the step, on average.
        const T lever = magnitude(h) / 2;
        block::for_each(step.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
            const values reach = abs(at.load(step.start.q)) + abs(h * at.load(step.velocity));
            const values of_q = Engine::is_first_order
                                    ? values(0)
                                    : T(iteration_margin) * lever /
                                          tolerances_.position.allowed(at, reach, largest_[0]);
            const values of_p =
                T(iteration_margin) /
                tolerances_.momentum.allowed(at, abs(at.load(step.start.p)), largest_[1]);
            at.store(Dynamics::has_momentum ? of_q : max(of_q, of_p), weights_.impulses);
            if constexpr (Dynamics::has_momentum)
                at.store(of_p, weights_.kicks);
        });
        return &weights_;
    }

    template <class Dynamics>
    void measure_largest(Dynamics& dynamics, const T& h) {
        const auto& step = engine_.trial();
        T q = 0;
        T p = 0;
        for (std::size_t i = 0; i < step.size(); ++i) {
            q = std::max<T>(q, magnitude(step.start.q[i]) + magnitude<T>(h * step.velocity[i]));
            p = std::max<T>(p, magnitude(step.start.p[i]));
        }
        largest_ = dynamics.agree(q, p);
    }

    /// The trial step's largest error in units of its tolerance; infinite if any is not finite.
    template <class Dynamics, class Estimate>
    BOOST_RKNTFC_INLINE double judge(Dynamics& dynamics, Estimate& estimate) {
        const double error = scaled_error(dynamics, estimate);
        steps_to_noise_ = std::max(steps_to_noise_ - 1, 0);
        return error > 1 || (steps_to_noise_ == 0 && error > rule_.half_aim())
                   ? without_noise(dynamics, estimate, error)
                   : error;
    }

    template <class Dynamics, class Estimate>
    BOOST_NOINLINE double without_noise(Dynamics& dynamics, Estimate& estimate, double with_noise) {
        estimate.discount_noise();
        const double error = scaled_error(dynamics, estimate);
        steps_to_noise_ = error < with_noise / 2 ? 0 : steps_between_noise;
        return error;
    }

    template <class Dynamics, class Estimate>
    BOOST_RKNTFC_INLINE double scaled_error(Dynamics& dynamics, const Estimate& estimate) const {
        const auto& start = engine_.trial().start;
        const auto& end = engine_.trial_end();
        values worst(0);
        values sum(0);
        block::for_each(start.p.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
            const values q = max(abs(at.load(start.q)), abs(at.load(end.q)));
            const values p = max(abs(at.load(start.p)), abs(at.load(end.p)));
            const auto errors = estimate.of(
                at, is_early_ ? leftover_at_probes / max(at.load(weights_.impulses),
                                                         values(std::numeric_limits<T>::min()))
                              : values(0));
            const values of_q =
                Engine::is_first_order
                    ? values(0)
                    : errors.position * (1 / tolerances_.position.allowed(at, q, largest_[0]));
            const values of_p =
                errors.momentum * (1 / tolerances_.momentum.allowed(at, p, largest_[1]));
            worst = max(worst, max(of_q, of_p));
            sum += of_q + of_p;
        });
        // A maximum can lose a NaN, but a sum cannot.
        if (!(lane_sum(sum) >= 0))
            worst = std::numeric_limits<T>::infinity();
        return static_cast<double>(dynamics.agree(lane_max(worst))[0]);
    }

    double
    growth(double error, const T& h, const outcome& solved,
           bool is_same_run) { // A step that a driver cut short says little about the right size.
        if (is_same_run && magnitude(h) < magnitude(wanted_) / 4)
            return static_cast<double>(magnitude<T>(wanted_ / h));
        return engine_.solver().settle(rule_.accept(error, static_cast<double>(magnitude(h))),
                                       error, solved);
    }

    /// Theta grows at most as the square of the step size, and an old one is trusted ever less. The
    /// floor keeps a first change that is accepted unchecked within the tolerance itself.
    void expect_contraction(const outcome& solved, double factor) {
        const double known = solved.contraction > 0 ? solved.contraction : weights_.contraction;
        weights_.contraction =
            std::clamp(2 * std::max(factor * factor, 1.0) * known, 1.0 / iteration_margin, 1.0);
    }

    /// Returns false.
    template <class Dynamics>
    bool reject(Dynamics& dynamics, const outcome& result, double error, T& dt) {
        const T h = engine_.trial().h;
        ++engine_.stats().rejected_steps;
        weights_.contraction = 1;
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
    tolerances<T> tolerances_;
    T max_dt_;
    error_scope scope_;
    step_size_rule rule_;
    progress<T> progress_;
    instant<T> now_;
    /// The size of the next step, and the dt that stands for it.
    T wanted_ = 0, proposal_ = 0;
    /// Whether a dt longer than that is to be turned down.
    bool insists_ = false;
    bool is_early_ = false;

    int steps_to_noise_ = 0;
    /// Of the trial step: the largest position and momentum, and the iteration's goal.
    std::array<T, 2> largest_{};
    iteration_weights<scalars> weights_;
};

} // namespace boost_rkntfc::detail
