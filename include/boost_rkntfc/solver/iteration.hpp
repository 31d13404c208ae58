#pragma once

#include <boost_rkntfc/core/jitter.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/solver/correction.hpp>
#include <boost_rkntfc/solver/outcome.hpp>
#include <boost_rkntfc/solver/round_off_rule.hpp>
#include <boost_rkntfc/solver/stage_placer.hpp>
#include <boost_rkntfc/solver/step.hpp>
#include <boost_rkntfc/solver/tolerance_rule.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <type_traits>

namespace boost_rkntfc::detail {

/// Solves a step's equations, starting from the impulses that it holds. The stages depend on the
/// impulses, and the impulses on the force at the stages. So each pass evaluates the force,
/// corrects the impulses, and moves the stages to match, until a rule says that they agree. Every
/// method, solver and system shares it.
template <class Method, class Dynamics>
class iteration {
    using T = typename Dynamics::scalar;
    using pack = typename Dynamics::pack;
    using packs = typename Dynamics::packs;
    using scalars = typename Dynamics::scalars;
    using step_type = step<typename Dynamics::coor_type, Dynamics::points>;

public:
    BOOST_RKNTFC_INLINE iteration(Dynamics& dynamics, step_type& current)
        : dynamics_(dynamics), step_(current), table_(tableau<T, Method>::get()),
          placer_(dynamics, current), work_(dynamics.store()), times_(current.times(table_.stages)),
          weights_(current.h * table_.weights) {
        fit(work_->q, Dynamics::has_positions ? step_.size() : 0);
        fit(work_->v, Dynamics::uses_velocity ? step_.size() : 0);
        fit(work_->a, step_.size());
    }

    /// Iterates until the stages stop changing or stop improving.
    template <class Correction>
    BOOST_RKNTFC_INLINE outcome to_round_off(Correction& correction, const options& settings,
                                             const stagnation& noise) {
        correction.resize(step_.size());
        placer_.follow([&](std::size_t i) { return step_.impulses[i]; });
        for (std::size_t i = 0; i < step_.size(); ++i)
            place_stages(i);
        round_off_rule<T> rule(settings, family<Method>::terms, measure_scales(), noise);
        const pack times = times_;
        verdict result = verdict::go_on;
        while (result == verdict::go_on) {
            evaluate(correction, times);
            const movement<pack> moved = move_stages(correction);
            // Judging matters only beside an iteration this cheap.
            constexpr bool may_skip = Correction::is_cheap && !Dynamics::is_distributed;
            if (!may_skip || !rule.skip(moved.absolute))
                result = rule.judge(reduced(moved));
        }
        keep_kicks();
        size_ = rule.size();
        return {result, rule.iterations(), result == verdict::converged ? 0 : rule.residual()};
    }

    /// Iterates until the error that is left is within `weights`, or is the force's own noise.
    template <class Correction, class Weights>
    BOOST_RKNTFC_INLINE outcome to_tolerance(Correction& correction, const Weights& weights,
                                             const persistence& limits) {
        tolerance_rule<T> rule(limits, weights.contraction);
        // The order of a stage's sum is free here, so all that is constant is summed once.
        const pack times = times_;
        std::array<pack, Dynamics::points> levers;
        BOOST_RKNTFC_UNROLL
        for (std::size_t j = 0; j < Dynamics::points; ++j)
            levers[j] = step_.h * (Correction::has_followers ? table_.velocity_integral[j]
                                                             : table_.stages.position[j]);
        fit(work_->free_flight, step_.size());
        const auto place = [&](std::size_t i,
                               [[maybe_unused]] const pack& impulses) BOOST_RKNTFC_INLINE_LAMBDA {
            if constexpr (Dynamics::leaves_linear_part) {
                place_stages(i);
            } else if (const std::size_t leader = correction.leader(i); leader != i) {
                // This need not wait for the leader's stages, as the follower's own impulses must.
                work_->v[i] = simd::mix_onto(
                    step_.velocity[i] + table_.stages.c * T(step_.h * step_.velocity[leader]),
                    levers, step_.impulses[leader]);
            } else {
                if constexpr (Dynamics::has_positions)
                    work_->q[i] = simd::mix_onto(work_->free_flight[i], levers, impulses);
                if constexpr (Dynamics::uses_velocity)
                    work_->v[i] =
                        simd::mix_onto(pack(step_.velocity[i]), table_.stages.velocity, impulses);
            }
        };
        placer_.follow([&](std::size_t i) { return step_.impulses[i]; });
        correction.resize(step_.size());
        for (std::size_t n = 0; n < step_.size(); ++n) {
            const std::size_t i = correction.component(n);
            step_.impulses[i] = correction.first_guess(*this, i);
            if constexpr (Dynamics::has_positions && !Dynamics::leaves_linear_part)
                work_->free_flight[i] = step_.start.q[i] + step_.free_flight(table_.stages, i);
            place(i, step_.impulses[i]);
        }
        if constexpr (Dynamics::has_momentum)
            set_zero(step_.kicks);

        verdict result = verdict::go_on;
        while (result == verdict::go_on) {
            evaluate(correction, times);
            result = rule.judge(change_impulses(correction, weights, place));
            if (result == verdict::converged && !is_convincing(correction, weights.impulses) &&
                !is_settled(correction, weights.impulses, true))
                result = rule.doubt();
        }
        if (result == verdict::converged ||
            (result == verdict::stalled && is_settled(correction, weights.impulses, false)))
            return {verdict::converged, rule.iterations(), 0,
                    result == verdict::converged ? rule.contraction() : 0};
        return {result, rule.iterations(), relative_residual()};
    }

