#pragma once

#include <boost_rkntfc/linear/column_matrix.hpp>
#include <boost_rkntfc/step/kernel.hpp>
#include <boost_rkntfc/step/tuning.hpp>

#include <algorithm>
#include <cstddef>

#include <array>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An iteration that stagnates with changes under this part of the state has met the force's
/// round-off. A stiff force has more, and above the lower ceiling the noise is measured.
template <class T>
T noise_ceiling(bool is_measured) {
    return epsilon_to_the<T>(is_measured ? 1.0 / 3 : 2.0 / 3);
}

/// The one test for noise: whether each residual of a step is harmless to the `rule` as it is, or
/// is one that the rounding of the stages could cause. Neither depends on a Jacobian. Under a mass
/// matrix the residuals are forces, since an equation without mass has no acceleration.
template <class Dynamics, class Segment, class Rule>
BOOST_NOINLINE bool residual_is_noise(Dynamics& dynamics, Segment& step, const Rule& rule) {
    using T = typename Segment::scalar;
    const auto& tables = step.tables();
    kernel<Dynamics, Segment> stages(dynamics, tables, step, step.impulses);
    stages.evaluate(step.stages, true);
    const T level = rule.stage_error();
    const auto& shaken = stages.noise(step.stages, level, std::max(level, clear_shake<T>()));
    using pack = typename Segment::pack;
    const pack* inertia = step.impulses.data();
    const pack* terms = inertia;
    [[maybe_unused]] lease<std::array<std::vector<pack>, Dynamics::has_mass ? 2 : 0>> sums(
        dynamics.store());
    if constexpr (Dynamics::has_mass) {
        const column_matrix& M = dynamics.mass()->entries;
        for (auto& each : *sums)
            each.assign(step.size(), pack(0));
        M.add_product(1, step.impulses.data(), (*sums)[0].data());
        for (std::size_t j = 0; j < M.size; ++j)
            M.for_each_in_column(j, [&](std::size_t i, std::size_t n) {
                (*sums)[1][i] += abs(M.values[n] * step.impulses[j]);
            });
        inertia = (*sums)[0].data();
        terms = (*sums)[1].data();
    }
    bool is_settled = true;
    for (std::size_t i = 0; i < step.size(); ++i) {
        const T left = lane_max(
            abs(mix_apart(tables.moments, pack(stages.called_for(i) - inertia[i]), step.stages)));
        const T noise = lane_sum(abs(step.h * tables.weights * shaken[i]) + level * abs(terms[i]));
        T mass = 1;
        if constexpr (Dynamics::has_mass)
            mass = static_cast<T>(dynamics.mass()->scales[i]);
        is_settled = is_settled && (rule.is_harmless(step, i, T(left / mass)) ||
                                    left <= tuning::noise_margin * noise);
    }
    return !dynamics.anywhere(!is_settled);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
