#pragma once

#include <boost_rkntfc/core/statistics.hpp>
#include <boost_rkntfc/step/segment.hpp>
#include <boost_rkntfc/trigonometric/harmonic_weights.hpp>
#include <boost_rkntfc/trigonometric/normal_modes.hpp>

#include <cstddef>
#include <memory>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// A step of `trigonometric` has the same unknowns as any other, the impulses of g. Only the way
/// from them to a position differs: each mode of the linear part swings, where it would otherwise
/// fly straight. The state and the impulses stay in the user's coordinates.
namespace detail {

/// The weights of each kind of mode for one step size. They are kept until that or M changes.
template <class T, class Method>
class harmonic_table : scratch_entry {
    static constexpr std::size_t K = family<Method>::stages;
    using point = harmonic_point<T, Method>;

public:
    using weights = std::vector<harmonic_weights<T, simd::stage_pack<T, K>>>;

    BOOST_RKNTFC_INLINE void update(const std::shared_ptr<const normal_modes<T>>& modes, const T& h,
                                    statistics& stats) {
        if (modes != modes_ || h != h_)
            renew(modes, h, stats);
    }

    [[nodiscard]] const weights& at_end() const { return end_; }
    [[nodiscard]] const std::vector<harmonic_stages<T, K>>& at_stages() const { return stages_; }

    static void fill(const point& at, const std::vector<T>& eigenvalues, const T& h,
                     weights& found) {
        found.clear();
        found.reserve(eigenvalues.size());
        for (const T& lambda : eigenvalues)
            found.push_back(at.weights(h, lambda, frequency_of(lambda)));
    }

private:
    BOOST_NOINLINE void renew(const std::shared_ptr<const normal_modes<T>>& modes, const T& h,
                              statistics& stats) {
        const auto before = std::exchange(modes_, nullptr);
        const std::vector<T>& eigenvalues = modes->eigenvalues();
        if (!before || h != h_ || before->eigenvalues() != eigenvalues) {
            ++stats.factorizations;
            stages_.resize(eigenvalues.size());
            for (std::size_t kind = 0; kind < eigenvalues.size(); ++kind) {
                const exact_sum<T> frequency = frequency_of(eigenvalues[kind]);
                for (std::size_t stage = 0; stage < K; ++stage)
                    stages_[kind].set(stage, point::standard().stages[stage].weights(
                                                 h, eigenvalues[kind], frequency));
            }
            fill(point::standard().end[0], eigenvalues, h, end_);
        }
        h_ = h;
        modes_ = modes;
    }

    /// Held, so that no other linear part can take its address.
    std::shared_ptr<const normal_modes<T>> modes_;
    T h_ = 0;
    std::vector<harmonic_stages<T, K>> stages_;
    weights end_;
};

/// The table for a step, brought up to date.
template <class Dynamics, class Step>
BOOST_RKNTFC_INLINE auto& harmonic_table_for(Dynamics& dynamics, const Step& step) {
    auto& table =
        dynamics.store()
            .template get<harmonic_table<typename Step::scalar, typename Step::method_type>>();
    table.update(step.modes, step.h, dynamics.stats());
    return table;
}

/// How much a solved step has changed the state by one point of it.
template <class Step>
class harmonic_change {
    using T = typename Step::scalar;
    using method = typename Step::method_type;

public:
    template <class Dynamics>
    BOOST_RKNTFC_INLINE void measure_end(Dynamics& dynamics, const Step& step) {
        measure(step, harmonic_table_for(dynamics, step).at_end());
    }

    [[nodiscard]] const typename Step::scalars& of_positions() const { return q_; }
    [[nodiscard]] const typename Step::scalars& of_velocities() const { return v_; }

    /// Sets x to the state at the fraction tau of the step.
    template <class State>
    void evaluate(const Step& step, const T& tau, State& x) {
        typename harmonic_table<T, method>::weights weights;
        harmonic_table<T, method>::fill(harmonic_point<T, method>(tau), step.modes->eigenvalues(),
                                        step.h, weights);
        measure(step, weights);
        enumerate(position(x), [&](std::size_t i, T& q) {
            q = step.start.q[i] + (step.start.q_residue[i] + q_[i]);
        });
        enumerate(momentum(x), [&](std::size_t i, T& p) {
            p = step.start.p[i] + (step.start.p_residue[i] + v_[i]);
        });
    }

private:
    template <class Weights>
    BOOST_RKNTFC_INLINE void measure(const Step& step, const Weights& weights) {
        const normal_modes<T>& modes = *step.modes;
        q_ = step.start.q;
        v_ = step.start.p;
        modes.to_modes(q_, spare_);
        modes.to_modes(v_, spare_);
        if (!modes.is_diagonal()) {
            impulses_ = step.impulses;
            modes.to_modes(impulses_, spare_impulses_);
        }
        const auto& impulses = modes.is_diagonal() ? step.impulses : impulses_;
        modes.for_each(step.size(), [&](std::size_t i, std::size_t kind) {
            const T position = weights[kind].position_change(q_[i], v_[i], impulses[i]);
            v_[i] = weights[kind].velocity_change(q_[i], v_[i], impulses[i]);
            q_[i] = position;
        });
        modes.from_modes(q_, spare_);
        modes.from_modes(v_, spare_);
    }

    typename Step::scalars q_, v_, spare_;
    typename Step::packs impulses_, spare_impulses_;
};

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
