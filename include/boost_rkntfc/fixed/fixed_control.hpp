#pragma once

#include <boost_rkntfc/fixed/whole_step.hpp>

#include <algorithm>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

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
