#pragma once

#include <boost_rkntfc/drivers/controlled_course.hpp>
#include <boost_rkntfc/stepper/adaptive_stepper.hpp>

#include <boost/numeric/odeint/stepper/controlled_step_result.hpp>
#include <boost/numeric/odeint/stepper/generation/make_controlled.hpp>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// What `odeint::make_controlled` makes of our steppers: a model of odeint's Controlled Stepper.
template <class Stepper>
class controlled : public detail::adaptive_stepper<Stepper, detail::error_scope::end_point> {
    using base = detail::adaptive_stepper<Stepper, detail::error_scope::end_point>;
    using base::control_, typename base::engine_type;
    using result = boost::numeric::odeint::controlled_step_result;

public:
    using typename base::time_type, typename base::value_type;
    using stepper_category = boost::numeric::odeint::controlled_stepper_tag;

    using base::base;

    /// Sets dt to the size to try next. On success it also advances x and t, which may be of
    /// any real type.
    template <class System, class State, class Time = time_type>
    result try_step(System system, State&& x, Time& t, Time& dt) {
        return advance(system, x, t, x, dt);
    }

    template <class System, class In, class Out, class Time = time_type>
    result try_step(System system, const In& in, Time& t, Out&& out, Time& dt) {
        return advance(system, in, t, out, dt);
    }

    /// As good as a new stepper with the same tolerances and options, bit for bit.
    void reset() { control_->reset(); }

private:
    friend detail::access;

    /// With the tolerances and options of another.
    static controlled make(const controlled& model) { return controlled(*model.control_); }

    explicit controlled(const detail::step_control<engine_type>& model) : base(model) {}

    template <class System, class State, class Time>
    BOOST_RKNTFC_INLINE bool take_step(System& system, State& x, Time& t, Time& dt) {
        return advance(system, x, t, x, dt) == result::success;
    }

    template <class System, class State, class Time, class Follow, class Keep>
    bool step_showing(System& system, State& x, Time& t, Time& dt, Follow follow,
                      Keep /*for_pieces*/) {
        return advance(system, x, t, x, dt, follow) == result::success;
    }

    template <class System, class In, class Out, class Time, class Follow = std::nullptr_t>
    result advance(System& system, const In& in, Time& t, Out& out, Time& dt,
                   Follow follow = nullptr) {
        auto&& timed = detail::timed_as<value_type, Time>(system);
        if constexpr (detail::require_state<engine_type, In>())
            if (control_->try_step(
                    timed, in, t, out, dt, [](const auto& /*step*/) {}, follow))
                return result::success;
        return result::fail;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit.signature("controlled", control_->engine());
        visit(*control_);
    }
};

template <class Absolute, class Relative, class Stepper>
controlled(Absolute, Relative, Stepper) -> controlled<Stepper>;
template <class Absolute, class Relative, class Time, class Stepper>
controlled(Absolute, Relative, Time, Stepper) -> controlled<Stepper>;

template <class Stepper>
struct detail::course_for<controlled<Stepper>> {
    template <class... Arguments>
    using type = controlled_course<Arguments...>;
};

BOOST_RKNTFC_END_NAMESPACE

template <class Coor, class Method, class Solver>
struct boost::numeric::odeint::get_controller<boost_rkntfc::rkn_tfc<Coor, Method, Solver>> {
    using type = boost_rkntfc::controlled<boost_rkntfc::rkn_tfc<Coor, Method, Solver>>;
};

template <class State, class Method, class Solver>
struct boost::numeric::odeint::get_controller<
    boost_rkntfc::first_order_tfc<State, Method, Solver>> {
    using type = boost_rkntfc::controlled<boost_rkntfc::first_order_tfc<State, Method, Solver>>;
};
