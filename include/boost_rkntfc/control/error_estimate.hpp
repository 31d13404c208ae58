#pragma once

#include <boost_rkntfc/core/jitter.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/method/interpolation.hpp>
#include <boost_rkntfc/method/method_matrices.hpp>
#include <boost_rkntfc/solver/step.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace boost_rkntfc::detail {

/// Where in a step the error is to be estimated.
enum class error_scope { end_point, whole_step };

/// The part of the way from coefficient R to 2R at which the error lies. A quadrature of an order
/// below 2R stops short.
template <class T, class Method>
double extrapolation_reach(error_scope scope) {
    const auto order = static_cast<double>(coefficients<T, Method>::get().order);
    return scope == error_scope::end_point ? std::max(0.0, order / family<Method>::terms - 1) : 0;
}

/// The power of the step size in the estimate.
template <class T, class Method>
double error_exponent(error_scope scope) {
    constexpr double R = family<Method>::terms;
    return R + 1 + (R - 1) * extrapolation_reach<T, Method>(scope);
}

/// Estimates a step's error from the Legendre coefficients of its force. The force at the two ends,
/// less the polynomial, gives the first coefficients that were left out, and shows any jump that
/// the stages missed. The error at the end is that of coefficient 2R, so the decay is extrapolated.
template <class Engine, class Dynamics>
class error_estimate {
    using T = typename Engine::scalar;
    using method = typename Engine::method_type;
    using pack = typename Dynamics::pack;
    using packs = typename Dynamics::packs;
    static constexpr std::size_t R = family<method>::terms;

public:
    struct errors {
        T position, momentum;
    };

    /// Of the engine's trial step. This costs the force at three points.
    error_estimate(Engine& engine, Dynamics& dynamics, error_scope scope)
        : dynamics_(dynamics), step_(engine.trial()), table_(tableau<T, method>::get()),
          ends_(interpolation<T, method>::get()), work_(dynamics.store()), scope_(scope),
          reach_(extrapolation_reach<T, method>(scope)) {
        const std::size_t size = step_.size();
        fit(work_->q, size);
        fit(work_->v, Dynamics::uses_velocity ? size : 0);
        fit(work_->a, size);
        fit(work_->tail, size);
        fit(work_->amplitude, size);
        set_zero(work_->amplitude);
        const T noise = probe();
        const auto set_tails = [&](const T& discount) {
            for (std::size_t i = 0; i < size; ++i)
                work_->tail[i] = std::max<T>(tail(step_.impulses[i], work_->a[i]) - discount, 0);
        };
        set_tails(noise);
        if (size > 0 && step_.h != 0)
            engine.solver().if_stiff([&](auto& corrector) {
                set_tails(0);
                filter(corrector);
            });
    }

    /// Of component i. Not finite if the force at an end is not.
    BOOST_RKNTFC_INLINE errors operator[](std::size_t i) {
        const pack moments = abs(simd::mix(table_.moments, step_.impulses[i]));
        const T velocity = velocity_error(moments, work_->tail[i]);
        errors result{velocity, velocity};
        if (scope_ == error_scope::whole_step) {
            const T truncated = family<method>::truncates_velocity ? T(moments[R - 1] / 2) : T(0);
            result.position = (velocity + truncated / R) / R;
        }
        result.position = std::max<T>(magnitude(step_.h) * result.position, work_->amplitude[i]);
        if constexpr (Dynamics::has_momentum) {
            const T unfiltered = tail(step_.impulses[i], work_->a[i]);
            const T kept = work_->tail[i] < unfiltered ? T(work_->tail[i] / unfiltered) : T(1);
            result.momentum = velocity_error(abs(simd::mix(table_.moments, step_.kicks[i])),
                                             kept * tail(step_.kicks[i], dynamics_.forces()[i]));
        }
        return result;
    }

private:
    struct workspace {
        packs q, v, a;
        typename Dynamics::scalars tail, amplitude;
    };

    /// Puts the force at the two ends in lanes 0 and 1. Returns how far the round-off of its
    /// arguments can move an impulse, which no shorter step would mend.
    BOOST_RKNTFC_INLINE T probe() {
        constexpr bool has_spare_lane = Dynamics::points > 2;
        if constexpr (!has_spare_lane) {
            evaluate_ends(1, 2);
            for (std::size_t i = 0; i < step_.size(); ++i)
                work_->tail[i] = work_->a[i][1];
        }
        evaluate_ends(pack::generate([](std::size_t lane) { return T(lane == 2 ? 1 : 0); }),
                      has_spare_lane ? 3 : 2);
        T noise = 0;
        for (std::size_t i = 0; i < step_.size(); ++i) {
            const T shaken = has_spare_lane ? work_->a[i][has_spare_lane ? 2 : 0] : work_->tail[i];
            noise = std::max(noise, magnitude<T>(step_.h * (shaken - work_->a[i][1])));
        }
        return is_finite(noise) ? noise : T(0);
    }

