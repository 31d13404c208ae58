#pragma once

#include <boost_rkntfc/core/access.hpp>
#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/drivers/time_grid.hpp>
#include <boost_rkntfc/events/event_functions.hpp>
#include <boost_rkntfc/events/step_samples.hpp>
#include <boost_rkntfc/force/time_note.hpp>
#include <boost_rkntfc/stepper/piecewise_solution.hpp>

#include <algorithm>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A dense stepper and its system, driven towards an end one piece at a time. A step is one piece,
/// unless it is a fixed step that was cut. It shows the last piece as a function of the place in
/// it, from 0 to 1, which is finer than any time could be.
template <class Dense, class System>
class dense_path {
    using T = typename Dense::value_type;
    using Time = time_of<T>;
    using engine_type = typename access::engine_of<Dense>::type;

public:
    using state_type = typename Dense::state_type;

    template <class State>
    dense_path(Dense& dense, System& system, const State& x, const Time& start, const Time& end,
               const Time& dt)
        : dense_(dense), system_(system), goal_{end, dt > 0} {
        dense.set_out(x, start, end, dt);
    }

    [[nodiscard]] const Time& end_time() const { return goal_.end; }
    /// The run is to end sooner, at a time beyond the last step.
    void end_at(const Time& end) { goal_.end = end; }
    [[nodiscard]] bool has_arrived() const { return ends_step() && !goal_.lies_beyond(dense_.t_); }
    [[nodiscard]] bool has_piece() const { return has_piece_; }
    [[nodiscard]] bool ends_step() const { return is_last_piece() && dense_.is_step_complete(); }

    void step() {
        next_piece([&] { access::step_towards(dense_, system_, goal_); });
    }

    [[nodiscard]] const state_type& current() const { return dense_.current_state(); }

    [[nodiscard]] const auto& piece() const { return dense_.solution_[piece_]; }
    [[nodiscard]] T next_step() const { return static_cast<T>(dense_.dt_); }
    /// The longest piece so far is the motion's time scale. Those at a jump are far shorter.
    [[nodiscard]] const T& longest_piece() const { return longest_piece_; }

    [[nodiscard]] Time time(const T& place) const {
        Time t = is_step_end(place) ? dense_.t_ : moment(place).shown;
        // Rounding may put a step's end before places in it, or after the run's end.
        if (dense_.is_step_complete() &&
            !destination<Time>{dense_.t_, goal_.forwards}.lies_beyond(t))
            t = dense_.t_;
        return goal_.lies_beyond(t) ? t : goal_.end;
    }

    [[nodiscard]] T place(const Time& t) const {
        return std::clamp<T>(piece().place_of({t, 0}), 0, 1);
    }

    void state(const T& place, state_type& x) const {
        if (is_step_end(place))
            x = current();
        else
            piece().evaluate(place, x);
    }

    template <class Visit>
    void sample(state_type& x, Visit visit) {
        if constexpr (engine_type::takes_linear_part)
            if (piece().modes)
                return sample_one_by_one<T>(*this, x, visit);
        constexpr std::size_t last = panel<T>::degree;
        const Time end = time(1);
        samples_->take(piece());
        for (std::size_t j = 1; j < last; ++j) {
            samples_->read(j - 1, x);
            const Time t = piece().template time_after<Time>(Time(samples_->delays()[j - 1]));
            visit(j, goal_.forwards ? std::min(t, end) : std::max(t, end));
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
    void rates(const state_type& x, const Time& t, state_type& out) {
        auto&& timed = timed_as<T, Time>(system_);
        dense_.engine().rates(timed, x, t, out);
    }

    /// Whether it holds on any of the processes that share the state.
    bool anywhere(bool holds) { return bound().anywhere(holds); }

    // These four have work to do on a path with tangents. The run has reached a place in the piece,
    // has shown it to an observer, has logged a hit there, or has a handler to call.
    static void reach(const T& /*place*/) {}
    static bool is_edited() { return false; }
    template <class Hit, class Functions>
    static void complete(Hit& /*hit*/, Functions& /*functions*/) {}
    template <class Handler>
    static action handle(std::size_t /*index*/, const Handler& handler, state_type& x,
                         const Time& t) {
        return call_on(handler, x, t);
    }

protected:
    /// Calls `take_step()` if the last step has no more pieces.
    template <class TakeStep>
    void next_piece(TakeStep take_step) {
        if (is_last_piece()) {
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
    [[nodiscard]] const destination<Time>& goal() const { return goal_; }

private:
    [[nodiscard]] bool is_last_piece() const {
        return !has_piece_ || piece_ + 1 == dense_.solution_.size();
    }

    auto bound() { return dense_.engine().bind(system_, current()); }

    [[nodiscard]] instant<Time> moment(const T& place) const {
        return piece().t.after(place * piece().h);
    }

    Dense& dense_;
    System& system_;
    destination<Time> goal_;
    off_stack<step_samples<typename engine_type::segment_type>> samples_;
    std::size_t piece_ = 0;
    bool has_piece_ = false;
    T longest_piece_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
