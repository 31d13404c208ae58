#pragma once

#include <boost_rkntfc/paths/integrate_events.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// A whole run of a dense stepper, which gives the state at any time. `solve` makes one.
template <class Dense>
class solution {
    using engine_type = typename detail::access::engine_of<detail::dense_of<Dense>>::type;
    using scalar = typename Dense::value_type;
    static constexpr bool has_tangents = detail::event_traits<Dense>::has_tangents;

public:
    using state_type = typename engine_type::state_type;
    using time_type = detail::run_time<Dense>;
    using matrix_type = Eigen::Matrix<scalar, Eigen::Dynamic, Eigen::Dynamic>;

    /// The state at t, to the stepper's tolerance. At a hit it is the state that the handlers left.
    /// Throws `std::invalid_argument` unless t is in the run.
    state_type operator()(const time_type& t) const {
        state_type x = *end_;
        if (t != log_.time) {
            const auto [index, place] = locate(t);
            steps_[index].evaluate(place, x);
        }
        return x;
    }

    /// The derivative of that state by the start and the parameters, as `transition_matrix` gives
    /// it, or along the tangents that the run was given.
    [[nodiscard]] matrix_type derivative(const time_type& t) const {
        static_assert(has_tangents, "boost_rkntfc: a solution has derivatives only if its stepper "
                                    "does; call solve(variational(stepper), ...)");
        matrix_type found = tangents_.at_end.topRows(detail::rows_of(*end_));
        if (t != log_.time) {
            const auto at = locate(t);
            if (found.size() > 0)
                detail::read_tangents(tangents_.steps[at.first], found, [&](auto& joined) {
                    tangents_.steps[at.first].evaluate(at.second, joined);
                });
        }
        return found;
    }

    [[nodiscard]] time_type start_time() const { return start_; }
    /// The end that was asked for, unless an event `stopped` the run.
    [[nodiscard]] time_type end_time() const { return log_.time; }
    [[nodiscard]] const state_type& end_state() const { return *end_; }
    [[nodiscard]] bool stopped() const { return log_.stopped; }
    [[nodiscard]] const auto& hits() const { return log_.hits; }
    /// The stepper's, at the end of the run.
    [[nodiscard]] const statistics& stats() const { return stats_; }

private:
    friend detail::access;

    struct tangent_record {
        std::vector<detail::tangent_segment<engine_type>> steps;
        matrix_type at_end;
    };

    solution() = default;

    /// The step that holds t, and the place in it.
    [[nodiscard]] std::pair<std::size_t, scalar> locate(const time_type& t) const {
        if (!(std::min(start_, log_.time) <= t && t <= std::max(start_, log_.time)))
            detail::refuse("the solution is asked for t = ", static_cast<double>(t),
                           " but covers only ", static_cast<double>(start_), " to ",
                           static_cast<double>(log_.time));
        const auto piece = detail::step_at(steps_.begin(), steps_.end(), t);
        return {static_cast<std::size_t>(piece - steps_.begin()),
                std::clamp<scalar>(piece->place_of({t, 0}), 0, 1)};
    }

    template <class System, class State, class Events, class Observer>
    static solution make(Dense& dense, System& system, const State& x, const time_type& start,
                         const time_type& end, const Events& events, Observer& observer,
                         std::uint64_t max_steps) {
        solution made;
        made.start_ = start;
        made.log_.time = start;
        auto outputs = detail::outputs_of(observer, start, end);
        // Steps grow fivefold, so this costs a few at most.
        constexpr int first_step_in_span = 1024;
        detail::run_events(
            dense, system, x, made.log_, end, time_type((end - start) / first_step_in_span), events,
            outputs,
            [&](const state_type& now, [[maybe_unused]] const auto& path) {
                if constexpr (has_tangents)
                    made.tangents_.at_end = path.tangents();
                detail::assign_state(*made.end_, now);
            },
            [&](const time_type& t, const auto& /*path*/) {
                return detail::asks_to_stop(observer, std::as_const(*made.end_), t);
            },
            [&](const auto& path) {
                const auto& step = path.piece();
                if (made.steps_.size() == max_steps)
                    throw boost::numeric::odeint::no_progress_error(
                        detail::message("solve reached its limit of ", max_steps,
                                        " steps at t = ", static_cast<double>(step.t.shown),
                                        ", on the way to ", static_cast<double>(end),
                                        "; raise max_steps, loosen the tolerance, or use "
                                        "integrate_events, which keeps no steps"));
                made.steps_.push_back(step);
                if constexpr (has_tangents)
                    if (path.tangent_piece() != nullptr)
                        made.tangents_.steps.push_back(*path.tangent_piece());
            });
        made.stats_ = dense.stats();
        return made;
    }

    std::vector<typename engine_type::segment_type> steps_;
    std::conditional_t<has_tangents, tangent_record, std::nullptr_t> tangents_{};
    detail::log_of<Dense> log_{};
    detail::off_stack<state_type> end_;
    time_type start_ = 0;
    statistics stats_;
};

/// Integrates from the state x at `start` to `end`, or to an event that stops the run, and keeps
/// every step. The other arguments are those of `integrate_events`. More than `max_steps` steps
/// throw `odeint::no_progress_error`.
template <class Dense, class System, class State,
          class Observer = boost::numeric::odeint::null_observer,
          class Stepper = detail::event_stepper_t<Dense, State>>
solution<Stepper> solve(Dense dense, System system, const State& x, detail::run_time<Stepper> start,
                        detail::run_time<Stepper> end,
                        const std::vector<detail::event_of<Stepper>>& events = {},
                        Observer observer = {}, std::uint64_t max_steps = 1000000) {
    constexpr bool chooses_steps = !detail::is_piecewise<detail::dense_of<Stepper>>;
    static_assert(chooses_steps, "boost_rkntfc: solve chooses its own steps; wrap the stepper in "
                                 "odeint::make_dense_output(absolute, relative, stepper)");
    auto&& stepper = detail::event_stepper<State>(detail::unwrapped(dense));
    if constexpr (chooses_steps)
        return detail::access::make<solution<Stepper>>(stepper, system, x, start, end, events,
                                                       detail::unwrapped(observer), max_steps);
}

BOOST_RKNTFC_END_NAMESPACE
