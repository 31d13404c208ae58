#pragma once

#include <boost_rkntfc/events/event_finder.hpp>
#include <boost_rkntfc/stepper/dense_output.hpp>

#include <boost/numeric/odeint/integrate/null_observer.hpp>

#include <functional>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_rkntfc {
namespace detail {

template <class Dense>
using dense_of = plain_t<decltype(unwrapped(std::declval<Dense&>()))>;

} // namespace detail

/// Integrates x from `start` to `end`, or to the first event that stops it, with a stepper from
/// `odeint::make_dense_output` or a reference to one. The observer sees the start, every step and
/// the end. To go on after a stop, change x at will and call this again from the log's time.
template <class Dense, class System, class State,
          class Observer = boost::numeric::odeint::null_observer,
          class Stepper = detail::dense_of<Dense>, detail::if_state<State> = 0>
event_log<typename Stepper::coor_type>
integrate_events(Dense dense, System system, State&& x, typename Stepper::time_type start,
                 typename Stepper::time_type end, typename Stepper::time_type dt,
                 const std::vector<event<typename Stepper::coor_type>>& events,
                 Observer observer = {}) {
    using time = typename Stepper::time_type;
    static_assert(std::is_same_v<Stepper, dense_output<typename Stepper::stepper_type>>,
                  "boost_rkntfc: integrate_events needs a stepper from odeint::make_dense_output");
    if (!detail::is_finite(end) || dt == 0 || (end != start && (end > start) != (dt > 0)))
        detail::refuse("dt is ", static_cast<double>(dt), " but must lead from ",
                       static_cast<double>(start), " to a finite end, here ",
                       static_cast<double>(end));
    Stepper& stepper = detail::unwrapped(dense);
    stepper.initialize(x, start, dt);
    detail::event_finder finder(stepper, events);
    event_log<typename Stepper::coor_type> log{{}, start, false};
    const auto is_ahead = [&](const time& t) { return dt > 0 ? t < end : t > end; };

    detail::unwrapped(observer)(std::as_const(x), start);
    while (!log.stopped && is_ahead(stepper.current_time())) {
        const time now = stepper.current_time();
        if (!is_ahead(now + stepper.current_time_step()))
            stepper.initialize(stepper.current_state(), now, end - now);
        stepper.do_step(std::ref(system));
        log.time = is_ahead(stepper.current_time()) ? stepper.current_time() : end;
        finder.search(log);
        stepper.calc_state(log.time, x);
        detail::unwrapped(observer)(std::as_const(x), std::as_const(log.time));
    }
    if (!log.stopped)
        finder.finish(log);
    return log;
}

} // namespace boost_rkntfc
