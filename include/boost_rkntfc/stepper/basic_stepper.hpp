#pragma once

#include <boost_rkntfc/control/fixed_control.hpp>
#include <boost_rkntfc/control/judge.hpp>
#include <boost_rkntfc/core/access.hpp>
#include <boost_rkntfc/step/engine.hpp>
#include <boost_rkntfc/system/state.hpp>

#include <boost/numeric/odeint/stepper/stepper_categories.hpp>

#include <array>
#include <cstddef>

namespace boost_rkntfc::detail {

/// What `rkn_tfc` and `first_order_tfc` share: odeint's Stepper and Error Stepper, but for the
/// forms of `do_step`. A step that throws leaves the state as it was and the stepper usable.
template <class Engine>
class basic_stepper {
    using method = typename Engine::method_type;

public:
    using coor_type = typename Engine::coor_type;
    using state_type = typename Engine::state_type;
    using deriv_type = state_type;
    using value_type = typename Engine::scalar;
    using time_type = value_type;
    using order_type = unsigned short;
    using stepper_category = boost::numeric::odeint::error_stepper_tag;

    /// What `order()` gives, unless a quadrature of your own has an order below 2R.
    static constexpr order_type order_value = family<method>::order;
    static constexpr order_type stepper_order_value = order_value;

    /// 2R, or the quadrature's order if that is lower.
    static order_type order() {
        return static_cast<order_type>(coefficients_of<value_type, method>().order);
    }

    static order_type stepper_order() { return order(); }
    static order_type error_order() {
        constexpr std::size_t terms = family<method>::terms;
        return static_cast<order_type>(terms + (terms - 1.0) * extrapolation_reach(terms, order()));
    }

    [[nodiscard]] const statistics& stats() const { return engine_.stats(); }

    /// As good as a new stepper with the same options, bit for bit.
    void reset() { *this = basic_stepper(options(engine_.settings())); }

    /// These three are for programs written for odeint's steppers. Sizes follow the state unasked,
    /// and no acceleration is carried from step to step.
    template <class State>
    void adjust_size(const State& /*x*/) {}
    template <class... Arguments>
    void initialize(const Arguments&... /*ignored*/) {}
    [[nodiscard]] bool is_initialized() const { return true; }

protected:
    explicit basic_stepper(const options& settings) : engine_(settings) {}

    /// `error`, if given, receives the magnitudes of the estimated errors.
    template <class System, class In, class Out, class... Error>
    void advance(System& system, const In& in, const time_type& t, Out& out, const time_type& dt,
                 Error&... error) {
        const char* misfit = nullptr;
        if constexpr (require_state<Engine, In>())
            misfit = !fits_state(out, in)             ? "the output state"
                     : (fits_state(error, in) && ...) ? nullptr
                                                      : "the error state";
        take_step(system, in, t, out, dt, misfit,
                  [&]([[maybe_unused]] auto& dynamics, [[maybe_unused]] bool is_stiff) {
                      (this->estimate_error(dynamics, is_stiff, error), ...);
                  });
    }

private:
    friend access;
    using engine_type = Engine;

    Engine& engine() { return engine_; }
    [[nodiscard]] const Engine& engine() const { return engine_; }

    template <class System, class State, class Show>
    bool step_showing(System& system, State& x, const time_type& t, const time_type& dt,
                      Show show) {
        take_step(system, x, t, x, dt, nullptr,
                  [&](auto& /*dynamics*/, bool /*is_stiff*/) { show(); });
        return true;
    }

    template <class System, class In, class Out, class Inspect>
    BOOST_RKNTFC_INLINE void take_step(System& system, const In& in, const time_type& t, Out& out,
                                       const time_type& dt, const char* misfit, Inspect inspect) {
        if constexpr (require_state<Engine, In>()) {
            auto dynamics = engine_.bind(system, in);
            engine_.begin(dynamics, in, misfit);
            const attempt_report report = fixed_.solve(engine_, dynamics, {t, 0}, dt);
            if (!report)
                engine_.fail(report, dynamics.size());
            inspect(dynamics, report.is_stiff);
            engine_.accept(out);
        }
    }

    template <class Dynamics, class Error>
    void estimate_error(Dynamics& dynamics, bool is_stiff, Error& error) {
        struct workspace : scratch_entry {
            judge_workspace<flat<coor_type>> probes;
            std::array<flat<coor_type>, 2> halves;
        };
        auto& [probes, halves] = dynamics.store().template get<workspace>();
        for (auto& half : halves) {
            fit(half, dynamics.size());
            set_zero(half);
        }
        const tolerances<value_type> none = make_tolerances(value_type(0), value_type(0));
        if ((dynamics.size() > 0 || Dynamics::is_distributed) && engine_.trial().h != 0)
            judge(engine_, dynamics, none, probes)
                .estimate_errors(is_stiff, [&errors = halves](const auto& at, const auto& found) {
                    at.store(found.position, errors[0]);
                    at.store(found.momentum, errors[1]);
                });
        scatter(halves[0], position(error));
        scatter(halves[1], momentum(error));
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit.signature("rkn_tfc", engine_);
        visit(engine_, fixed_);
    }

    Engine engine_;
    fixed_control<Engine> fixed_;
};

} // namespace boost_rkntfc::detail
