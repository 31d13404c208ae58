#pragma once

#include <boost_rkntfc/ensemble/lane_step.hpp>

#include <array>
#include <cmath>
#include <cstddef>
#include <tuple>

namespace boost_rkntfc::detail {

/// For each generic event, 1 in the lanes whose solved step may hold a root of it, and else 0. A
/// step is clear if the polynomial through g's values at the stages resolves g, as its defects at
/// both ends show, and stays away from zero. The limits are those of `panel`, at this degree.
template <class Job, std::size_t S>
BOOST_RKNTFC_INLINE auto screen_events(lane_step<Job, S>& step) {
    using T = typename Job::scalar;
    using pack = lane_pack<T>;
    using values = std::array<pack, std::tuple_size_v<typename Job::events_type>>;
    constexpr T resolved = T(S > 6 ? 0.015 : 0.04);
    constexpr T flat = T(1e-6);
    constexpr int clearance = 16;

    std::array<values, S> inside;
    std::array<values, 2> ends;
    for (std::size_t j = 0; j < S; ++j) {
        step.template place<true>(j);
        step.system.evaluate_events(inside[j]);
    }
    step.place(step.start, step.start.t);
    step.system.evaluate_events(ends[0]);
    step.place(step.end, step.end.t);
    step.system.evaluate_events(ends[1]);

    values suspects;
    for (std::size_t n = 0; n < suspects.size(); ++n) {
        const auto mixed = [&](const std::array<T, S>& shares) BOOST_RKNTFC_INLINE_LAMBDA {
            return weighted(shares, [&](std::size_t j) -> const pack& { return inside[j][n]; });
        };
        const pack mean = abs(mixed(step.tables.moments[0]));
        pack variation(0);
        for (std::size_t k = 1; k < S; ++k)
            variation += abs(mixed(step.tables.moments[k])) * step.tables.heights[k];
        const pack defects = abs(ends[0][n] - mixed(step.tables.at_ends[0])) +
                             abs(ends[1][n] - mixed(step.tables.at_ends[1]));
        suspects[n] = select(defects <= 2 * resolved * variation + flat * mean &&
                                 (1 - flat) * mean - variation > clearance * defects,
                             0, 1);
    }
    return suspects;
}

} // namespace boost_rkntfc::detail
