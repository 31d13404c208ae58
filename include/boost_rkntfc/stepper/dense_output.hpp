#pragma once

#include <boost_rkntfc/drivers/dense_course.hpp>
#include <boost_rkntfc/stepper/adaptive_stepper.hpp>
#include <boost_rkntfc/stepper/piecewise_solution.hpp>

#include <boost/numeric/odeint/stepper/generation/make_dense_output.hpp>

#include <algorithm>
#include <cmath>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {
template <class Dense, class System>
class dense_path;
}

/// What `odeint::make_dense_output` makes of our steppers: a model of odeint's Dense Output
/// Stepper. Values inside a step meet the tolerance too, so its steps are shorter than those of
/// `controlled`.
template <class Stepper>
class dense_output : public detail::adaptive_stepper<Stepper, detail::error_scope::whole_step> {
    using base = detail::adaptive_stepper<Stepper, detail::error_scope::whole_step>;
    using base::control_, typename base::engine_type;
    using time = typename engine_type::time;

public:
    using typename base::state_type, typename base::time_type, typename base::value_type;
    using coor_type = typename Stepper::coor_type;
    using stepper_category = boost::numeric::odeint::dense_output_stepper_tag;

    /// A `state_type`. Odeint's `copy` would take a plain pair for a range of iterators.
    struct stored_pair : std::pair<coor_type, coor_type> {
        stored_pair() : std::pair<coor_type, coor_type>() {}
    };
    using stored_state = std::conditional_t<engine_type::is_first_order, state_type, stored_pair>;

    using base::base;

    /// Drivers also call this with `current_state()`, to shorten their last step.
    template <class State, class Time, class Step>
    void initialize(const State& x, const Time& t, const Step& dt) {
        detail::require_finite_times(static_cast<time>(t), static_cast<time>(dt));
        detail::require_state<engine_type, State>();
        if (static_cast<const void*>(&x) == &*current_ && initialized_ && is_now(t))
            shorten(static_cast<time>(dt));
        else
            restart(x, t, static_cast<time>(dt));
    }

    /// Returns the times between which `calc_state` now works.
    template <class System>
    std::pair<time_type, time_type> do_step(System system) {
        step_showing(system, own_goal(), nullptr, [] {});
        return {previous_time(), current_time()};
    }

    /// Throws `std::invalid_argument` unless t is in the last step, or is the current time.
    template <class Time, class State>
    void calc_state(const Time& given, State&& x) const {
        const auto t = static_cast<detail::finer_of<time_type, Time>>(given);
        if (!initialized_)
            detail::refuse("dense output needs initialize(x, t, dt) before calc_state");
        detail::require_size(x, *current_, "the output state");
        if (is_now(t) || is_at_start(t))
            detail::copy_state(*current_, x);
        else if (is_unstepped_run(t, x))
            detail::enumerate_state(x, [](std::size_t /*i*/, value_type& number) {
                number = std::numeric_limits<value_type>::quiet_NaN();
            });
        else if (!solution_.evaluate(t, x))
            detail::refuse("calc_state asks for t = ", static_cast<double>(t),
                           " but the last step covers only ", static_cast<double>(previous_t_),
                           " to ", static_cast<double>(t_));
    }

    [[nodiscard]] const stored_state& current_state() const { return *current_; }
    [[nodiscard]] const stored_state& previous_state() const { return *previous_; }
    [[nodiscard]] time_type current_time() const { return static_cast<time_type>(t_); }
    [[nodiscard]] time_type previous_time() const { return static_cast<time_type>(previous_t_); }
    [[nodiscard]] time_type current_time_step() const { return static_cast<time_type>(dt_); }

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

    explicit dense_output(const detail::step_control<engine_type>& model) : base(model) {}

    template <class Time>
    [[nodiscard]] Time now() const {
        const detail::instant<time>& exact = control_->now();
        return (exact.shown == t_ ? exact : detail::instant<time>{t_, 0}).template as<Time>().shown;
    }

    template <class Time>
    [[nodiscard]] bool is_now(const Time& t) const {
        return t == now<detail::real_time_t<dense_output, Time>>();
    }

    template <class System, class Time>
    Time step_towards(System& system, const detail::destination<Time>& goal) {
        auto&& timed = detail::timed_as<value_type, Time>(system);
        return step_showing(timed, goal, nullptr, [] {});
    }

    /// Takes one step, and returns the time at its end. `follow` is that of
    /// `step_control::try_step`, and `kept()` is called on each good step.
    template <class System, class Time, class Follow, class Kept>
    Time step_showing(System& system, const detail::destination<Time>& goal, Follow follow,
                      Kept kept) {
        if (!initialized_)
            detail::refuse("dense output needs initialize(x, t, dt) before do_step");
        // After an exception the stepper stays where it was.
        *next_ = *current_;
        auto t = now<Time>();
        auto dt = static_cast<Time>(dt_);
        next_solution_.clear();
        const auto keep = [&](const auto& step) {
            next_solution_.append(step);
            kept();
        };
        const auto try_step = [&](Time& from, Time& length) {
            return control_->try_step(system, *next_, from, *next_, length, keep, follow);
        };
        while (!goal.approach(t, dt, try_step) ||
               (must_arrive_ && detail::is_finite(goal.end) && goal.lies_beyond(t))) {
        }
        std::swap(solution_, next_solution_);
        *previous_ = *current_;
        *current_ = *next_;
        control_->move_to(t);
        previous_t_ = std::exchange(t_, control_->now().shown);
        dt_ = static_cast<time>(dt);
        must_arrive_ = shortened_ = false;
        return t;
    }

