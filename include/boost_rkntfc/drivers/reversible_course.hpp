#pragma once

#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/drivers/controlled_course.hpp>
#include <boost_rkntfc/drivers/snapshot.hpp>
#include <boost_rkntfc/drivers/time_loop.hpp>
#include <boost_rkntfc/force/time_note.hpp>

#include <limits>
#include <memory>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The course of a reversible stepper. A step that is cut short would break the symmetry of its
/// sequence of steps. So a goal is reached by a step aside, and the run goes on from where that
/// step began, unless an observer has changed the state or the force.
template <class Stepper, class System, class State, class Time>
class reversible_course : public controlled_course<Stepper, System, State, Time> {
    using base = controlled_course<Stepper, System, State, Time>;
    using base::dt_, base::goal_, base::stepper_, base::system_, base::t_, base::x_;
    using T = typename Stepper::value_type;
    using paced = plain_t<decltype(access::inner(std::declval<Stepper&>()))>;

public:
    reversible_course(Stepper& stepper, System& system, State& x, const Time& start,
                      const Time& end, const Time& dt)
        : base(stepper, system, x, start, end, dt) {
        ask_for_a_full_step();
    }

    void aim(const Time& goal, bool is_one_dt) {
        base::aim(goal, is_one_dt);
        if (!is_aside_ || this->has_arrived())
            return;
        access::rewind(access::inner(stepper_), *stepper_before_);
        x_before_.restore(x_);
        t_ = t_before_;
        dt_ = dt_before_;
        is_aside_ = false;
    }

    void step() {
        do {
            // The stepper turns down a dt that is too long, and says what it should be.
            is_aside_ = magnitude<Time>(goal_.end - t_) < magnitude(dt_);
            if (is_aside_)
                note_where_to_go_on();
        } while (!this->try_step());
    }

    template <class Shown, class Observer>
    void show(const Shown& t, Observer& observer) {
        if constexpr (!std::is_same_v<Observer, null_observer>) {
            shown_.take(x_);
            if (is_aside_)
                shown_rates_.take(rates());
            observer(x_, t);
            if (!shown_.matches(x_) || (is_aside_ && !shown_rates_.matches(rates()))) {
                is_aside_ = false;
                ask_for_a_full_step();
            }
        }
    }

private:
    void ask_for_a_full_step() {
        dt_ = (goal_.forwards ? 1 : -1) * std::numeric_limits<Time>::max();
    }

    void note_where_to_go_on() {
        if (stepper_before_)
            *stepper_before_ = access::inner(stepper_);
        else
            stepper_before_ = std::make_unique<paced>(access::inner(stepper_));
        x_before_.take(x_);
        t_before_ = t_;
        dt_before_ = dt_;
    }

    const auto& rates() {
        adopt_state(*rates_, motion_of(x_));
        auto&& timed = timed_as<T, Time>(system_);
        access::engine(access::inner(stepper_))
            .rates(timed, *rates_, instant_of<T>(t_).shown, *rates_);
        return *rates_;
    }

    std::unique_ptr<paced> stepper_before_;
    snapshot<State> x_before_, shown_;
    snapshot<typename paced::state_type> shown_rates_;
    off_stack<typename paced::state_type> rates_;
    Time t_before_ = 0, dt_before_ = 0;
    bool is_aside_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
