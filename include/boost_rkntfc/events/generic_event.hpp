#pragma once

#include <boost_rkntfc/events/event.hpp>

#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// An event of `integrate_ensemble` whose g is generic, as a vectorised force is, and so is
/// evaluated for all lanes at once. Both g and the handler may take the member's parameters before
/// their usual arguments, and the handler may change them.
template <class G, class Handler = std::nullptr_t>
struct generic_event {
    G g;
    crossing direction = crossing::either;
    action response = action::record;
    Handler handler{};

    /// This event with a handler, which returns an `action` or nothing.
    template <class Given>
    [[nodiscard]] generic_event<G, Given> handled_by(Given given) const {
        return {g, direction, response, std::move(given)};
    }
};

template <class G, class... Others>
generic_event(G, Others...) -> generic_event<G>;

namespace detail {

template <class Event>
inline constexpr bool is_generic = false;
template <class G, class Handler>
inline constexpr bool is_generic<generic_event<G, Handler>> = true;

/// An ensemble's events are a vector of ordinary ones, or a tuple of either kind.
template <class Events>
inline constexpr bool are_generic = false;
template <class... Events>
inline constexpr bool are_generic<std::tuple<Events...>> = (is_generic<Events> && ...);

using no_events = std::tuple<>;

template <class Function, class Parameters, class... Arguments>
BOOST_RKNTFC_INLINE decltype(auto) call_with(Function& function, [[maybe_unused]] Parameters& own,
                                             Arguments&... arguments) {
    if constexpr (std::is_invocable_v<Function&, Arguments&...>)
        return function(arguments...);
    else
        return function(own, arguments...);
}

template <class Event, class Given, class Parameters>
Event ordinary_event(const Given& given, [[maybe_unused]] Parameters& own) {
    if constexpr (is_generic<Given>) {
        Event made{[g = given.g, &own](const auto&... arguments) {
                       return static_cast<typename Event::value_type>(
                           call_with(g, std::as_const(own), arguments...));
                   },
                   given.direction, given.response};
        if constexpr (std::is_null_pointer_v<decltype(given.handler)>)
            return made;
        else
            return made.handled_by([handler = given.handler, &own](auto&... arguments) mutable {
                return call_with(handler, own, arguments...);
            });
    } else {
        return given;
    }
}

/// Copies of the events, which read any parameters from `own`.
template <class Event, class Events, class Parameters>
std::vector<Event> ordinary_events(const Events& events, [[maybe_unused]] Parameters& own) {
    if constexpr (std::is_same_v<Events, std::vector<Event>>)
        return events;
    else
        return std::apply(
            [&](const auto&... each) {
                return std::vector<Event>{ordinary_event<Event>(each, own)...};
            },
            events);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
