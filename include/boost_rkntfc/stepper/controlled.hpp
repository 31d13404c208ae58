#pragma once

#include <utility>

#include <boost_rkntfc/adaptive/step_control.hpp>
#include <boost_rkntfc/core/self_aligned.hpp>
#include <boost_rkntfc/drivers/controlled_course.hpp>
#include <boost_rkntfc/stepper/first_order_tfc.hpp>
#include <boost_rkntfc/stepper/rkn_tfc.hpp>

#include <boost/numeric/odeint/stepper/controlled_step_result.hpp>
#include <boost/numeric/odeint/stepper/generation/make_controlled.hpp>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// What `odeint::make_controlled` makes of our steppers: a model of odeint's Controlled Stepper.
template <class Stepper>
class controlled {
    using engine_type = typename detail::access::engine_of<Stepper>::type;
    using result = boost::numeric::odeint::controlled_step_result;

public:
    using stepper_type = Stepper;
    using state_type = typename Stepper::state_type;
    using deriv_type = typename Stepper::deriv_type;
    using value_type = typename Stepper::value_type;
    using time_type = typename Stepper::time_type;
    using stepper_category = boost::numeric::odeint::controlled_stepper_tag;

    explicit controlled(const value_type& absolute = value_type(1e-6),
                        const value_type& relative = value_type(1e-6),
                        const Stepper& stepper = Stepper())
        : controlled(absolute, relative, 0, stepper) {}

    /// A `max_dt` of 0 means no limit.
    controlled(const value_type& absolute, const value_type& relative, const time_type& max_dt,
               const Stepper& stepper)
        : controlled(std::pair{absolute, absolute}, relative, max_dt, stepper) {}

    /// `absolute` is a pair, for the positions and for the velocities. Each half is one number, or
    /// a container with a number for each component. Infinity leaves a component uncontrolled. For
    /// a first-order system it is one container.
    template <class Absolute, detail::if_detailed<Absolute, value_type> = 0>
    controlled(const Absolute& absolute, const value_type& relative, const Stepper& stepper)
        : controlled(absolute, relative, 0, stepper) {}

    template <class Absolute, detail::if_detailed<Absolute, value_type> = 0>
    controlled(const Absolute& absolute, const value_type& relative, const time_type& max_dt,
               const Stepper& stepper)
        : control_(std::in_place, detail::make_tolerances(absolute, relative), max_dt,
                   detail::access::engine(stepper), detail::error_scope::end_point) {}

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

    [[nodiscard]] const statistics& stats() const { return control_->engine().stats(); }

    /// As good as a new stepper with the same tolerances and options, bit for bit.
    void reset() { control_->reset(); }

private:
    friend detail::access;

    engine_type& engine() { return control_->engine(); }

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

    detail::self_aligned<detail::step_control<engine_type>> control_;
};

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
