#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/core/instant.hpp>
#include <boost_rkntfc/force/annotated.hpp>

#include <algorithm>
#include <initializer_list>
#include <iterator>
#include <limits>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The breakpoints on either side of a time, in the direction of a run. They may be infinite.
template <class T>
struct smooth_span {
    T behind, ahead;

    /// The earliest and latest times at which steps of about h may call a force that takes them as
    /// `Seen`. Its own arithmetic, as in t / spacing, can move a breakpoint by a few roundings.
    template <class Seen>
    [[nodiscard]] time_window<T> inside(const T& h) const {
        const auto margin = [&](const T& at) -> T {
            return is_finite(at)
                       ? static_cast<T>(blur_of(static_cast<Seen>(at), static_cast<Seen>(h)))
                       : T(0);
        };
        const T low = std::min(behind, ahead);
        const T high = std::max(behind, ahead);
        if (low + margin(low) <= high - margin(high))
            return {low + margin(low), high - margin(high)};
        return {low + (high - low) / 2, low + (high - low) / 2};
    }
};

/// Sorted and distinct times. Odeint copies a system at every step, so the copies share them.
template <class Time>
struct breakpoint_note {
    using topic = breakpoint_topic;

    /// A breakpoint at t itself lies behind. Times are compared as the stepper holds them.
    template <class T>
    [[nodiscard]] smooth_span<T> around(const T& t, bool forwards) const {
        const auto later = std::partition_point(times->begin(), times->end(), [&](const Time& at) {
            return forwards ? static_cast<T>(at) <= t : static_cast<T>(at) < t;
        });
        const T never = std::numeric_limits<T>::infinity();
        const T before = later == times->begin() ? T(-never) : static_cast<T>(*std::prev(later));
        const T after = later == times->end() ? never : static_cast<T>(*later);
        return forwards ? smooth_span<T>{before, after} : smooth_span<T>{after, before};
    }

    std::shared_ptr<const std::vector<Time>> times;
};

/// The type in which a range's times are kept. Whole numbers and floats widen to double.
template <class Times, class Given = plain_t<decltype(*std::begin(std::declval<const Times&>()))>>
using time_in_t =
    std::conditional_t<std::is_integral_v<Given> || std::is_same_v<Given, float>, double, Given>;

template <class Times>
std::vector<time_in_t<Times>> sorted_times(const Times& times, const char* role) {
    std::vector<time_in_t<Times>> all;
    for (const auto& given : times) {
        all.push_back(static_cast<time_in_t<Times>>(given));
        if (!is_finite(all.back()))
            refuse("the ", role, " must be finite, but the one at index ", all.size() - 1, " is ",
                   static_cast<double>(given));
    }
    std::sort(all.begin(), all.end());
    return all;
}

} // namespace detail

/// Names the times at which the force jumps or has a kink, in any order. No step spans one, and the
/// force is called only on the step's own side of it. Times named by an inner wrapper count too.
template <class System, class Times = std::initializer_list<double>>
detail::annotated<detail::breakpoint_note<detail::time_in_t<Times>>, System>
with_breakpoints(System system, const Times& times) {
    using Time = detail::time_in_t<Times>;
    std::vector<Time> all = detail::sorted_times(times, "breakpoints");
    if constexpr (detail::has_note<detail::breakpoint_topic, System>) {
        for (const auto& inner : *detail::find_note<detail::breakpoint_topic>(system)->times)
            all.push_back(static_cast<Time>(inner));
        std::sort(all.begin(), all.end());
    }
    all.erase(std::unique(all.begin(), all.end()), all.end());
    return {{std::make_shared<const std::vector<Time>>(std::move(all))}, std::move(system)};
}

BOOST_RKNTFC_END_NAMESPACE
