#pragma once

#include <boost_rkntfc/control/tolerances.hpp>
#include <boost_rkntfc/control/tuning.hpp>
#include <boost_rkntfc/step/segment.hpp>

#include <algorithm>
#include <cstddef>

/// Fixed point stops once its changes are below the tolerance, and so would not follow a mode that
/// grows from far below that. Without a Jacobian, such a mode shows as a component whose force is
/// the same multiple of it at both ends of a step.
namespace boost_rkntfc::detail {

/// A cheap test that spares most steps the search below.
template <class Segment, class Point>
BOOST_RKNTFC_INLINE bool has_doubled(const Segment& step, const Point& end) {
    using block = block_of<typename Segment::coor_type>;
    typename block::values excess(0);
    block::for_each(step.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
        excess = max(excess, abs(at.load(end.p)) - 2 * abs(at.load(step.start.p)));
    });
    return any_above(excess, typename Segment::scalar(0));
}

/// The fastest rate of a component that grows below its tolerance, or 0. `weights` are one over the
/// tolerances.
template <class Segment, class Point, class Scalars>
BOOST_NOINLINE double hidden_growth_rate(const Segment& step, const Point& end,
                                         const Scalars& start_force, const Scalars& end_force,
                                         const Scalars& weights) {
    using T = typename Segment::scalar;
    T fastest = 0;
    for (std::size_t i = 0; i < step.size(); ++i) {
        if (!(magnitude(step.start.p[i]) * weights[i] < 1) || step.start.p[i] == 0)
            continue;
        const T rate = start_force[i] / step.start.p[i];
        const T expected = rate * end.p[i];
        // Among many components that swing or hold round-off, some have equal rates by chance. One
        // that grows gains at least Euler's share, and half of that is asked.
        const T gain = rate * step.h;
        if (gain > 0 && end.p[i] / step.start.p[i] > 1 + gain / 2 &&
            magnitude<T>(end_force[i] - expected) < T(tuning::steady_growth) * magnitude(expected))
            fastest = std::max(fastest, magnitude(rate));
    }
    return static_cast<double>(fastest);
}

} // namespace boost_rkntfc::detail
