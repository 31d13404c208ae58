#pragma once

#include <boost_rkntfc/estimate/error_estimate.hpp>
#include <boost_rkntfc/estimate/pole_search.hpp>
#include <boost_rkntfc/step/kernel.hpp>

#include <algorithm>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The accelerations at a step's end, and at its inner point if that is probed.
template <class Scalars>
struct probed_forces {
    Scalars end_force, inner_force;

    /// After the engine has accepted the step.
    template <class Engine>
    BOOST_RKNTFC_INLINE void hand_probes_to(Engine& engine) {
        engine.history().guess.remember_probes(
            engine.trial().tables().probe.starts_on_node ? &inner_force : nullptr, end_force);
    }
};

/// Calls the force at the probes of the step that an engine has solved, and makes an
/// `error_estimate` of the defects there. It knows of no tolerance.
template <class Engine, class Dynamics>
class prober {
protected:
    using T = typename Engine::scalar;
    using segment_type = typename Engine::segment_type;
    using scalars = typename segment_type::scalars;
    using block = block_of<typename Engine::coor_type>;
    using estimate_type = error_estimate<Dynamics, segment_type>;
    static constexpr std::size_t K = Engine::stages;
    static constexpr bool has_newton = Engine::template has_newton<Dynamics>;

public:
    BOOST_RKNTFC_INLINE prober(Engine& engine, Dynamics& dynamics, probed_forces<scalars>& forces)
        : engine_(engine), dynamics_(dynamics), step_(engine.trial()), forces_(forces) {}

    /// For a fixed step, whose errors in the two halves of the state are wanted as they are.
    template <class Store>
    void estimate_errors(bool is_stiff, Store store) {
        renew_start_force(step_.h);
        probe_fully();
        estimate_type estimate = prepare(is_stiff, error_scope::end_point);
        discount_noise(estimate);
        dynamics_.agree();
        block::for_each(step_.size(), [&](const block& at) { store(at, estimate.of(at, 0)); });
    }

protected:
    [[nodiscard]] BOOST_RKNTFC_INLINE point_view<T> end_point() const {
        const auto& end = engine_.trial_end();
        return {end.q.data(), end.p.data(), step_.delays(T(1 - just_inside<T>()))};
    }

    void probe_end() { evaluate(probe_place::end, end_point(), forces_.end_force.data()); }

    BOOST_RKNTFC_INLINE void renew_start_force(const T& h) {
        engine_.history().guess.renew_start_force(step_.size(), [&](T* a) {
            evaluate(probe_place::start,
                     {step_.start.q.data(), step_.velocity(), T(h * just_inside<T>())}, a);
        });
        is_start_renewed_ = true;
    }

    /// The inner point stands in for an end of the step that is a node.
    BOOST_RKNTFC_INLINE void probe_all(bool wants_inner) {
        const auto& probe = step_.tables().probe;
        fit(forces_.end_force, step_.size());
        if (!wants_inner || !(probe.starts_on_node || probe.ends_on_node))
            return dynamics_.probe(probe_place::end, end_point(), forces_.end_force.data());
        probe_inside_and_end();
    }
    BOOST_NOINLINE void probe_fully() { probe_all(true); }

    /// For a step of `radau` whose last call of the force has left no residual.
    BOOST_NOINLINE void take_end_from_last_stage() {
        fit(forces_.end_force, step_.size());
        const std::size_t last = step_.stages - 1;
        const T per_impulse = 1 / (step_.h * step_.tables().weights[last]);
        for (std::size_t i = 0; i < step_.size(); ++i)
            forces_.end_force[i] = per_impulse * step_.impulses[i][last];
    }

    BOOST_NOINLINE bool start_force_has_changed() {
        const scalars& force = engine_.history().guess.start_force();
        lease<std::vector<T>> before(dynamics_.store());
        before->assign(force.begin(), force.end());
        renew_start_force(step_.h);
        return dynamics_.anywhere(!std::equal(before->begin(), before->end(), force.begin()));
    }

    BOOST_RKNTFC_INLINE estimate_type prepare([[maybe_unused]] bool is_stiff, error_scope scope) {
        estimate_type estimate(step_, first_force(), forces_.inner_force, forces_.end_force, scope);
        if constexpr (Dynamics::leaves_linear_part)
            estimate.harmonic_shares =
                family<typename Engine::method_type>::template response<Dynamics>::shares(
                    dynamics_, step_, [&](std::size_t i) { return estimate.defects(i)[1]; });
        if constexpr (has_newton)
            if (is_stiff)
                estimate.stiff = respond(estimate, scope == error_scope::whole_step);
        return estimate;
    }

