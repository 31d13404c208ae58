#pragma once

#include <boost_rkntfc/step/kernel.hpp>
#include <boost_rkntfc/step/tuning.hpp>

#include <algorithm>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An iteration that stagnates with changes under this part of the state has met the force's
/// round-off. A stiff force has more, and above the lower ceiling the noise is measured.
template <class T>
T noise_ceiling(bool is_measured) {
    return epsilon_to_the<T>(is_measured ? 1.0 / 3 : 2.0 / 3);
}

/// The one test for noise: whether each residual of a step is harmless to the `rule` as it is, or
/// is one that the rounding of the stages could cause. Neither depends on a Jacobian.
template <class Dynamics, class Segment, class Rule>
BOOST_NOINLINE bool residual_is_noise(Dynamics& dynamics, Segment& step, const Rule& rule) {
    using T = typename Segment::scalar;
    const auto& tables = step.tables();
    kernel<Dynamics, Segment> stages(dynamics, tables, step, step.impulses);
    stages.evaluate(step.stages);
    const T level = rule.stage_error();
    const auto& shaken = stages.noise(step.stages, level, std::max(level, clear_shake<T>()));
    bool is_settled = true;
    for (std::size_t i = 0; i < step.size(); ++i) {
        const T left = lane_max(abs(mix_apart(tables.moments, stages.residual(i), step.stages)));
        const T noise =
            lane_sum(abs(step.h * tables.weights * shaken[i]) + level * abs(step.impulses[i]));
        is_settled =
            is_settled && (rule.is_harmless(step, i, left) || left <= tuning::noise_margin * noise);
    }
    return !dynamics.anywhere(!is_settled);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
