#pragma once

#include <boost_rkntfc/estimate/pole_search.hpp>
#include <boost_rkntfc/step/tuning.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A fixed step has no probes. But across a pole its force starts far from where the last step's
/// ended, and such a step is searched. A stiff mode or a front does the same in every step, so
/// only a change that is larger than those of late raises the alarm.
template <class T>
class pole_alarm {
public:
    /// For the engine's solved trial. The pieces of a cut step follow the force, so one can cross a
    /// pole only once it is short beside the rounding of its time. It is then searched whatever
    /// came before.
    template <class Engine, class Dynamics>
    BOOST_RKNTFC_INLINE pole check(Engine& engine, Dynamics& dynamics, bool is_piece) {
        const auto& step = engine.trial();
        if (is_piece && !spans_few_times(dynamics, step))
            return pole::none;
        const auto& last = engine.history().guess;
        const auto& ends = step.tables().probe.at_ends;
        const auto at_last_end =
            last.has_history() ? T(step.h / last.step_size()) * ends[1] : ends[1];
        // Pieces close in on a pole until they hold next to nothing.
        const T part = is_piece ? T(0) : T(tuning::sizeable_part);
        T largest = 0;
        std::size_t worst = 0;
        for (std::size_t i = 0; i < step.impulses.size(); ++i) {
            const T change = BOOST_LIKELY(last.has_history())
                                 ? magnitude(lane_sum(ends[0] * step.impulses[i] -
                                                      at_last_end * last.impulses()[i]))
                                 : last_term(step, i);
            if (BOOST_UNLIKELY(change > part * magnitude(step.velocity()[i])) &&
                change > std::max<T>(largest, T(sudden_change) * lane_sum(abs(step.impulses[i])))) {
                largest = change;
                worst = i;
            }
        }
        largest = dynamics.agree(largest)[0];
        if (!last.has_history()) {
            *this = {};
            // Only a run's first step allocates.
            static_cast<void>(pole_search<typename Engine::segment_type>(step, dynamics.store()));
            dynamics.reserve_point();
        }
        const bool is_sudden = largest > (is_piece ? T(0) : T(2 * usual_));
        usual_ = std::max<T>(T(1 - fading_of_changes) * usual_, largest);
        // The step before a pole feels it, and must not make it seem usual.
        const bool was_sudden = std::exchange(was_sudden_, is_sudden);
        suspect_ = largest > 0 ? worst : suspect_;
        return BOOST_UNLIKELY(is_sudden || was_sudden) ? search(dynamics, step, suspect_)
                                                       : pole::none;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(usual_, suspect_, was_sudden_);
    }

private:
    /// A step is searched if its force starts off by this part from where the last step's ended.
    static constexpr double sudden_change = 0.02;
    /// The change must also be twice the largest of late, of which each step forgets this part.
    static constexpr double fading_of_changes = 1.0 / 64;

    /// At a run's first step the last Legendre term stands in for the change, if there are three.
    template <class Segment>
    BOOST_NOINLINE static T last_term(const Segment& step, std::size_t i) {
        const std::size_t last = step.tables().terms - 1;
        return last > 1 ? magnitude(
                              mix_apart(step.tables().moments, step.impulses[i], step.stages)[last])
                        : T(0);
    }

    template <class Dynamics, class Segment>
    BOOST_RKNTFC_COLD static pole search(Dynamics& dynamics, const Segment& step, std::size_t i) {
        const T speed = i < step.size()
                            ? T(magnitude(step.velocity()[i]) + lane_sum(abs(step.impulses[i])))
                            : T(0);
        return pole_search<Segment>(step, dynamics.store())
            .find(dynamics, {i, speed > 0 ? T(1 / (T(tuning::sizeable_part) * speed)) : T(0)});
    }

    /// The largest change so far, which fades, and the component that last had one.
    T usual_ = 0;
    std::size_t suspect_ = 0;
    bool was_sudden_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