    /// In the lanes where `shaken` is 1, every argument is a few ulp off.
    BOOST_RKNTFC_INLINE void evaluate_ends(const pack& shaken, std::size_t lanes) {
        const pack level = 16 * epsilon<T>() * shaken;
        for (std::size_t i = 0; i < step_.size(); ++i) {
            const pack factor = 1 + level * static_cast<T>(jitter(i));
            work_->q[i] = factor * step_.positions(ends_.ends, i);
            if constexpr (Dynamics::uses_velocity)
                work_->v[i] = factor * step_.velocities(ends_.ends, i);
        }
        const T earlier =
            std::min<T>(2 * epsilon<T>() * magnitude(step_.t), magnitude(step_.h) / 4);
        const pack times =
            step_.t + step_.h * ends_.ends.c - shaken * (step_.h < 0 ? T(-earlier) : earlier);
        dynamics_(work_->q, work_->v, times, work_->a, lanes);
    }

    BOOST_RKNTFC_INLINE pack defect(const pack& impulses, const pack& at_ends) const {
        return step_.h * at_ends - simd::mix(ends_.end_rates, impulses);
    }

    /// About |h gamma_R| + |h gamma_R+1|.
    BOOST_RKNTFC_INLINE T tail(const pack& impulses, const pack& at_ends) const {
        const pack size = abs(defect(impulses, at_ends));
        const pack beyond_round_off = size - 8 * R * epsilon<T>() * abs(step_.h * at_ends);
        const T larger = std::max({beyond_round_off[0], beyond_round_off[1], T(0)}) +
                         0 * size[1]; // which keeps a NaN
        return larger * ends_.term_per_defect;
    }

    /// A fast mode's force is huge, but it moves the solution only as far as the solver's matrix
    /// lets it. One pass through that gives the mode's amplitude, which is its error, and a second
    /// leaves only the slow modes. Round-off gathers in fast modes, and no step size would help
    /// that.
    template <class Corrector>
    void filter(Corrector& corrector) {
        T round_off = 0;
        for (std::size_t i = 0; i < step_.size(); ++i)
            round_off = std::max<T>(round_off, 8192 * epsilon<T>() * step_.scale(i));
        const auto passed = [&](std::size_t i) {
            const std::array<T, R> moments = corrector.correction(i);
            return pack::generate([&](std::size_t j) { return j < R ? moments[j] : T(0); });
        };
        const T length = magnitude(step_.h);
        const T to_amplitude = length * static_cast<T>(matrices_of<T, method>().rho_squared);

        corrector.solve([&](std::size_t i) {
            const pack ends = defect(step_.impulses[i], work_->a[i]);
            return pack::generate(
                [&](std::size_t j) { return j + 2 >= R && j < R ? ends[R - 1 - j] : T(0); });
        });
        for (std::size_t i = 0; i < step_.size(); ++i)
            work_->q[i] = passed(i);
        corrector.solve([&](std::size_t i) { return work_->q[i]; });
        for (std::size_t i = 0; i < step_.size(); ++i) {
            const T slow = std::max<T>(lane_max(abs(passed(i))) - round_off / length, 0);
            const T once = lane_max(abs(work_->q[i]));
            work_->amplitude[i] = once < work_->tail[i] ? T(to_amplitude * once - round_off) : T(0);
            work_->tail[i] = std::min(work_->tail[i], slow);
        }
    }

    BOOST_RKNTFC_INLINE T velocity_error(const pack& moments, const T& tail) const {
        using std::sqrt;
        if (scope_ == error_scope::whole_step)
            return tail / R;
        if (!(tail > 0))
            return tail;
        // The mean decay over all terms, and the decay over the last two, which sees a small rough
        // part of the force beneath a large smooth one.
        const T mean_decay =
            tail / std::max<T>(tail, moments[1] + (R > 2 ? moments[R > 2 ? 2 : 1] : tail));
        const T two_terms = tail / std::max<T>(tail, moments[R - 2] + moments[R - 1]);
        T late_decay = R % 2 == 0 ? T(sqrt(two_terms)) : T(1);
        for (std::size_t pair = 0; pair < (R - 1) / 2; ++pair)
            late_decay *= two_terms;
        // The further the extrapolation reaches, the more margin it needs.
        const T decay = std::min<T>(1, R * R * std::max(mean_decay, late_decay));
        return tail *
               (reach_ == 1 ? decay : static_cast<T>(std::pow(static_cast<double>(decay), reach_)));
    }

    Dynamics& dynamics_;
    const typename Engine::step_type& step_;
    const tableau<T, method>& table_;
    const interpolation<T, method>& ends_;
    lease<workspace> work_;
    error_scope scope_;
    double reach_;
};

} // namespace boost_rkntfc::detail
