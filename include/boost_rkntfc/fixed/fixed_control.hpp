#pragma once

#include <boost_rkntfc/cutting/motion_check.hpp>
#include <boost_rkntfc/cutting/pieces.hpp>
#include <boost_rkntfc/cutting/pole_watch.hpp>
#include <boost_rkntfc/cutting/rough_policy.hpp>
#include <boost_rkntfc/fixed/fixed_step_solver.hpp>
#include <boost_rkntfc/fixed/pole_alarm.hpp>
#include <boost_rkntfc/fixed/stability_watch.hpp>

#include <algorithm>
#include <cstddef>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Takes an engine through a fixed step. The system's breakpoints cut it. Otherwise a named solver
/// takes exactly that step, or throws. `automatic` cuts a step that it cannot solve into pieces,
/// and with `radau` also one whose error is a sizeable part of the motion. Where no cut would help,
/// it takes a piece approximately.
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
        summary taken;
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
                smooth_step(engine, dynamics, from, is_last ? left : span, follow, keep, taken);
                if (is_last)
                    break;
                keep();
                engine.advance(dynamics);
                taken.is_cut = true;
                from = {to, 0};
            }
        } else {
            smooth_step(engine, dynamics, t, dt, follow, keep, taken);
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
            visit(solver_, check_, rough_);
        if (visit.version() > 4)
            visit(stability_, alarm_);
    }

