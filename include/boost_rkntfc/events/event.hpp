#pragma once

#include <boost_rkntfc/system/coordinates.hpp>

#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

namespace boost_rkntfc {

/// The way in which g passes through zero, as the integration proceeds.
enum class crossing { either, rising, falling };

enum class action { record, stop };

/// Something that happens when g(q, v, t) changes sign.
template <class Coor>
struct event {
    using value_type = detail::scalar_of<Coor>;

    std::function<value_type(const Coor& q, const Coor& v, const value_type& t)> g;
    crossing direction = crossing::either;
    action response = action::record;
};

template <class Coor>
struct event_hit {
    /// The event's place in the list.
    std::size_t index;
    /// `rising` or `falling`.
    crossing direction;
    detail::scalar_of<Coor> time;
    std::pair<Coor, Coor> state;
};

template <class Coor>
struct event_log {
    /// In the order in which they happened.
    std::vector<event_hit<Coor>> hits;
    /// Where the integration ended, and whether an event ended it.
    detail::scalar_of<Coor> time;
    bool stopped;
};

} // namespace boost_rkntfc
