#pragma once

#include <boost_rkntfc/events/dense_path.hpp>
#include <boost_rkntfc/events/event_run.hpp>
#include <boost_rkntfc/stepper/dense_output.hpp>

#include <boost/numeric/odeint/integrate/null_observer.hpp>

#include <type_traits>
#include <utility>
#include <vector>

namespace boost_rkntfc {
namespace detail {

template <class Dense>
using dense_of = plain_t<decltype(unwrapped(std::declval<Dense&>()))>;

template <class Dense>
using event_of =
    std::conditional_t<has_halves<typename Dense::state_type>, event<typename Dense::coor_type>,
                       first_order_event<typename Dense::coor_type>>;

template <class Dense>
using log_of = event_log<typename Dense::coor_type, typename Dense::state_type>;

/// Calls `show(x, t)` on the start and on every state that the run reaches, and `keep(step)` on
/// each step before that.
template <class Dense, class System, class State, class T, class Show, class Keep>
log_of<Dense> run_events(Dense& dense, System& system, const State& x, const T& start, const T& end,
                         const T& dt, const std::vector<event_of<Dense>>& events, Show show,
                         Keep keep) {
    static_assert(std::is_same_v<Dense, dense_output<typename Dense::stepper_type>>,
                  "boost_rkntfc: events and solve need a stepper from odeint::make_dense_output");
    require_way(start, end, dt);
    dense_path path(dense, system, x, start, end, dt);
    if (path.anywhere(!fits_state(x, x)))
        refuse("the state's positions and velocities differ in size");
    event_run<decltype(path), event_of<Dense>, typename Dense::state_type, log_of<Dense>> run(
        path, events, dense.current_state(), start);
    const auto show_state = [&] { show(run.state(), std::as_const(run.log().time)); };
    show_state();
    while (!run.is_over()) {
        path.step();
        keep(path.piece());
        run.pass_step(show_state);
    }
    return std::move(run.log());
}

} // namespace detail

/// Integrates x from `start` to `end`, or to the first event that stops it, with a stepper from
/// `odeint::make_dense_output` or a reference to one. The observer sees the start, every step, the
/// end, and the state again whenever a handler has changed it. To go on after a stop, change x at
/// will and call this again from the log's time.
template <class Dense, class System, class State,
          class Observer = boost::numeric::odeint::null_observer,
          class Stepper = detail::dense_of<Dense>>
detail::log_of<Stepper>
integrate_events(Dense dense, System system, State&& x, typename Stepper::time_type start,
                 typename Stepper::time_type end, typename Stepper::time_type dt,
                 const std::vector<detail::event_of<Stepper>>& events, Observer observer = {}) {
    const auto show = [&](const auto& now, const auto& t) {
        detail::copy_state(now, x);
        detail::unwrapped(observer)(std::as_const(x), t);
    };
    return detail::run_events(detail::unwrapped(dense), system, x, start, end, dt, events, show,
                              [](const auto& /*step*/) {});
}

} // namespace boost_rkntfc
