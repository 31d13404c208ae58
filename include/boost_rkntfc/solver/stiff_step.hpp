#pragma once

#include <boost_rkntfc/method/method_matrices.hpp>
#include <boost_rkntfc/solver/iteration.hpp>
#include <boost_rkntfc/solver/linearization.hpp>

#include <algorithm>
#include <array>
#include <cstddef>

namespace boost_rkntfc::detail {

/// How a step is solved when it is far longer than the fastest motion. It starts from rest, since
/// extrapolation and free flight both fling fast modes far away. Its force has more round-off. And
/// stages that stand still prove nothing, since a Jacobian that is far too large also stops them.
template <class T, class Method>
class stiff_step {
    static constexpr std::size_t R = family<Method>::terms;
    using pack = simd::stage_pack<T, family<Method>::stages>;

public:
    template <class Dynamics, class Step, class Corrector, class Weights>
    static outcome solve(Dynamics& dynamics, Step& step, Corrector& corrector, options settings,
                         [[maybe_unused]] const Weights* weights) {
        // Momenta are summed from the forces as they are, which must then be exact.
        if (Dynamics::has_momentum)
            settings.tolerance = 0;
        for (std::size_t i = 0; i < step.size(); ++i)
            step.impulses[i] =
                Dynamics::has_positions ? resting_impulses() * step.velocity[i] : pack(0);
        corrector.start(false, true);
        iteration<Method, Dynamics> passes(dynamics, step);
        if constexpr (!std::is_void_v<Weights> && !Dynamics::has_momentum)
            if (weights != nullptr)
                return correct_to_tolerance(passes, corrector, *weights,
                                            corrector.limits(settings, stiffness_limit));
        outcome result = correct_to_round_off(passes, corrector, settings, stiff_stagnation);
        if (!result)
            return result;

        // The residual that is left must be one that the stages' round-off could cause.
        const T level =
            std::max<T>(stage_round_off * epsilon<T>(), static_cast<T>(settings.tolerance));
        pack noise(0);
        passes.shake(level,
                     [&](std::size_t /*i*/, const pack& change) { noise = max(noise, change); });
        if (!(corrector.largest_residual() <=
              noise_margin * (lane_sum(noise) + level * passes.size() / magnitude(step.h))))
            result.cause = verdict::stalled;
        return result;
    }

private:
    /// The impulses, per unit of velocity, that hold the stages at the initial position.
    static const pack& resting_impulses() {
        static const pack impulses = [] {
            const method_matrices& method = matrices_of<T, Method>();
            const auto& table = tableau<T, Method>::get();
            const pack moments_of_c = simd::mix(table.moments, table.weights * table.stages.c);
            std::array<T, R> gamma{};
            for (std::size_t j = 0; j < R; ++j)
                for (std::size_t k = 0; k < R; ++k)
                    gamma[j] -= static_cast<T>(method.X_inverse(static_cast<Eigen::Index>(j),
                                                                static_cast<Eigen::Index>(k))) *
                                moments_of_c[k];
            return simd::mix(table.impulses, gamma);
        }();
        return impulses;
    }
};

} // namespace boost_rkntfc::detail
