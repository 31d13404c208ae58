#pragma once

#include <boost_rkntfc/core/access.hpp>
#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/core/instant.hpp>
#include <boost_rkntfc/events/event_functions.hpp>
#include <boost_rkntfc/events/step_samples.hpp>
#include <boost_rkntfc/step/piecewise_solution.hpp>
#include <boost_rkntfc/stepper/arrival.hpp>

#include <algorithm>
#include <cstddef>
#include <functional>

namespace boost_rkntfc::detail {

/// A dense stepper and its system, driven towards an end one piece at a time. A step is one piece,
/// unless it is a fixed step that was cut. It shows the last piece as a function of the place in
/// it, from 0 to 1, which is finer than any time could be. It compares times exactly, where
/// odeint's drivers allow an absolute epsilon.
template <class Dense, class System>
class dense_path {
    using T = typename Dense::value_type;
    using engine_type = typename access::engine_of<Dense>::type;

public:
    using state_type = typename Dense::state_type;

    template <class State>
    dense_path(Dense& dense, System& system, const State& x, const T& start, const T& end,
               const T& dt)
        : dense_(dense), system_(system), goal_{end, dt > 0} {
        dense.set_out(x, start, end, dt);
    }

    [[nodiscard]] const T& end_time() const { return goal_.end; }
    [[nodiscard]] bool has_arrived() const { return ends_step() && !goal_.lies_beyond(dense_.t_); }
    [[nodiscard]] bool has_piece() const { return has_piece_; }
    [[nodiscard]] bool ends_step() const { return is_last_piece() && dense_.is_step_complete(); }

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
        next_piece([&] { dense_.do_step(std::ref(system_)); });
    }

    [[nodiscard]] const state_type& current() const { return dense_.current_state(); }

    [[nodiscard]] const auto& piece() const { return dense_.solution_[piece_]; }
    [[nodiscard]] T next_step() const { return dense_.dt_; }
    /// The longest piece so far is the motion's time scale. Those at a jump are far shorter.
    [[nodiscard]] const T& longest_piece() const { return longest_piece_; }

    [[nodiscard]] T time(const T& place) const {
        T t = is_step_end(place) ? dense_.t_ : moment(place).shown;
        // Rounding may put a step's end before places in it, or after the run's end.
        if (dense_.is_step_complete() && !destination<T>{dense_.t_, goal_.forwards}.lies_beyond(t))
            t = dense_.t_;
        return goal_.lies_beyond(t) ? t : goal_.end;
    }

    [[nodiscard]] T place(const T& t) const {
        return std::clamp<T>(piece().t.until(t) / piece().h, 0, 1);
    }

    void state(const T& place, state_type& x) const {
        if (is_step_end(place))
            x = current();
        else
            evaluate(piece(), place, x);
    }

    template <class Visit>
    void sample(state_type& x, Visit visit) {
        if constexpr (engine_type::takes_linear_part)
            if (piece().modes)
                return sample_one_by_one<T>(*this, x, visit);
        constexpr std::size_t last = panel<T>::degree;
        const T end = time(1);
        samples_->take(piece());
        auto& times = samples_->times();
        const plain_t<decltype(times)> limit(end);
        times = goal_.forwards ? min(times, limit) : max(times, limit);
        for (std::size_t j = 1; j < last; ++j) {
            samples_->read(j - 1, x);
            visit(j, times[j - 1]);
        }
        state(1, x);
        visit(last, end);
    }

    /// Drops the step beyond `place`, and goes on from the state x there.
    void cut(const T& place, const state_type& x) {
        dense_.resume(x, place, moment(place), time(place));
        has_piece_ = false;
    }

    /// The rates of change of the state x.
    void rates(const state_type& x, const T& t, state_type& out) {
        dense_.engine().rates(system_, x, t, out);
    }

    /// Whether it holds on any of the processes that share the state.
    bool anywhere(bool holds) { return bound().agree(holds ? 1 : 0)[0] > 0; }

    // These four have work to do on a path with tangents. The run has reached a place in the piece,
    // has shown it to an observer, has logged a hit there, or has a handler to call.
    static void reach(const T& /*place*/) {}
    static bool is_edited() { return false; }
    template <class Hit, class Functions>
    static void complete(Hit& /*hit*/, Functions& /*functions*/) {}
    template <class Handler>
    static action handle(std::size_t /*index*/, const Handler& handler, state_type& x, const T& t) {
        return call_on(handler, x, t);
    }

protected:
    /// Calls `take_step()` if the last step has no more pieces.
    template <class TakeStep>
    void next_piece(TakeStep take_step) {
        if (is_last_piece()) {
            dense_.aim(goal_);
            take_step();
            piece_ = 0;
        } else {
            ++piece_;
        }
        has_piece_ = true;
        longest_piece_ = std::max(longest_piece_, magnitude(piece().h));
    }

    [[nodiscard]] std::size_t piece_index() const { return piece_; }
    [[nodiscard]] bool is_step_end(const T& place) const { return place == 1 && ends_step(); }
    System& system() { return system_; }

private:
    /// For a state that is zero. Steps grow fivefold, so it costs only a few.
    static constexpr double least_first_step = 1e-6;

    [[nodiscard]] bool is_last_piece() const {
        return !has_piece_ || piece_ + 1 == dense_.solution_.size();
    }

    auto bound() { return dense_.engine().bind(system_, current()); }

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
    off_stack<step_samples<typename engine_type::segment_type>> samples_;
    std::size_t piece_ = 0;
    bool has_piece_ = false;
    T longest_piece_ = 0;
};

} // namespace boost_rkntfc::detail
