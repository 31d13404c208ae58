#pragma once

#include <boost_rkntfc/drivers/time_loop.hpp>

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/integrate/integrate_const.hpp>
#include <boost/numeric/odeint/integrate/integrate_n_steps.hpp>
#include <boost/numeric/odeint/integrate/integrate_times.hpp>
#include <boost/range/begin.hpp>
#include <boost/range/end.hpp>

#include <cstddef>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Whether it is one of our steppers, or a reference to one.
template <class Given>
inline constexpr bool is_ours = !std::is_base_of_v<no_course, course_for<referent_t<Given>>>;

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE

/// More specialised overloads of odeint's drivers, which send our steppers to our own time loop.
///
/// Each of odeint's overloads needs its twin here, or a call could be ambiguous. No type can be
/// given for the leading `int&...`, so a call with explicit template arguments never sees these.
namespace boost::numeric::odeint {

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types, names and lists.
#define BOOST_RKNTFC_LIST(...) __VA_ARGS__

// One overload. The three lists in parentheses are its further types, its parameters after the
// state, and the arguments that it passes on.
#define BOOST_RKNTFC_OVERLOAD(StateRef, Result, driver, types, parameters, passed)                 \
    template <int&..., template <class...> class Stepper, class... Parts, class System,            \
              class State, BOOST_RKNTFC_LIST types>                                                \
    std::enable_if_t<boost_rkntfc::detail::is_ours<Stepper<Parts...>>, Result> driver(             \
        Stepper<Parts...> stepper, System system, StateRef x, BOOST_RKNTFC_LIST parameters) {      \
        return boost_rkntfc::detail::drive::driver(boost_rkntfc::detail::unwrapped(stepper),       \
                                                   system, x, BOOST_RKNTFC_LIST passed);           \
    }

// That overload with an observer, and with an observer and a checker.
#define BOOST_RKNTFC_OBSERVED(StateRef, Result, driver, types, parameters, passed)                 \
    BOOST_RKNTFC_OVERLOAD(StateRef, Result, driver, (BOOST_RKNTFC_LIST types, class Observer),     \
                          (BOOST_RKNTFC_LIST parameters, Observer observer),                       \
                          (BOOST_RKNTFC_LIST passed, observer))

#define BOOST_RKNTFC_CHECKED(StateRef, Result, driver, types, parameters, passed)                  \
    BOOST_RKNTFC_OBSERVED(StateRef, Result, driver, types, parameters, passed)                     \
    BOOST_RKNTFC_OVERLOAD(StateRef, Result, driver,                                                \
                          (BOOST_RKNTFC_LIST types, class Observer, class Checker),                \
                          (BOOST_RKNTFC_LIST parameters, Observer observer, Checker checker),      \
                          (BOOST_RKNTFC_LIST passed, observer, checker))

#define BOOST_RKNTFC_DRIVERS(StateRef)                                                             \
    BOOST_RKNTFC_OVERLOAD(StateRef, std::size_t, integrate_adaptive, (class Time),                 \
                          (Time start, Time end, Time dt), (start, end, dt))                       \
    BOOST_RKNTFC_OBSERVED(StateRef, std::size_t, integrate_adaptive, (class Time),                 \
                          (Time start, Time end, Time dt), (start, end, dt))                       \
    BOOST_RKNTFC_OVERLOAD(StateRef, std::size_t, integrate_const, (class Time),                    \
                          (Time start, Time end, Time dt), (start, end, dt))                       \
    BOOST_RKNTFC_CHECKED(StateRef, std::size_t, integrate_const, (class Time),                     \
                         (Time start, Time end, Time dt), (start, end, dt))                        \
    BOOST_RKNTFC_OVERLOAD(StateRef, Time, integrate_n_steps, (class Time),                         \
                          (Time start, Time dt, std::size_t count), (start, dt, count))            \
    BOOST_RKNTFC_CHECKED(StateRef, Time, integrate_n_steps, (class Time),                          \
                         (Time start, Time dt, std::size_t count), (start, dt, count))             \
    BOOST_RKNTFC_CHECKED(StateRef, std::size_t, integrate_times, (class Iterator, class Time),     \
                         (Iterator first, Iterator last, Time dt), (first, last, dt))              \
    BOOST_RKNTFC_CHECKED(StateRef, std::size_t, integrate_times, (class Times, class Time),        \
                         (const Times& times, Time dt),                                            \
                         (boost::begin(times), boost::end(times), dt))

BOOST_RKNTFC_DRIVERS(State&)
BOOST_RKNTFC_DRIVERS(const State&)
// NOLINTEND(bugprone-macro-parentheses)

#undef BOOST_RKNTFC_DRIVERS
#undef BOOST_RKNTFC_CHECKED
#undef BOOST_RKNTFC_OBSERVED
#undef BOOST_RKNTFC_OVERLOAD
#undef BOOST_RKNTFC_LIST

} // namespace boost::numeric::odeint
