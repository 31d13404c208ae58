#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <algorithm>
#include <limits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A stretch of a path in which a force may jump, and the force at its two ends. Bisection tells a
/// jump from a steep slope: the change of a slope halves with the stretch, and a jump's stays.
template <class T, class Value>
struct jump_bracket {
    /// After this many halvings, the stretch is still well above the rounding of its ends.
    static constexpr int most_halvings = std::numeric_limits<T>::digits * 3 / 4;

    T from = 0, to = 0;
    Value before{}, after{}, between{};

    /// Keeps the half with the greater change, until `is_narrow(halvings, change)`. False as soon
    /// as the change has fallen clearly faster than by the factor `decay` in each halving, which is
    /// 1 for a true jump. `sample(place, value)` gives the force, and `gap` the size of a change.
    template <class Sample, class Gap, class IsNarrow>
    bool narrow(const T& decay, Sample sample, Gap gap, IsNarrow is_narrow) {
        // A jump may share its stretch with a slope, or noise, that is this many times as large.
        constexpr int slack = 4;
        sample(from, before);
        sample(to, after);
        T change = gap(before, after);
        T expected = change;
        for (int halvings = 0; !is_narrow(halvings, change); ++halvings) {
            const T middle = from + (to - from) / 2;
            sample(middle, between);
            const T left = gap(before, between);
            const T right = gap(between, after);
            (left > right ? to : from) = middle;
            std::swap(left > right ? after : before, between);
            change = std::max(left, right);
            expected = std::max<T>(decay * expected, change);
            if (!(slack * change > expected))
                return false;
        }
        return true;
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
