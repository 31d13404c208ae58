#pragma once

#include <boost_rkntfc/core/scalar.hpp>

#include <algorithm>
#include <cstdint>
#include <functional>

/// Odeint's drivers compare times to within an absolute epsilon, and may stop short of the end.
/// These arrive in any unit of time.
namespace boost_rkntfc::detail {

/// An end time, and the way to it.
template <class T>
struct destination {
    T end;
    bool forwards;

    [[nodiscard]] bool lies_beyond(const T& t) const { return forwards ? t < end : t > end; }

    /// The step to try from t in place of dt. Step control ends a step of `end - t` at `end`, or an
    /// ulp short of it, which the next one mends.
    [[nodiscard]] T aim(const T& t, const T& dt) const {
        return lies_beyond(t + dt) ? dt : T(end - t);
    }
};

template <class Stepper, class System, class State, class T>
void run_controlled(Stepper& stepper, System& system, State& x, T& t, const T& end, T dt) {
    for (const destination<T> goal{end, dt > 0}; goal.lies_beyond(t);) {
        dt = goal.aim(t, dt);
        stepper.try_step(std::ref(system), x, t, dt);
    }
}

/// Steps of dt, and a shorter last one unless only rounding is left for it.
template <class T>
struct time_grid {
    T start, end, dt;

    [[nodiscard]] bool is_last(std::uint64_t n) const {
        const T blur = 4 * epsilon<T>() * std::max(magnitude(start), magnitude(end));
        return magnitude(left(n)) <= magnitude(dt) + std::min<T>(blur, magnitude(dt) / 2);
    }

    [[nodiscard]] T start_of(std::uint64_t n) const { return start + static_cast<T>(n) * dt; }
    [[nodiscard]] T end_of(std::uint64_t n) const { return is_last(n) ? end : start_of(n + 1); }

    [[nodiscard]] T length_of(std::uint64_t n) const {
        const bool is_whole = !is_last(n) || magnitude<T>(left(n) - dt) <=
                                                 4 * epsilon<T>() * magnitude<T>(end - start);
        return is_whole ? dt : left(n);
    }

private:
    [[nodiscard]] T left(std::uint64_t n) const { return (end - start) - static_cast<T>(n) * dt; }
};

template <class Stepper, class System, class State, class T>
void run_fixed(Stepper& stepper, System& system, State& x, const T& start, const T& end,
               const T& dt) {
    const time_grid<T> grid{start, end, dt};
    for (std::uint64_t n = 0; start != end; ++n) {
        stepper.do_step(std::ref(system), x, grid.start_of(n), grid.length_of(n));
        if (grid.is_last(n))
            return;
    }
}

} // namespace boost_rkntfc::detail
