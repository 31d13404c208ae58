#pragma once

#include <boost_rkntfc/core/scalar.hpp>

#include <algorithm>
#include <limits>

namespace boost_rkntfc::detail {

/// A time in twice the scalar's precision: the `shown` time that the caller holds, and what
/// rounding has kept out of it. Steps then need not fit the spacing of the shown time, so a run
/// takes the same steps from any epoch.
template <class T>
struct instant {
    T shown = 0;
    T residue = 0;

    /// The instant that is `span` after the shown time. An end time T reaches a stepper only as the
    /// rounded T - t, and adding that to t can tie between T and its neighbour. So a tie falls
    /// short, which one more tiny step mends, and never beyond.
    [[nodiscard]] instant after_shown(const T& span) const {
        const exact_sum<T> sum = two_sum(shown, span);
        const T other = sum.value + 2 * sum.residue;
        if ((span > 0 ? sum.residue < 0 : sum.residue > 0) && other - sum.value == 2 * sum.residue)
            return {other, -sum.residue};
        return {sum.value, sum.residue};
    }

    [[nodiscard]] instant after(const T& span) const { return after_shown(span + residue); }

    /// How long it is from this instant to the time t.
    [[nodiscard]] T until(const T& t) const { return (t - shown) - residue; }
};

/// The times at which a user's function may be called.
template <class T>
struct time_window {
    T earliest = std::numeric_limits<T>::lowest(), latest = std::numeric_limits<T>::max();

    /// The nearest such times to a number or a pack of them.
    template <class Times>
    [[nodiscard]] BOOST_RKNTFC_INLINE Times confine(const Times& times) const {
        using std::max, std::min;
        return min(max(times, Times(earliest)), Times(latest));
    }
};

} // namespace boost_rkntfc::detail
