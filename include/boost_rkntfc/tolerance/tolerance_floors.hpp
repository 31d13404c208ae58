#pragma once

#include <boost_rkntfc/solver/corrector.hpp>
#include <boost_rkntfc/step/kernel.hpp>
#include <boost_rkntfc/tolerance/tolerances.hpp>
#include <boost_rkntfc/tolerance/tuning.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A relative tolerance cannot be met by a component that has no size to speak of. When a step is
/// rejected, this looks for such components, and for a while gives them an absolute tolerance:
/// - A component whose force is nothing but round-off may err by as much as that force moves it.
/// - A component that starts from zero has the same relative error at any step size. Once shorter
///   steps have been tried in vain, it is measured against the size that the first one gave it.
template <class T>
class tolerance_floors {
public:
    [[nodiscard]] bool is_active() const { return !noise_.empty() || !onset_.empty(); }

    void forget() {
        noise_.clear();
        onset_.clear();
    }

    /// Raises the absolute tolerances of one half of the state, for a step of h. The `factor` turns
    /// a velocity into the units of that half.
    void raise(std::vector<T>& absolute, const T& relative, const T& h, const T& factor) const {
        const bool is_in_vain = magnitude(h) < T(short_step) * onset_step_;
        for (std::size_t i = 0; i < absolute.size(); ++i) {
            const T noise = i >= noise_.size() ? T(0) : T(noise_floor * magnitude(h) * noise_[i]);
            const T onset = i >= onset_.size() || !is_in_vain ? T(0) : T(relative * onset_[i]);
            absolute[i] = std::max<T>(absolute[i], factor * std::max(noise, onset));
        }
    }

    /// After an attempt of the `engine` was rejected. `weights` are one over its tolerances, and
    /// `longest` is the run's longest step.
    template <class Engine, class Dynamics, class Weights>
    BOOST_NOINLINE void learn(Engine& engine, Dynamics& dynamics, const attempt_report& report,
                              const tolerances<T>& given, const Weights& weights,
                              const T& longest) {
        // The forces of an iteration that has run away say nothing of those along the path.
        if (report || (report.is_stuck() && report.contraction <= tuning::scatter_of_swings))
            find_noise<Engine::template has_newton<Dynamics>>(dynamics, engine.trial(),
                                                              report.by_newton, weights, longest);
        if constexpr (!Dynamics::has_positions)
            find_heirs(dynamics, engine.trial(), std::max(longest, magnitude(engine.trial().h)));
        if (report && given.momentum.needs_largest())
            find_onset(engine.trial(), engine.trial_end());
    }

    /// For an accepted step. A floor ends once its component has reached that size, or its force
    /// has left the level of its round-off.
    template <class Segment>
    BOOST_NOINLINE void advance(const Segment& step) {
        onset_left_ -= magnitude(step.h);
        if (onset_left_ <= 0)
            onset_.clear();
        for (std::size_t i = 0; i < std::min(onset_.size(), step.size()); ++i)
            onset_[i] = magnitude(step.start.p[i]) < onset_[i] ? onset_[i] : T(0);
        bool has_noise = false;
        noise_.resize(step.size());
        for (std::size_t i = 0; i < step.size(); ++i) {
            const T force = force_in(step, i);
            // Round-off is often exactly zero at all stages, so one step lowers a floor only a
            // little.
            if (force > scatter_of_noise * noise_[i])
                noise_[i] = 0;
            else if (force > 0)
                noise_[i] = std::clamp<T>(scatter_of_noise * force, T(fading_of_noise) * noise_[i],
                                          noise_[i]);
            has_noise = has_noise || noise_[i] > 0;
        }
        if (!has_noise)
            noise_.clear();
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(noise_, onset_, onset_step_, onset_left_);
    }

private:
    /// A force that is only round-off varies by up to this factor from one sample to the next.
    static constexpr int scatter_of_noise = 16;
    /// If the round-off seems to have ended, its remembered size keeps this part in each step.
    static constexpr double fading_of_noise = 0.75;
    /// A component's tolerance is this many times the impulse of its round-off, so that the
    /// iteration can reach its aim.
    static constexpr int noise_floor = 1024;
    /// Over this part of a step a smooth force hardly changes, and an error that has a power law is
    /// gone.
    static constexpr double short_step = 1e-3;

    /// A component's largest force at the stages.
    template <class Segment>
    static T force_in(const Segment& step, std::size_t i) {
        return lane_max(abs(step.second_impulses()[i]) /
                        max(step.tables().weights, typename Segment::pack(epsilon<T>()))) /
               magnitude(step.h);
    }