private:
    struct summary {
        bool is_cut = false, is_rough = false;
    };

    /// The same for a step that holds no breakpoint.
    template <class Dynamics, class Follow, class Keep>
    BOOST_RKNTFC_INLINE void smooth_step(Engine& engine, Dynamics& dynamics, const instant<time>& t,
                                         const T& dt, Follow& follow, [[maybe_unused]] Keep& keep,
                                         [[maybe_unused]] summary& taken) {
        course run{t.shown, dt};
        for (engine.start_at(t);;
             engine.start_at(t.after(dt * run.pieces.template start<time>()))) {
            attempt_report report;
            solver_.solve(engine, dynamics, run.h, !run.pieces.is_whole(), report,
                          [&](attempt_report& stuck) {
                              return Engine::is_automatic &&
                                     take_roughly(engine, dynamics, run, stuck);
                          });
            bool is_good = report && is_accurate(engine, dynamics, run, report) &&
                           is_free_of_poles(engine, dynamics, run, report);
            const outcome tangents = is_good ? follow(report, run.is_checked_piece()) : outcome{};
            is_good = is_good && tangents;
            if (BOOST_LIKELY(is_good && run.pieces.is_last()))
                break;
            if constexpr (Engine::is_automatic) {
                move_on(engine, dynamics, run, report, tangents, is_good);
                if (is_good) {
                    keep();
                    engine.advance(dynamics);
                }
            } else {
                tangents ? engine.fail(report, dynamics.size())
                         : give_up(engine, run, report, tangents);
            }
        }
        if constexpr (Engine::is_automatic) {
            taken = {taken.is_cut || !run.pieces.is_whole(),
                     taken.is_rough || run.has_rough_piece || run.is_rough};
            rough_.pass_step();
        }
    }

    /// One step of dt from t, as far as it has come.
    struct course {
        time t;
        T dt;
        /// The present piece's length.
        T h = dt;
        piece_walk pieces{};
        /// Whether the present piece was taken approximately, and whether an earlier one was.
        bool is_rough = false, has_rough_piece = false;
        int tries = 0;
        pole_watch<T> pole{};

        /// A force that starts from nothing, or a coefficient such as 1 / t at 0, looks alike on
        /// every scale, so no piece is short enough. The shortest then does no harm, unless the
        /// force is unbounded.
        [[nodiscard]] bool excuses_piece() const { return pieces.is_shortest() && !pole.is_near(); }

        [[nodiscard]] bool is_checked_piece() const {
            return !pieces.is_whole() && !excuses_piece();
        }
    };

    struct roughness : scratch_entry {
        std::vector<T> of_each;
    };

    /// Fixed point is stuck. True if the piece is taken approximately, which ends the `report`.
    template <class Dynamics>
    BOOST_NOINLINE bool take_roughly(Engine& engine, Dynamics& dynamics, course& run,
                                     attempt_report& report) {
        if constexpr (Engine::is_automatic) {
            run.is_rough = rough_.take(dynamics, engine.trial(), run.excuses_piece(),
                                       dynamics.store().template get<roughness>().of_each);
            if (run.is_rough) {
                report = {};
                engine.finish(dynamics, report);
            }
        }
        return run.is_rough;
    }

    template <class Dynamics>
    BOOST_RKNTFC_INLINE bool
    is_accurate([[maybe_unused]] Engine& engine, [[maybe_unused]] Dynamics& dynamics,
                [[maybe_unused]] const course& run, [[maybe_unused]] const attempt_report& report) {
        if (run.h == 0)
            return true;
        if constexpr (has_stability_limit<typename Engine::method_type> &&
                      Dynamics::has_positions && !Dynamics::leaves_linear_part) {
            const double radians =
                report.by_newton ? engine.history().jacobian->radians(static_cast<double>(run.h))
                                 : 0;
            if (!engine.history().guess.has_history() ||
                !stability_watch::may_apply(radians, report.iterations))
                stability_.forget();
            if (BOOST_UNLIKELY(stability_watch::may_apply(radians, report.iterations)))
                stability_.check(dynamics, engine.trial());
        }
        if constexpr (is_radau<typename Engine::method_type> &&
                      Engine::template has_newton<Dynamics>)
            if (report.by_newton && damps_growth(engine, report))
                return false;
        if constexpr (checks_motion<Engine>) {
            const bool is_piece = !run.pieces.is_whole();
            return check_.looks_smooth(engine, dynamics, is_piece) || run.excuses_piece() ||
                   check_.passes(engine, dynamics, report, is_piece,
                                 run.is_rough ? &dynamics.store().template get<roughness>().of_each
                                              : nullptr);
        } else {
            return true;
        }
    }

    /// `automatic` cuts a step whose path leads through a pole, since the motion may not.
    template <class Dynamics>
    BOOST_RKNTFC_INLINE bool is_free_of_poles([[maybe_unused]] Engine& engine,
                                              [[maybe_unused]] Dynamics& dynamics,
                                              [[maybe_unused]] const course& run,
                                              [[maybe_unused]] const attempt_report& report) {
        if constexpr (std::is_same_v<Dynamics, typename Dynamics::base_type>) {
            const pole found =
                run.h == 0 ? pole::none : alarm_.check(engine, dynamics, !run.pieces.is_whole());
            if (BOOST_LIKELY(found == pole::none))
                return true;
            if (found == pole::certain || !Engine::is_automatic || run.pieces.is_shortest())
                throw_convergence_error(crossed_pole(), report, static_cast<double>(run.t),
                                        static_cast<double>(run.dt));
            return false;
        } else {
            return true;
        }
    }

    /// Whether the Jacobian has a mode that grows too fast for the step. Under a named solver that
    /// is an error, if some component also grows that fast at every stage.
    BOOST_NOINLINE static bool damps_growth(Engine& engine, const attempt_report& report) {
        const auto& step = engine.trial();
        const auto h = static_cast<double>(step.h);
        const double rate = engine.history().jacobian->growth_rate();
        if (follows_growth(rate, h, Engine::stages))
            return false;
        for (std::size_t i = 0; !Engine::is_automatic && i < step.size(); ++i) {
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
        return Engine::is_automatic;
    }

    /// To the next piece, or to the first half of this one.
    template <class Dynamics>
    BOOST_NOINLINE static void move_on(Engine& engine, Dynamics& dynamics, course& run,
                                       const attempt_report& report, outcome tangents,
                                       bool is_good) {
        const bool lacks_jacobian = report.cause == verdict::too_large;
        if (lacks_jacobian && run.tries > tuning::most_tries_without_jacobian)
            engine.fail(report, dynamics.size());
        if (++run.tries > tuning::most_tries || (!is_good && run.pieces.is_shortest()))
            give_up(engine, run, report, tangents);
        if (is_good) {
            T largest = 0;
            for (const auto& impulses : engine.trial().impulses)
                largest = std::max(largest, lane_sum(abs(impulses)));
            run.pole.note(run.pieces, dynamics.agree(largest)[0] / magnitude(run.h));
            run.has_rough_piece = run.has_rough_piece || run.is_rough;
            run.pieces.advance();
        } else {
            if (checks_motion<Engine> && run.pieces.is_whole())
                motion_check<Engine>::note_speeds(dynamics, engine.trial());
            ++engine.stats().rejected_steps;
            run.pieces.halve();
            engine.prepare(dynamics);
        }
        run.is_rough = false;
        run.h = run.dt * run.pieces.template length<T>();
    }

    [[noreturn]] BOOST_RKNTFC_COLD static void give_up(const Engine& engine, const course& run,
                                                       const outcome& report, outcome tangents) {
        const auto t = static_cast<double>(run.t);
        const auto dt = static_cast<double>(run.dt);
        if (!tangents)
            throw_convergence_error(lost_tangents(tangents), tangents, t, dt);
        throw_convergence_error(blocked_pieces(report, static_cast<double>(engine.trial().t.shown),
                                               run.tries > tuning::most_tries, run.pole.is_near()),
                                report, t, dt);
    }

    fixed_step_solver<Engine> solver_;
    motion_check<Engine> check_;
    rough_policy<T> rough_;
    stability_watch stability_;
    pole_alarm<T> alarm_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
