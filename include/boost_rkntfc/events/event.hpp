#pragma once

#include <boost_rkntfc/core/instant.hpp>
#include <boost_rkntfc/state/coordinates.hpp>

#include <Eigen/Core>

#include <cstddef>
#include <functional>
#include <type_traits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// The way in which g passes through zero, as the integration proceeds.
enum class crossing { either, rising, falling };

enum class action { record, stop };

namespace detail {

template <class Target>
inline constexpr bool holds_state = std::is_class_v<Target> && !std::is_empty_v<Target>;

/// A `std::function` that knows whether its target has captures or members.
template <class Signature>
struct callback : std::function<Signature> {
    callback()
        : has_state(false) {} // NOLINT(modernize-use-default-member-init): GCC 12 crashes on it.
    /// Implicit, as that of `std::function` is.
    template <class Target,
              std::enable_if_t<std::is_convertible_v<Target, std::function<Signature>>, int> = 0>
    callback(Target target)
        : std::function<Signature>(std::move(target)), has_state(holds_state<Target>) {}

    bool has_state;
};

/// Gives an event a handler, which may return nothing for `action::record`.
template <class Event, class Handler>
Event with_handler(Event happening, Handler handler) {
    happening.handler = [handler = std::move(handler)](auto&... arguments) mutable {
        if constexpr (std::is_void_v<decltype(handler(arguments...))>) {
            handler(arguments...);
            return action::record;
        } else {
            return handler(arguments...);
        }
    };
    happening.handler.has_state = holds_state<Handler>;
    return happening;
}

} // namespace detail

/// Something that happens when g(q, v, t) changes sign.
template <class Coor>
struct event {
    using value_type = detail::scalar_of<Coor>;
    using time_type = detail::time_of<value_type>;

    detail::callback<value_type(const Coor& q, const Coor& v, const time_type& t)> g;
    crossing direction = crossing::either;
    action response = action::record;
    /// Called at each hit. It may change the state, or whatever the force reads, and the run goes
    /// on from there unless it returns `action::stop`.
    detail::callback<action(Coor& q, Coor& v, const time_type& t)> handler{};

    /// This event with a handler, which returns an `action` or nothing.
    template <class Handler>
    [[nodiscard]] event handled_by(Handler given) const {
        return detail::with_handler(*this, std::move(given));
    }
};

/// The same for `first_order_tfc`, with g(x, t).
template <class State>
struct first_order_event {
    using value_type = detail::scalar_of<State>;
    using time_type = detail::time_of<value_type>;

    detail::callback<value_type(const State& x, const time_type& t)> g;
    crossing direction = crossing::either;
    action response = action::record;
    detail::callback<action(State& x, const time_type& t)> handler{};

    template <class Handler>
    [[nodiscard]] first_order_event handled_by(Handler given) const {
        return detail::with_handler(*this, std::move(given));
    }
};

template <class Coor, class State = std::pair<Coor, Coor>>
struct event_hit {
    /// The event's place in the list.
    std::size_t index;
    /// `rising` or `falling`.
    crossing direction;
    detail::time_of<detail::scalar_of<Coor>> time;
    /// Before any handler changed it.
    State state;
};

/// A hit in a run with tangents. Each derivative has a column for each of those.
template <class Coor, class State = std::pair<Coor, Coor>>
struct tangent_hit : event_hit<Coor, State> {
    Eigen::Matrix<detail::scalar_of<Coor>, 1, Eigen::Dynamic> time_derivative;
    /// Of the state at the moving time of the hit: the Jacobian of a Poincare map.
    Eigen::Matrix<detail::scalar_of<Coor>, Eigen::Dynamic, Eigen::Dynamic> state_derivative;
};

template <class Coor, class State = std::pair<Coor, Coor>, class Hit = event_hit<Coor, State>>
struct event_log {
    /// In the order in which they happened.
    std::vector<Hit> hits;
    /// Where the integration ended, and whether an event ended it.
    detail::time_of<detail::scalar_of<Coor>> time;
    bool stopped;
};

BOOST_RKNTFC_END_NAMESPACE
