#pragma once

#include <boost_rkntfc/events/event.hpp>
#include <boost_rkntfc/state/state.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class T>
int sign_of(const T& x) {
    return x > 0 ? 1 : x < 0 ? -1 : 0;
}

/// Calls an event's function or handler on a state's parts and the time.
template <class Function, class State, class Time>
auto call_on(const Function& function, State& x, const Time& t) {
    if constexpr (has_halves<State>)
        return function(x.first, x.second, t);
    else
        return function(x, t);
}

/// A list of events, and what their functions say about single states.
///
/// One rule decides which call reports a root that lies where one call ends and the next begins. A
/// state is on an event's surface if g is no larger than the change that the rounding of that state
/// and its time could make. A run that arrives on the surface reports a hit, and a run that starts
/// on it does not. Both see the same state and time, so they agree.
template <class Event, class State>
class event_functions {
    using T = typename Event::value_type;
    using Time = time_of<T>;

public:
    /// The functions are called only at times from `start` to `end`, as an ephemeris may demand.
    event_functions(const std::vector<Event>& events, const State& x, const Time& start,
                    const Time& end)
        : events_(events), times_{std::min(start, end), std::max(start, end)},
          moved_(x), shaken_{x, x, x} {
        for (std::size_t index = 0; index < events.size(); ++index)
            if (!events[index].g)
                refuse("event ", index, " has no function");
        numbers_.resize(2 * size_of(momentum(x)));
    }

    [[nodiscard]] std::size_t size() const { return events_.size(); }
    const Event& operator[](std::size_t index) const { return events_[index]; }

    [[nodiscard]] T value(std::size_t index, const State& x, const Time& t) const {
        const T g = unchecked_value(index, x, t);
        if (!is_finite(g))
            refuse_value(index, t);
        return g;
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE T unchecked_value(std::size_t index, const State& x,
                                                        const Time& t) const {
        return call_on(events_[index].g, x, t);
    }

    [[noreturn]] BOOST_RKNTFC_COLD static void refuse_value(std::size_t index, const Time& t) {
        refuse("the function of event ", index, " is not finite at t = ", static_cast<double>(t));
    }

    /// Whether a crossing that leaves `side` is one that the event asks for.
    [[nodiscard]] bool wants(std::size_t index, int side) const {
        return events_[index].direction != (side < 0 ? crossing::falling : crossing::rising);
    }

    /// Whether a hit ends the step there.
    [[nodiscard]] bool interrupts(std::size_t index) const {
        return events_[index].response == action::stop || events_[index].handler != nullptr;
    }

    /// Prepares `noise` for the state x.
    void shake(const State& x) { shake(x, x); }

    /// The same for a state inside a step, which has the rounding of the step's `start` too.
    void shake(const State& x, const State& start) {
        const T level = epsilon_to_the<T>(0.5);
        enumerate_state(start, [&](std::size_t i, const T& number) { numbers_[i] = number; });
        std::size_t count = 0;
        for (State& copy : shaken_) {
            copy = x;
            enumerate_state(copy, [&](std::size_t i, T& number) {
                // Two irregular numbers make an irregular sign, which few differences cancel.
                const double size = jitter(2 * count++);
                number += (magnitude(numbers_[i]) > magnitude(number) ? numbers_[i] : number) *
                          level * static_cast<T>(jitter(2 * count + 1000) > 0.75 ? size : -size);
            });
        }
    }

    /// The thickness of the surface, where g has this value. The shakes are large and their effects
    /// are scaled down, so that the answer does not flicker from one state to the next, nor depend
    /// on the side to which the time is moved.
    [[nodiscard]] T noise(std::size_t index, const State& x, const Time& t, const T& g) const {
        T by_state = 0;
        for (const State& copy : shaken_)
            by_state = std::max(by_state, change(index, copy, t, g));
        const Time shift = epsilon_to_the<Time>(0.75) * magnitude(t);
        const Time other = times_.confine(
            t - times_.earliest > times_.latest - t ? Time(t - shift) : Time(t + shift));
        const T by_time =
            other != t ? T(change(index, x, other, g) *
                           static_cast<T>(epsilon<Time>() * magnitude<Time>(t / (other - t))))
                       : T(0);
        return epsilon<T>() * by_state * (thickness / epsilon_to_the<T>(0.5)) + by_time;
    }

    /// The side to which g first moves along the tangent `rates`, for a step of about h, or 0.
    int heading(std::size_t index, const State& x, const State& rates, const Time& t, const T& h) {
        const T g = value(index, x, t);
        shake(x);
        const T least = noise(index, x, t, g);
        // The shortest flight that stands out from the noise, lest a curved surface turn it.
        T flight = epsilon<T>() * h;
        for (int n = 0; n < flights; ++n, flight /= epsilon_to_the<T>(2.0 / flights)) {
            const T moved = call_on(events_[index].g, flown(x, rates, flight),
                                    times_.confine(Time(t + flight))) -
                            g;
            if (!(magnitude(moved) <= least))
                return sign_of(moved);
        }
        return 0;
    }

    /// The state after a straight flight from x at these rates. It lasts until the next call.
    const State& flown(const State& x, const State& rates, const T& flight) {
        blend(rates, x, [&](const T& rate, const T& number) { return T(number + flight * rate); });
        return moved_;
    }

    /// Moves `past` back onto the surface, or as near as a state can be without leaving its side.
    /// `before` is on `side`, a rounding error of the step away. Otherwise a slow rebound could
    /// start too deep to count as being on the surface.
    void land(std::size_t index, int side, State& before, State& past, const Time& t) {
        // A number that changes sign between them is zero, which bisection would never reach.
        blend(before, past,
              [](const T& a, const T& b) { return sign_of(a) == sign_of(b) ? b : T(0); });
        if (sign_of(value(index, moved_, t)) != side)
            past = moved_;
        shake(past);
        T g = value(index, past, t);
        const T near_enough = noise(index, past, t, g) / 4;
        for (int n = 0; n < std::numeric_limits<T>::digits && magnitude(g) > near_enough; ++n) {
            blend(before, past, [](const T& a, const T& b) { return T(a + (b - a) / 2); });
            const T between = value(index, moved_, t);
            (sign_of(between) == side ? before : past) = moved_;
            g = sign_of(between) == side ? g : between;
        }
    }

private:
    /// In epsilons of the state: several times what `land` leaves.
    static constexpr int thickness = 8;
    /// This many trial flights span the lengths from epsilon times the step to the step over
    /// epsilon.
    static constexpr int flights = 12;

    /// A function may have no value at a state that the motion never takes.
    [[nodiscard]] T change(std::size_t index, const State& x, const Time& t, const T& g) const {
        const T moved = magnitude<T>(call_on(events_[index].g, x, t) - g);
        return is_finite(moved) ? moved : T(0);
    }

    template <class Blend>
    void blend(const State& a, const State& b, Blend blended) {
        enumerate_state(a, [&](std::size_t i, const T& number) { numbers_[i] = number; });
        moved_ = b;
        enumerate_state(moved_,
                        [&](std::size_t i, T& number) { number = blended(numbers_[i], number); });
    }

    const std::vector<Event>& events_;
    time_window<Time> times_;
    State moved_;
    std::array<State, 3> shaken_;
    std::vector<T> numbers_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
