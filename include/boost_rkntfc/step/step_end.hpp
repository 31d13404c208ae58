#pragma once

#include <boost_rkntfc/step/segment.hpp>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Sets `end` to the state at the end of a solved step, by compensated sums: what rounding keeps
/// out of a number goes into its residue, for the next step to add. False if it is not finite.
template <class Dynamics, class Segment, class Point>
BOOST_RKNTFC_INLINE bool sum_end(Dynamics& dynamics, const Segment& step, Point& end) {
    using block = block_of<typename Segment::coor_type>;
    using values = typename block::values;
    const auto& start = step.start;
    values zero_if_finite(0);
    const auto add = [&](const block& at, const auto& from, const values& change, auto& sums,
                         auto& residues) BOOST_RKNTFC_INLINE_LAMBDA {
        const exact_sum<values> sum = two_sum<values>(at.load(from), change);
        at.store(sum.value, sums);
        at.store(sum.residue, residues);
        zero_if_finite += 0 * sum.residue;
    };
    if constexpr (Dynamics::leaves_linear_part) {
        using method = family<typename Segment::method_type>;
        lease<typename method::template change<Segment>> change(dynamics.store());
        change->measure_end(dynamics, step);
        block::for_each(step.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
            add(at, start.q, at.load(change->of_positions()) + at.load(start.q_residue), end.q,
                end.q_residue);
            add(at, start.p, at.load(change->of_velocities()) + at.load(start.p_residue), end.p,
                end.p_residue);
        });
    } else {
        [[maybe_unused]] const auto remaining = 1 - step.tables().c;
        block::for_each(step.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
            const values p_residue = at.load(start.p_residue);
            if constexpr (Dynamics::has_positions) {
                const values velocity =
                    Dynamics::has_momentum ? at.load(step.start_velocity) : at.load(start.p);
                const values lost_velocity = Dynamics::has_momentum ? values(0) : p_residue;
                const values q_residue = at.load(start.q_residue);
                const values gain = lost_velocity + at.gather([&](std::size_t i) {
                    return lane_sum(remaining * step.impulses[i]);
                });
                // A load may branch, and GCC fuses a product with a sum only if no branch comes
                // between. With the loads done first, every system's step rounds alike.
                add(at, start.q, step.h * velocity + (step.h * gain + q_residue), end.q,
                    end.q_residue);
            }
            const values change = at.gather([&](std::size_t i) {
                return lane_sum(Dynamics::has_momentum ? step.momentum_impulses[i]
                                                       : step.impulses[i]);
            });
            add(at, start.p, change + p_residue, end.p, end.p_residue);
        });
    }
    if (dynamics.anywhere(lane_sum(zero_if_finite) != 0))
        return false;
    if constexpr (Dynamics::has_momentum)
        dynamics.require_additive(start.p, end.p);
    return true;
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
