#pragma once

#include <boost_rkntfc/core/jitter.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/solver/step.hpp>
#include <boost_rkntfc/solver/stopping_rule.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>

namespace boost_rkntfc::detail {

/// How an attempt at a step ended.
struct outcome {
    verdict cause = verdict::converged;
    int iterations = 0;
    double residual = 0;

    explicit operator bool() const { return cause == verdict::converged; }
};

/// Solves a step's equations, starting from the impulses that it holds: the one loop that every
/// method, solver and system shares.
template <class Method, class Dynamics, class Corrector>
class iteration {
    using T = typename Dynamics::scalar;
    using pack = typename Dynamics::pack;
    using packs = typename Dynamics::packs;
    using step_type = step<typename Dynamics::coor_type, Dynamics::points>;

public:
    BOOST_RKNTFC_INLINE iteration(Dynamics& dynamics, Corrector& corrector, step_type& current)
        : dynamics_(dynamics), corrector_(corrector), step_(current),
          table_(tableau<T, Method>::get()), work_(dynamics.store()),
          times_(current.t + current.h * table_.stages.c), weights_(current.h * table_.weights) {}

    BOOST_RKNTFC_INLINE outcome run(options settings) {
        // Momenta are summed from the forces as they are, which a stiff step must get exactly.
        if (Dynamics::has_momentum && corrector_.is_stiff())
            settings.tolerance = 0;
        // The paper's cold start takes the first forces as they are.
        const bool plain_first = !settings.warm_start && !corrector_.is_stiff();
        stopping_rule<T> rule(settings, family<Method>::terms, place_stages(),
                              corrector_.is_stiff());
        verdict result = verdict::go_on;
        while (result == verdict::go_on) {
            dynamics_(work_->q, work_->v, times_, work_->a);
            ++dynamics_.stats().iterations;
            const movement<pack> moved = correct(plain_first && rule.iterations() == 0);
            if (!may_skip || !rule.skip(moved.absolute))
                result = rule.judge(reduced(moved));
        }
        if constexpr (Dynamics::has_momentum)
            for (std::size_t i = 0; i < step_.size(); ++i)
                step_.kicks[i] = weights_ * dynamics_.forces()[i];
        if constexpr (Corrector::is_implicit)
            if (result == verdict::converged && corrector_.is_stiff() &&
                !residual_is_noise(static_cast<T>(settings.tolerance), rule.size()))
                result = verdict::stalled;
        return {result, rule.iterations(), result == verdict::converged ? 0 : rule.residual()};
    }

private:
    /// Only where an iteration is cheap enough for its judging to matter.
    static constexpr bool may_skip = !Corrector::is_implicit && !Dynamics::is_distributed;

    struct workspace {
        packs q, v, a;
        typename Dynamics::scalars inverse_scale;
    };

    /// Returns the scale of the largest component.
    BOOST_RKNTFC_INLINE T place_stages() {
        const std::size_t size = step_.size();
        fit(work_->q, size);
        fit(work_->v, Dynamics::uses_velocity ? size : 0);
        fit(work_->a, size);
        fit(work_->inverse_scale, size);
        T largest = 0;
        for (std::size_t i = 0; i < size; ++i) {
            work_->q[i] = step_.positions(table_.stages, i);
            if constexpr (Dynamics::uses_velocity)
                work_->v[i] = step_.velocities(table_.stages, i);
            const T scale = step_.scale(i);
            largest = std::max(largest, scale);
            work_->inverse_scale[i] = scale >= std::numeric_limits<T>::min() ? T(1 / scale) : T(0);
        }
        return dynamics_.agree(largest)[0];
    }

    BOOST_RKNTFC_INLINE movement<pack> correct([[maybe_unused]] bool plainly) {
        const auto from_force = [&](std::size_t i) { return weights_ * work_->a[i]; };
        if constexpr (Corrector::is_implicit) {
            if (!plainly) {
                residual_ = corrector_.solve([&](std::size_t i) {
                    return simd::mix(table_.moments, from_force(i) - step_.impulses[i]);
                });
                return move_stages([&](std::size_t i) {
                    return step_.impulses[i] + simd::mix(table_.impulses, corrector_.correction(i));
                });
            }
        }
        return move_stages(from_force);
    }

    template <class Impulses>
    BOOST_RKNTFC_INLINE movement<pack> move_stages(Impulses impulses) {
        pack absolute(0);
        pack relative(0);
        for (std::size_t i = 0; i < step_.size(); ++i) {
            step_.impulses[i] = impulses(i);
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

    /// A Jacobian that is far too large also makes the stages stand still. So a stiff step is
    /// accepted only if shaking the stages by their round-off changes the force as much as the
    /// residual that is left.
    bool residual_is_noise(const T& tolerance, const T& size) {
        const T level = std::max<T>(4 * epsilon<T>(), tolerance);
        for (std::size_t i = 0; i < step_.size(); ++i) {
            const T amplitude =
                level * (step_.scale(i) + magnitude(step_.h) * lane_max(abs(step_.impulses[i])));
            const pack shake = amplitude * pack::generate([&](std::size_t lane) {
                                   return static_cast<T>(jitter(i * (2 * pack::lanes + 1) + lane));
                               });
            work_->q[i] += shake;
            if constexpr (Dynamics::uses_velocity)
                work_->v[i] += shake / step_.h;
        }
        lease<packs> shaken(dynamics_.store());
        fit(*shaken, step_.size());
        dynamics_(work_->q, work_->v, times_, *shaken);
        pack noise(0);
        for (std::size_t i = 0; i < step_.size(); ++i)
            noise = max(noise, abs(weights_ * ((*shaken)[i] - work_->a[i])));
        return residual_ <= 256 * (lane_sum(noise) + level * size / magnitude(step_.h));
    }

    Dynamics& dynamics_;
    Corrector& corrector_;
    step_type& step_;
    const tableau<T, Method>& table_;
    lease<workspace> work_;
    pack times_;
    pack weights_;
    /// The largest moment of the last residual.
    T residual_ = 0;
};

} // namespace boost_rkntfc::detail
