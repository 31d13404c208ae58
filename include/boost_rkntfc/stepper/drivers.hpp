#pragma once

#include <boost_rkntfc/stepper/controlled.hpp>
#include <boost_rkntfc/stepper/dense_driver.hpp>
#include <boost_rkntfc/stepper/reversible.hpp>

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/integrate/integrate_const.hpp>
#include <boost/numeric/odeint/integrate/integrate_n_steps.hpp>
#include <boost/numeric/odeint/integrate/integrate_times.hpp>
#include <boost/range/begin.hpp>
#include <boost/range/end.hpp>

#include <cstddef>
#include <functional>
#include <type_traits>

namespace boost_rkntfc {

template <class Stepper>
class variational;

namespace detail {

template <class Stepper>
inline constexpr bool interpolates = is_dense<Stepper>;
template <class Stepper>
inline constexpr bool interpolates<variational<Stepper>> = is_dense<referent_t<Stepper>>;

/// Odeint's `integrate_const` and `integrate_n_steps` lose the history of a controlled stepper that
/// is passed by value, and can step past the end with a dense one.
template <class Given, class Time>
constexpr bool outgrows_grid_drivers() {
    return !is_reference_wrapper<Given> || interpolates<referent_t<Given>>;
}

/// Its other drivers serve, unless dense output has tangents that an observer may rescale, or times
/// of another type than the caller's.
template <class Given, class Time>
constexpr bool outgrows_free_drivers() {
    using stepper = referent_t<Given>;
    if constexpr (interpolates<stepper>)
        return std::is_convertible_v<Time, typename stepper::time_type> &&
               !(is_dense<stepper> && std::is_same_v<Time, typename stepper::time_type>);
    else
        return false;
}

} // namespace detail
} // namespace boost_rkntfc

/// More specialised overloads of odeint's drivers, for our steppers alone. Dense output goes to
/// `densely`. Any other stepper goes back to odeint by reference, so that the one copy which the
/// caller passed takes all the steps.
///
/// Each of odeint's overloads needs its twin here, or a call could be ambiguous. No type can be
/// given for the leading `int&...`, so a call with explicit template arguments never sees these,
/// and never makes one of our classes from one of odeint's.
namespace boost::numeric::odeint {

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types, names and lists.
#define BOOST_RKNTFC_LIST(...) __VA_ARGS__

// One overload, which is there if the stepper `outgrows` odeint's. The three lists in parentheses
// are its further types, its parameters after the state, and the arguments that it passes on.
#define BOOST_RKNTFC_OVERLOAD(Given, StateRef, outgrows, Result, driver, types, parameters,        \
                              passed)                                                              \
    template <int&..., class Stepper, class System, class State, BOOST_RKNTFC_LIST types>          \
    std::enable_if_t<boost_rkntfc::detail::outgrows<Given, Time>(), Result> driver(                \
        Given stepper, System system, StateRef x, BOOST_RKNTFC_LIST parameters) {                  \
        namespace ours = boost_rkntfc::detail;                                                     \
        if constexpr (ours::interpolates<ours::referent_t<Given>>)                                 \
            return ours::densely::driver(ours::unwrapped(stepper), system, x,                      \
                                         BOOST_RKNTFC_LIST passed);                                \
        else                                                                                       \
            return driver(std::ref(stepper), system, x, BOOST_RKNTFC_LIST passed);                 \
    }

// That overload with an observer, and with an observer and a checker.
#define BOOST_RKNTFC_OBSERVED(Given, StateRef, outgrows, Result, driver, types, parameters,        \
                              passed)                                                              \
    BOOST_RKNTFC_OVERLOAD(                                                                         \
        Given, StateRef, outgrows, Result, driver, (BOOST_RKNTFC_LIST types, class Observer),      \
        (BOOST_RKNTFC_LIST parameters, Observer observer), (BOOST_RKNTFC_LIST passed, observer))
