#pragma once

#include <boost_rkntfc/drivers/reversible_course.hpp>
#include <boost_rkntfc/stepper/rkn_tfc.hpp>

#include <boost/numeric/odeint/stepper/controlled_step_result.hpp>

#include <cstddef>
#include <functional>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// Steps of about `fraction * time_scale(q)`, chosen so that the reversed run would take the same
/// steps, which keeps the energy from drifting. It integrates the step density 1 / time_scale along
/// with the solution (Hairer and Soderlind). A model of odeint's Controlled Stepper.
template <class Stepper>
class reversible {
    using engine_type = typename detail::access::engine_of<Stepper>::type;
    using coor = typename Stepper::coor_type;
    using T = typename Stepper::value_type;
    using time = detail::time_of<T>;
    static_assert(
        !engine_type::is_first_order,
        "boost_rkntfc: make_reversible needs positions and velocities apart, as in rkn_tfc");

public:
    using stepper_type = Stepper;
    using state_type = typename Stepper::state_type;
    using deriv_type = typename Stepper::deriv_type;
    using value_type = T;
    using time_type = T;
    using stepper_category = boost::numeric::odeint::controlled_stepper_tag;

    reversible(const T& fraction, std::function<T(const coor&)> time_scale, const Stepper& stepper)
        : engine_(std::in_place, detail::access::engine(stepper)),
          time_scale_(std::move(time_scale)), fraction_(fraction) {
        if (!(fraction > 0 && detail::is_finite(fraction)))
            detail::refuse("the fraction of the time scale must be positive and finite, but is ",
                           static_cast<double>(fraction));
    }

    /// Fails, at no cost, only to cut dt down to the reversible size. A shorter dt is taken as
    /// given. Throws `std::invalid_argument` if the method is not symmetric in time.
    template <class System, class State, class Time, detail::if_state<State> = 0>
    boost::numeric::odeint::controlled_step_result try_step(System system, State&& x, Time& t,
                                                            Time& dt) {
        return take_step(system, x, t, dt) ? boost::numeric::odeint::success
                                           : boost::numeric::odeint::fail;
    }

    [[nodiscard]] const statistics& stats() const { return engine_->stats(); }

    /// As good as a new stepper with the same settings, bit for bit.
    void reset() {
        *engine_ = engine_type(options(engine_->settings()));
        fixed_ = {};
        pace_ = {};
        now_ = {};
    }

private:
    friend detail::access;

    struct pace {
        T density = 0;
        /// The rate of change of log(1 / time_scale), which is odd in the velocity.
        T trend = 0;
    };

    engine_type& engine() { return *engine_; }

    reversible& inner() { return *this; }

    template <class System, class State, class Time>
    bool take_step(System& system, State& x, Time& t, Time& dt) {
        auto&& timed = detail::timed_as<T, Time>(system);
        return step_showing(
            timed, x, t, dt, [](bool /*is_checked*/) { return detail::outcome{}; }, [] {});
    }

