#pragma once

#include <boost_rkntfc/stepper/controlled.hpp>
#include <boost_rkntfc/stepper/dense_driver.hpp>
#include <boost_rkntfc/stepper/reversible.hpp>

#include <boost/numeric/odeint/integrate/integrate_const.hpp>
#include <boost/numeric/odeint/integrate/integrate_n_steps.hpp>

#include <cstddef>
#include <functional>

/// With a controlled stepper, `integrate_const` and `integrate_n_steps` start each output interval
/// from a fresh copy, which has no history. These more specialised overloads keep the one copy that
/// the caller passed, and hand odeint's own a reference to it. Dense output goes to
/// `observe_densely`. Each of odeint's overloads needs its twin here, or a call could be ambiguous.
namespace boost::numeric::odeint {

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names.
#define BOOST_RKNTFC_DENSE_DRIVER(qualifier)                                                       \
    template <class Dense, class System, class State, class Time, class Observer, class Checker>   \
    boost_rkntfc::detail::if_observed_densely<Dense, Observer> integrate_const(                    \
        std::reference_wrapper<Dense> stepper, System system, qualifier State& x, Time start,      \
        Time end, Time dt, Observer observer, Checker checker) {                                   \
        return boost_rkntfc::detail::observe_densely(stepper.get(), system, x, start, end, dt,     \
                                                     observer, checker);                           \
    }                                                                                              \
    template <class Dense, class System, class State, class Time, class Observer>                  \
    boost_rkntfc::detail::if_observed_densely<Dense, Observer> integrate_const(                    \
        std::reference_wrapper<Dense> stepper, System system, qualifier State& x, Time start,      \
        Time end, Time dt, Observer observer) {                                                    \
        return integrate_const(stepper, system, x, start, end, dt, observer,                       \
                               boost_rkntfc::detail::no_step_limit{});                             \
    }

BOOST_RKNTFC_DENSE_DRIVER()
BOOST_RKNTFC_DENSE_DRIVER(const)

#define BOOST_RKNTFC_DRIVER(driver, Result, Last, wrapper, qualifier)                              \
    template <class Stepper, class System, class State, class Time>                                \
    Result driver(boost_rkntfc::wrapper<Stepper> stepper, System system, qualifier State& x,       \
                  Time start, Time second, Last last) {                                            \
        return driver(std::ref(stepper), system, x, start, second, last);                          \
    }                                                                                              \
    template <class Stepper, class System, class State, class Time, class Observer>                \
    Result driver(boost_rkntfc::wrapper<Stepper> stepper, System system, qualifier State& x,       \
                  Time start, Time second, Last last, Observer observer) {                         \
        return driver(std::ref(stepper), system, x, start, second, last, observer);                \
    }                                                                                              \
    template <class Stepper, class System, class State, class Time, class Observer, class Checker> \
    Result driver(boost_rkntfc::wrapper<Stepper> stepper, System system, qualifier State& x,       \
                  Time start, Time second, Last last, Observer observer, Checker checker) {        \
        return driver(std::ref(stepper), system, x, start, second, last, observer, checker);       \
    }

#define BOOST_RKNTFC_DRIVERS(wrapper)                                                              \
    BOOST_RKNTFC_DRIVER(integrate_const, std::size_t, Time, wrapper, )                             \
    BOOST_RKNTFC_DRIVER(integrate_const, std::size_t, Time, wrapper, const)                        \
    BOOST_RKNTFC_DRIVER(integrate_n_steps, Time, std::size_t, wrapper, )                           \
    BOOST_RKNTFC_DRIVER(integrate_n_steps, Time, std::size_t, wrapper, const)

BOOST_RKNTFC_DRIVERS(controlled)
BOOST_RKNTFC_DRIVERS(dense_output)
BOOST_RKNTFC_DRIVERS(reversible)
BOOST_RKNTFC_DRIVERS(variational)
// NOLINTEND(bugprone-macro-parentheses)

#undef BOOST_RKNTFC_DRIVERS
#undef BOOST_RKNTFC_DRIVER
#undef BOOST_RKNTFC_DENSE_DRIVER

} // namespace boost::numeric::odeint
