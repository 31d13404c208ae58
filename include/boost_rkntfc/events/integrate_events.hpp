#pragma once

#include <boost_rkntfc/events/event_run.hpp>
#include <boost_rkntfc/events/event_stepper.hpp>

#include <boost/numeric/odeint/integrate/null_observer.hpp>

#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace boost_rkntfc {
namespace detail {

/// Calls `show(x, t, path)` on the start and on every state that the run reaches, and `keep(path)`
/// on each step before that. Without a `dt` it chooses one.
template <class Stepper, class System, class State, class T, class Show, class Keep>
log_of<Stepper> run_events(Stepper& stepper, System& system, const State& x, const T& start,
                           const T& end, const std::optional<T>& dt,
                           const std::vector<event_of<Stepper>>& events, Show show, Keep keep) {
    using path_type = typename event_traits<Stepper>::template path<System>;
    // Steps grow fivefold, so this costs a few at most.
    constexpr int first_step_in_span = 1024;
    const T first = dt ? *dt : end == start ? T(1) : T((end - start) / first_step_in_span);
    require_way(start, end, first);
    path_type path(stepper, system, x, start, end, first);
    if (path.anywhere(!fits_state(motion_of(x), motion_of(x))))
        refuse("the state's positions and velocities differ in size");
    if (!dt && end != start)
        path.limit_first_step();
    // A run holds several states, which may be too large for the stack.
    const auto run = std::make_unique<
        event_run<path_type, event_of<Stepper>, typename path_type::state_type, log_of<Stepper>>>(
        path, events, path.current(), start);
    const auto show_state = [&] { show(run->state(), std::as_const(run->log().time), path); };
    show_state();
    while (!run->is_over()) {
        path.step();
        keep(path);
        run->pass_step(show_state);
    }
    return std::move(run->log());
}

} // namespace detail

/// Integrates x from `start` to `end`, or to the first event that stops it, with a dense or
/// controlled stepper or a reference to one. The observer sees the start, every step, the end, and
/// the state again whenever a handler has changed it. To go on after a stop, change x at will and
/// call this again from the log's time.
///
/// If the stepper is `variational` or x is a `tangent_state`, each hit has its derivatives.
template <class Dense, class System, class State,
          class Observer = boost::numeric::odeint::null_observer,
          class Stepper = detail::event_stepper_t<Dense, State>>
detail::log_of<Stepper>
integrate_events(Dense dense, System system, State&& x, typename Stepper::time_type start,
                 typename Stepper::time_type end, typename Stepper::time_type dt,
                 const std::vector<detail::event_of<Stepper>>& events, Observer observer = {}) {
    const auto show = [&](const auto& now, const auto& t, [[maybe_unused]] const auto& path) {
        detail::copy_state(now, detail::motion_of(x));
        if constexpr (detail::has_tangents<detail::plain_t<State>>)
            x.tangents = path.tangents();
        detail::unwrapped(observer)(std::as_const(x), t);
    };
    auto&& stepper = detail::event_stepper<State>(detail::unwrapped(dense));
    return detail::run_events(stepper, system, x, start, end, std::optional(dt), events, show,
                              [](const auto& /*path*/) {});
}

} // namespace boost_rkntfc
