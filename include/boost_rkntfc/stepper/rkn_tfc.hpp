#pragma once

#include <boost_rkntfc/solver/blended.hpp>
#include <boost_rkntfc/stepper/basic_stepper.hpp>

#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// Integrates q'' = f(q) by `Method`, whose equations `Solver` solves. A model of odeint's Stepper
/// and Error Stepper. The defaults are those of the paper; `rkn_auto` is the one to start with.
template <class Coor, class Method = fourier<4, 2>, class Solver = blended<>>
class rkn_tfc : public detail::basic_stepper<detail::engine<Coor, Method, Solver>> {
    using T = detail::scalar_of<Coor>;

public:
    using momentum_type = Coor;
    using coor_deriv_type = Coor;
    using momentum_deriv_type = Coor;
    using velocity_type = Coor;
    using acceleration_type = Coor;

    rkn_tfc() : rkn_tfc(options{}) {}
    explicit rkn_tfc(const options& settings) : rkn_tfc::basic_stepper(settings) {}

    template <class System, class State, class Time, detail::if_time<Time, T> = 0>
    void do_step(System system, State&& x, const Time& t, const T& dt) {
        this->advance(system, x, t, x, dt);
    }

    template <class System, class Q, class P, class Time, detail::if_not_state<Q> = 0,
              detail::if_time<Time, T> = 0>
    void do_step(System system, Q&& q, P&& p, const Time& t, const T& dt) {
        std::pair<Q&, P&> x{q, p};
        this->advance(system, x, t, x, dt);
    }

    /// `out` must already have the size of `in`.
    template <class System, class In, class Out, class Time, detail::if_state<In> = 0,
              detail::if_state<Out> = 0, detail::if_time<Time, T> = 0>
    void do_step(System system, const In& in, const Time& t, Out&& out, const T& dt) {
        this->advance(system, in, t, out, dt);
    }

    /// `error` receives the magnitudes of the estimated errors.
    template <class System, class State, class Error, class Time, detail::if_state<State> = 0,
              detail::if_state<Error> = 0, detail::if_time<Time, T> = 0>
    void do_step(System system, State&& x, const Time& t, const T& dt, Error&& error) {
        this->advance(system, x, t, x, dt, error);
    }

    template <class System, class In, class Out, class Error, class Time, detail::if_state<In> = 0,
              detail::if_state<Out> = 0, detail::if_state<Error> = 0, detail::if_time<Time, T> = 0>
    void do_step(System system, const In& in, const Time& t, Out&& out, const T& dt,
                 Error&& error) {
        this->advance(system, in, t, out, dt, error);
    }
};

/// The stepper to use unless there is a reason for another: order 15, stable at any step, and stiff
/// or not as the problem is.
template <class Coor>
using rkn_auto = rkn_tfc<Coor, radau<8>, automatic>;

template <class Coor, class Method, class Solver>
struct detail::course_for<rkn_tfc<Coor, Method, Solver>> : detail::on_fixed_course {};

BOOST_RKNTFC_END_NAMESPACE
