#pragma once

#include <boost_rkntfc/trigonometric/harmonic_step.hpp>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Places the stages of a `trigonometric` step, again and again as the impulses change.
template <class Dynamics, class Segment>
class harmonic_placer {
    using T = typename Dynamics::scalar;
    using pack = typename Dynamics::pack;
    using packs = typename Dynamics::packs;

public:
    BOOST_RKNTFC_INLINE harmonic_placer(Dynamics& dynamics,
                                        const tableau<T, Dynamics::points>& /*table*/,
                                        const Segment& current)
        : step_(current), modes_(*current.modes),
          weights_(harmonic_table_for(dynamics, current).at_stages().data()),
          work_(dynamics.store()) {
        for (packs* role : {&work_->q, &work_->free_q})
            fit(*role, step_.size());
        for (packs* role : {&work_->v, &work_->free_v})
            fit(*role, Dynamics::uses_velocity ? step_.size() : 0);
        auto& q = work_->start_q = step_.start.q;
        auto& v = work_->start_v = step_.start.p;
        modes_.to_modes(q, work_->spare_start);
        modes_.to_modes(v, work_->spare_start);
        modes_.for_each(step_.size(), [&](std::size_t i, std::size_t kind) {
            const auto& free = weights_[kind];
            work_->free_q[i] = free.cosine_less_one * q[i] + free.sine * v[i];
            if constexpr (Dynamics::uses_velocity)
                work_->free_v[i] = free.cosine_less_one * v[i] + free.sine_rate * q[i];
        });
    }

    /// Modes couple the components, so all stages move at once, to match `impulses(i)`.
    template <class Impulses>
    BOOST_RKNTFC_INLINE void follow(Impulses impulses) {
        packs& q = work_->q;
        for (std::size_t i = 0; i < q.size(); ++i)
            q[i] = impulses(i);
        modes_.to_modes(q, work_->spare);
        modes_.for_each(q.size(), [&](std::size_t i, std::size_t kind) BOOST_RKNTFC_INLINE_LAMBDA {
            if constexpr (Dynamics::uses_velocity)
                work_->v[i] = work_->free_v[i] + simd::mix(weights_[kind].velocity, q[i]);
            q[i] = work_->free_q[i] + simd::mix(weights_[kind].position, q[i]);
        });
        modes_.from_modes(q, work_->spare);
        if constexpr (Dynamics::uses_velocity)
            modes_.from_modes(work_->v, work_->spare);
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE pack positions(std::size_t i,
                                                     const pack& /*impulses*/) const {
        return step_.start.q[i] + (step_.start.q_residue[i] + work_->q[i]);
    }
    [[nodiscard]] BOOST_RKNTFC_INLINE pack velocities(std::size_t i,
                                                      const pack& /*impulses*/) const {
        return step_.start.p[i] + work_->v[i];
    }

private:
    /// The stages are counted from the start. The free ones are amplitudes, under no g.
    struct workspace {
        packs q, v, free_q, free_v, spare;
        typename Dynamics::scalars start_q, start_v, spare_start;
    };

    const Segment& step_;
    const normal_modes<T>& modes_;
    const harmonic_stages<T, Dynamics::points>* weights_;
    lease<workspace> work_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
