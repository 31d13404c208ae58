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
///
/// No type can be given for the leading `int&...`, so a call with explicit template arguments never
/// sees these, and never makes one of our classes from one of odeint's.
namespace boost::numeric::odeint {

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names.
#define BOOST_RKNTFC_DENSE_DRIVER(driver, Result, Last, reference, qualifier)                      \
    template <int&..., class Dense, class System, class State, class Time, class Observer,         \
              class Checker>                                                                       \
    boost_rkntfc::detail::if_dense<Dense, Result> driver(                                          \
        reference<Dense> stepper, System system, qualifier State& x, Time start, Time second,      \
        Last last, Observer observer, Checker checker) {                                           \
        return boost_rkntfc::detail::driver##_densely(stepper.get(), system, x, start, second,     \
                                                      last, observer, checker);                    \
    }                                                                                              \
    template <int&..., class Dense, class System, class State, class Time, class Observer>         \
    boost_rkntfc::detail::if_dense<Dense, Result> driver(                                          \
        reference<Dense> stepper, System system, qualifier State& x, Time start, Time second,      \
        Last last, Observer observer) {                                                            \
        return driver(stepper, system, x, start, second, last, observer,                           \
                      boost_rkntfc::detail::no_step_limit{});                                      \
    }

#define BOOST_RKNTFC_DRIVER(driver, Result, Last, wrapper, qualifier)                              \
    template <int&..., class Stepper, class System, class State, class Time>                       \
    Result driver(wrapper<Stepper> stepper, System system, qualifier State& x, Time start,         \
                  Time second, Last last) {                                                        \
        return driver(std::ref(stepper), system, x, start, second, last);                          \
    }                                                                                              \
    template <int&..., class Stepper, class System, class State, class Time, class Observer>       \
    Result driver(wrapper<Stepper> stepper, System system, qualifier State& x, Time start,         \
                  Time second, Last last, Observer observer) {                                     \
        return driver(std::ref(stepper), system, x, start, second, last, observer);                \
    }                                                                                              \
    template <int&..., class Stepper, class System, class State, class Time, class Observer,       \
              class Checker>                                                                       \
    Result driver(wrapper<Stepper> stepper, System system, qualifier State& x, Time start,         \
                  Time second, Last last, Observer observer, Checker checker) {                    \
        return driver(std::ref(stepper), system, x, start, second, last, observer, checker);       \
    }

#define BOOST_RKNTFC_DRIVERS(KIND, wrapper)                                                        \
    KIND(integrate_const, std::size_t, Time, wrapper, )                                            \
    KIND(integrate_const, std::size_t, Time, wrapper, const)                                       \
    KIND(integrate_n_steps, Time, std::size_t, wrapper, )                                          \
    KIND(integrate_n_steps, Time, std::size_t, wrapper, const)

BOOST_RKNTFC_DRIVERS(BOOST_RKNTFC_DENSE_DRIVER, std::reference_wrapper)
BOOST_RKNTFC_DRIVERS(BOOST_RKNTFC_DENSE_DRIVER, boost::reference_wrapper)
BOOST_RKNTFC_DRIVERS(BOOST_RKNTFC_DRIVER, boost_rkntfc::controlled)
BOOST_RKNTFC_DRIVERS(BOOST_RKNTFC_DRIVER, boost_rkntfc::dense_output)
BOOST_RKNTFC_DRIVERS(BOOST_RKNTFC_DRIVER, boost_rkntfc::reversible)
BOOST_RKNTFC_DRIVERS(BOOST_RKNTFC_DRIVER, boost_rkntfc::variational)
// NOLINTEND(bugprone-macro-parentheses)

#undef BOOST_RKNTFC_DRIVERS
#undef BOOST_RKNTFC_DRIVER
#undef BOOST_RKNTFC_DENSE_DRIVER

} // namespace boost::numeric::odeint
