#pragma once

#include <boost_rkntfc/drivers/snapshot.hpp>
#include <boost_rkntfc/drivers/time_loop.hpp>

#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The course of a dense stepper. Its steps aim at the end of the run, and the caller's state is
/// read from them. If an observer changes that state, the stepper starts again from there.
template <class Dense, class System, class State, class Time>
class dense_course {
public:
    static constexpr bool takes_whole_times = true, passes_outputs = true;

    dense_course(Dense& stepper, System& system, State& x, const Time& start, const Time& end,
                 const Time& dt)
        : stepper_(stepper), system_(system), x_(x), t_(start), goal_{start, dt > 0}, end_(end) {
        stepper.initialize(x, start, dt);
    }

    void aim(const Time& goal, bool /*is_one_dt*/) { goal_.end = goal; }
    [[nodiscard]] bool has_arrived() const { return !goal_.lies_beyond(t_); }

    /// An observer that has changed one output is likely to change the next, and what lay beyond
    /// that would be lost.
    void step() {
        const bool ends_at_goal = was_changed_ || goal_.lies_beyond(end_);
        has_stepped_ = true;
        t_ = access::step_towards(
            stepper_, system_, destination<Time>{ends_at_goal ? goal_.end : end_, goal_.forwards});
    }

    [[nodiscard]] const Time& time() const { return t_; }

    template <class Shown, class Observer>
    BOOST_RKNTFC_INLINE void show(const Shown& shown, Observer& observer) {
        const auto t = static_cast<Time>(shown);
        if (has_stepped_)
            stepper_.calc_state(t, x_);
        if constexpr (!std::is_same_v<Observer, null_observer>) {
            shown_.take(x_);
            // Odeint's `integrate_adaptive` shows a state of the stepper's type, whatever x is.
            if constexpr (std::is_invocable_v<Observer&, State&, const Shown&>)
                observer(x_, shown);
            else
                observer(stepper_.current_state(), shown);
            was_changed_ = !shown_.matches(x_);
            if constexpr (has_note<reduction_topic, System>)
                was_changed_ = access::engine(stepper_).bind(system_, x_).anywhere(was_changed_);
            if (BOOST_UNLIKELY(was_changed_))
                stepper_.initialize(x_, t_ = t, stepper_.current_time_step());
        }
    }

private:
    Dense& stepper_;
    System& system_;
    State& x_;
    Time t_;
    destination<Time> goal_;
    Time end_;
    snapshot<State> shown_;
    bool has_stepped_ = false, was_changed_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
