#pragma once

#include <boost_rkntfc/control/step_control.hpp>
#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/step/piecewise_solution.hpp>
#include <boost_rkntfc/stepper/arrival.hpp>
#include <boost_rkntfc/stepper/first_order_tfc.hpp>
#include <boost_rkntfc/stepper/rkn_tfc.hpp>

#include <boost/numeric/odeint/stepper/generation/make_dense_output.hpp>

#include <algorithm>
#include <type_traits>
#include <utility>

namespace boost_rkntfc {
namespace detail {
template <class Dense, class System>
class dense_path;
}

/// What `odeint::make_dense_output` makes of our steppers: a model of odeint's Dense Output
/// Stepper. Values inside a step meet the tolerance too, so its steps are shorter than those of
/// `controlled`.
template <class Stepper>
class dense_output {
    using engine_type = typename detail::access::engine_of<Stepper>::type;

public:
    using stepper_type = Stepper;
    using coor_type = typename Stepper::coor_type;
    using state_type = typename Stepper::state_type;
    using deriv_type = typename Stepper::deriv_type;
    using value_type = typename Stepper::value_type;
    using time_type = typename Stepper::time_type;
    using stepper_category = boost::numeric::odeint::dense_output_stepper_tag;

    /// A `state_type`. Odeint's `copy` would take a plain pair for a range of iterators.
    struct stored_pair : std::pair<coor_type, coor_type> {
        stored_pair() : std::pair<coor_type, coor_type>() {}
    };
    using stored_state = std::conditional_t<engine_type::is_first_order, state_type, stored_pair>;

    explicit dense_output(const value_type& absolute = value_type(1e-6),
                          const value_type& relative = value_type(1e-6),
                          const Stepper& stepper = Stepper())
        : dense_output(absolute, relative, 0, stepper) {}

    /// A `max_dt` of 0 means no limit.
    dense_output(const value_type& absolute, const value_type& relative, const time_type& max_dt,
                 const Stepper& stepper)
        : dense_output(std::pair{absolute, absolute}, relative, max_dt, stepper) {}

    /// `absolute` is a pair, for the positions and for the velocities. Each half is one number, or
    /// a container with a number for each component. Infinity leaves a component uncontrolled. For
    /// a first-order system it is one container.
    template <class Absolute, detail::if_detailed<Absolute, value_type> = 0>
    dense_output(const Absolute& absolute, const value_type& relative, const Stepper& stepper)
        : dense_output(absolute, relative, 0, stepper) {}

    template <class Absolute, detail::if_detailed<Absolute, value_type> = 0>
    dense_output(const Absolute& absolute, const value_type& relative, const time_type& max_dt,
                 const Stepper& stepper)
        : control_(std::in_place, detail::make_tolerances(absolute, relative), max_dt,
                   detail::access::engine(stepper), detail::error_scope::whole_step) {}

    /// Drivers also call this with `current_state()`, to shorten their last step.
    template <class State>
    void initialize(const State& x, const time_type& t, const time_type& dt) {
        detail::require_finite_times(t, dt);
        detail::require_state<engine_type, State>();
        if (static_cast<const void*>(&x) == &*current_ && t == t_ && initialized_)
            shorten(dt);
        else
            restart(x, t, dt);
    }

    /// Returns the times between which `calc_state` now works.
    template <class System>
    std::pair<time_type, time_type> do_step(System system) {
        return step_showing(system, nullptr, [] {});
    }

    /// Throws `std::invalid_argument` unless t is in the last step, or is the current time.
    template <class State>
    void calc_state(const time_type& t, State&& x) const {
        if (!initialized_)
            detail::refuse("dense output needs initialize(x, t, dt) before calc_state");
        detail::require_size(x, *current_, "the output state");
        if (t == t_ || is_at_start(t))
            detail::copy_state(*current_, x);
        else if (!solution_.evaluate(t, x))
            detail::refuse("calc_state asks for t = ", static_cast<double>(t),
                           " but the last step covers only ", static_cast<double>(previous_t_),
                           " to ", static_cast<double>(t_),
                           is_single_interval(t) ? "; integrate_const does this when it has a "
                                                   "single interval, so use integrate_times"
                                                 : "");
    }

    [[nodiscard]] const stored_state& current_state() const { return *current_; }
    [[nodiscard]] const stored_state& previous_state() const { return *previous_; }
    [[nodiscard]] time_type current_time() const { return t_; }
    [[nodiscard]] time_type previous_time() const { return previous_t_; }
    [[nodiscard]] time_type current_time_step() const { return dt_; }
    [[nodiscard]] const statistics& stats() const { return control_->engine().stats(); }

    /// As good as a new stepper with the same tolerances and options, bit for bit.
    void reset() {
        control_->reset();
        solution_.clear();
        initialized_ = false;
    }

private:
    friend detail::access;
    template <class Dense, class System>
    friend class detail::dense_path;

    /// With the tolerances and options of a controlled stepper.
    template <class Controlled>
    static dense_output make(const Controlled& model) {
        return dense_output(detail::access::control(model));
    }

    explicit dense_output(const detail::step_control<engine_type>& model)
        : control_(std::in_place, model.given_tolerances(), model.max_dt(),
                   engine_type(model.engine().settings()), detail::error_scope::whole_step) {}

    engine_type& engine() { return control_->engine(); }