    [[nodiscard]] const pack& velocity(std::size_t i) const { return work_->v[i]; }
    [[nodiscard]] const pack& acceleration(std::size_t i) const { return work_->a[i]; }
    [[nodiscard]] pack impulses_of(const pack& rates) const { return weights_ * rates; }

    /// The impulses that the last forces call for.
    [[nodiscard]] BOOST_RKNTFC_INLINE pack wanted(std::size_t i) const {
        return impulses_of(work_->a[i]);
    }

    /// The moments of what the impulses lack of that.
    [[nodiscard]] BOOST_RKNTFC_INLINE pack residual(std::size_t i) const {
        return simd::mix(table_.moments, wanted(i) - step_.impulses[i]);
    }
    [[nodiscard]] BOOST_RKNTFC_INLINE const pack& impulses(std::size_t i) const {
        return step_.impulses[i];
    }

    /// The scale of the largest component, as `to_round_off` found it.
    [[nodiscard]] const T& size() const { return size_; }

    /// Calls `hear(i, change)` with the change of each component's impulses when the stages are
    /// shaken by the fraction `level` of their scale. That costs one pass, and leaves the stages
    /// shaken.
    template <class Hear>
    void shake(const T& level, Hear hear) {
        // A far larger shake is scaled down, or a jump in the force at a stage would pass for
        // noise.
        const T applied = std::max(level, epsilon_to_the<T>(least_shake));
        for (std::size_t i = 0; i < step_.size(); ++i) {
            const T impulse = lane_max(abs(step_.impulses[i]));
            const pack pattern =
                applied * pack::generate([&](std::size_t lane) {
                    return static_cast<T>(jitter(i * (2 * pack::lanes + 1) + lane));
                });
            if constexpr (Dynamics::has_positions)
                work_->q[i] += pattern * (step_.scale(i) + magnitude(step_.h) * impulse);
            if constexpr (Dynamics::uses_velocity)
                work_->v[i] += pattern * (magnitude(step_.velocity[i]) + impulse);
        }
        lease<packs> shaken(dynamics_.store());
        fit(*shaken, step_.size());
        dynamics_(work_->q, work_->v, times_, *shaken);
        for (std::size_t i = 0; i < step_.size(); ++i)
            hear(i, T(level / applied) * abs(weights_ * ((*shaken)[i] - work_->a[i])));
    }

private:
    /// As a power of epsilon: far above round-off, and well within the force's linear range.
    static constexpr double least_shake = 0.6;

    struct workspace {
        packs q, v, a, free_flight;
        scalars inverse_scale;
    };

    BOOST_RKNTFC_INLINE void place_stages(std::size_t i) {
        if constexpr (Dynamics::has_positions)
            work_->q[i] = placer_.positions(i);
        if constexpr (Dynamics::uses_velocity)
            work_->v[i] = placer_.velocities(i);
    }

    template <class Correction>
    BOOST_RKNTFC_INLINE void evaluate(Correction& correction, const pack& times) {
        dynamics_(work_->q, work_->v, times, work_->a);
        ++dynamics_.stats().iterations;
        correction.prepare(*this);
        // Only `trigonometric` acts on this, and its solver takes the wanted impulses as they are.
        placer_.follow([&](std::size_t i) { return wanted(i); });
    }

    /// Momenta are summed from the last forces as they are.
    BOOST_RKNTFC_INLINE void keep_kicks() {
        if constexpr (Dynamics::has_momentum)
            for (std::size_t i = 0; i < step_.size(); ++i)
                step_.kicks[i] = weights_ * dynamics_.forces()[i];
    }

    /// Returns the largest change, in units of the error allowed. A NaN may be lost here, but it
    /// stays in the impulses, where the step's end shows it.
    template <class Correction, class Weights, class Place>
    BOOST_RKNTFC_INLINE T change_impulses(Correction& correction, const Weights& weights,
                                          Place& place) {
        pack largest(0);
        for (std::size_t n = 0; n < step_.size(); ++n) {
            const std::size_t i = correction.component(n);
            const pack impulses = correction(*this, i);
            largest = max(abs(impulses - step_.impulses[i]) * weights.impulses[i], largest);
            step_.impulses[i] = impulses;
            place(i, impulses);
            if constexpr (Dynamics::has_momentum)
                largest =
                    max(abs(weights_ * dynamics_.forces()[i] - step_.kicks[i]) * weights.kicks[i],
                        largest);
        }
        keep_kicks();
        const T sum = lane_sum(largest);
        return dynamics_.agree(sum >= 0 ? sum : std::numeric_limits<T>::infinity())[0];
    }

