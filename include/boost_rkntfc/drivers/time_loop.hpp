#pragma once

#include <boost_rkntfc/core/access.hpp>
#include <boost_rkntfc/drivers/time_grid.hpp>
#include <boost_rkntfc/force/annotated.hpp>
#include <boost_rkntfc/step/failure.hpp>

#include <boost/numeric/odeint/integrate/null_observer.hpp>

#include <cstddef>
#include <cstdint>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// The one loop that takes our steppers from one time to the next. It knows a stepper through a
/// course: a class that holds the stepper, the system, the caller's state and the time.
///
/// - `course(stepper, system, x, start, end, dt)` sets out on a run.
/// - `aim(goal, is_one_dt)` names the next time to be reached, which may be just one dt ahead.
/// - `step()` takes one step, for as long as `has_arrived()` is false, and `time()` is its end.
/// - `show(t, observer)` sets the caller's state to that at t, and calls the observer. The time t
///   is the last step's end or the goal.
namespace detail {

struct no_course {};

/// Each of our steppers specialises this, with a template `type<Stepper, System, State, Time>`.
template <class Stepper>
struct course_for : no_course {};

/// A model of odeint's overflow checker that allows any number of steps.
struct no_step_limit {
    void operator()() const {}
    void reset() const {}
};

using null_observer = boost::numeric::odeint::null_observer;

/// The type of the times of our own drivers, such as `solve`.
template <class Stepper>
using run_time = time_of<typename Stepper::value_type>;

/// Whole numbers will do as a caller's times, but not for the times between them.
template <class Stepper, class Time>
using real_time_t = std::conditional_t<std::is_integral_v<Time>, run_time<Stepper>, Time>;

template <class Stepper, class System, class State, class Time, class Observer,
          class Checker = no_step_limit>
class time_loop {
    using real = real_time_t<Stepper, Time>;
    using course_type = typename course_for<Stepper>::template type<Stepper, System, State, real>;

    static_assert(!std::is_integral_v<Time> || course_type::takes_whole_times,
                  "boost_rkntfc: step control cannot keep whole numbers as times; write 1.0 for 1");

public:
    /// Shows the start. No step passes `end`, which may be infinite.
    time_loop(Stepper& stepper, System& system, State& x, const real& start, const real& end,
              const real& dt, Observer& observer, Checker checker = {})
        : course_(stepper, system, x, start, end, dt), observer_(observer), checker_(checker) {
        show(static_cast<Time>(start));
    }

    /// Goes on to a time and shows it.
    BOOST_RKNTFC_INLINE void reach(const real& goal, bool is_one_dt = false) {
        for (course_.aim(goal, is_one_dt); !course_.has_arrived();)
            step();
        show(static_cast<Time>(goal));
    }

    /// The same, and shows each step on the way.
    void reach_showing_steps(const real& goal) {
        for (course_.aim(goal, false); !course_.has_arrived();) {
            step();
            show(course_.time());
        }
    }

    [[nodiscard]] std::size_t steps() const { return static_cast<std::size_t>(steps_); }

private:
    BOOST_RKNTFC_INLINE void step() {
        course_.step();
        ++steps_;
        unwrapped(checker_)();
    }

    template <class Shown>
    BOOST_RKNTFC_INLINE void show(const Shown& t) {
        course_.show(t, unwrapped(observer_));
        unwrapped(checker_).reset();
    }

