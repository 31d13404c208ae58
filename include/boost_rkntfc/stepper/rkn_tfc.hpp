#pragma once

#include <boost_rkntfc/control/error_estimate.hpp>
#include <boost_rkntfc/core/access.hpp>
#include <boost_rkntfc/solver/blended.hpp>
#include <boost_rkntfc/solver/engine.hpp>
#include <boost_rkntfc/system/state.hpp>

#include <boost/numeric/odeint/stepper/stepper_categories.hpp>

#include <cstddef>
#include <utility>

namespace boost_rkntfc {

/// Integrates q'' = f(q) by `Method`, whose equations `Solver` solves. A model of odeint's Stepper
/// and Error Stepper. A step that throws leaves the state as it was and the stepper usable.
template <class Coor, class Method = fourier<4, 2>, class Solver = blended<>>
class rkn_tfc {
public:
    using coor_type = Coor;
    using momentum_type = Coor;
    using coor_deriv_type = Coor;
    using momentum_deriv_type = Coor;
    using velocity_type = Coor;
    using acceleration_type = Coor;
    using state_type = std::pair<Coor, Coor>;
    using deriv_type = state_type;
    using value_type = detail::scalar_of<Coor>;
    using time_type = value_type;
    using order_type = unsigned short;
    using stepper_category = boost::numeric::odeint::error_stepper_tag;

    rkn_tfc() : rkn_tfc(options{}) {}
    explicit rkn_tfc(const options& settings) : engine_(settings) {}

    /// 2R, or the quadrature's order if that is lower.
    static order_type order() {
        return static_cast<order_type>(detail::coefficients<value_type, Method>::get().order);
    }
    static order_type stepper_order() { return order(); }
    static order_type error_order() {
        return static_cast<order_type>(
            detail::error_exponent<value_type, Method>(detail::error_scope::end_point) - 1);
    }

    template <class System, class State, detail::if_state<State> = 0>
    void do_step(System system, State&& x, const time_type& t, const time_type& dt) {
        advance(system, x, t, x, dt);
    }

    template <class System, class Q, class P, detail::if_not_state<Q> = 0>
    void do_step(System system, Q&& q, P&& p, const time_type& t, const time_type& dt) {
        std::pair<Q&, P&> x{q, p};
        advance(system, x, t, x, dt);
    }

    /// `out` must already have the size of `in`.
    template <class System, class In, class Out, detail::if_state<In> = 0,
              detail::if_state<Out> = 0>
    void do_step(System system, const In& in, const time_type& t, Out&& out, const time_type& dt) {
        detail::require_size(out, in, "the output state");
        advance(system, in, t, out, dt);
    }

    /// `error` receives the magnitudes of the estimated errors.
    template <class System, class State, class Error, detail::if_state<State> = 0,
              detail::if_state<Error> = 0>
    void do_step(System system, State&& x, const time_type& t, const time_type& dt, Error&& error) {
        advance(system, x, t, x, dt, error);
    }

    template <class System, class In, class Out, class Error, detail::if_state<In> = 0,
              detail::if_state<Out> = 0, detail::if_state<Error> = 0>
    void do_step(System system, const In& in, const time_type& t, Out&& out, const time_type& dt,
                 Error&& error) {
        detail::require_size(out, in, "the output state");
        advance(system, in, t, out, dt, error);
    }

    [[nodiscard]] const statistics& stats() const { return engine_.stats(); }

    /// As good as a new stepper with the same options, bit for bit.
    void reset() { engine_ = engine_type(options(engine_.settings())); }

    /// These three are for programs written for odeint's steppers. Sizes follow the state unasked,
    /// and no acceleration is carried from step to step.
    template <class State>
    void adjust_size(const State& /*x*/) {}
    template <class... Arguments>
    void initialize(const Arguments&... /*ignored*/) {}
    [[nodiscard]] bool is_initialized() const { return true; }

private:
    friend detail::access;
    using engine_type = detail::engine<Coor, Method, Solver>;

    template <class System, class In, class Out, class... Error>
    void advance(System& system, const In& in, const time_type& t, Out& out, const time_type& dt,
                 Error&... error) {
        (detail::require_size(error, in, "the error state"), ...);
        auto dynamics = engine_.bind(system, detail::position(in));
        engine_.begin(dynamics, detail::position(in), detail::momentum(in));
        if (const detail::outcome result = engine_.attempt(dynamics, {t, 0}, dt); !result)
            engine_.fail(result);
        (estimate_error(dynamics, error), ...);
        engine_.accept(detail::position(out), detail::momentum(out));
    }

    template <class Dynamics, class Error>
    void estimate_error(Dynamics& dynamics, Error& error) {
        detail::error_estimate estimate(engine_, dynamics, detail::error_scope::end_point);
        estimate.discount_noise();
        const std::size_t size = engine_.trial().size();
        detail::lease<std::array<detail::flat<Coor>, 2>> sizes(dynamics.store());
        auto& halves = *sizes;
        for (auto& half : halves)
            detail::fit(half, size);
        detail::block_of<Coor>::for_each(size, [&](const auto& at) {
            const auto errors = estimate.of(at, 0);
            at.store(errors.position, halves[0]);
            at.store(errors.momentum, halves[1]);
        });
        detail::scatter(halves[0], detail::position(error));
        detail::scatter(halves[1], detail::momentum(error));
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit.signature("rkn_tfc", engine_);
        visit(engine_);
    }

    engine_type engine_;
};

} // namespace boost_rkntfc
