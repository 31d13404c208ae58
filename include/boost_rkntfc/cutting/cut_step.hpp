#pragma once

#include <boost_rkntfc/cutting/motion_check.hpp>
#include <boost_rkntfc/cutting/pieces.hpp>
#include <boost_rkntfc/cutting/rough_step.hpp>
#include <boost_rkntfc/fixed/fixed_control.hpp>

#include <algorithm>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A fixed step of `automatic`, between two breakpoints. A step that it cannot solve is cut into
/// pieces, and with `radau` so is one whose error is a sizeable part of the motion. Where no cut
/// would help, a piece is taken approximately.
template <class Engine>
class cut_step : whole_step<Engine> {
    using T = typename Engine::scalar;
    using time = typename Engine::time;

public:
    /// As `fixed_control::step`.
    template <class Dynamics, class Follow, class Keep>
    BOOST_RKNTFC_INLINE void step(Engine& engine, Dynamics& dynamics, const instant<time>& t,
                                  const T& dt, Follow& follow, Keep& keep, step_summary& taken) {
        cut_state run{t.shown, dt};
        for (engine.start_at(t);;
             engine.start_at(t.after(dt * run.pieces.template start<time>()))) {
            attempt_report report;
            this->solver_.solve(
                engine, dynamics, run.h, !run.pieces.is_whole(), report,
                [&](attempt_report& stuck) { return take_roughly(engine, dynamics, run, stuck); });
            bool is_good =
                report && (run.h == 0 || (is_accurate(engine, dynamics, run, report) &&
                                          is_free_of_poles(engine, dynamics, run, report)));
            const outcome tangents = is_good ? follow(report, run.is_checked_piece()) : outcome{};
            is_good = is_good && tangents;
            if (BOOST_LIKELY(is_good && run.pieces.is_last()))
                break;
            move_on(engine, dynamics, run, report, tangents, is_good);
            if (is_good) {
                keep();
                engine.advance(dynamics);
            }
        }
        taken = {taken.is_cut || !run.pieces.is_whole(),
                 taken.is_rough || run.has_rough_piece || run.is_rough};
        rough_.pass_step();
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        whole_step<Engine>::visit_memory(visit);
        visit(check_, rough_);
    }

private:
    /// Pieces that are tried in one step: enough to resolve 50,000 radians by fixed point.
    static constexpr int most_tries = 100000;
    /// Enough for an impact, in a system that is too large for its dense Jacobian. More mean
    /// stiffness.
    static constexpr int most_tries_without_jacobian = 128;

    /// One step of dt from t, as far as it has come.
    struct cut_state {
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

    /// For a piece on which fixed point is stuck. True if the piece is taken approximately.
    template <class Dynamics>
    BOOST_NOINLINE bool take_roughly(Engine& engine, Dynamics& dynamics, cut_state& run,
                                     attempt_report& report) {
        run.is_rough = rough_.take(dynamics, engine.trial(), run.excuses_piece(),
                                   dynamics.store().template get<roughness>().of_each);
        if (run.is_rough) {
            report = {};
            engine.finish(dynamics, report);
        }
        return run.is_rough;
    }

    template <class Dynamics>
    BOOST_RKNTFC_INLINE bool is_accurate(Engine& engine, Dynamics& dynamics,
                                         [[maybe_unused]] const cut_state& run,
                                         const attempt_report& report) {
        this->require_stability(engine, dynamics, report);
        if constexpr (checks_motion<Engine>) {
            if constexpr (Engine::template has_newton<Dynamics>)
                if (this->is_too_long_for_growth(engine, report))
                    return false;
            const bool is_piece = !run.pieces.is_whole();
            return check_.looks_smooth(engine, dynamics, is_piece) || run.excuses_piece() ||
                   check_.passes(engine, dynamics, report, is_piece,
                                 run.is_rough ? &dynamics.store().template get<roughness>().of_each
                                              : nullptr);
        } else {
            return true;
        }
    }

    /// A step whose path leads through a pole is cut, since the motion itself may bounce off it.
    template <class Dynamics>
    BOOST_RKNTFC_INLINE bool is_free_of_poles(Engine& engine, Dynamics& dynamics,
                                              const cut_state& run, const attempt_report& report) {
        const pole found = this->alarm_.check(engine, dynamics, !run.pieces.is_whole());
        if (BOOST_UNLIKELY(found == pole::certain ||
                           (found == pole::on_path && run.pieces.is_shortest())))
            throw_convergence_error(crossed_pole(), report, static_cast<double>(run.t),
                                    static_cast<double>(run.dt));
        return found == pole::none;
    }

    /// To the next piece, or to the first half of this one.
    template <class Dynamics>
    BOOST_NOINLINE static void move_on(Engine& engine, Dynamics& dynamics, cut_state& run,
                                       const attempt_report& report, outcome tangents,
                                       bool is_good) {
        const bool lacks_jacobian = report.cause == verdict::too_large;
        if (lacks_jacobian && run.tries > most_tries_without_jacobian)
            engine.fail(report, dynamics.size());
        if (++run.tries > most_tries || (!is_good && run.pieces.is_shortest()))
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

    [[noreturn]] BOOST_RKNTFC_COLD static void give_up(const Engine& engine, const cut_state& run,
                                                       const outcome& report, outcome tangents) {
        const auto t = static_cast<double>(run.t);
        const auto dt = static_cast<double>(run.dt);
        if (!tangents)
            throw_convergence_error(lost_tangents(tangents), tangents, t, dt);
        throw_convergence_error(blocked_pieces(report, static_cast<double>(engine.trial().t.shown),
                                               run.tries > most_tries, run.pole.is_near()),
                                report, t, dt);
    }

    motion_check<Engine> check_;
    rough_policy<T> rough_;
};

template <class Engine>
struct smooth_step_for<Engine, automatic> : type_tag<cut_step<Engine>> {};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
