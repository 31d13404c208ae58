#pragma once

#include <boost_rkntfc/adaptive/chatter.hpp>
#include <boost_rkntfc/adaptive/controller.hpp>
#include <boost_rkntfc/adaptive/judge.hpp>
#include <boost_rkntfc/adaptive/progress.hpp>
#include <boost_rkntfc/tolerance/small_components.hpp>
#include <boost_rkntfc/wrappers/parameters.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An engine whose steps are judged against tolerances. It keeps the time, passes each attempt from
/// the controller to the engine and its report back, and ends a run that cannot go on.
template <class Engine>
class step_control {
    using T = typename Engine::scalar;
    using time = typename Engine::time;

public:
    using scalar = T;

    /// A `max_dt` of 0 means no limit.
    step_control(tolerances<T> given, const T& max_dt, const Engine& engine, error_scope scope)
        : engine_(engine), tolerances_(std::move(given)), max_dt_(magnitude(max_dt)), scope_(scope),
          controller_(range()) {
        if (!(max_dt_ >= 0))
            refuse("max_dt is NaN");
    }

    /// Tries a step of about dt, and sets dt to the size to try next. If the step is good, it shows
    /// it to `keep`, writes `out`, advances t and returns true. The times are of any real type.
    ///
    /// Any tangents have their say first: `follow(attempt, tolerances)` returns their report, which
    /// it gets from `attempt(engine, dynamics, tolerances, workspace)` on an engine of its own.
    template <class System, class In, class Time, class Out, class Keep,
              class Follow = std::nullptr_t>
    bool try_step(System& system, const In& in, Time& t, Out& out, Time& dt, Keep keep,
                  [[maybe_unused]] Follow follow = nullptr) {
        static_assert(
            !std::is_integral_v<Time>,
            "boost_rkntfc: step control cannot keep whole numbers as times; write 1.0 for 1");
        require_controllable_times(t, dt);
        auto dynamics = engine_.bind(system, in);
        // A caller may project each result onto a constraint.
        const auto is_near = [&](const auto& last) {
            small_.note_changes(in, last);
            return tolerances_.position.admits(position(in), last.q) &&
                   tolerances_.momentum.admits(momentum(in), last.p);
        };
        const bool is_same_run =
            engine_.begin(dynamics, in, misfit(in, out), is_near) && (dt < 0) == (wanted_ < 0);
        const bool is_proposal = dt == static_cast<Time>(proposal_);
        if (!is_same_run && !(is_retry_ && is_proposal))
            start_run(static_cast<T>(dt));
        is_retry_ = false;
        move_to(t);
        const instant<Time> now = now_.template as<Time>();
        // A caller measures a dt of its own from the shown time, and means to arrive at t + dt.
        const bool is_callers = !is_proposal && magnitude(dt) > 2 * magnitude(now.residue);
        T h = is_proposal ? wanted_ : static_cast<T>(is_callers ? Time(dt - now.residue) : dt);
        if (const T limit = std::exchange(insists_, false) ? magnitude(wanted_) : longest_step();
            limit > 0 && magnitude(h) > limit && !is_proposal) {
            dt = propose<Time>(h < 0 ? T(-limit) : limit);
            return false;
        }
        // A step that the caller or a breakpoint cuts short leaves the wanted size as it was.
        const T uncut = is_same_run && is_callers ? wanted_ : h;
        instant<time> end =
            is_proposal
                ? now_.after(h)
                : (is_callers ? now.after_shown(dt) : now.after(dt)).template kept_as<time>();
        if constexpr (decltype(dynamics)::has_breakpoints)
            stop_at(engine_.confine(dynamics, now_.shown + now_.residue, h), is_callers, h, end);
        engine_.start_at(now_);
        const auto size = static_cast<double>(magnitude(h));
        const step_plan plan = controller_.plan(uses_newton<decltype(dynamics)>(engine_, choice_));
        // The force on a tangent by a parameter can be as small as the iteration's residual, as by
        // the rate of a fast relaxation.
        constexpr bool to_round_off = !std::is_null_pointer_v<Follow> && has_parameters<System>;
        step_report report;
        do
            report =
                attempt(engine_, dynamics, small_.adjust(dynamics, engine_.trial(), tolerances_, h),
                        work_, h, plan, to_round_off);
        while (report.error <= 1 &&
               small_.must_repeat(engine_, dynamics, tolerances_, work_.end_force));
        if constexpr (!std::is_null_pointer_v<Follow>)
            if (controller_.admits(report, size))
                report.include(follow(
                    [&](auto&... tangents) { return this->attempt(tangents..., h, plan, false); },
                    std::as_const(tolerances_)));
        if (!controller_.admits(report, size)) {
            dt = propose<Time>(reject(dynamics, report));
            return false;
        }
        if (progress_.has_collapsed(true, magnitude(h), tick()))
            collapse(report);

        keep(engine_.trial());
        small_.advance(engine_.trial());
        engine_.accept(out);
        work_.hand_probes_to(engine_);
        const auto wanted = static_cast<double>(magnitude(uncut));
        // A step between two times that differ only by rounding teaches the controller nothing.
        const bool is_sliver = size < wanted && magnitude(h) <= static_cast<T>(blur_of(t));
        const double factor =
            is_sliver ? wanted / size : controller_.accept(report, size, wanted, [&] {
                return describe(dynamics, report);
            });
        now_ = end;
        t = now_.template as<Time>().shown;
        const T next =
            h * static_cast<T>(factor == 1 && (is_callers || h != uncut) ? tuning::to_reach_output
                                                                         : factor);
        dt = propose<Time>(is_finite(Time(t + 2 * static_cast<Time>(next))) ? next : h);
        // `integrate_times` ignores a proposal to shrink after a good step. Turning its larger step
        // down unseen, once, is cheaper than rejecting it.
        insists_ = factor < 1;
        return true;
    }

