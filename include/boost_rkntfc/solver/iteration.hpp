#pragma once

#include <boost_rkntfc/core/jitter.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/solver/outcome.hpp>
#include <boost_rkntfc/solver/round_off_rule.hpp>
#include <boost_rkntfc/solver/step.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>

namespace boost_rkntfc::detail {

/// The fixed-point iteration's correction: the forces' impulses replace the old ones. Every
/// correction has these two members.
struct no_correction {
    /// Sees all residuals of a pass, before any impulse changes.
    template <class Iteration>
    BOOST_RKNTFC_INLINE void prepare(const Iteration& /*pass*/) {}

    /// The next impulses of component i.
    template <class Iteration>
    BOOST_RKNTFC_INLINE auto operator()(const Iteration& pass, std::size_t i) const {
        return pass.wanted(i);
    }
};

/// Solves a step's equations, starting from the impulses that it holds. Each pass evaluates the
/// force at the stages, corrects the impulses, and moves the stages to match. Every method, solver
/// and system shares it.
template <class Method, class Dynamics>
class iteration {
    using T = typename Dynamics::scalar;
    using pack = typename Dynamics::pack;
    using packs = typename Dynamics::packs;
    using step_type = step<typename Dynamics::coor_type, Dynamics::points>;

public:
    BOOST_RKNTFC_INLINE iteration(Dynamics& dynamics, step_type& current)
        : dynamics_(dynamics), step_(current), table_(tableau<T, Method>::get()),
          work_(dynamics.store()), times_(current.t + current.h * table_.stages.c),
          weights_(current.h * table_.weights) {
        fit(work_->q, step_.size());
        fit(work_->v, Dynamics::uses_velocity ? step_.size() : 0);
        fit(work_->a, step_.size());
        for (std::size_t i = 0; i < step_.size(); ++i)
            place_stages(i);
    }

    /// Iterates until the stages stop changing or stop improving.
    template <class Correction>
    BOOST_RKNTFC_INLINE outcome to_round_off(Correction& correction, const options& settings,
                                             const stagnation& noise) {
        round_off_rule<T> rule(settings, family<Method>::terms, measure_scales(), noise);
        verdict result = verdict::go_on;
        while (result == verdict::go_on) {
            evaluate(correction);
            const movement<pack> moved = move_stages(correction);
            // Judging matters only beside an iteration this cheap.
            constexpr bool may_skip =
                std::is_same_v<Correction, no_correction> && !Dynamics::is_distributed;
            if (!may_skip || !rule.skip(moved.absolute))
                result = rule.judge(reduced(moved));
        }
        keep_kicks();
        size_ = rule.size();
        return {result, rule.iterations(), result == verdict::converged ? 0 : rule.residual()};
    }

    /// The impulses that the last forces call for.
    [[nodiscard]] BOOST_RKNTFC_INLINE pack wanted(std::size_t i) const {
        return weights_ * work_->a[i];
    }
    [[nodiscard]] BOOST_RKNTFC_INLINE const pack& impulses(std::size_t i) const {
        return step_.impulses[i];
    }

    /// The scale of the largest component, as `to_round_off` found it.
    [[nodiscard]] const T& size() const { return size_; }

    /// Calls `hear(i, change)` with the change of each component's impulses when the stages are
    /// shaken by the fraction `level` of their scale. That costs one pass, and ends the iteration.
    template <class Hear>
    void shake(const T& level, Hear hear) {
        for (std::size_t i = 0; i < step_.size(); ++i) {
            const T amplitude =
                level * (step_.scale(i) + magnitude(step_.h) * lane_max(abs(step_.impulses[i])));
            const pack shift = amplitude * pack::generate([&](std::size_t lane) {
                                   return static_cast<T>(jitter(i * (2 * pack::lanes + 1) + lane));
                               });
            work_->q[i] += shift;
            if constexpr (Dynamics::uses_velocity)
                work_->v[i] += shift / step_.h;
        }
        lease<packs> shaken(dynamics_.store());
        fit(*shaken, step_.size());
        dynamics_(work_->q, work_->v, times_, *shaken);
        for (std::size_t i = 0; i < step_.size(); ++i)
            hear(i, abs(weights_ * ((*shaken)[i] - work_->a[i])));
    }

private:
    struct workspace {
        packs q, v, a;
        typename Dynamics::scalars inverse_scale;
    };

    BOOST_RKNTFC_INLINE void place_stages(std::size_t i) {
        work_->q[i] = step_.positions(table_.stages, i);
        if constexpr (Dynamics::uses_velocity)
            work_->v[i] = step_.velocities(table_.stages, i);
    }

    template <class Correction>
    BOOST_RKNTFC_INLINE void evaluate(Correction& correction) {
        dynamics_(work_->q, work_->v, times_, work_->a);
        ++dynamics_.stats().iterations;
        correction.prepare(*this);
    }

    /// Momenta are summed from the last forces as they are.
    BOOST_RKNTFC_INLINE void keep_kicks() {
        if constexpr (Dynamics::has_momentum)
            for (std::size_t i = 0; i < step_.size(); ++i)
                step_.kicks[i] = weights_ * dynamics_.forces()[i];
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
        for (std::size_t i = 0; i < step_.size(); ++i) {
            step_.impulses[i] = correction(*this, i);
            const pack positions = step_.positions(table_.stages, i);
            pack change = abs(positions - work_->q[i]);
            work_->q[i] = positions;
            if constexpr (Dynamics::uses_velocity) {
                const pack velocities = step_.velocities(table_.stages, i);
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
        // A maximum can lose a NaN, but a sum cannot.
        const T sum = lane_sum(moved.relative);
        const auto [largest, total] =
            sum >= 0 ? dynamics_.agree(lane_max(moved.absolute), sum)
                     : dynamics_.agree(std::numeric_limits<T>::infinity(), T(0));
        return {largest, total};
    }

    Dynamics& dynamics_;
    step_type& step_;
    const tableau<T, Method>& table_;
    lease<workspace> work_;
    pack times_;
    pack weights_;
    T size_ = 0;
};

} // namespace boost_rkntfc::detail
