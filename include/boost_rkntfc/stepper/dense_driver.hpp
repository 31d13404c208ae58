#pragma once

#include <boost_rkntfc/stepper/dense_output.hpp>

#include <boost/numeric/odeint/integrate/null_observer.hpp>
#include <boost/numeric/odeint/util/detail/less_with_sign.hpp>
#include <boost/numeric/odeint/util/unwrap_reference.hpp>

#include <cstddef>
#include <type_traits>

namespace boost_rkntfc {

template <class Stepper>
class variational;

namespace detail {

template <class Stepper>
inline constexpr bool interpolates = is_dense<Stepper>;
template <class Stepper>
inline constexpr bool interpolates<variational<Stepper>> = is_dense<referent_t<Stepper>>;

/// Without an observer, odeint's `integrate_const` is its `integrate_adaptive`, which needs no
/// help.
template <class Stepper, class Observer>
using if_observed_densely =
    std::enable_if_t<interpolates<Stepper> &&
                         !std::is_same_v<Observer, boost::numeric::odeint::null_observer>,
                     std::size_t>;

/// A model of odeint's overflow checker that allows any number of steps.
struct no_step_limit {
    void operator()() const {}
    void reset() const {}
};

/// `integrate_const` for dense output. Odeint's own looks at the end time only once for each
/// output, so a step that grows fast can pass it, and x is then left at a later output. Long steps
/// make that far likelier, so this one looks before every step. It returns their number.
template <class Dense, class System, class State, class Time, class Observer, class Checker>
std::size_t observe_densely(Dense& stepper, System system, State& x, Time start, Time end, Time dt,
                            Observer observer, Checker checker) {
    namespace odeint = boost::numeric::odeint;
    using odeint::detail::less_eq_with_sign, odeint::detail::less_with_sign;
    typename odeint::unwrap_reference<Observer>::type& observe = observer;
    typename odeint::unwrap_reference<Checker>::type& limit = checker;
    stepper.initialize(x, start, dt);
    std::size_t steps = 0;
    Time t = start;
    for (std::size_t outputs = 1;; ++outputs) {
        observe(x, t);
        limit.reset();
        t = start + static_cast<Time>(outputs) * dt;
        if (!less_eq_with_sign(t, end, dt))
            return steps;
        for (; less_with_sign<Time>(stepper.current_time(), t, dt); ++steps) {
            const Time now = stepper.current_time();
            if (!destination<Time>{end, dt > 0}.lies_beyond(now + stepper.current_time_step()))
                stepper.initialize(stepper.current_state(), now, end - now);
            limit();
            stepper.do_step(system);
        }
        stepper.calc_state(t, x);
    }
}

} // namespace detail
} // namespace boost_rkntfc
