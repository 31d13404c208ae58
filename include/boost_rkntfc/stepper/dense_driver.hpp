#pragma once

#include <boost_rkntfc/stepper/dense_output.hpp>
#include <boost_rkntfc/system/tangent_state.hpp>

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/integrate/null_observer.hpp>

#include <cstddef>
#include <functional>
#include <iterator>
#include <limits>
#include <type_traits>

/// Odeint's drivers, written anew for our dense steppers. Each has the name and the arguments of
/// odeint's, but takes the stepper by reference.
namespace boost_rkntfc::detail::densely {

/// A model of odeint's overflow checker that allows any number of steps.
struct no_step_limit {
    void operator()() const {}
    void reset() const {}
};

/// Whether `to` lies beyond `from`, by more than the absolute epsilon that odeint's drivers allow.
template <class T>
bool lies_ahead(const T& from, const T& to, bool forwards) {
    return (forwards ? to - from : from - to) > std::numeric_limits<T>::epsilon();
}

/// A dense stepper on its way to an end, and the caller's state x, which it sets to each output.
/// The caller's times may be of any type.
template <class Dense, class System, class State, class Observer, class Checker>
class run {
    using T = typename Dense::time_type;

public:
    template <class Time>
    run(Dense& stepper, System& system, State& x, const Time& start, const Time& end,
        const Time& dt, Observer& observer, Checker& checker)
        : stepper_(stepper), system_(system), x_(x), observer_(observer),
          checker_(checker), goal_{static_cast<T>(end), dt > 0} {
        stepper.initialize(x, static_cast<T>(start), static_cast<T>(dt));
        show(start);
    }

    [[nodiscard]] std::size_t steps() const { return steps_; }

    template <class Time>
    void output_at(const Time& t) {
        while (lies_ahead(stepper_.current_time(), static_cast<T>(t), goal_.forwards))
            step();
        stepper_.calc_state(static_cast<T>(t), x_);
        show(t);
    }

    template <class Time>
    void output_each_step(const Time& end) {
        while (goal_.lies_beyond(stepper_.current_time())) {
            step();
            const T t = stepper_.current_time();
            stepper_.calc_state(t, x_);
            show(goal_.lies_beyond(t) ? static_cast<Time>(t) : end);
        }
    }

private:
    /// Odeint looks at the end only once for each output, so a step that grows fast can pass it,
    /// and x is then left at another output. Long steps make that far likelier.
    void step() {
        const T now = stepper_.current_time();
        if (!goal_.lies_beyond(now + stepper_.current_time_step()))
            stepper_.initialize(stepper_.current_state(), now, goal_.end - now);
        unwrapped(checker_)();
        stepper_.do_step(system_);
        ++steps_;
    }

    /// If the observer rescales the tangents, the stepper starts again from those.
    template <class Time>
    void show(const Time& t) {
        if (changes_tangents(x_, [&] { unwrapped(observer_)(x_, t); }))
            stepper_.initialize(x_, static_cast<T>(t), stepper_.current_time_step());
        unwrapped(checker_).reset();
    }

    Dense& stepper_;
    System& system_;
    State& x_;
    Observer& observer_;
    Checker& checker_;
    destination<T> goal_;
    std::size_t steps_ = 0;
};

using null_observer = boost::numeric::odeint::null_observer;

template <class Dense, class System, class State, class Time, class Observer = null_observer>
std::size_t integrate_adaptive(Dense& stepper, System system, State& x, Time start, Time end,
                               Time dt, Observer observer = {}) {
    no_step_limit checker;
    run along(stepper, system, x, start, end, dt, observer, checker);
    along.output_each_step(end);
    return along.steps();
}

template <class Dense, class System, class State, class Time, class Observer = null_observer,
          class Checker = no_step_limit>
std::size_t integrate_const(Dense& stepper, System system, State& x, Time start, Time end, Time dt,
                            Observer observer = {}, Checker checker = {}) {
    // With a checker and no observer, odeint's is its `integrate_adaptive`.
    if constexpr (std::is_same_v<Observer, null_observer> &&
                  !std::is_same_v<Checker, no_step_limit>) {
        return densely::integrate_adaptive(stepper, system, x, start, end, dt);
    } else {
        if (dt == 0)
            require_way<double>(static_cast<double>(start), static_cast<double>(end), 0);
        run along(stepper, system, x, start, end, dt, observer, checker);
        for (std::size_t n = 1; dt != 0; ++n) {
            const Time t = start + static_cast<Time>(n) * dt;
            if (lies_ahead(end, t, dt > 0))
                break;
            along.output_at(t);
        }
        return along.steps();
    }
}

template <class Dense, class System, class State, class Time, class Observer = null_observer,
          class Checker = no_step_limit>
Time integrate_n_steps(Dense& stepper, System system, State& x, Time start, Time dt,
                       std::size_t count, Observer observer = {}, Checker checker = {}) {
    const Time end = start + static_cast<Time>(count) * dt;
    run along(stepper, system, x, start, end, dt, observer, checker);
    for (std::size_t n = 1; n <= count; ++n)
        along.output_at(Time(start + static_cast<Time>(n) * dt));
    return end;
}

template <class Dense, class System, class State, class Iterator, class Time, class Observer,
          class Checker = no_step_limit>
std::size_t integrate_times(Dense& stepper, System system, State& x, Iterator first, Iterator last,
                            Time dt, Observer observer, Checker checker = {}) {
    if (first == last)
        return 0;
    using wide = std::common_type_t<Time, plain_t<decltype(*first)>>;
    Iterator back = last;
    run along(stepper, system, x, wide(*first), wide(*--back), wide(dt), observer, checker);
    while (++first != last)
        along.output_at(*first);
    return along.steps();
}

} // namespace boost_rkntfc::detail::densely