    /// Only a force that is tiny beside the largest numbers, and yet matters, is worth the calls.
    template <bool HasNewton, class Dynamics, class Segment, class Weights>
    void find_noise(Dynamics& dynamics, Segment& step, [[maybe_unused]] bool by_newton,
                    const Weights& weights, const T& longest) {
        const auto impulse = [&](std::size_t i) { return lane_sum(abs(step.impulses[i])); };
        // Steps that collapse at a collision would come to make any force seem tiny.
        const T length = std::max<T>(magnitude(step.h), epsilon_to_the<T>(0.5) * longest);
        T largest = 0;
        for (std::size_t i = 0; i < step.size(); ++i)
            largest = std::max<T>(largest, step.scale(i, length) / length + impulse(i));
        const T tiny = tuning::clear_of_round_off * epsilon<T>() * dynamics.agree(largest)[0];
        const auto is_suspect = [&](std::size_t i) {
            // Round-off has as much in the last Legendre coefficients as in the first.
            const auto terms = abs(mix_apart(step.tables().moments, step.impulses[i], step.stages));
            const T last = terms[step.tables().terms - 1] + terms[step.tables().terms - 2];
            return impulse(i) <= tiny && scatter_of_noise * last > impulse(i) &&
                   (Dynamics::has_momentum || noise_floor * impulse(i) * weights[i] > 1);
        };
        bool has_suspect = false;
        for (std::size_t i = 0; i < step.size() && !has_suspect; ++i)
            has_suspect = impulse(i) <= tiny && is_suspect(i);
        if (!dynamics.anywhere(has_suspect))
            return;
        auto& changes = response_to_round_off(dynamics, step);
        if constexpr (HasNewton)
            if (by_newton)
                filter(dynamics.store().template get<corrector<T, Segment::most_stages>>(),
                       changes);
        noise_.resize(step.size());
        for (std::size_t i = 0; i < step.size(); ++i)
            if (is_suspect(i) && scatter_of_noise * lane_sum(abs(changes[i])) > impulse(i))
                noise_[i] = std::max(noise_[i], force_in(step, i));
    }

    /// A component that has only gathered round-off passes that on, as a velocity does to its
    /// position in a flat state. Its heirs are those whose force falls by half without it.
    template <class Dynamics, class Segment>
    void find_heirs(Dynamics& dynamics, const Segment& step, const T& longest) {
        if (!dynamics.anywhere(!noise_.empty()))
            return;
        lease<std::array<std::vector<T>, 3>> work(dynamics.store());
        auto& [cleaned, with, without] = *work;
        for (std::vector<T>* each : {&noise_, &cleaned, &with, &without})
            each->resize(step.size());
        for (std::size_t i = 0; i < step.size(); ++i)
            cleaned[i] = magnitude(step.start.p[i]) < noise_floor * longest * noise_[i]
                             ? T(0)
                             : step.start.p[i];
        const T delay = step.delays(just_inside<T>());
        dynamics.whole_acceleration({nullptr, step.velocity(), delay}, with.data());
        dynamics.whole_acceleration({nullptr, cleaned.data(), delay}, without.data());
        dynamics.agree();
        for (std::size_t i = 0; i < step.size(); ++i)
            if (2 * magnitude(without[i]) < magnitude(with[i]))
                noise_[i] = std::max(noise_[i], magnitude(with[i]));
    }

    /// How the impulses change when the force is rounded anew. A force of the time alone can keep
    /// its rounding over many ulp, so the time moves far, and a second difference removes the
    /// slope.
    template <class Dynamics, class Segment>
    BOOST_RKNTFC_COLD static auto& response_to_round_off(Dynamics& dynamics, Segment& step) {
        struct response : scratch_entry {
            std::vector<typename Segment::pack> changes;
        };
        auto& changes = dynamics.store().template get<response>().changes;
        kernel<Dynamics, Segment> stages(dynamics, step.tables(), step, step.impulses);
        stages.evaluate(step.stages);
        const T level = tuning::stage_round_off * epsilon<T>();
        const T tick = T(short_step) * step.h;
        const auto& later = stages.noise(step.stages, level, level, tick);
        changes.assign(later.begin(), later.end());
        const auto& earlier = stages.noise(step.stages, level, level, T(-tick));
        for (std::size_t i = 0; i < step.size(); ++i) {
            const auto change = step.h * step.tables().weights * (changes[i] + earlier[i]);
            // One stage alone may have met a jump, so the widest change does not count.
            std::size_t widest = 0;
            for (std::size_t j = 1; j < step.stages; ++j)
                widest = magnitude(change[j]) > magnitude(change[widest]) ? j : widest;
            changes[i] = change;
            changes[i].set(widest, 0);
        }
        return changes;
    }

    /// A stiff force's round-off is large, but the solver's matrix says how little it moves a step.
    template <class Corrector, class Changes>
    BOOST_RKNTFC_COLD static void filter(Corrector& solver, Changes& changes) {
        for (auto& change : changes)
            change = solver.to_moments(change);
        solver.solve(changes.data(), changes.size());
        for (auto& change : changes)
            change = solver.to_impulses(change);
    }

    template <class Segment, class Point>
    void find_onset(const Segment& step, const Point& end) {
        for (std::size_t i = 0; i < step.size(); ++i) {
            if (step.start.p[i] != 0 || end.p[i] == 0 || (i < onset_.size() && onset_[i] > 0))
                continue;
            onset_left_ = onset_step_ =
                std::max(onset_.empty() ? T(0) : onset_left_, magnitude(step.h));
            onset_.resize(step.size());
            onset_[i] = magnitude(end.p[i]);
        }
    }

    /// For each component, if any has one: the size of its round-off force, and the size that it
    /// reached in a step of `onset_step_`, whose end is `onset_left_` ahead.
    std::vector<T> noise_, onset_;
    T onset_step_ = 0, onset_left_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
