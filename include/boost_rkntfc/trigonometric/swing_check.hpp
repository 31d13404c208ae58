#pragma once

#include <boost_rkntfc/step/segment.hpp>
#include <boost_rkntfc/trigonometric/normal_modes.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A step of `trigonometric` may span many swings of a mode, and its stages then fall anywhere in
/// them. A force that acts only near the turning points, as a contact does, can be missed
/// altogether. So the force is also called with those modes at their turning points.
template <class Dynamics, class Segment>
class swing_check {
    using T = typename Segment::scalar;
    using scalars = typename Segment::scalars;

public:
    /// Each of the `weights` is one over the tolerance of a component's impulse.
    swing_check(Dynamics& dynamics, const Segment& step, const scalars& start_force,
                const scalars& weights)
        : dynamics_(dynamics), step_(step), start_force_(start_force), weights_(weights),
          work_(dynamics.store()) {}

    /// The frequency of the fastest mode that the step does not resolve, and that swings by more
    /// than the tolerance, or 0. It calls no force.
    T fastest_swing() {
        using std::sqrt;
        const normal_modes<T>& modes = *step_.modes;
        work_->centres = step_.start.q;
        work_->amplitudes = step_.start.p;
        work_->moved = start_force_;
        for (scalars* each : {&work_->centres, &work_->amplitudes, &work_->moved})
            modes.to_modes(*each, work_->spare);
        const T finest = *std::max_element(weights_.begin(), weights_.end());
        T fastest = 0;
        modes.for_each(step_.size(), [&](std::size_t i, std::size_t kind) {
            const T& lambda = modes.eigenvalues()[kind];
            const T speed = std::exchange(work_->amplitudes[i], 0);
            if (!(lambda * step_.h * step_.h > T(squared(resolved_swing))))
                return;
            const T centre = work_->moved[i] / lambda;
            const T offset = std::exchange(work_->centres[i], centre) - centre;
            work_->amplitudes[i] = sqrt(T(offset * offset + speed * speed / lambda));
            if (work_->amplitudes[i] * finest > magnitude(step_.h))
                fastest = std::max(fastest, lambda);
        });
        return sqrt(dynamics_.agree(fastest)[0]);
    }

    /// After `fastest_swing`. Whether the force at a turning point lies far from all that the
    /// stages have met. Neighbouring modes turn together, and then against each other.
    bool finds_surprise() {
        bool has_found = false;
        fit(work_->force, step_.size());
        for (std::size_t corner = 0; corner < 4; ++corner) {
            for (std::size_t i = 0; i < step_.size(); ++i)
                work_->moved[i] = work_->centres[i] + ((corner + corner / 2 * i) % 2 == 0
                                                           ? work_->amplitudes[i]
                                                           : T(-work_->amplitudes[i]));
            step_.modes->from_modes(work_->moved, work_->spare);
            dynamics_.acceleration(
                {work_->moved.data(), step_.velocity(), step_.delays(just_inside<T>())},
                work_->force.data());
            for (std::size_t i = 0; i < step_.size(); ++i) {
                const T change = magnitude<T>(step_.h * (work_->force[i] - start_force_[i]));
                has_found = has_found ||
                            (change * weights_[i] > 1 && change > surprising_force * variation(i));
            }
        }
        return dynamics_.anywhere(has_found);
    }

private:
    /// The stages follow a mode through this many radians, and faster modes are checked.
    static constexpr double resolved_swing = 1;
    /// The force at a turning point is a surprise if it is off by this many times its variation
    /// over the stages.
    static constexpr int surprising_force = 16;

    struct workspace {
        scalars centres, amplitudes, moved, force, spare;
    };

    /// The furthest that a stage's force is from the start's, times the step size.
    [[nodiscard]] T variation(std::size_t i) const {
        T furthest = 0;
        for (std::size_t j = 0; j < step_.stages; ++j)
            furthest =
                std::max(furthest, magnitude<T>(step_.impulses[i][j] / step_.tables().weights[j] -
                                                step_.h * start_force_[i]));
        return furthest;
    }

    Dynamics& dynamics_;
    const Segment& step_;
    const scalars& start_force_;
    const scalars& weights_;
    lease<workspace> work_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
