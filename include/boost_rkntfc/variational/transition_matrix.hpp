#pragma once

#include <boost_rkntfc/variational/variational.hpp>

#include <cmath>
#include <cstdint>
#include <utility>

namespace boost_rkntfc {
namespace detail {

// Odeint's drivers compare times to within an absolute epsilon, and may stop short of the end.
// These two arrive in any unit of time.

/// Steps of dt, and a shorter last one unless only rounding is left for it.
template <class Stepper, class System, class State, class T>
void run_fixed(Stepper& stepper, System& system, State& x, const T& start, const T& end,
               const T& dt) {
    const T blur = 4 * epsilon<T>() * std::max(magnitude(start), magnitude(end));
    for (std::uint64_t n = 0; start != end; ++n) {
        const T done = static_cast<T>(n) * dt;
        const T left = (end - start) - done;
        const bool is_last =
            magnitude(left) <= magnitude(dt) + std::min<T>(blur, magnitude(dt) / 2);
        const bool is_whole =
            !is_last || magnitude<T>(left - dt) <= 4 * epsilon<T>() * magnitude<T>(end - start);
        stepper.do_step(std::ref(system), x, T(start + done), is_whole ? dt : left);
        if (is_last)
            return;
    }
}

template <class Stepper, class System, class State, class T>
void run_controlled(Stepper& stepper, System& system, State& x, T t, const T& end, T dt) {
    const bool forwards = dt > 0;
    while (forwards ? t < end : t > end) {
        if (forwards ? t + dt > end : t + dt < end)
            dt = end - t;
        stepper.try_step(std::ref(system), x, t, dt);
    }
}

} // namespace detail

/// Advances x from `start` to `end`, and returns its derivative by its value at the start. Rows and
/// columns count the positions first. A system `with_parameters` adds a column for each of those.
/// The stepper has fixed steps of dt, or is controlled and starts with dt. After an exception x is
/// as it was at the start.
template <class Stepper, class System, class State,
          class T = typename variational<Stepper>::value_type>
Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> transition_matrix(
    Stepper stepper, System system, State&& x, typename variational<Stepper>::time_type start,
    typename variational<Stepper>::time_type end, typename variational<Stepper>::time_type dt) {
    using namespace detail;
    constexpr bool has_steps = !is_dense<referent_t<Stepper>>;
    static_assert(has_steps, "boost_rkntfc: transition_matrix takes a fixed-step or controlled "
                             "stepper; for dense output, use solve(variational(dense), ...)");
    require_way(start, end, dt);
    variational<Stepper> both(std::move(stepper));
    off_stack<typename variational<Stepper>::state_type> run;
    if constexpr (has_steps &&
                  require_state<typename access::engine_of<referent_t<Stepper>>::type, State>()) {
        conform_state(run->state, x);
        require_size(x, x, "the state");
        require_size(run->state, x, "the stepper's Coor");
        copy_state(x, run->state);
        run->tangents = unit_tangents<T>(system, x);
        if constexpr (std::is_same_v<typename variational<Stepper>::stepper_category,
                                     boost::numeric::odeint::stepper_tag>)
            run_fixed(both, system, *run, start, end, dt);
        else
            run_controlled(both, system, *run, start, end, dt);
        copy_state(run->state, x);
    }
    return run->tangents.topRows(rows_of(x));
}

} // namespace boost_rkntfc
