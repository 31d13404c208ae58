#pragma once

#include <boost_rkntfc/core/access.hpp>
#include <boost_rkntfc/drivers/time_grid.hpp>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The course of a stepper that chooses its steps, and ends one at each goal.
template <class Stepper, class System, class State, class Time>
class controlled_course {
public:
    static constexpr bool takes_whole_times = false, passes_outputs = false;

    controlled_course(Stepper& stepper, System& system, State& x, const Time& start,
                      const Time& /*end*/, const Time& dt)
        : stepper_(stepper), system_(system), x_(x), t_(start), dt_(dt), goal_{start, dt > 0} {}

    void aim(const Time& goal, bool /*is_one_dt*/) { goal_.end = goal; }
    [[nodiscard]] bool has_arrived() const { return !goal_.lies_beyond(t_); }

    BOOST_RKNTFC_INLINE void step() {
        while (!try_step()) {
        }
    }

    [[nodiscard]] const Time& time() const { return t_; }

    template <class Shown, class Observer>
    BOOST_RKNTFC_INLINE void show(const Shown& t, Observer& observer) {
        observer(x_, t);
    }

protected:
    BOOST_RKNTFC_INLINE bool try_step() {
        return goal_.approach(t_, dt_, [&](Time& t, Time& dt) {
            return access::take_step(stepper_, system_, x_, t, dt);
        });
    }

    Stepper& stepper_;
    System& system_;
    State& x_;
    Time t_, dt_;
    destination<Time> goal_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