#define BOOST_RKNTFC_CHECKED(Given, StateRef, outgrows, Result, driver, types, parameters, passed) \
    BOOST_RKNTFC_OVERLOAD(Given, StateRef, outgrows, Result, driver,                               \
                          (BOOST_RKNTFC_LIST types, class Observer, class Checker),                \
                          (BOOST_RKNTFC_LIST parameters, Observer observer, Checker checker),      \
                          (BOOST_RKNTFC_LIST passed, observer, checker))

// The drivers, each in a `FORM` that is one of those three.
#define BOOST_RKNTFC_GRID_DRIVERS(FORM, Given, StateRef)                                           \
    FORM(Given, StateRef, outgrows_grid_drivers, std::size_t, integrate_const, (class Time),       \
         (Time start, Time end, Time dt), (start, end, dt))                                        \
    FORM(Given, StateRef, outgrows_grid_drivers, Time, integrate_n_steps, (class Time),            \
         (Time start, Time dt, std::size_t count), (start, dt, count))
#define BOOST_RKNTFC_ADAPTIVE(FORM, Given, StateRef)                                               \
    FORM(Given, StateRef, outgrows_free_drivers, std::size_t, integrate_adaptive, (class Time),    \
         (Time start, Time end, Time dt), (start, end, dt))
#define BOOST_RKNTFC_AT_TIMES(FORM, Given, StateRef)                                               \
    FORM(Given, StateRef, outgrows_free_drivers, std::size_t, integrate_times,                     \
         (class Iterator, class Time), (Iterator first, Iterator last, Time dt),                   \
         (first, last, dt))                                                                        \
    FORM(Given, StateRef, outgrows_free_drivers, std::size_t, integrate_times,                     \
         (class Times, class Time), (const Times& times, Time dt),                                 \
         (boost::begin(times), boost::end(times), dt))

#define BOOST_RKNTFC_ALL_FORMS(Given, StateRef)                                                    \
    BOOST_RKNTFC_GRID_DRIVERS(BOOST_RKNTFC_OVERLOAD, Given, StateRef)                              \
    BOOST_RKNTFC_GRID_DRIVERS(BOOST_RKNTFC_OBSERVED, Given, StateRef)                              \
    BOOST_RKNTFC_GRID_DRIVERS(BOOST_RKNTFC_CHECKED, Given, StateRef)                               \
    BOOST_RKNTFC_ADAPTIVE(BOOST_RKNTFC_OVERLOAD, Given, StateRef)                                  \
    BOOST_RKNTFC_ADAPTIVE(BOOST_RKNTFC_OBSERVED, Given, StateRef)                                  \
    BOOST_RKNTFC_AT_TIMES(BOOST_RKNTFC_OBSERVED, Given, StateRef)                                  \
    BOOST_RKNTFC_AT_TIMES(BOOST_RKNTFC_CHECKED, Given, StateRef)

#define BOOST_RKNTFC_DRIVERS(wrapper)                                                              \
    BOOST_RKNTFC_ALL_FORMS(wrapper<Stepper>, State&)                                               \
    BOOST_RKNTFC_ALL_FORMS(wrapper<Stepper>, const State&)

BOOST_RKNTFC_DRIVERS(std::reference_wrapper)
BOOST_RKNTFC_DRIVERS(boost::reference_wrapper)
BOOST_RKNTFC_DRIVERS(boost_rkntfc::controlled)
BOOST_RKNTFC_DRIVERS(boost_rkntfc::dense_output)
BOOST_RKNTFC_DRIVERS(boost_rkntfc::reversible)
BOOST_RKNTFC_DRIVERS(boost_rkntfc::variational)
// NOLINTEND(bugprone-macro-parentheses)

#undef BOOST_RKNTFC_DRIVERS
#undef BOOST_RKNTFC_ALL_FORMS
#undef BOOST_RKNTFC_AT_TIMES
#undef BOOST_RKNTFC_ADAPTIVE
#undef BOOST_RKNTFC_GRID_DRIVERS
#undef BOOST_RKNTFC_CHECKED
#undef BOOST_RKNTFC_OBSERVED
#undef BOOST_RKNTFC_OVERLOAD
#undef BOOST_RKNTFC_LIST

} // namespace boost::numeric::odeint