    void reset() { *this = step_control(tolerances_, max_dt_, Engine(engine_.settings()), scope_); }
    [[nodiscard]] const Engine& engine() const { return engine_; }
    Engine& engine() { return engine_; }
    [[nodiscard]] const instant<time>& now() const { return now_; }

    [[nodiscard]] const tolerances<T>& given_tolerances() const { return tolerances_; }
    [[nodiscard]] const T& max_dt() const { return max_dt_; }
    [[nodiscard]] const T& wanted() const { return wanted_; }
    jump_record& jumps() { return controller_.jumps(); }
    void start_with_all_stages() { controller_.start_with_all_stages(); }

    /// Whether the run is on fixed point, past any obstacle, and has no small component to look
    /// after.
    [[nodiscard]] bool is_calm() const {
        return !choice_.uses_newton() && !choice_.is_in_doubt() &&
               !controller_.is_before_obstacle() && !small_.is_active() &&
               !small_.has_unguarded_seed(engine_.trial());
    }

    /// To a caller's time. If that is the one shown, what rounding has kept out of it stays.
    template <class Time>
    BOOST_RKNTFC_INLINE void move_to(const Time& t) {
        if (t != now_.template as<Time>().shown)
            now_ = instant_of<T>(t);
    }

    /// Goes on from another instant, under a force that may have changed. Returns the dt that
    /// stands for a step of h.
    time resume(const instant<time>& t, const T& h) {
        engine_.forget();
        is_retry_ = false;
        now_ = t;
        return propose<time>(h);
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
            visit(tolerances_.position, tolerances_.momentum);
            visit.skip(visit.version() == 2 ? 2 : 0);
            visit(now_.shown, now_.residue, proposal_);
        }
        visit(max_dt_, wanted_, insists_, progress_);
        visit.on_load([&] {
            controller_ = controller<>(range());
            choice_ = first_choice<Engine>();
            small_ = {};
        });
        if (visit.version() > 3)
            visit(choice_, small_);
        if (visit.version() > 2)
            return visit(is_retry_, controller_);
        // What an earlier controller had learnt means nothing to this one.
        visit.skip(visit.version() == 1 ? 4 : 5);
        is_retry_ = false;
    }