    /// An error that would limit the step may be only the force's round-off.
    BOOST_NOINLINE void discount_noise(estimate_type& estimate) {
        // In epsilons: enough to cover the several roundings of a stage and of the force itself.
        constexpr int shake = 16;
        constexpr std::size_t samples = 2;
        kernel<Dynamics, segment_type> stages(dynamics_, step_.tables(), engine_.trial(),
                                              engine_.trial().impulses);
        stages.evaluate(samples);
        const T tick = 2 * dynamics_.base().tick();
        const T level = shake * epsilon<T>();
        const auto& shaken = stages.noise(samples, level, level, step_.h > 0 ? tick : T(-tick));
        struct measured : scratch_entry {
            std::vector<T> noise;
        };
        auto& noise = dynamics_.store().template get<measured>().noise;
        noise.resize(step_.size());
        for (std::size_t i = 0; i < step_.size(); ++i)
            noise[i] =
                magnitude(step_.h) * std::max(magnitude(shaken[i][0]), magnitude(shaken[i][1]));
        estimate.noise = noise.data();
        if constexpr (has_newton) {
            if (estimate.stiff != nullptr) {
                auto& response = dynamics_.store().template get<stiff_response<T, K>>();
                for (std::size_t i = 0; i < step_.size(); ++i)
                    response.defects[i] = step_.h * shaken[i][0];
                response.discount_noise(is_radau<typename Engine::method_type>);
            }
        }
    }

    Engine& engine_;
    Dynamics& dynamics_;
    const segment_type& step_;
    /// Whether the force at the step's start comes from this call of the stepper.
    bool is_start_renewed_ = false;

private:
    [[nodiscard]] const scalars& first_force() const {
        return step_.tables().probe.starts_on_node ? forces_.inner_force
                                                   : engine_.history().guess.start_force();
    }

    BOOST_NOINLINE void evaluate(probe_place place, const point_view<T>& at, T* a) {
        dynamics_.probe(place, at, a);
    }
    BOOST_NOINLINE void probe_inside_and_end() {
        fit(forces_.inner_force, step_.size());
        lease<inner_point<segment_type>> inner(dynamics_.store());
        if constexpr (Dynamics::has_mass && has_newton) {
            if (has_singular_mass(dynamics_)) {
                probe_balance(inner->of(step_));
                return probe_end();
            }
        }
        dynamics_.probe_both(inner->of(step_), forces_.inner_force.data(), end_point(),
                             forces_.end_force.data());
    }

    /// Splits the force at the inner point into an acceleration and what is out of balance. Inside
    /// a step that only holds a jump of the load, no time can be told from its ends.
    void probe_balance(const point_view<T>& inner) {
        std::vector<T>& left = dynamics_.store().template get<stiff_response<T, K>>().imbalance;
        dynamics_.force(inner, forces_.inner_force.data());
        left.assign(forces_.inner_force.begin(), forces_.inner_force.end());
        dynamics_.divide_by_mass(forces_.inner_force.data());
        dynamics_.mass()->entries.add_product(-1, forces_.inner_force.data(), left.data());
        const T length = spans_few_times(dynamics_, step_) ? T(0) : step_.h;
        for (T& each : left)
            each *= length;
    }

    /// A defect at a node says nothing of a stiff step's error. So where the end is one, the inner
    /// point takes its place.
    BOOST_NOINLINE const stiff_error<T>* respond(const estimate_type& estimate, bool whole_step) {
        const auto& tables = step_.tables();
        auto& response = dynamics_.store().template get<stiff_response<T, K>>();
        response.start(dynamics_.store().template get<corrector<T, K>>(), tables, step_.h,
                       whole_step, step_.size());
        for (std::size_t probe = 0; probe < 2; ++probe) {
            const bool is_inner = probe == 1 && tables.probe.ends_on_node;
            for (std::size_t i = 0; i < step_.size(); ++i)
                response.defects[i] = is_inner
                                          ? T(step_.h * forces_.inner_force[i] -
                                              mix_apart(tables.probe.summaries, step_.impulses[i],
                                                        step_.stages)[probes<T, K>::at_inner])
                                          : estimate.defects(i)[probe];
            response.add_probe(probe, is_inner);
        }
        return response.finish();
    }

    probed_forces<scalars>& forces_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
