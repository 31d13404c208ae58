#pragma once

#include <boost_rkntfc/step/segment.hpp>
#include <boost_rkntfc/tolerance/tolerance_rule.hpp>
#include <boost_rkntfc/tolerance/tolerances.hpp>
#include <boost_rkntfc/tolerance/tuning.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// From a run's tolerances to the goal of the iteration, for a step of h from the start of `step`.
namespace detail {

/// The largest position and momentum that the step may reach, under the `force` at its start.
template <class Dynamics, class Segment, class T>
BOOST_NOINLINE std::array<T, 2> largest_sizes(Dynamics& dynamics, const Segment& step, const T& h,
                                              const typename Segment::scalars& force) {
    T q = 0;
    T p = 0;
    for (std::size_t i = 0; i < step.size(); ++i) {
        const T gain = magnitude<T>(h * force[i]);
        if constexpr (Dynamics::has_positions)
            q = std::max<T>(q, step.scale(i, h) + magnitude(h) * gain);
        p = std::max<T>(p, magnitude(step.start.p[i]) + gain);
    }
    return dynamics.agree(q, p);
}

/// Sets the goal's weights, and returns the largest of the state's numbers, in tolerances.
template <class Dynamics, class Segment, class T, class Goal>
BOOST_RKNTFC_INLINE T set_weights(const Segment& step, const T& h, const tolerances<T>& given,
                                  const std::array<T, 2>& largest, Goal& goal) {
    using block = block_of<typename Segment::coor_type>;
    using values = typename block::values;

    values size(0);
    fit(goal.weights, step.size());
    fit(goal.momentum_weights, Dynamics::has_momentum ? step.size() : 0);
    block::for_each(step.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
        const values p = abs(at.load(step.start.p));
        values weights = 1 / given.momentum.allowed(at, p, largest[1]);
        size = max(size, p * weights);

        if constexpr (Dynamics::has_momentum)
            at.store(std::exchange(weights, 0), goal.momentum_weights);
        if constexpr (Dynamics::has_positions) {
            const values v = Dynamics::has_momentum ? abs(at.load(step.start_velocity)) : p;
            const values reach = abs(at.load(step.start.q)) + magnitude(h) * v;
            const values of_position = 1 / given.position.allowed(at, reach, largest[0]);
            size = max(size, reach * of_position);

            // An impulse moves the position for half of the step, on average.
            weights = max(weights, T(magnitude(h) / 2) * of_position);
        }
        at.store(weights, goal.weights);
    });
    return lane_max(size);
}

/// A factor on the iteration's aim, for a state of this `size` in tolerances. A state that is faint
/// beside its absolute tolerance may yet grow, and the iteration's errors with it.
inline double refinement_for(double size, double relative) {
    return std::clamp(size * std::max(relative / tuning::faint_part, 1 / tuning::ample_size),
                      tuning::faint_part, 1.0);
}

/// Changes the aim to round-off, or to the part of the state's size that the options give.
template <class Engine, class Dynamics, class T, class Goal>
BOOST_NOINLINE void aim_as_told(Engine& engine, Dynamics& dynamics, const T& h, Goal& goal) {
    const auto& step = engine.trial();
    const auto& force = engine.history().guess.start_force();
    T size = std::numeric_limits<T>::min() / epsilon<T>();
    for (std::size_t i = 0; i < step.size(); ++i)
        size = std::max<T>(size, goal.weights[i] *
                                     (magnitude(step.velocity()[i]) + magnitude<T>(h * force[i])));
    const T part = std::max<T>(static_cast<T>(engine.settings().tolerance), epsilon<T>() / 16);
    goal.aim = goal.stiff_aim =
        std::max(static_cast<double>(part * dynamics.agree(size)[0]), 1e-100);
    goal.contraction = 1;
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
