#pragma once

#include <boost_rkntfc/solver/corrector.hpp>
#include <boost_rkntfc/tolerance/tuning.hpp>

#include <algorithm>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A Jacobian that is far too large makes every correction tiny, which looks like convergence, and
/// filters the error estimate away too. So a stiff step's solution is displaced by a known amount,
/// and counts only if a few calls of `iterate_once` bring it back. The step is left as it was.
template <class Segment, class Corrector, class Rule, class Iterate>
bool returns_from_displacement(scratch& store, Segment& step, const Corrector& corrector,
                               const Rule& rule, Iterate iterate_once) {
    using T = typename Segment::scalar;
    using pack = typename Segment::pack;
    struct saved {
        std::vector<pack> impulses, momentum_impulses;
    };
    lease<saved> solution(store);
    solution->impulses.assign(step.impulses.begin(), step.impulses.end());
    solution->momentum_impulses = step.momentum_impulses;
    const auto& weights = rule.weights();
    // The displacement is well above what the iteration has left, and above the round-off of the
    // components that the force depends on.
    const T size = std::max<T>(
        static_cast<T>(rule.error_left() * tuning::displacement),
        tuning::clear_of_round_off * epsilon<T>() *
            rule.state_size(step, [&](std::size_t i) { return corrector.coupling(i, step.h); }));
    corrector.displace(step.impulses.data(), weights.data(), size, step.size());
    const int patience =
        tuning::longest_return * (corrector.is_newton() ? 1 : 2 * static_cast<int>(step.stages));
    const T close = T(tuning::return_distance) * size;
    T distance = size;
    T before = size;
    // Where a force is steepest at the solution, as a valve's root is, the way back starts slowly.
    const auto goes_on = [&](int n) {
        return n < patience || (n < tuning::most_newton_iterations &&
                                distance < T(tuning::slowest_return) * before);
    };
    for (int n = 0; goes_on(n) && !(distance <= close); ++n) {
        before = distance;
        iterate_once();
        pack largest(0);
        T zero_if_finite = 0;
        for (std::size_t i = 0; i < step.size(); ++i) {
            const pack moved = step.impulses[i] - solution->impulses[i];
            largest = max(largest,
                          abs(mix_apart(step.tables().velocity, moved, step.stages)) * weights[i]);
            zero_if_finite += 0 * step.impulses[i][0];
        }
        distance = lane_max(largest) + zero_if_finite;
    }
    std::copy(solution->impulses.begin(), solution->impulses.end(), step.impulses.begin());
    step.momentum_impulses = solution->momentum_impulses;
    return distance <= close;
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
