#pragma once

#include <boost_rkntfc/core/scalar.hpp>

#include <algorithm>
#include <limits>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The type in which a stepper for the scalar T keeps its time. A `float` could not tell the steps
/// of a run from a date apart.
template <class T>
using time_of = std::conditional_t<std::is_same_v<T, float>, double, T>;

/// `Time` if that is a built-in type with more digits than the scalar T, and else T.
template <class T, class Time>
using finer_of =
    std::conditional_t<std::is_floating_point_v<T> && std::is_floating_point_v<Time> &&
                           (std::numeric_limits<Time>::digits > std::numeric_limits<T>::digits),
                       Time, T>;

/// Times have no unit and no origin, so only the spacing of numbers near them says when two are the
/// same. This is how far apart a few roundings can put two times of about this size.
template <class Time>
Time blur_of(const Time& t) {
    return 4 * epsilon<Time>() * magnitude(t);
}

template <class Time>
Time blur_of(const Time& a, const Time& b) {
    return std::max(blur_of(a), blur_of(b));
}

/// A time in twice the precision of its type: the `shown` time that the caller holds, and what
/// rounding has kept out of it. Steps then need not fit the spacing of the shown time, so a run
/// takes the same steps from any epoch.
template <class Time>
struct instant {
    Time shown = 0;
    Time residue = 0;

    /// The same instant in another type, with any digits that do not fit in the residue.
    template <class Other>
    [[nodiscard]] BOOST_RKNTFC_INLINE instant<Other> as() const {
        if constexpr (std::is_same_v<Other, Time>) {
            return *this;
        } else if constexpr (std::numeric_limits<Other>::digits >
                             std::numeric_limits<Time>::digits) {
            const auto sum = two_sum(static_cast<Other>(shown), static_cast<Other>(residue));
            return {sum.value, sum.residue};
        } else {
            const auto rounded = static_cast<Other>(shown);
            return {rounded, static_cast<Other>(-until(static_cast<Time>(rounded)))};
        }
    }

    /// The same, but so that `as<Time>()` gives this very instant back, even at a tie.
    template <class Other>
    [[nodiscard]] BOOST_RKNTFC_INLINE instant<Other> kept_as() const {
        if constexpr (std::numeric_limits<Other>::digits > std::numeric_limits<Time>::digits)
            return {static_cast<Other>(shown), static_cast<Other>(residue)};
        else
            return as<Other>();
    }

    /// The instant that is `span` after the shown time. An end time T reaches a stepper only as the
    /// rounded T - t, and adding that to t can tie between T and its neighbour. So a tie falls
    /// short, which one more tiny step mends, and never beyond.
    [[nodiscard]] instant after_shown(const Time& span) const {
        const exact_sum<Time> sum = two_sum(shown, span);
        const Time other = sum.value + 2 * sum.residue;
        if ((span > 0 ? sum.residue < 0 : sum.residue > 0) && other - sum.value == 2 * sum.residue)
            return {other, -sum.residue};
        return {sum.value, sum.residue};
    }

    [[nodiscard]] instant after(const Time& span) const { return after_shown(span + residue); }

    /// How long it is from this instant to the time t.
    [[nodiscard]] Time until(const Time& t) const { return (t - shown) - residue; }
    [[nodiscard]] Time until(const instant& t) const { return until(t.shown) + t.residue; }
};

/// A caller's time, of any type, as a stepper for the scalar T keeps it.
template <class T, class Time>
BOOST_RKNTFC_INLINE instant<time_of<T>> instant_of(const Time& t) {
    using fine = finer_of<time_of<T>, Time>;
    return instant<fine>{static_cast<fine>(t), 0}.template as<time_of<T>>();
}

/// The times at which a user's function may be called.
template <class Time>
struct time_window {
    Time earliest = -std::numeric_limits<Time>::infinity();
    Time latest = std::numeric_limits<Time>::infinity();

    [[nodiscard]] BOOST_RKNTFC_INLINE Time confine(const Time& t) const {
        return std::min(std::max(t, earliest), latest);
    }
};

/// When a step starts. Within the step the library counts only delays from there, in the state's
/// scalar T, and they become times again just before the user's functions are called.
template <class T>
struct step_clock {
    instant<time_of<T>> t;
    time_window<time_of<T>> window;

    /// The time after a delay, or a pack of them after a pack of delays, whose scalar is `Time`.
    template <class Time, class Times>
    [[nodiscard]] BOOST_RKNTFC_INLINE Times time_after(const Times& delay) const {
        const instant<Time> start = t.template as<Time>();
        return start.shown + (start.residue + delay);
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
