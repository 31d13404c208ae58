#pragma once

#include <boost_rkntfc/force/point_force.hpp>
#include <boost_rkntfc/tolerance/tolerances.hpp>
#include <boost_rkntfc/tolerance/tuning.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A smaller number could not be solved for without underflow.
template <class T>
T smallest_seed() {
    return std::numeric_limits<T>::min() / squared(epsilon<T>());
}

/// The size of component i at a point, as a part of what counts as small. It is infinite if the
/// component has no absolute tolerance. A first-order system has no `positions`.
template <class T>
T smallness(const tolerances<T>& given, const T* positions, const T* velocities, std::size_t i) {
    const T infinity = std::numeric_limits<T>::infinity();
    const T by_position = positions != nullptr ? given.position.absolute(i) : infinity;
    const T& by_velocity = given.momentum.absolute(i);
    if (!(by_position > 0 && by_velocity > 0 && is_finite(std::min(by_position, by_velocity))))
        return infinity;
    return std::max<T>(positions != nullptr ? T(magnitude(positions[i]) / by_position) : T(0),
                       magnitude(velocities[i]) / by_velocity) /
           tuning::largest_seed;
}

/// What a solved step shows of its small components. A component's value is its position, if it has
/// one.
template <class T>
struct solved_step {
    point_view<T> start, end;
    const T* start_force;
    const T* end_force;
    /// The larger of the defects at the two ends, times the step size.
    const T* defects;
    T h;
    std::size_t size;
    bool has_positions;
    const tolerances<T>& given;

    [[nodiscard]] const T& value(const point_view<T>& at, std::size_t i) const {
        return has_positions ? at.q[i] : at.v[i];
    }

    /// The size of the value, which does not vanish as a position passes through zero.
    [[nodiscard]] T reach(const point_view<T>& at, std::size_t i) const {
        return magnitude(value(at, i)) + (has_positions ? magnitude<T>(h * at.v[i]) : T(0));
    }

    [[nodiscard]] T smallness(const point_view<T>& at, std::size_t i) const {
        return detail::smallness<T>(given, has_positions ? at.q : nullptr, at.v, i);
    }

    /// Whether the step may be off by more than this part of the component's own size.
    [[nodiscard]] bool loses(std::size_t i, double accuracy = tuning::seed_accuracy) const {
        const T largest = std::max(reach(start, i), reach(end, i));
        return defects[i] * (has_positions ? magnitude(h) : T(1)) > T(accuracy) * largest &&
               largest > smallest_seed<T>();
    }

    /// Whether the component dies away within a `span` of time, at a rate whose trend promises no
    /// turn. The rate of a single mode is right at both ends, whatever the step has done to its
    /// size.
    [[nodiscard]] bool dies_away(std::size_t i, const T& span) const {
        if (!is_one_mode(start, start_force, i) || !is_one_mode(end, end_force, i))
            return false;
        const T first = h * start_force[i] / start.v[i];
        const T last = h * end_force[i] / end.v[i];
        return -first * span > tuning::quick_decay * magnitude(h) &&
               first * first > 2 * tuning::lasting_decay * (last - first);
    }

    /// Whether the force is about the same positive multiple of the component at both ends. The
    /// step itself may have done anything between them. A position's own rate must not be falling
    /// either, as it is where a load pushes a structure from rest.
    [[nodiscard]] bool shows_growth(std::size_t i) const {
        const T& before = start.v[i];
        const T& after = end.v[i];
        if (!has_rate(start, start_force, i) || after == 0)
            return false;
        const T first = h * start_force[i] / before;
        const T last = h * end_force[i] / after;
        return first > 0 &&
               T(tuning::steady_growth) * std::max(first, last) < std::min(first, last) &&
               ratio_of_rates(start, start_force, i) > T(tuning::steady_growth) &&
               ratio_of_rates(end, end_force, i) > T(tuning::steady_growth);
    }

    /// A position has two modes, and its velocity may decay by the one while the other grows. So
    /// both must have one rate.
    [[nodiscard]] bool is_one_mode(const point_view<T>& at, const T* force, std::size_t i) const {
        if (!has_rate(at, force, i))
            return false;
        const T ratio = ratio_of_rates(at, force, i);
        return ratio > T(tuning::steady_growth) && T(tuning::steady_growth) * ratio < 1;
    }

    /// The rate at which a velocity grows, over that of its position.
    [[nodiscard]] T ratio_of_rates(const point_view<T>& at, const T* force, std::size_t i) const {
        return has_positions ? T(force[i] / at.v[i] * (at.q[i] / at.v[i])) : T(1);
    }

    [[nodiscard]] bool has_rate(const point_view<T>& at, const T* force, std::size_t i) const {
        return magnitude(at.v[i]) > epsilon<T>() * magnitude<T>(h * force[i]);
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