    course_type course_;
    Observer& observer_;
    Checker checker_;
    std::uint64_t steps_ = 0;
};

/// Odeint's drivers, by their names and with their arguments, but on a reference to the stepper. As
/// in odeint, nothing is integrated if dt leads away from the end.
namespace drive {

template <class Time>
void require_times(const Time& start, const Time& end, const Time& dt) {
    require_finite_times(start, dt);
    if (!(end == start || (dt != 0 && (end < start || end > start))))
        refuse("dt is ", static_cast<double>(dt), " but must lead from ",
               static_cast<double>(start), " to ", static_cast<double>(end));
}

template <class Stepper, class System, class State, class Time, class Observer = null_observer>
std::size_t integrate_adaptive(Stepper& stepper, System& system, State& x, const Time& start,
                               const Time& end, const Time& dt, Observer observer = {}) {
    require_times<real_time_t<Stepper, Time>>(start, end, dt);
    time_loop<Stepper, System, State, Time, Observer> loop(stepper, system, x, start, end, dt,
                                                           observer);
    loop.reach_showing_steps(end);
    return loop.steps();
}

template <class Stepper, class System, class State, class Time, class Observer = null_observer,
          class Checker = no_step_limit>
std::size_t integrate_const(Stepper& stepper, System& system, State& x, const Time& start,
                            const Time& end, const Time& dt, Observer observer = {},
                            [[maybe_unused]] Checker checker = {}) {
    // With a checker and no observer, odeint's is its `integrate_adaptive`.
    if constexpr (std::is_same_v<Observer, null_observer> &&
                  !std::is_same_v<Checker, no_step_limit>) {
        return drive::integrate_adaptive(stepper, system, x, start, end, dt);
    } else {
        require_times<real_time_t<Stepper, Time>>(start, end, dt);
        const time_grid<real_time_t<Stepper, Time>> grid(start, end, dt);
        time_loop<Stepper, System, State, Time, Observer, Checker> loop(
            stepper, system, x, start, grid.at(grid.whole_steps()), dt, observer, checker);
        for (std::uint64_t n = 1; n <= grid.whole_steps(); ++n)
            loop.reach(grid.at(n), true);
        return loop.steps();
    }
}

template <class Stepper, class System, class State, class Time, class Observer = null_observer,
          class Checker = no_step_limit>
Time integrate_n_steps(Stepper& stepper, System& system, State& x, const Time& start,
                       const Time& dt, std::size_t count, Observer observer = {},
                       Checker checker = {}) {
    const auto after = [&](std::size_t n) { return Time(start + static_cast<Time>(n) * dt); };
    require_times<real_time_t<Stepper, Time>>(start, after(count), dt);
    time_loop<Stepper, System, State, Time, Observer, Checker> loop(
        stepper, system, x, start, after(count), dt, observer, checker);
    for (std::size_t n = 0; n < count; ++n)
        loop.reach(after(n + 1), true);
    return after(count);
}

template <class Stepper, class System, class State, class Iterator, class Step, class Observer,
          class Checker = no_step_limit>
std::size_t integrate_times(Stepper& stepper, System& system, State& x, Iterator first,
                            Iterator last, const Step& dt, Observer observer,
                            Checker checker = {}) {
    using Time = std::common_type_t<Step, plain_t<decltype(*first)>>;
    using real = real_time_t<Stepper, Time>;
    if (first == last)
        return 0;
    auto now = static_cast<real>(*first);
    require_finite_times(now, static_cast<real>(dt));
    // Only a course that steps past its outputs needs the last one, and so a second pass.
    real end = now;
    if constexpr (course_for<Stepper>::template type<Stepper, System, State, real>::passes_outputs)
        for (Iterator each = first; each != last; ++each)
            end = static_cast<real>(*each);
    time_loop<Stepper, System, State, Time, Observer, Checker> loop(
        stepper, system, x, now, end, static_cast<real>(dt), observer, checker);
    while (++first != last) {
        const auto next = static_cast<real>(*first);
        if (!is_finite(next) ||
            !(magnitude<real>(next - now) <= blur_of(now) || (dt != 0 && (next > now) == (dt > 0))))
            refuse("the times must be finite and follow dt, which is ", static_cast<double>(dt),
                   ", but ", static_cast<double>(next), " comes after ", static_cast<double>(now));
        loop.reach(now = next);
    }
    return loop.steps();
}

} // namespace drive

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