    template <class System, class State, class Time, class Follow, class Keep>
    bool step_showing(System& system, State& x, Time& t, Time& dt, Follow follow, Keep keep) {
        detail::require_controllable_times(t, dt);
        auto& q = detail::position(x);
        auto dynamics = engine_->bind(system, x);
        static_assert(!decltype(dynamics)::is_distributed,
                      "boost_rkntfc: reversible step control cannot be distributed");
        if (decltype(dynamics)::has_breakpoints)
            detail::refuse("a reversible stepper cannot take breakpoints, since a step that is cut "
                           "short breaks its symmetry; use fixed or controlled steps");
        if (!detail::coefficients_of<T, typename engine_type::method_type>().is_symmetric)
            detail::refuse(
                "reversible steps need a method that is symmetric in time, or the energy "
                "drifts all the same; take fourier<8, 8> or gauss<8>, not rkn_auto or radau");
        detail::conform(*probe_, q);
        const auto& step = engine_->trial();
        if (!engine_->begin(dynamics, x) || pace_.density == 0) {
            const T density = 1 / time_scale_at(step.start.q, step.velocity(), 0);
            pace_ = {density, trend(step.start.q, step.velocity(), density)};
        }
        const T nominal = dt < 0 ? -fraction_ : fraction_;
        const T full = full_step(pace_, nominal, t);
        if (detail::magnitude(dt) > detail::magnitude(static_cast<Time>(full))) {
            dt = static_cast<Time>(full);
            return false;
        }
        const detail::instant<time> start =
            t == now_.template as<Time>().shown ? now_ : detail::instant_of<T>(t);
        // A shorter step is meant to arrive at t + dt.
        const bool is_full = dt == static_cast<Time>(full);
        const detail::instant<time> arrival =
            is_full ? start.after(full) : detail::instant_of<T>(Time(t + dt));
        const T h = is_full ? full : static_cast<T>(dt - start.template as<Time>().residue);
        fixed_.step(
            *engine_, dynamics, start, h,
            [&](const detail::attempt_report& /*piece*/, bool is_checked) -> detail::outcome {
                return follow(is_checked);
            },
            keep);

        const auto& end = engine_->trial_end();
        detail::fit(end_velocity_, step.size());
        dynamics.velocity(end.p.data(), end_velocity_.data());
        const T end_trend =
            trend(end.q, end_velocity_.data(), 1 / time_scale_at(end.q, end_velocity_.data(), 0));
        const pace next{pace_.density + nominal * (h / full) * (pace_.trend + end_trend) / 2,
                        end_trend};
        const T proposal = full_step(next, nominal, arrival.shown);
        engine_->accept(x);
        pace_ = next;
        now_ = arrival;
        t = now_.template as<Time>().shown;
        dt = static_cast<Time>(proposal);
        return true;
    }

    T time_scale_at(const detail::flat<coor>& q, const T* v, const T& delay) {
        detail::enumerate(*probe_, [&](std::size_t i, T& value) { value = q[i] + delay * v[i]; });
        const T scale = time_scale_(std::as_const(*probe_));
        if (!(scale > 0 && detail::is_finite(scale)))
            detail::refuse("the time scale must be positive and finite, but is ",
                           static_cast<double>(scale));
        return scale;
    }

    /// A central difference, since that is exactly odd.
    T trend(const detail::flat<coor>& q, const T* v, const T& density) {
        const T delay = fraction_ / (64 * density);
        return density * (time_scale_at(q, v, -delay) - time_scale_at(q, v, delay)) / (2 * delay);
    }

    template <class Time>
    static T full_step(const pace& at, const T& nominal, const Time& t) {
        const T density = at.density + nominal * at.trend / 2;
        const T size = nominal / density;
        if (!(density > 0 && at.density > 0 &&
              detail::magnitude(size) > static_cast<T>(detail::blur_of(t))))
            throw convergence_error(
                "the reversible step size collapsed",
                "look for a collision there, or take a smaller fraction of the time scale",
                static_cast<double>(t), static_cast<double>(size), 0, 0);
        return size;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit.signature("reversible", *engine_);
        visit(*engine_, fraction_, pace_.density, pace_.trend, now_.shown, now_.residue, fixed_);
    }

    detail::self_aligned<engine_type> engine_;
    detail::fixed_control<engine_type> fixed_;
    std::function<T(const coor&)> time_scale_;
    T fraction_;
    pace pace_;
    /// Steps cannot be rounded to fit the time, so the time is a compensated sum.
    detail::instant<time> now_;
    detail::off_stack<coor> probe_;
    detail::flat<coor> end_velocity_{};
};

template <class Stepper>
struct detail::course_for<reversible<Stepper>> {
    template <class... Arguments>
    using type = reversible_course<Arguments...>;
};

template <class Stepper, class TimeScale>
reversible<Stepper> make_reversible(const typename Stepper::value_type& fraction,
                                    TimeScale time_scale, const Stepper& stepper) {
    static_assert(
        std::is_invocable_r_v<typename Stepper::value_type, TimeScale&,
                              const typename Stepper::coor_type&>,
        "boost_rkntfc: the time scale must be callable as time_scale(q) and return a time");
    return {fraction, std::move(time_scale), stepper};
}

BOOST_RKNTFC_END_NAMESPACE
