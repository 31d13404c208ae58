#pragma once

#include <boost_rkntfc/ensemble/job.hpp>
#include <boost_rkntfc/paths/integrate_events.hpp>

#include <cmath>
#include <cstddef>
#include <exception>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A member of an ensemble, from when it is begun until it has ended. It has its own copies of the
/// system and the events, so that no member sees what another left in them. Its state and time are
/// those in the job's lists, except while it is in a lane.
template <class Job>
class member {
    using time = typename Job::time;
    using event_type = typename Job::event_type;

public:
    member(Job& job, std::size_t number)
        : index(number), x(job.members[number]), fate(job.fates[number]),
          parameters(job.parameters_of(number)), outputs(job.all_outputs), job_(job) {
        fate.error = nullptr;
    }
    member(const member&) = delete;
    member& operator=(const member&) = delete;
    ~member() = default;

    /// These two copies are made at their first use, which in a vectorised ensemble seldom comes.
    typename Job::own_system& system() {
        return system_ ? *system_ : system_.emplace(bound_to(job_.system, parameters));
    }
    const std::vector<event_type>& events() {
        return events_ ? *events_
                       : events_.emplace(ordinary_events<event_type>(job_.events, parameters));
    }

    [[nodiscard]] bool has_ended() const {
        return fate.error || fate.stopped || fate.time == job_.end;
    }

    /// An exception of the `work` becomes this member's fate.
    template <class Work>
    void guard(Work work) {
        try {
            work();
        } catch (...) {
            fate.error = std::current_exception();
        }
    }

    /// Shows the state at the time t to the observer. True if the member is to stop.
    bool show(const time& t) { return job_.roster.show(x, t, index); }

    /// Goes on with a new ordinary stepper, from a step of dt, until the member has ended or that
    /// stepper has taken some `steps`, has passed the time `until` and has nothing left to see to.
    /// The observer may have seen the start, and a lane may have taken that dt on its many stages.
    BOOST_NOINLINE void go_alone(const time& dt, bool was_shown, double steps, const time& until,
                                 bool suits_all_stages = false) {
        guard([&] {
            auto stepper = new_stepper();
            auto& control = access::control(stepper);
            control.jumps() = jumps;
            if (suits_all_stages)
                control.start_with_all_stages();
            destination<time> goal{job_.end, dt > 0};
            go_on(stepper, dt, was_shown, [&](const time& t) {
                // Only a step that is told its end arrives at a time that needs no rounding. The
                // lanes keep theirs in the state's scalar.
                const time next = static_cast<typename Job::scalar>(t + control.wanted());
                const destination<time> sooner{next, dt > 0};
                if (--steps < 0 && control.is_calm() && goal.lies_beyond(next) &&
                    sooner.lies_beyond(t) && !destination<time>{until, dt > 0}.lies_beyond(next))
                    goal = sooner;
                return goal.end;
            });
            next_step = control.wanted();
            jumps = control.jumps();
        });
    }

    const std::size_t index;
    typename Job::state_type& x;
    typename Job::fate_type& fate;
    typename Job::parameters parameters;
    typename Job::outputs outputs;
    /// What the ordinary stepper has learnt: the jumps of the force, and the size of a step.
    jump_record jumps;
    time next_step = 0;

private:
    static constexpr bool is_read_inside = Job::has_events || Job::is_observed;

    auto new_stepper() const {
        using stepper_type = typename Job::stepper_type;
        return access::make<std::conditional_t<is_read_inside, dense_output<stepper_type>,
                                               controlled<stepper_type>>>(job_.stepper);
    }

    /// `end_after(t)` is asked after each step, and gives the time at which the run is to end.
    template <class Stepper, class End>
    void go_on(Stepper& stepper, const time& dt, [[maybe_unused]] bool was_shown, End end_after) {
        if constexpr (is_read_inside) {
            was_shown = was_shown && std::is_same_v<decltype(outputs), every_step>;
            run_events(
                stepper, system(), x, fate, job_.end, dt, events(), outputs,
                [&](const auto& now, const auto& /*path*/) { copy_state(now, x); },
                [&](const auto& t, const auto& /*path*/) {
                    return !std::exchange(was_shown, false) && show(t);
                },
                [&](auto& path) { path.end_at(end_after(path.time(1))); });
        } else {
            controlled_course course(stepper, system(), x, time(fate.time), job_.end, dt);
            for (course.aim(job_.end, false); !course.has_arrived();) {
                course.step();
                fate.time = course.time();
                course.aim(end_after(fate.time), false);
            }
        }
    }

    Job& job_;
    std::optional<typename Job::own_system> system_;
    std::optional<std::vector<event_type>> events_;
};

template <class Job>
void run_one_by_one(Job& job) {
    while (const auto index = job.roster.take()) {
        member(job, *index).go_alone(job.dt, false, INFINITY, job.end);
        job.roster.count_one();
    }
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
