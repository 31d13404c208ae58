#pragma once

#include <boost_rkntfc/core/instant.hpp>
#include <boost_rkntfc/force/annotated.hpp>
#include <boost_rkntfc/force/signature.hpp>

#include <functional>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

struct time_topic;

/// The caller keeps its times in a type with more digits than the state's scalar has.
template <class Time>
struct time_note {
    using topic = time_topic;
    using type = Time;
};

/// The system as a stepper for the scalar T is to see it, when it is called with times of `Time`.
template <class T, class Time, class System>
BOOST_RKNTFC_INLINE decltype(auto) timed_as(System& system) {
    if constexpr (std::is_same_v<finer_of<T, Time>, T> || has_note<time_topic, System>)
        return (system);
    else
        return annotated<time_note<Time>, std::reference_wrapper<System>>{{}, system};
}

/// The finer of T and the type of the caller's times.
template <class T, class System>
using callers_time_t = typename std::conditional_t<has_note<time_topic, System>,
                                                   note_t<time_topic, System>, time_note<T>>::type;

/// The type in which the force gets the time: the one that its signature names, if it has just one
/// signature, and else the caller's. A vectorised force has packs of T for all its numbers.
template <class T, class System>
auto force_time() {
    using force = plain_t<decltype(force_of(std::declval<System&>()))>;
    if constexpr (has_note<vectorization, System>)
        return type_tag<T>{};
    else if constexpr (std::is_floating_point_v<last_parameter_t<force>>)
        return type_tag<finer_of<T, last_parameter_t<force>>>{};
    else
        return type_tag<callers_time_t<T, System>>{};
}

template <class T, class System>
using force_time_t = typename decltype(force_time<T, System>())::type;

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