    template <class State, class Time>
    void restart(const State& x, const Time& t, const time& dt) {
        // Halves of different sizes are refused by the first step, which all processes take
        // together.
        detail::adopt_state(*next_, x);
        detail::assign_state(*previous_, detail::assign_state(*current_, *next_));
        control_->move_to(static_cast<detail::real_time_t<dense_output, Time>>(t));
        given_ = &x;
        start_ = previous_t_ = t_ = control_->now().shown;
        first_dt_ = dt_ = dt;
        solution_.clear();
        must_arrive_ = shortened_ = false;
        initialized_ = true;
    }

    // These three serve `dense_path`.

    template <class State>
    void set_out(const State& x, const time& start, const time& /*end*/, const time& dt) {
        initialize(x, start, dt);
        must_arrive_ = false;
    }

    static bool is_step_complete() { return true; }

    /// Goes on from the state x at `place` in the last step, which is the instant `at`.
    void resume(const state_type& x, const value_type& place, detail::instant<time> at,
                const time& shown) {
        // Hits come in runs, and a step far beyond the next one would be searched in vain.
        constexpr int reach = 4;
        const value_type dt =
            solution_.back().h * std::clamp<value_type>(reach * place, value_type(1) / reach, 1);
        at = place == 1 ? control_->now() : at;
        restart(x, shown, 0);
        dt_ = control_->resume({shown, shown == at.shown ? at.residue : time(0)}, dt);
    }

    // The rest serves odeint's own drivers, which never say where a run ends.

    /// Where a step is to end if its caller does not say.
    [[nodiscard]] detail::destination<time_type> own_goal() const {
        const time_type never =
            time_type(dt_ > 0 ? 1 : -1) * std::numeric_limits<time_type>::infinity();
        if (!must_arrive_ && !follows_no_output())
            return {never, dt_ > 0};
        // It stays clear of the next output but one, however that is rounded.
        const auto span = static_cast<time_type>(must_arrive_ ? dt_ : time(first_dt_ * 63 / 64));
        const time_type end = detail::instant<time_type>{current_time(), 0}.after_shown(span).shown;
        return {end != current_time() ? end : never, dt_ > 0};
    }

    /// Odeint's `integrate_const`, whose outputs are the first dt apart, looks at the end only
    /// after an output. A step that follows none must pass at most one, or that driver could leave
    /// x at an output beyond the end.
    [[nodiscard]] bool follows_no_output() const {
        const auto next_output = [&](const time& t) {
            using std::ceil;
            const time intervals = (t - start_) / first_dt_;
            const time blur = detail::blur_of(t, start_) / detail::magnitude(first_dt_);
            return std::max<time>(ceil(time(intervals - blur)), 1);
        };
        return solution_.size() > 0 && first_dt_ != 0 && (first_dt_ > 0) == (dt_ > 0) &&
               next_output(previous_t_) == next_output(t_);
    }

    /// Whether only rounding parts t from a start from which no step has been taken. Odeint's
    /// drivers take none to such a time.
    template <class Time>
    [[nodiscard]] bool is_at_start(const Time& t) const {
        return solution_.size() == 0 && detail::magnitude<Time>(t - now<Time>()) <=
                                            detail::blur_of(t, static_cast<Time>(dt_));
    }

    /// Odeint's `integrate_const` takes no step at all if it has a single interval, and then asks
    /// for the end in the state that it started from. It has shown us no system, so no state can be
    /// given. Odeint's own steppers answer with NaN there, and throw nothing.
    template <class Time, class State>
    [[nodiscard]] bool is_unstepped_run(const Time& t, const State& x) const {
        return solution_.size() == 0 && given_ == &x &&
               t == now<Time>() + static_cast<Time>(first_dt_);
    }

    void shorten(const time& dt) {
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
            visit.on_load([&] { start_ = first_dt_ = 0; });
            if (visit.version() > 4)
                visit(start_, first_dt_);
        }
    }

    detail::piecewise_solution<typename engine_type::segment_type> solution_, next_solution_;
    detail::off_stack<stored_state> previous_, current_, next_;
    /// Where the caller keeps the state that it started from. It is never read.
    const void* given_ = nullptr;
    time start_ = 0, first_dt_ = 0, previous_t_ = 0, t_ = 0, dt_ = 0;
    bool initialized_ = false, shortened_ = false, must_arrive_ = false;
};

template <class Absolute, class Relative, class Stepper>
dense_output(Absolute, Relative, Stepper) -> dense_output<Stepper>;
template <class Absolute, class Relative, class Time, class Stepper>
dense_output(Absolute, Relative, Time, Stepper) -> dense_output<Stepper>;

namespace detail {

template <class Stepper>
inline constexpr bool is_dense = false;
template <class Stepper>
inline constexpr bool is_dense<dense_output<Stepper>> = true;

template <class Stepper>
struct course_for<dense_output<Stepper>> {
    template <class... Arguments>
    using type = dense_course<Arguments...>;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE

template <class Coor, class Method, class Solver>
struct boost::numeric::odeint::get_dense_output<boost_rkntfc::rkn_tfc<Coor, Method, Solver>> {
    using type = boost_rkntfc::dense_output<boost_rkntfc::rkn_tfc<Coor, Method, Solver>>;
};

template <class State, class Method, class Solver>
struct boost::numeric::odeint::get_dense_output<
    boost_rkntfc::first_order_tfc<State, Method, Solver>> {
    using type = boost_rkntfc::dense_output<boost_rkntfc::first_order_tfc<State, Method, Solver>>;
};
