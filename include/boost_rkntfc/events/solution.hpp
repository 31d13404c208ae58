#pragma once

#include <boost_rkntfc/events/integrate_events.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <utility>
#include <vector>

namespace boost_rkntfc {

/// A whole run of a dense stepper, which gives the state at any time. `solve` makes one.
template <class Dense>
class solution {
    using segment = typename detail::access::engine_of<Dense>::type::segment_type;

public:
    using state_type = typename Dense::state_type;
    using time_type = typename Dense::time_type;

    /// The state at t, to the stepper's tolerance. At a hit it is the state that the handlers left.
    /// Throws `std::invalid_argument` unless t is in the run.
    state_type operator()(const time_type& t) const {
        if (!(std::min(start_, log_.time) <= t && t <= std::max(start_, log_.time)))
            detail::refuse("the solution is asked for t = ", static_cast<double>(t),
                           " but covers only ", static_cast<double>(start_), " to ",
                           static_cast<double>(log_.time));
        state_type x = end_;
        if (t != log_.time) {
            const auto& piece = *std::prev(
                std::partition_point(steps_.begin(), steps_.end(), [&](const auto& step) {
                    return step.h > 0 ? step.t.shown <= t : step.t.shown >= t;
                }));
            detail::evaluate(piece, std::clamp<time_type>(piece.t.until(t) / piece.h, 0, 1), x);
        }
        return x;
    }

    [[nodiscard]] time_type start_time() const { return start_; }
    /// The end that was asked for, unless an event `stopped` the run.
    [[nodiscard]] time_type end_time() const { return log_.time; }
    [[nodiscard]] const state_type& end_state() const { return end_; }
    [[nodiscard]] bool stopped() const { return log_.stopped; }
    [[nodiscard]] const auto& hits() const { return log_.hits; }
    /// The stepper's, at the end of the run.
    [[nodiscard]] const statistics& stats() const { return stats_; }

private:
    friend detail::access;

    solution() = default;

    template <class System, class State, class Events, class Observer>
    static solution make(Dense& dense, System& system, const State& x, const time_type& start,
                         const time_type& end, const Events& events, Observer& observer,
                         std::uint64_t max_steps) {
        solution made;
        made.start_ = start;
        // Steps grow fivefold, so this costs a few at most.
        constexpr int first_step_in_span = 1024;
        const time_type dt =
            end == start ? time_type(1) : time_type((end - start) / first_step_in_span);
        made.log_ = detail::run_events(
            dense, system, x, start, end, dt, events,
            [&](const state_type& now, const time_type& t) {
                detail::conform_state(made.end_, now);
                observer(std::as_const(made.end_ = now), t);
            },
            [&](const auto& step) {
                if (made.steps_.size() == max_steps)
                    throw boost::numeric::odeint::no_progress_error(
                        detail::message("solve reached its limit of ", max_steps,
                                        " steps at t = ", static_cast<double>(step.t.shown),
                                        ", on the way to ", static_cast<double>(end),
                                        "; raise max_steps, loosen the tolerance, or use "
                                        "integrate_events, which keeps no steps"));
                made.steps_.push_back(step);
            });
        made.stats_ = dense.stats();
        return made;
    }

    std::vector<segment> steps_;
    detail::log_of<Dense> log_{};
    state_type end_{};
    time_type start_ = 0;
    statistics stats_;
};

/// Integrates from the state x at `start` to `end`, or to an event that stops the run, and keeps
/// every step. The other arguments are those of `integrate_events`. More than `max_steps` steps
/// throw `odeint::no_progress_error`.
template <class Dense, class System, class State,
          class Observer = boost::numeric::odeint::null_observer,
          class Stepper = detail::dense_of<Dense>>
solution<Stepper> solve(Dense dense, System system, const State& x,
                        typename Stepper::time_type start, typename Stepper::time_type end,
                        const std::vector<detail::event_of<Stepper>>& events = {},
                        Observer observer = {}, std::uint64_t max_steps = 1000000) {
    return detail::access::make<solution<Stepper>>(detail::unwrapped(dense), system, x, start, end,
                                                   events, detail::unwrapped(observer), max_steps);
}

} // namespace boost_rkntfc