private:
    [[nodiscard]] method_range range() const {
        return range_of<Engine>(tolerances_.fineness(), scope_);
    }

    /// What else of the call does not have the state's size, if anything.
    template <class In, class Out>
    [[nodiscard]] const char* misfit(const In& in, const Out& out) const {
        const std::size_t size = size_of(model_of(in));
        if (!tolerances_.position.fits(size) || !tolerances_.momentum.fits(size))
            return "the absolute tolerances";
        return fits_state(out, in) ? nullptr : "the output state";
    }

    void start_run(const T& first_dt) {
        controller_.start_run();
        progress_.forget();
        small_.start_run(first_dt);
        insists_ = false;
    }

    /// Ends a step at a `breakpoint` that it reaches. A caller's time that is the same but for
    /// rounding, as a table's 0.07 and 7 * 0.01 are, is shown there, which spares a sliver of a
    /// step.
    void stop_at(const time& breakpoint, bool is_callers, T& h, instant<time>& end) const {
        const time beyond = end.shown - breakpoint;
        const bool is_same = is_callers && 2 * magnitude(beyond) <= blur_of(end.shown);
        if (is_same || (h > 0 ? beyond >= 0 : beyond <= 0)) {
            h = static_cast<T>(now_.until(breakpoint));
            end = is_same ? instant<time>{end.shown, -beyond} : instant<time>{breakpoint, 0};
        }
    }

    [[nodiscard]] T tick() const { return static_cast<T>(epsilon<time>() * magnitude(now_.shown)); }

    /// `max_dt` promises that the force is sampled as densely as by all the method's stages, so
    /// that no pulse is missed. A step of fewer is shorter in proportion.
    [[nodiscard]] T longest_step() const {
        if constexpr (Engine::varies_stages)
            return max_dt_ *
                   (static_cast<T>(controller_.stages()) / static_cast<T>(Engine::stages));
        else
            return max_dt_;
    }

    /// The dt to give the caller for a next step of size h. Drivers test t + dt against their end
    /// time, so dt includes the residue if that lies ahead of t.
    template <class Time>
    Time propose(const T& h) {
        wanted_ = max_dt_ > 0 ? std::clamp<T>(h, -longest_step(), longest_step()) : h;
        const Time residue = now_.template as<Time>().residue;
        proposal_ = wanted_ + static_cast<time>((residue > 0) == (h > 0) ? residue : Time(0));
        return static_cast<Time>(proposal_);
    }

    /// Solves a step of h, and measures its error.
    template <class Solving, class Dynamics, class Workspace>
    BOOST_RKNTFC_INLINE step_report attempt(Solving& engine, Dynamics& dynamics,
                                            const tolerances<T>& given, Workspace& work, const T& h,
                                            const step_plan& plan, bool to_round_off) {
        judge verdicts(engine, dynamics, given, work);
        // One iteration is enough only by the tolerance, which says nothing of a seed.
        const double contraction =
            !plan.uses_newton && small_.has_unguarded_seed(engine_.trial())
                ? work.goal.untrusted
                : controller_.expected_contraction(static_cast<double>(magnitude(h)));
        const bool is_cheap =
            Engine::varies_stages && has_cheap_stages<Dynamics> && !plan.uses_newton;
        auto& goal = verdicts.goal(h, controller_.aim(is_cheap), contraction);
        if (BOOST_UNLIKELY(to_round_off || engine.settings().iterate_to_round_off ||
                           engine.settings().tolerance > 0))
            aim_as_told(engine, dynamics, h, work.goal);
        step_report report;
        for (step_tries tries(plan);;) {
            attempt_step(engine, dynamics, h, tries.plan, goal, report);
            if (BOOST_UNLIKELY(!report)) {
                if (falls_back<Dynamics>(tries, report))
                    continue;
                break;
            }
            verdicts.measure(report, controller_.ask(report.by_newton));
            if (verdicts.confirms(report))
                break;
            report = {};
        }
        if constexpr (Engine::template has_newton<Dynamics>) {
            if (auto& jacobian = engine.history().jacobian; jacobian && report.error <= 1) {
                if (report.by_newton)
                    consult_jacobian(*jacobian, report);
                else
                    jacobian->outdate();
            }
        }
        return report;
    }

    /// After a failure, plans a try by fixed point if that may stand in, and returns true.
    /// `automatic` would rather shorten the step, unless there was no Jacobian to iterate with.
    template <class Dynamics>
    BOOST_NOINLINE bool falls_back(step_tries& tries, attempt_report& report) const {
        // Without a Jacobian the retry is by fixed point, whose own failure must set its size.
        if (tries.lacks_jacobian())
            return false;
        return tries.change_solver(report.by_newton &&
                                       may_fall_back<Dynamics>(engine_, report.cause) &&
                                       !(Engine::is_automatic && report.iterations > 0),
                                   report);
    }

    template <class Dynamics>
    BOOST_RKNTFC_INLINE circumstances describe(Dynamics& dynamics, const step_report& report) {
        circumstances now{prices_of(engine_, dynamics),
                          has_cheap_stages<Dynamics>,
                          chooses_solver<Dynamics>(engine_) ? &choice_ : nullptr,
                          engine_.stats(),
                          0,
                          max_dt_ > 0 ? static_cast<double>(longest_step())
                                      : std::numeric_limits<double>::infinity()};
        if (Dynamics::leaves_linear_part)
            now.price_of_resizing = price_list::coefficients;
        else if (report.by_newton)
            now.price_of_resizing =
                now.prices.resizing(engine_.trial().stages, controller_.terms());
        return now;
    }

    BOOST_NOINLINE void consult_jacobian(linearization<T>& jacobian, step_report& report) {
        report.has_new_jacobian = jacobian.is_fresh();
        report.fastest_rate = jacobian.radians(1);
        report.rate_to_follow = jacobian.growth_rate();
        // The growth may be over. So a step that it holds back counts towards a new Jacobian.
        if (is_held_by_growth(report.rate_to_follow, static_cast<double>(engine_.trial().h),
                              controller_.terms()))
            jacobian.age.lost_work +=
                static_cast<double>(report.iterations) * static_cast<double>(controller_.stages());
    }

    /// Returns the step to try next.
    template <class Dynamics>
    BOOST_NOINLINE T reject(Dynamics& dynamics, const step_report& report) {
        const T h = engine_.trial().h;
        ++engine_.stats().rejected_steps;
        if (report.cause == verdict::too_large)
            do_without_jacobian(report);
        // Only the Jacobian speaks against this step, and its pattern may be another problem's.
        if constexpr (Engine::template has_newton<Dynamics>)
            if (report.error <= 1 && report.by_newton && !report.is_of_tangents)
                engine_.history().jacobian->suspect();
        if (progress_.has_collapsed(false, magnitude(h), tick()))
            collapse(report);
        if (!std::isfinite(report.error) && progress_.is_out_of_range())
            halt(overflowing_step(), report);
        if (!report.is_of_tangents)
            small_.floors.learn(engine_, dynamics, report, tolerances_, work_.goal.weights,
                                progress_.longest());
        if constexpr (Dynamics::uses_velocity)
            if (progress_.chatters([&] {
                    point_force_of<Dynamics> force(dynamics, dynamics.size());
                    const auto& step = engine_.trial();
                    return engine_.store().template get<chatter_test<T>>().holds(
                        force, {step.start.q.data(), step.velocity(), step.delays(T(0))}, h);
                }))
                halt(chattering_motion(), report);
        is_retry_ = true;
        return h * static_cast<T>(controller_.reject(report, static_cast<double>(magnitude(h))));
    }

    /// `automatic` goes back to fixed point, for as long as that is not a crawl.
    BOOST_RKNTFC_COLD void do_without_jacobian(const step_report& report) {
        if (!Engine::is_automatic || engine_.needs_newton() ||
            choice_.patience() >= tuning::most_patience)
            engine_.fail(report, engine_.trial().size());
        choice_.change(engine_.stats());
    }

    [[noreturn]] BOOST_RKNTFC_COLD void collapse(const step_report& report) {
        halt(report.is_of_tangents ? lost_tangents(report) : collapsed_step(report, report.error),
             report);
    }

    [[noreturn]] BOOST_RKNTFC_COLD void halt(const diagnosis& found, const outcome& result) {
        progress_ = {};
        throw_convergence_error(found, result, static_cast<double>(now_.shown),
                                static_cast<double>(engine_.trial().h));
    }

    Engine engine_;
    tolerances<T> tolerances_;
    T max_dt_;
    error_scope scope_;
    controller<> controller_;
    solver_choice choice_ = first_choice<Engine>();
    progress<T> progress_;
    small_components<T> small_;
    instant<time> now_;
    /// The size of the next step, and the dt that stands for it.
    T wanted_ = 0;
    time proposal_ = 0;
    /// Whether a dt longer than that is to be turned down.
    bool insists_ = false;
    /// Whether the last attempt was rejected. A run's first step has no result to be known by.
    bool is_retry_ = false;
    uncopied<judge_workspace<typename Engine::segment_type::scalars>> work_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
