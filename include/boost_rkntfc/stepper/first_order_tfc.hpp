#pragma once

#include <boost_rkntfc/stepper/basic_stepper.hpp>

#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// Integrates any of odeint's systems `system(x, dxdt, t)`. The whole state is treated as the
/// velocity's half of a second-order step, on the same engine. A model of odeint's Stepper and
/// Error Stepper.
template <class State, class Method = radau<8>, class Solver = automatic>
class first_order_tfc : public detail::basic_stepper<
                            detail::engine<State, Method, Solver, detail::equation::first_order>> {
    using T = detail::scalar_of<State>;

    template <class X>
    using if_not_time = std::enable_if_t<!std::is_convertible_v<X, T>, int>;

public:
    first_order_tfc() : first_order_tfc(options{}) {}
    explicit first_order_tfc(const options& settings) : first_order_tfc::basic_stepper(settings) {}

    template <class System, class X, class Time, detail::if_time<Time, T> = 0>
    void do_step(System system, X&& x, const Time& t, const T& dt) {
        this->advance(system, x, t, x, dt);
    }

    /// `out` must already have the size of `in`. For a scalar state these arguments would be those
    /// of the next form, which then wins, as in odeint.
    template <class System, class In, class Out, class Time, if_not_time<Out> = 0,
              detail::if_time<Time, T> = 0>
    void do_step(System system, const In& in, const Time& t, Out&& out, const T& dt) {
        this->advance(system, in, t, out, dt);
    }

    /// `error` receives the magnitudes of the estimated errors.
    template <class System, class X, class Error, class Time, detail::if_time<Time, T> = 0>
    void do_step(System system, X&& x, const Time& t, const T& dt, Error&& error) {
        this->advance(system, x, t, x, dt, error);
    }

    template <class System, class In, class Out, class Error, class Time,
              detail::if_time<Time, T> = 0>
    void do_step(System system, const In& in, const Time& t, Out&& out, const T& dt,
                 Error&& error) {
        this->advance(system, in, t, out, dt, error);
    }
};

template <class State, class Method, class Solver>
struct detail::course_for<first_order_tfc<State, Method, Solver>> : detail::on_fixed_course {};

BOOST_RKNTFC_END_NAMESPACE