    template <class Correction>
    BOOST_RKNTFC_INLINE bool is_convincing(const Correction& correction,
                                           const scalars& weights) const {
        for (std::size_t i = 0; i < step_.size(); ++i)
            if (!correction.is_convincing(i, weights[i]))
                return false;
        return true;
    }

    /// Whether each component's residual is harmless, or is one that round-off could cause.
    template <class Correction>
    BOOST_NOINLINE bool is_settled(const Correction& correction, const scalars& weights,
                                   bool changes_are_small) {
        dynamics_(work_->q, work_->v, times_, work_->a);
        bool settled = true;
        const T level = stage_round_off * epsilon<T>();
        shake(level, [&](std::size_t i, const pack& noise) {
            const T left = lane_max(abs(residual(i)));
            settled = settled &&
                      ((changes_are_small && correction.is_convincing(i, weights[i])) ||
                       left * weights[i] <= 1 ||
                       left <= noise_margin * lane_sum(noise + level * abs(step_.impulses[i])));
        });
        return dynamics_.agree(settled ? 0 : 1)[0] == 0;
    }

    /// What is left to move the stages, over the largest position, for an error's message.
    BOOST_RKNTFC_COLD double relative_residual() const {
        T change = 0;
        T largest = std::numeric_limits<T>::min();
        for (std::size_t i = 0; i < step_.size(); ++i) {
            change = std::max<T>(magnitude(step_.h) * lane_max(abs(residual(i))), change);
            largest = std::max(largest, step_.scale(i));
        }
        return static_cast<double>(change / largest);
    }

    /// Returns the scale of the largest component.
    BOOST_RKNTFC_INLINE T measure_scales() {
        fit(work_->inverse_scale, step_.size());
        T largest = 0;
        for (std::size_t i = 0; i < step_.size(); ++i) {
            const T scale = step_.scale(i);
            largest = std::max(largest, scale);
            work_->inverse_scale[i] = scale >= std::numeric_limits<T>::min() ? T(1 / scale) : T(0);
        }
        return dynamics_.agree(largest)[0];
    }

    template <class Correction>
    BOOST_RKNTFC_INLINE movement<pack> move_stages(Correction& correction) {
        pack absolute(0);
        pack relative(0);
        for (std::size_t n = 0; n < step_.size(); ++n) {
            const std::size_t i = correction.component(n);
            step_.impulses[i] = correction(*this, i);
            pack change(0);
            if constexpr (Dynamics::has_positions) {
                const pack positions = placer_.positions(i);
                change = abs(positions - work_->q[i]);
                work_->q[i] = positions;
            }
            if constexpr (Dynamics::uses_velocity) {
                const pack velocities = placer_.velocities(i);
                change += abs(step_.h * (velocities - work_->v[i]));
                work_->v[i] = velocities;
            }
            absolute = max(absolute, change);
            relative += change * work_->inverse_scale[i];
        }
        return {absolute, relative};
    }

    /// Over all stages and processes.
    BOOST_RKNTFC_INLINE movement<T> reduced(const movement<pack>& moved) {
        // The maximum may have dropped a NaN on its way, but the sum is NaN if any term was.
        const T sum = lane_sum(moved.relative);
        const auto [largest, total] =
            sum >= 0 ? dynamics_.agree(lane_max(moved.absolute), sum)
                     : dynamics_.agree(std::numeric_limits<T>::infinity(), T(0));
        return {largest, total};
    }

    Dynamics& dynamics_;
    step_type& step_;
    const tableau<T, Method>& table_;
    stage_placer<Method, Dynamics> placer_;
    lease<workspace> work_;
    pack times_;
    pack weights_;
    T size_ = 0;
};

/// These two keep a single copy of each loop wherever the cost of a call does not matter, which
/// spares the compiler's time.
template <class Passes, class Correction>
BOOST_NOINLINE outcome correct_to_round_off(Passes& passes, Correction& correction,
                                            const options& settings, const stagnation& noise) {
    return passes.to_round_off(correction, settings, noise);
}

template <class Passes, class Correction, class Weights>
BOOST_NOINLINE outcome correct_to_tolerance(Passes& passes, Correction& correction,
                                            const Weights& weights, const persistence& limits) {
    return passes.to_tolerance(correction, weights, limits);
}

/// For a step that is not stiff. A fixed one, whose `Weights` are void, is cheap enough to feel a
/// call. Under step control this is the rare way.
template <class Weights, class Passes, class Correction>
BOOST_RKNTFC_INLINE outcome ordinary_to_round_off(Passes& passes, Correction& correction,
                                                  const options& settings) {
    if constexpr (std::is_void_v<Weights>)
        return passes.to_round_off(correction, settings, ordinary_stagnation);
    else
        return correct_to_round_off(passes, correction, settings, ordinary_stagnation);
}

} // namespace boost_rkntfc::detail
