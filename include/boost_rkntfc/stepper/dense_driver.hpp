#pragma once

#include <boost_rkntfc/stepper/dense_output.hpp>

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/integrate/null_observer.hpp>

#include <cstddef>
#include <functional>
#include <limits>
#include <type_traits>

namespace boost_rkntfc {

template <class Stepper>
class variational;

namespace detail {

template <class Stepper>
inline constexpr bool interpolates = is_dense<Stepper>;
template <class Stepper>
inline constexpr bool interpolates<variational<Stepper>> = is_dense<referent_t<Stepper>>;

template <class Stepper, class Result>
using if_dense = std::enable_if_t<interpolates<Stepper>, Result>;

/// A model of odeint's overflow checker that allows any number of steps.
struct no_step_limit {
    void operator()() const {}
    void reset() const {}
};

/// Whether `to` lies beyond `from`, by more than the absolute epsilon that odeint's drivers allow.
template <class T>
bool lies_ahead(const T& from, const T& to, bool forwards) {
    return (forwards ? to - from : from - to) > std::numeric_limits<T>::epsilon();
}

/// Shows the state at each t = start + n dt, until `is_over(n, t)`. Odeint's drivers look at the
/// end only once for each output, so a step that grows fast can pass it, and x is then left at
/// another output. Long steps make that far likelier, so this one looks before every step. It
/// returns their number.
template <class Dense, class System, class State, class Time, class Observer, class Checker,
          class IsOver>
std::size_t observe_densely(Dense& stepper, System system, State& x, Time start, Time end, Time dt,
                            Observer observer, Checker checker, IsOver is_over) {
    // The caller's times may be whole numbers.
    using T = std::common_type_t<Time, typename Dense::time_type>;
    const destination<T> goal{static_cast<T>(end), dt > 0};
    stepper.initialize(x, start, dt);
    std::size_t steps = 0;
    Time t = start;
    for (std::size_t outputs = 1;; ++outputs) {
        unwrapped(observer)(x, t);
        unwrapped(checker).reset();
        t = start + static_cast<Time>(outputs) * dt;
        if (is_over(outputs, t))
            return steps;
        for (; lies_ahead<T>(stepper.current_time(), static_cast<T>(t), goal.forwards); ++steps) {
            const T now = stepper.current_time();
            if (!goal.lies_beyond(now + stepper.current_time_step()))
                stepper.initialize(stepper.current_state(), now, goal.end - now);
            unwrapped(checker)();
            stepper.do_step(system);
        }
        stepper.calc_state(t, x);
    }
}

/// With a checker and no observer, odeint's `integrate_const` is its `integrate_adaptive`.
template <class Dense, class System, class State, class Time, class Observer, class Checker>
std::size_t integrate_const_densely(Dense& stepper, System system, State& x, Time start, Time end,
                                    Time dt, Observer observer, Checker checker) {
    if constexpr (std::is_same_v<Observer, boost::numeric::odeint::null_observer> &&
                  !std::is_same_v<Checker, no_step_limit>)
        return boost::numeric::odeint::integrate_adaptive(std::ref(stepper), system, x, start, end,
                                                          dt);
    else
        return observe_densely(
            stepper, system, x, start, end, dt, observer, checker,
            [&](std::size_t /*n*/, const Time& t) { return lies_ahead(end, t, dt > 0); });
}

template <class Dense, class System, class State, class Time, class Observer, class Checker>
Time integrate_n_steps_densely(Dense& stepper, System system, State& x, Time start, Time dt,
                               std::size_t count, Observer observer, Checker checker) {
    const Time end = start + static_cast<Time>(count) * dt;
    observe_densely(stepper, system, x, start, end, dt, observer, checker,
                    [&](std::size_t n, const Time& /*t*/) { return n > count; });
    return end;
}

} // namespace detail
} // namespace boost_rkntfc
