#pragma once

#include <boost_rkntfc/events/event.hpp>
#include <boost_rkntfc/wrappers/breakpoints.hpp>

#include <cstddef>
#include <initializer_list>
#include <limits>
#include <type_traits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An observer, and its times in ascending order.
template <class Time, class Observer>
struct grid_observer {
    std::vector<Time> times;
    Observer observer;
};

template <class Observer>
inline constexpr bool has_grid = false;
template <class Time, class Observer>
inline constexpr bool has_grid<grid_observer<Time, Observer>> = true;

/// Calls an observer, which may be on a grid. True if it returns `action::stop`.
template <class Observer, class... Arguments>
bool asks_to_stop(Observer& observer, Arguments&&... arguments) {
    if constexpr (has_grid<plain_t<Observer>>) {
        return asks_to_stop(unwrapped(observer.observer), arguments...);
    } else if constexpr (std::is_same_v<decltype(observer(arguments...)), action>) {
        return observer(arguments...) == action::stop;
    } else {
        observer(arguments...);
        return false;
    }
}

/// Stands in for `output_times` where the observer sees every step.
struct every_step {};

/// Those of a grid's times that a run has yet to reach.
template <class T, class Time>
class output_times {
public:
    output_times(const std::vector<Time>& times, const T& start, bool forwards)
        : times_(&times), forwards_(forwards) {
        while (taken_ < times.size() && is_before(start))
            ++taken_;
    }

    /// Infinite after the last.
    [[nodiscard]] T next() const {
        if (taken_ == times_->size())
            return (forwards_ ? 1 : -1) * std::numeric_limits<T>::infinity();
        return static_cast<T>((*times_)[forwards_ ? taken_ : times_->size() - 1 - taken_]);
    }

    [[nodiscard]] bool is_before(const T& t) const { return forwards_ ? next() < t : next() > t; }

    T take() {
        const T t = next();
        ++taken_;
        return t;
    }

private:
    const std::vector<Time>* times_;
    bool forwards_;
    std::size_t taken_ = 0;
};

template <class Observer, class T>
auto outputs_of([[maybe_unused]] const Observer& observer, [[maybe_unused]] const T& start,
                [[maybe_unused]] const T& end) {
    if constexpr (has_grid<Observer>)
        return output_times(observer.times, start, end >= start);
    else
        return every_step{};
}

} // namespace detail

/// As the observer of `integrate_events`, `solve` or `integrate_ensemble`, it shows `observer` the
/// states at those of the `times` that the run reaches, in the run's order, and no others.
template <class Observer, class Times = std::initializer_list<double>>
detail::grid_observer<detail::time_in_t<Times>, Observer> observe_at(const Times& times,
                                                                     Observer observer) {
    return {detail::sorted_times(times, "output times"), std::move(observer)};
}

BOOST_RKNTFC_END_NAMESPACE
