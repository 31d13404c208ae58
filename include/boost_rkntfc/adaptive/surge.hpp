#pragma once

#include <boost_rkntfc/adaptive/tuning.hpp>
#include <boost_rkntfc/step/segment.hpp>
#include <boost_rkntfc/tolerance/tolerances.hpp>

#include <algorithm>
#include <array>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An error, in tolerances, for a step that takes some component far beyond what its first rate
/// would. Nothing else would reject a step that is exact, as in free fall, however long it is.
/// `largest` has the largest position and momentum, if a tolerance needs them.
template <class Dynamics, class Segment, class Point, class T>
BOOST_NOINLINE double error_of_surge(Dynamics& dynamics, const Segment& step, const Point& end,
                                     const typename Segment::scalars& start_force,
                                     const tolerances<T>& given, const std::array<T, 2>& largest) {
    using block = block_of<typename Segment::coor_type>;
    using values = typename block::values;
    const T length = magnitude(step.h);
    values surge(0);
    const auto add = [&](const block& at, const tolerance<T>& half, const values& reach,
                         const values& reached, const T& most) BOOST_RKNTFC_INLINE_LAMBDA {
        surge = max(surge, abs(reached) / half.size_for(half.allowed(at, reach, most)));
    };
    block::for_each(step.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
        const values gain = length * abs(at.load(start_force));
        if constexpr (!Dynamics::has_momentum)
            add(at, given.momentum, abs(at.load(step.start.p)) + gain, at.load(end.p), largest[1]);
        if constexpr (Dynamics::has_positions)
            add(at, given.position, at.gather([&](std::size_t i) { return step.scale(i); }),
                at.load(end.q), largest[0]);
    });
    const double excess =
        static_cast<double>(dynamics.agree(lane_max(surge))[0]) / tuning::steepest_surge;
    // A surge goes at least as the square of the step, and the error as about its eighth power.
    return squared(squared(std::min(excess, 1e50)));
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
