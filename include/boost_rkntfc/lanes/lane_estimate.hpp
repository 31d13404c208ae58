#pragma once

#include <boost_rkntfc/adaptive/tuning.hpp>
#include <boost_rkntfc/estimate/decay.hpp>
#include <boost_rkntfc/lanes/tuning.hpp>
#include <boost_rkntfc/simd/pack_math.hpp>
#include <boost_rkntfc/tolerance/tolerances.hpp>

#include <cmath>
#include <cstddef>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What an attempt shows in each lane. Sizes are in tolerances.
template <class Pack>
struct lane_report {
    /// At the step's end. It is infinite if the iteration failed, or the force there is not finite.
    Pack error;
    /// The force's terms 1 and 2, and the first that is left out.
    Pack term_1, term_2, left_out;
    /// Of the slowest sweep.
    Pack squared_contraction;
    /// Above 0 if the step has lost a small component that `seed_watch` might follow.
    Pack lost_seed;
};

/// Sets `lost` in the lanes where `seed_watch` might follow component i, and the step's `defect` is
/// too large for that. It also notes at the step's end whether the component is still new.
template <class Step, class Pack, class T>
BOOST_RKNTFC_INLINE void note_seed(Step& step, std::size_t i, const Pack& defect, const T& absolute,
                                   Pack& lost) {
    const auto& start = step.start;
    auto& end = step.end;
    const Pack before = abs(Step::has_positions ? start.q[i] : start.v[i]);
    const Pack size = max(before, abs(Step::has_positions ? end.q[i] : end.v[i]));
    const T seed_limit = tuning::largest_seed * absolute;
    const Pack watched =
        select(start.is_new[i] > 0, T(absolute / T(tuning::seed_accuracy)), seed_limit);
    end.is_new[i] = select(size < watched, start.is_new[i], 0);
    if (BOOST_LIKELY(!any_above(min(size, watched - size), T(0))))
        return;
    // A mode that grows has the same rate at both ends.
    const Pack first = step.h * start.force[i] / select(start.v[i] == 0, 1, start.v[i]);
    const Pack last = step.h * end.force[i] / select(end.v[i] == 0, 1, end.v[i]);
    const auto grows = T(tuning::steady_growth) * max(first, last) < min(first, last);
    end.is_new[i] = select(before < seed_limit || (grows && step.last_h != 0), end.is_new[i], 0);
    const Pack error = defect * (Step::has_positions ? step.h * step.h : abs(step.h));
    const auto is_seed =
        (size < seed_limit && grows) || (end.is_new[i] > 0 && (size < seed_limit || grows));
    const Pack aim = select(end.is_new[i] > 0, Pack(T(lane_tuning::seed_aim)), Pack(1));
    lost = select(is_seed && error > T(tuning::seed_accuracy) * aim * size, 1, lost);
}

/// Estimates the errors of a solved `lane_step` of S stages as `error_estimate` does, from the
/// defects at both ends. A weight turns a component's force into tolerances.
template <std::size_t S, class Step, class Pack>
BOOST_NOINLINE void estimate_lanes(Step& step, const typename Step::packs& weights,
                                   const tolerances<typename Pack::scalar_type>& given,
                                   lane_report<Pack>& report) {
    using T = typename Pack::scalar_type;
    const auto& start = step.start;
    const auto& end = step.end;
    const T term_per_defect = 1 / std::sqrt(T(2 * S + 1));
    Pack zero_if_finite(0);
    for (std::size_t i = 0; i < step.size(); ++i) {
        const Pack& weight = weights[i];
        const auto term = [&](std::size_t k) BOOST_RKNTFC_INLINE_LAMBDA {
            return abs(step.mixed(step.tables.moments[k], i)) * weight;
        };
        const Pack defect = max(abs(start.force[i] - step.mixed(step.tables.at_ends[0], i)),
                                abs(end.force[i] - step.mixed(step.tables.at_ends[1], i)));
        const Pack left_out =
            max(defect * weight * term_per_defect - T(lane_tuning::iteration_aim), Pack(0));
        const Pack term_1 = term(1);
        const Pack term_2 = term(2);
        const Pack last_two = term(S - 2) + term(S - 1);
        report.error =
            max(report.error, left_out * max(decay_over(S, left_out, term_1 + term_2, last_two),
                                             roughness(left_out, last_two)));
        report.left_out = max(report.left_out, left_out);
        report.term_1 = max(report.term_1, term_1);
        report.term_2 = max(report.term_2, term_2);
        zero_if_finite += 0 * (end.force[i] + end.v[i] + end.q[i]);
        note_seed(step, i, defect,
                  (Step::has_positions ? given.position : given.momentum).absolute(i),
                  report.lost_seed);
    }
    report.error = select(zero_if_finite == 0, report.error, std::numeric_limits<T>::infinity());
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
