#pragma once

#include <boost_rkntfc/approximation/cheap_force.hpp>
#include <boost_rkntfc/step/stage_placer.hpp>
#include <boost_rkntfc/step/sweep.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The stages of a step whose force has a cheap approximation. Between two calls of the real force
/// at a stage, the force there is taken to change as the cheap one does.
///
/// A sweep sets every stage's impulse anew. A plain force is called stage by stage, as in `sweep`.
/// Each sweep returns how much it changed the impulses, by the `weights` of their components.
template <class Dynamics, class Segment>
class helped_stages {
    using T = typename Segment::scalar;
    using pack = typename Segment::pack;
    using packs = typename Segment::packs;
    using scalars = typename Segment::scalars;
    using cheap_type = cheap_force<Dynamics>;
    static constexpr bool uses_velocity = Dynamics::uses_velocity || cheap_type::uses_velocity;
    static constexpr bool cheap_goes_in_turn =
        !cheap_type::is_vectorized && !Dynamics::leaves_linear_part;

public:
    /// What the last real sweep has found. It lasts until the next one.
    struct calls : scratch_entry {
        /// Where the forces were called, and their accelerations there.
        packs q{}, v{}, real{}, cheap{};
    };

    helped_stages(Dynamics& dynamics, Segment& step, const scalars& weights)
        : called(dynamics.store().template get<calls>()), dynamics_(dynamics), step_(step),
          weights_(weights), cheap_(dynamics), placer_(dynamics, step.tables(), step),
          work_(dynamics.store()), delays_(step.delays(step.tables().c)),
          shares_(step.h * step.tables().weights) {
        for (packs* each :
             {&called.q, &called.v, &called.real, &called.cheap, &work_->q, &work_->v, &work_->a})
            fit(*each, step.size());
    }

    T sweep_real() {
        if constexpr (Dynamics::goes_in_turn) {
            sweep_in_turn<true>(called.q, called.v, called.real,
                                [&](std::size_t /*j*/, const point_view<T>& at, T* a) {
                                    dynamics_.acceleration(at, a);
                                });
        } else {
            place(called.q, called.v);
            dynamics_(called.q, called.v, dynamics_.times(delays_), called.real, step_.stages);
        }
        ++dynamics_.stats().iterations;
        cheap_(called.q, called.v, delays_, called.cheap, step_.stages);
        return take([&](std::size_t i) { return called.real[i]; });
    }

    /// The cheap force's change is formed first, so that a huge cheap force rounds nothing else
    /// away.
    T sweep_cheap() {
        if constexpr (cheap_goes_in_turn) {
            sweep_in_turn<false>(work_->q, work_->v, work_->a,
                                 [&](std::size_t j, const point_view<T>& at, T* a) {
                                     cheap_(at, a);
                                     for (std::size_t i = 0; i < size(); ++i)
                                         a[i] = called.real[i][j] + (a[i] - called.cheap[i][j]);
                                 });
            return take([&](std::size_t i) { return work_->a[i]; });
        } else {
            place(work_->q, work_->v);
            cheap_(work_->q, work_->v, delays_, work_->a, step_.stages);
            return take(
                [&](std::size_t i) { return called.real[i] + (work_->a[i] - called.cheap[i]); });
        }
    }

    /// The cheap force at one point. The result lasts until the next sweep.
    const packs& cheap_at(const point_view<T>& at) {
        for (std::size_t i = 0; i < size(); ++i) {
            work_->q[i] = Dynamics::has_positions ? at.q[i] : T(0);
            work_->v[i] = at.v[i];
        }
        cheap_(work_->q, work_->v, pack(at.delay), work_->a, 1);
        return work_->a;
    }

    /// The size of some accelerations, as the change of the impulses that they would make.
    template <class Accelerations>
    [[nodiscard]] T size_of(Accelerations accelerations) const {
        return norm([&](std::size_t i) { return shares_ * accelerations(i); });
    }

    /// How far the cheap sweeps have taken the impulses from those of the last real one.
    [[nodiscard]] T correction() const {
        return norm([&](std::size_t i) { return step_.impulses[i] - shares_ * called.real[i]; });
    }

    /// How many times as far as stage j the stages have moved since the real force was called, in
    /// the mean, and at least 1. Positions and velocities count apart, since the force may hardly
    /// feel one of them.
    T spread_over(std::size_t j) {
        place(work_->q, work_->v);
        const auto of = [&](const packs& now, const packs& before) {
            pack moved(0);
            for (std::size_t i = 0; i < size(); ++i)
                moved = max(moved, abs(now[i] - before[i]) * weights_[i]);
            const T mean = lane_sum(step_.tables().weights * moved);
            return mean > moved[j] ? T(mean / moved[j]) : T(1);
        };
        return std::max(Dynamics::has_positions ? of(work_->q, called.q) : T(1),
                        Dynamics::uses_velocity ? of(work_->v, called.v) : T(1));
    }

    calls& called;

private:
    struct workspace {
        packs q{}, v{}, a{};
    };

    [[nodiscard]] std::size_t size() const { return step_.size(); }

    /// It is NaN if any impulse is.
    template <class Impulses>
    [[nodiscard]] T norm(Impulses impulses) const {
        pack largest(0);
        pack zero_if_finite(0);
        for (std::size_t i = 0; i < size(); ++i) {
            const pack each = impulses(i);
            largest = max(largest, abs(each) * weights_[i]);
            zero_if_finite += 0 * each;
        }
        return lane_sum(largest + zero_if_finite);
    }

    void place(packs& q, packs& v) {
        placer_.follow([&](std::size_t i) { return step_.impulses[i]; });
        for (std::size_t i = 0; i < size(); ++i) {
            if constexpr (Dynamics::has_positions)
                q[i] = placer_.positions(i, step_.impulses[i]);
            if constexpr (Dynamics::uses_velocity ||
                          (uses_velocity && !Dynamics::leaves_linear_part))
                v[i] = placer_.velocities(i, step_.impulses[i]);
            else
                v[i] = step_.velocity()[i];
        }
    }

    template <class Accelerations>
    T take(Accelerations accelerations) {
        return norm([&](std::size_t i) {
            const pack next = shares_ * accelerations(i);
            return next - std::exchange(step_.impulses[i], next);
        });
    }

    template <bool KeepsPoints, class Evaluate>
    void sweep_in_turn(packs& q, packs& v, packs& a, Evaluate evaluate) {
        place(q, v);
        sweep<Segment, Segment::most_stages, uses_velocity>(step_.tables(), step_,
                                                            dynamics_.store(), step_.impulses, q, v)
            .template run<KeepsPoints>(step_.stages, no_copies{}, a, evaluate);
    }

    Dynamics& dynamics_;
    Segment& step_;
    const scalars& weights_;
    cheap_type cheap_;
    stage_placer<Dynamics, Segment> placer_;
    lease<workspace> work_;
    pack delays_;
    /// Each stage's share of the step, which takes its acceleration to its impulse.
    pack shares_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
