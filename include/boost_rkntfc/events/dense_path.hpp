#pragma once

#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/core/instant.hpp>
#include <boost_rkntfc/events/event_functions.hpp>
#include <boost_rkntfc/step/piecewise_solution.hpp>
#include <boost_rkntfc/stepper/arrival.hpp>

#include <algorithm>
#include <cstddef>
#include <functional>

namespace boost_rkntfc::detail {

/// A dense stepper and its system, driven one step at a time towards an end. It shows the last step
/// as a function of the place in it, from 0 to 1, which is finer than any time could be. It
/// compares times exactly, where odeint's drivers allow an absolute epsilon.
template <class Dense, class System>
class dense_path {
    using T = typename Dense::value_type;

public:
    using state_type = typename Dense::state_type;

    template <class State>
    dense_path(Dense& dense, System& system, const State& x, const T& start, const T& end,
               const T& dt)
        : dense_(dense), system_(system), goal_{end, dt > 0} {
        dense.initialize(x, start, dt);
        dense.must_arrive_ = false;
    }

    [[nodiscard]] const T& end_time() const { return goal_.end; }
    [[nodiscard]] bool has_arrived() const { return !goal_.lies_beyond(dense_.t_); }

    /// For a first step that nobody chose. Nothing rejects a step that is exact, as in free fall,
    /// however long it is, but its round-off goes with its length. So it ends before the state has
    /// changed by much more than its own size.
    void limit_first_step() {
        off_stack<state_type> change;
        rates(assign_state(*change, current()), dense_.t_, *change);
        const auto [size, rate] = bound().agree(largest(current()), largest(*change));
        const T limit = std::max<T>({rate > 0 ? T(size / rate) : T(0), T(least_first_step),
                                     epsilon_to_the<T>(0.75) * magnitude(dense_.t_)});
        dense_.dt_ = std::clamp<T>(dense_.dt_, -limit, limit);
    }

    void step() {
        aim();
        dense_.do_step(std::ref(system_));
    }

    [[nodiscard]] const state_type& current() const { return dense_.current_state(); }

    [[nodiscard]] const auto& piece() const { return dense_.solution_.back(); }
    [[nodiscard]] T next_step() const { return dense_.dt_; }

    [[nodiscard]] T time(const T& place) const {
        const T t = place == 1 ? dense_.t_ : moment(place).shown;
        return goal_.lies_beyond(t) ? t : goal_.end;
    }

    [[nodiscard]] T place(const T& t) const {
        return std::clamp<T>(piece().t.until(t) / piece().h, 0, 1);
    }

    void state(const T& place, state_type& x) const {
        if (place == 1)
            x = current();
        else
            evaluate(piece(), place, x);
    }

    /// Drops the step beyond `place`, and goes on from the state x there.
    void cut(const T& place, const state_type& x) {
        // Hits come in runs, and a step far beyond the next one would be searched in vain.
        const T h = piece().h;
        const T dt = h * std::clamp<T>(reach_after_a_cut * place, T(1) / reach_after_a_cut, 1);
        const instant<T> at = place == 1 ? dense_.control_.now() : moment(place);
        const T shown = time(place);
        dense_.restart(x, shown, 0);
        dense_.dt_ = dense_.control_.resume({shown, shown == at.shown ? at.residue : T(0)}, dt);
    }

    /// The rates of change of the state x.
    void rates(const state_type& x, const T& t, state_type& out) {
        dense_.control_.engine().rates(system_, x, t, out);
    }

    /// Whether it holds on any of the processes that share the state.
    bool anywhere(bool holds) { return bound().agree(holds ? 1 : 0)[0] > 0; }

    // These three have work to do on a path with tangents. The run has reached a place in the step,
    // has logged a hit there, or has a handler to call.
    static void reach(const T& /*place*/) {}
    template <class Hit, class Functions>
    static void complete(Hit& /*hit*/, Functions& /*functions*/) {}
    template <class Handler>
    static action handle(std::size_t /*index*/, const Handler& handler, state_type& x, const T& t) {
        return call_on(handler, x, t);
    }

protected:
    /// Keeps the next step from passing the end.
    void aim() { dense_.dt_ = goal_.aim(dense_.t_, dense_.dt_); }

    System& system() { return system_; }

private:
    /// For a state that is zero. Steps grow fivefold, so it costs only a few.
    static constexpr double least_first_step = 1e-6;
    static constexpr int reach_after_a_cut = 4;

    auto bound() { return dense_.control_.engine().bind(system_, current()); }

    static T largest(const state_type& x) {
        T found = 0;
        enumerate_state(x, [&](std::size_t /*i*/, const T& number) {
            found = std::max(found, magnitude(number));
        });
        return found;
    }

    [[nodiscard]] instant<T> moment(const T& place) const {
        return piece().t.after(place * piece().h);
    }

    Dense& dense_;
    System& system_;
    destination<T> goal_;
};

} // namespace boost_rkntfc::detail
