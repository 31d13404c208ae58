#pragma once

#include <boost_rkntfc/events/observed_run.hpp>
#include <boost_rkntfc/paths/event_stepper.hpp>

#include <boost/numeric/odeint/integrate/null_observer.hpp>

#include <memory>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Runs from the `log`'s time, as an `observed_run` whose `reach` and `observe` get the path too.
/// `keep(path)` is called on each piece before those.
template <class Stepper, class System, class State, class T, class Log, class Outputs, class Reach,
          class Observe, class Keep>
void run_events(Stepper& stepper, System& system, const State& x, Log& log, const T& end,
                const T& dt, const std::vector<event_of<Stepper>>& events, Outputs& outputs,
                Reach reach, Observe observe, Keep keep) {
    using path_type = typename event_traits<Stepper>::template path<System>;
    require_way(log.time, end, dt);
    path_type path(stepper, system, x, log.time, end, dt);
    if (path.anywhere(!fits_state(motion_of(x), motion_of(x))))
        refuse("the state's positions and velocities differ in size");

    auto reach_on_path = [&](const auto& now) { reach(now, path); };
    auto observe_on_path = [&](const T& t) { return observe(t, path); };
    // A run holds several states, which may be too large for the stack.
    const auto run =
        std::make_unique<observed_run<path_type, event_of<Stepper>, Log, Outputs,
                                      decltype(reach_on_path), decltype(observe_on_path)>>(
            path, events, path.current(), log, outputs, reach_on_path, observe_on_path);
    run->show_start();
    while (!run->is_over()) {
        try {
            path.step();
        } catch (const convergence_error&) {
            if (!run->pass_edge())
                throw;
            continue;
        }
        keep(path);
        run->pass_step();
    }
}

} // namespace detail

/// Integrates x from `start` to `end`, or to the first event that stops it, with any stepper of
/// this library or a reference to one. Fixed steps are of dt, and a shorter last one. The observer
/// sees the start, every step, the end, and the state again whenever a handler has changed it,
/// unless it is an `observe_at`. It may return `action::stop`. To go on after a stop, change x at
/// will and call this again from the log's time.
///
/// If the stepper is `variational` or x is a `tangent_state`, each hit has its derivatives. The
/// observer may rescale the tangents of a `tangent_state`.
template <class Dense, class System, class State,
          class Observer = boost::numeric::odeint::null_observer,
          class Stepper = detail::event_stepper_t<Dense, State>>
detail::log_of<Stepper>
integrate_events(Dense dense, System system, State&& x, detail::run_time<Stepper> start,
                 detail::run_time<Stepper> end, detail::run_time<Stepper> dt,
                 const std::vector<detail::event_of<Stepper>>& events, Observer observer = {}) {
    const auto reach = [&](const auto& now, [[maybe_unused]] const auto& path) {
        detail::copy_state(now, detail::motion_of(x));
        if constexpr (detail::has_tangents<detail::plain_t<State>>)
            x.tangents = path.tangents();
    };
    auto& watcher = detail::unwrapped(observer);
    const auto observe = [&](const auto& t, [[maybe_unused]] auto& path) {
        if constexpr (detail::has_tangents<detail::plain_t<State>>) {
            const bool stops = detail::asks_to_stop(watcher, x, t);
            path.edit(x.tangents);
            return stops;
        } else {
            return detail::asks_to_stop(watcher, std::as_const(x), t);
        }
    };
    auto outputs = detail::outputs_of(watcher, start, end);
    auto&& stepper = detail::event_stepper<State>(detail::unwrapped(dense));
    detail::log_of<Stepper> log{{}, start, false};
    detail::run_events(stepper, system, x, log, end, dt, events, outputs, reach, observe,
                       [](const auto& /*path*/) {});
    return log;
}

BOOST_RKNTFC_END_NAMESPACE
