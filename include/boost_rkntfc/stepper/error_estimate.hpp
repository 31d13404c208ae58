#pragma once

#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/method/interpolation.hpp>
#include <boost_rkntfc/solver/step.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace boost_rkntfc::detail {

/// Where in a step the error is to be estimated.
enum class error_scope { end_point, whole_step };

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

    /// Of the engine's trial step. This costs the force at two points.
    error_estimate(Engine& engine, Dynamics& dynamics, error_scope scope)
        : dynamics_(dynamics), step_(engine.trial()), table_(tableau<T, method>::get()),
          ends_(interpolation<T, method>::get()), work_(dynamics.store()), scope_(scope),
          decays_(coefficients<T, method>::get().order + 2 >= 2 * R) {
        const std::size_t size = step_.size();
        fit(work_->q, size);
        fit(work_->v, Dynamics::uses_velocity ? size : 0);
        fit(work_->a, size);
        fit(work_->tail, size);
        for (std::size_t i = 0; i < size; ++i) {
            work_->q[i] = step_.positions(ends_.ends, i);
            if constexpr (Dynamics::uses_velocity)
                work_->v[i] = step_.velocities(ends_.ends, i);
        }
        dynamics(work_->q, work_->v, step_.t + step_.h * ends_.ends.c, work_->a, 2);
        for (std::size_t i = 0; i < size; ++i)
            work_->tail[i] = tail(step_.impulses[i], work_->a[i]);
        if constexpr (Engine::corrector_type::is_implicit)
            if (engine.solver().is_stiff() && size > 0 && step_.h != 0)
                filter(engine.solver());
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
        result.position *= magnitude(step_.h);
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
        typename Dynamics::scalars tail;
    };

    BOOST_RKNTFC_INLINE pack defect(const pack& impulses, const pack& at_ends) const {
        return step_.h * at_ends - simd::mix(ends_.end_rates, impulses);
    }

    /// About |h gamma_R| + |h gamma_R+1|.
    BOOST_RKNTFC_INLINE T tail(const pack& impulses, const pack& at_ends) const {
        const pack size = abs(defect(impulses, at_ends));
        const pack beyond_round_off = size - 8 * R * epsilon<T>() * abs(step_.h * at_ends);
        const T larger = std::max({beyond_round_off[0], beyond_round_off[1], T(0)}) +
                         0 * size[1]; // which keeps a NaN
        return larger * static_cast<T>(1 / std::sqrt(2.0 * R + 1));
    }

    /// A fast mode's force is huge, but it moves the solution only as far as the solver's matrix
    /// lets it. What round-off alone leaves in such modes is no error of the step.
    template <class Corrector>
    void filter(Corrector& corrector) {
        T noise = 0;
        for (std::size_t i = 0; i < step_.size(); ++i)
            noise = std::max(noise, step_.scale(i));
        noise *= 256 * R * R * epsilon<T>() / magnitude(step_.h);
        corrector.solve([&](std::size_t i) {
            const pack ends = defect(step_.impulses[i], work_->a[i]);
            return pack::generate(
                [&](std::size_t j) { return j + 2 >= R && j < R ? ends[R - 1 - j] : T(0); });
        });
        for (std::size_t i = 0; i < step_.size(); ++i) {
            T filtered = 0;
            for (const T& moment : corrector.correction(i))
                filtered = std::max(filtered, magnitude(moment));
            work_->tail[i] = std::min(work_->tail[i], std::max<T>(filtered - noise, 0));
        }
    }

    BOOST_RKNTFC_INLINE T velocity_error(const pack& moments, const T& tail) const {
        using std::sqrt;
        if (scope_ == error_scope::whole_step)
            return tail / R;
        if (!decays_ || !(tail > 0))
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
        return tail * std::min<T>(1, R * R * std::max(mean_decay, late_decay));
    }

    Dynamics& dynamics_;
    const typename Engine::step_type& step_;
    const tableau<T, method>& table_;
    const interpolation<T, method>& ends_;
    lease<workspace> work_;
    error_scope scope_;
    /// False if the quadrature is too poor for the method to reach its order.
    bool decays_;
};

/// The power of the step size in the estimate.
template <class T, class Method>
double error_exponent(error_scope scope) {
    constexpr std::size_t R = family<Method>::terms;
    const bool extrapolated =
        scope == error_scope::end_point && coefficients<T, Method>::get().order + 2 >= 2 * R;
    return static_cast<double>(extrapolated ? 2 * R : R + 1);
}

} // namespace boost_rkntfc::detail
