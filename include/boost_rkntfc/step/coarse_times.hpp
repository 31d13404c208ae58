#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/force/time_note.hpp>

#include <algorithm>
#include <array>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Whether the force changes by a sizeable part of itself within one tick of its time, both before
/// the start of the step and after it. A jump in the force is on one side only.
template <class Dynamics, class Segment>
BOOST_RKNTFC_COLD bool outruns_its_times(Dynamics& dynamics, const Segment& step) {
    using T = typename Segment::scalar;
    constexpr double sizeable = 1e-3;
    lease<std::array<std::vector<T>, 3>> forces(dynamics.store());
    T delay = -2 * dynamics.tick();
    for (std::vector<T>& force : *forces) {
        force.resize(step.size());
        dynamics.acceleration({step.start.q.data(), step.velocity(), delay += dynamics.tick()},
                              force.data());
    }
    const auto& [before, now, after] = *forces;
    T size = 0;
    T change = 0;
    for (std::size_t i = 0; i < step.size(); ++i) {
        size = std::max(size, magnitude(now[i]));
        change = std::max(
            change, std::min(magnitude<T>(now[i] - before[i]), magnitude<T>(after[i] - now[i])));
    }
    const auto [any_size, any_change] = dynamics.agree(size, change);
    return any_change > T(sizeable) * any_size;
}

/// A vectorised force gets the time in packs of the state's scalar. This refuses a step of which
/// such packs cannot tell the stages apart, although the caller's times can, if that matters.
template <class Dynamics, class Segment>
BOOST_RKNTFC_INLINE void require_fine_times([[maybe_unused]] Dynamics& dynamics,
                                            [[maybe_unused]] const Segment& step) {
    using T = typename Segment::scalar;
    using system = typename Dynamics::base_type::system_type;
    // The two nearest stages are about this part of a step apart.
    [[maybe_unused]] constexpr double least_gap = 1.0 / 64;
    if constexpr (has_note<vectorization, system> && has_note<time_topic, system> &&
                  std::is_same_v<Dynamics, typename Dynamics::base_type>)
        if (dynamics.tick() > T(least_gap) * magnitude(step.h) && outruns_its_times(dynamics, step))
            refuse("a vectorised force gets the time in the state's scalar, which is too coarse "
                   "for it at t = ",
                   static_cast<double>(step.t.shown),
                   "; count the time from the start of the run, or do not vectorise the force");
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
