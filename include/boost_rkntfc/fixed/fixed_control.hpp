#pragma once

#include <boost_rkntfc/fixed/fixed_step_solver.hpp>
#include <boost_rkntfc/fixed/pole_alarm.hpp>
#include <boost_rkntfc/fixed/stability_watch.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What has become of one of the caller's fixed steps.
struct step_summary {
    bool is_cut = false, is_rough = false;
};

/// A fixed step of a named solver, between two breakpoints. It takes exactly that step, or throws.
/// With no tolerance to meet, it looks only for the ways in which a solved step can be wholly
/// wrong: an unstable method, a growing mode that is damped, and a pole.
template <class Engine>
class whole_step {
    using T = typename Engine::scalar;
    using method = typename Engine::method_type;

public:
    /// As `fixed_control::step`.
    template <class Dynamics, class Follow, class Keep>
    BOOST_RKNTFC_INLINE void step(Engine& engine, Dynamics& dynamics,
                                  const instant<typename Engine::time>& t, const T& dt,
                                  Follow& follow, Keep& /*keep*/, step_summary& /*taken*/) {
        engine.start_at(t);
        attempt_report report;
        solver_.solve(engine, dynamics, dt, false, report,
                      [](const attempt_report& /*stuck*/) { return false; });
        if (!report)
            engine.fail(report, dynamics.size());
        if (dt != 0) {
            require_stability(engine, dynamics, report);
            if constexpr (is_radau<method> && Engine::template has_newton<Dynamics>)
                if (is_too_long_for_growth(engine, report))
                    refuse_damped_growth(engine, report);
            if (BOOST_UNLIKELY(alarm_.check(engine, dynamics, false) != pole::none))
                throw_convergence_error(crossed_pole(), report, static_cast<double>(t.shown),
                                        static_cast<double>(dt));
        }
        if (const outcome tangents = follow(report, false); !tangents)
            throw_convergence_error(lost_tangents(tangents), tangents, static_cast<double>(t.shown),
                                    static_cast<double>(dt));
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(solver_);
        if (visit.version() > 4)
            visit(stability_, alarm_);
        // Format 4 kept the memory of cut steps for every solver.
        visit.skip(visit.version() == 4 && !Engine::is_automatic ? 3 : 0);
    }

protected:
    template <class Dynamics>
    BOOST_RKNTFC_INLINE void require_stability([[maybe_unused]] Engine& engine,
                                               [[maybe_unused]] Dynamics& dynamics,
                                               [[maybe_unused]] const attempt_report& report) {
        if constexpr (has_stability_limit<method> && Dynamics::has_positions &&
                      !Dynamics::leaves_linear_part) {
            double radians = 0;
            if constexpr (Engine::template has_newton<Dynamics>)
                if (report.by_newton)
                    radians =
                        engine.history().jacobian->radians(static_cast<double>(engine.trial().h));
            const bool may_apply = stability_watch::may_apply(radians, report.iterations);
            if (!engine.history().guess.has_history() || !may_apply)
                stability_.forget();
            if (BOOST_UNLIKELY(may_apply))
                stability_.check(dynamics, engine.trial());
        }
    }

    /// Whether the Jacobian has a mode that grows too fast for a step of `radau` to follow.
    static bool is_too_long_for_growth(Engine& engine, const attempt_report& report) {
        return report.by_newton &&
               !follows_growth(engine.history().jacobian->growth_rate(),
                               static_cast<double>(engine.trial().h), Engine::stages);
    }

    fixed_step_solver<Engine> solver_;
    pole_alarm<T> alarm_;

private:
    /// Throws if some component really grows that fast, at every stage.
    BOOST_NOINLINE static void refuse_damped_growth(Engine& engine, const attempt_report& report) {
        const auto& step = engine.trial();
        const auto h = static_cast<double>(step.h);
        const double rate = engine.history().jacobian->growth_rate();
        for (std::size_t i = 0; i < step.size(); ++i) {
            const auto speeds = step.velocity()[i] +
                                mix_apart(step.tables().velocity, step.impulses[i], step.stages);
            bool grows = true;
            for (std::size_t j = 0; j < step.stages; ++j)
                grows = grows && speeds[j] != 0 &&
                        static_cast<double>(step.impulses[i][j] /
                                            (step.tables().weights[j] * speeds[j])) >
                            std::abs(h) * rate / 2;
            if (grows)
                throw_convergence_error(damped_growth(std::abs(h) * rate), report,
                                        static_cast<double>(step.t.shown), h);
        }
    }

    stability_watch stability_;
};

/// The class that takes a fixed step between two breakpoints. `automatic` has its own in
/// `cutting/`.
template <class Engine, class Solver = typename Engine::solver_type>
struct smooth_step_for : type_tag<whole_step<Engine>> {};

/// Takes an engine through a fixed step, which the system's breakpoints may cut into pieces.
template <class Engine>
class fixed_control {
    using T = typename Engine::scalar;
    using time = typename Engine::time;

public:
    /// Leaves the last piece as the engine's trial, for the caller to accept. Each good piece is
    /// shown to `follow(report, is_checked_piece)`, which returns the outcome of any tangents on
    /// it. `keep()` is then called if another piece is to come.
    template <class Dynamics, class Follow, class Keep>
    BOOST_RKNTFC_INLINE void step(Engine& engine, Dynamics& dynamics, const instant<time>& t,
                                  const T& dt, Follow follow, Keep keep) {
        step_summary taken;
        if constexpr (Dynamics::has_breakpoints) {
            require_finite_times<time>(t.shown, dt);
            // The caller's times are rounded, so a breakpoint this near to an end lies on it.
            using seen = typename Dynamics::time;
            const auto blur = std::min<T>(
                static_cast<T>(blur_of(static_cast<seen>(t.shown), static_cast<seen>(dt))),
                magnitude(dt) / 4);
            const T nudge = dt > 0 ? blur : T(-blur);
            for (instant<time> from = t;;) {
                const time to = engine.confine(dynamics, time(from.shown + nudge), dt);
                const T left = dt - static_cast<T>(t.until(from));
                const auto span = static_cast<T>(from.until(to));
                const bool is_last = !(magnitude(span) < magnitude(left) - blur);
                smooth_.step(engine, dynamics, from, is_last ? left : span, follow, keep, taken);
                if (is_last)
                    break;
                keep();
                engine.advance(dynamics);
                taken.is_cut = true;
                from = {to, 0};
            }
        } else {
            smooth_.step(engine, dynamics, t, dt, follow, keep, taken);
        }
        if (BOOST_UNLIKELY(taken.is_cut || taken.is_rough)) {
            engine.stats().rough_steps += taken.is_rough ? 1U : 0U;
            engine.stats().cut_steps += taken.is_cut ? 1U : 0U;
        }
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit.on_load([&] { *this = {}; });
        if (visit.version() > 3)
            visit(smooth_);
    }

private:
    typename smooth_step_for<Engine>::type smooth_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
