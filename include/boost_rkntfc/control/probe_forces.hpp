#pragma once

#include <boost_rkntfc/core/jitter.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/method/probes.hpp>
#include <boost_rkntfc/solver/harmonic_step.hpp>
#include <boost_rkntfc/solver/step.hpp>

#include <cstddef>

namespace boost_rkntfc::detail {

/// Evaluates the force at a solved step's two probes, in lanes 0 and 1.
template <class Method, class Dynamics>
class probe_forces {
    using T = typename Dynamics::scalar;
    using pack = typename Dynamics::pack;
    using packs = typename Dynamics::packs;
    using step_type = step<typename Dynamics::coor_type, Dynamics::points>;
    using table = probes<T, Method>;

public:
    BOOST_RKNTFC_INLINE probe_forces(Dynamics& dynamics, const step_type& solved)
        : dynamics_(dynamics), step_(solved), work_(dynamics.store()) {
        const sample_points<T, Dynamics::points>& points = table::get().points;
        fit(work_->q, step_.size());
        fit(work_->v, Dynamics::uses_velocity ? step_.size() : 0);
        fit(work_->a, step_.size());
        fit(work_->kicks, Dynamics::has_momentum ? step_.size() : 0);
        if constexpr (Dynamics::leaves_linear_part) {
            place_harmonic();
        } else {
            for (std::size_t i = 0; i < step_.size(); ++i) {
                work_->q[i] = Dynamics::has_positions ? step_.positions(points, i) : pack(0);
                if constexpr (Dynamics::uses_velocity)
                    work_->v[i] = step_.velocities(points, i);
            }
        }
        dynamics_(work_->q, work_->v, step_.times(points), work_->a, table::count);
        if constexpr (Dynamics::has_momentum)
            work_->kicks = dynamics_.forces();
    }

    /// Evaluates them again with every argument a few ulp off. The change is the force's noise,
    /// which no shorter step would mend.
    void measure_noise() {
        for (std::size_t i = 0; i < step_.size(); ++i) {
            const pack factor =
                1 + shake * epsilon<T>() * pack::generate([&](std::size_t lane) {
                        // The probes' patterns differ, lest both cancel in a difference of
                        // coordinates.
                        return static_cast<T>(lane == 0 ? jitter(i)
                                                        : jitter(2 * (i + step_.size()) + i / 2));
                    });
            work_->q[i] *= factor;
            if constexpr (Dynamics::uses_velocity)
                work_->v[i] *= factor;
        }
        const T tick = 2 * epsilon<T>() * magnitude(step_.t.shown);
        const pack inwards = pack::generate(
            [&](std::size_t lane) { return (lane == 0) == (step_.h > 0) ? tick : T(-tick); });
        fit(work_->noise, step_.size());
        dynamics_(work_->q, work_->v, step_.times(table::get().points) + inwards, work_->noise,
                  table::count);
        for (std::size_t i = 0; i < step_.size(); ++i) {
            const pack change = work_->noise[i] - work_->a[i];
            work_->noise[i] = is_finite(T(change[0] + change[1])) ? change : pack(0);
        }
    }

    [[nodiscard]] const pack& acceleration(std::size_t i) const { return work_->a[i]; }
    /// The rate of change of the momentum, for a pair of functions.
    [[nodiscard]] const pack& force(std::size_t i) const { return work_->kicks[i]; }
    /// Of the acceleration, after `measure_noise`.
    [[nodiscard]] const pack& noise(std::size_t i) const { return work_->noise[i]; }

private:
    /// In epsilons: enough to cover the several roundings of a stage and of the force itself.
    static constexpr int shake = 16;

    struct workspace {
        packs q, v, a, noise;
        std::conditional_t<Dynamics::has_momentum, packs, std::array<pack, 0>> kicks;
    };

    /// The last probe goes first, since it fills the spare lanes too.
    void place_harmonic() {
        auto& weights = harmonic_table_for<Method>(dynamics_, step_);
        lease<harmonic_change<step_type>> change(dynamics_.store());
        change->measure(step_, weights.at_probe(1));
        for (std::size_t i = 0; i < step_.size(); ++i) {
            work_->q[i] = T(step_.start.q[i] + change->position()[i]);
            if constexpr (Dynamics::uses_velocity)
                work_->v[i] = T(step_.velocity[i] + change->velocity()[i]);
        }
        change->measure(step_, weights.at_probe(0));
        for (std::size_t i = 0; i < step_.size(); ++i) {
            work_->q[i].set(0, step_.start.q[i] + change->position()[i]);
            if constexpr (Dynamics::uses_velocity)
                work_->v[i].set(0, step_.velocity[i] + change->velocity()[i]);
        }
    }

    Dynamics& dynamics_;
    const step_type& step_;
    lease<workspace> work_;
};

} // namespace boost_rkntfc::detail