    /// `follow` is that of `step_control::try_step`, and `kept()` is called on each good step.
    template <class System, class Follow, class Kept>
    std::pair<time_type, time_type> step_showing(System& system, Follow follow, Kept kept) {
        if (!initialized_)
            detail::refuse("dense output needs initialize(x, t, dt) before do_step");
        // After an exception the stepper stays where it was.
        *next_ = *current_;
        time_type t = t_;
        time_type dt = dt_;
        next_solution_.clear();
        const auto keep = [&](const auto& step) {
            next_solution_.append(step);
            kept();
        };
        const detail::destination<time_type> goal{
            detail::instant<time_type>{t_, 0}.after_shown(dt_).shown, dt_ > 0};
        do {
            if (next_solution_.size() > 0)
                dt = goal.aim(t, dt);
            while (!control_->try_step(system, *next_, t, *next_, dt, keep, follow)) {
            }
        } while (must_arrive_ && goal.lies_beyond(t));

        std::swap(solution_, next_solution_);
        *previous_ = *current_;
        *current_ = *next_;
        previous_t_ = std::exchange(t_, t);
        dt_ = dt;
        must_arrive_ = shortened_ = false;
        return {previous_t_, t_};
    }

    template <class State>
    void restart(const State& x, const time_type& t, const time_type& dt) {
        // Halves of different sizes are refused by the first step, which all processes take
        // together.
        detail::adopt_state(*next_, x);
        detail::assign_state(*previous_, detail::assign_state(*current_, *next_));
        previous_t_ = t_ = t;
        dt_ = dt;
        solution_.clear();
        must_arrive_ = shortened_ = false;
        initialized_ = true;
    }

    // These four serve `dense_path`. It takes single steps, and compares times exactly.

    template <class State>
    void set_out(const State& x, const time_type& start, const time_type& /*end*/,
                 const time_type& dt) {
        initialize(x, start, dt);
        must_arrive_ = false;
    }

    void aim(const detail::destination<time_type>& goal) { dt_ = goal.aim(t_, dt_); }
    static bool is_step_complete() { return true; }

    /// Goes on from the state x at `place` in the last step, which is the instant `at`.
    void resume(const state_type& x, const time_type& place, detail::instant<time_type> at,
                const time_type& shown) {
        // Hits come in runs, and a step far beyond the next one would be searched in vain.
        constexpr int reach = 4;
        const time_type dt =
            solution_.back().h * std::clamp<time_type>(reach * place, time_type(1) / reach, 1);
        at = place == 1 ? control_->now() : at;
        restart(x, shown, 0);
        dt_ = control_->resume({shown, shown == at.shown ? at.residue : time_type(0)}, dt);
    }

    /// Whether only rounding parts t from a start from which no step has been taken. Drivers take
    /// none to such a time.
    [[nodiscard]] bool is_at_start(const time_type& t) const {
        using detail::magnitude;
        return solution_.size() == 0 &&
               magnitude<time_type>(t - t_) <=
                   4 * detail::epsilon<time_type>() * (magnitude(t_) + magnitude(dt_));
    }

    /// Whether t is one dt after a start from which no step has been taken.
    [[nodiscard]] bool is_single_interval(const time_type& t) const {
        return solution_.size() == 0 && t == t_ + dt_;
    }

    void shorten(const time_type& dt) {
        // When t + (T - t) rounds past T, `integrate_adaptive` takes no step and asks again.
        const bool repeated = shortened_ && dt == dt_;
        // `integrate_const` counts on its last step's arriving, even if it has to be split.
        must_arrive_ = solution_.size() > 0 && detail::magnitude(dt) <= 2 * detail::magnitude(dt_);
        if (dt != 0)
            dt_ = repeated ? dt / 2 : dt;
        shortened_ = true;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit.signature("dense_output", control_->engine());
        visit(*control_, initialized_);
        if (initialized_) {
            visit.containers(detail::position(*current_), detail::momentum(*current_),
                             detail::position(*previous_), detail::momentum(*previous_));
            visit(t_, previous_t_, dt_, shortened_, must_arrive_, solution_);
        }
    }

    detail::self_aligned<detail::step_control<engine_type>> control_;
    detail::piecewise_solution<typename engine_type::segment_type> solution_, next_solution_;
    detail::off_stack<stored_state> previous_, current_, next_;
    time_type previous_t_ = 0, t_ = 0, dt_ = 0;
    bool initialized_ = false, shortened_ = false, must_arrive_ = false;
};

namespace detail {

template <class Stepper>
inline constexpr bool is_dense = false;
template <class Stepper>
inline constexpr bool is_dense<dense_output<Stepper>> = true;

} // namespace detail
} // namespace boost_rkntfc

template <class Coor, class Method, class Solver>
struct boost::numeric::odeint::get_dense_output<boost_rkntfc::rkn_tfc<Coor, Method, Solver>> {
    using type = boost_rkntfc::dense_output<boost_rkntfc::rkn_tfc<Coor, Method, Solver>>;
};

template <class State, class Method, class Solver>
struct boost::numeric::odeint::get_dense_output<
    boost_rkntfc::first_order_tfc<State, Method, Solver>> {
    using type = boost_rkntfc::dense_output<boost_rkntfc::first_order_tfc<State, Method, Solver>>;
};
