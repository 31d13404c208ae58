#pragma once

#include <boost_rkntfc/drivers/drivers.hpp>
#include <boost_rkntfc/drivers/fixed_course.hpp>
#include <boost_rkntfc/estimate/prober.hpp>
#include <boost_rkntfc/fixed/fixed_control.hpp>

#include <boost/numeric/odeint/stepper/stepper_categories.hpp>

#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class Time, class T>
using if_time = std::enable_if_t<std::is_convertible_v<Time, T>, int>;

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

    [[nodiscard]] const statistics& stats() const { return engine_->stats(); }

    /// As good as a new stepper with the same options, bit for bit.
    void reset() { *this = basic_stepper(options(engine_->settings())); }

    /// Programs written for odeint's steppers call these three. Sizes follow the state unasked,
    /// and no acceleration is carried from step to step.
    template <class State>
    void adjust_size(const State& /*x*/) {}
    template <class... Arguments>
    void initialize(const Arguments&... /*ignored*/) {}
    [[nodiscard]] bool is_initialized() const { return true; }

protected:
    explicit basic_stepper(const options& settings) : engine_(std::in_place, settings) {}

    /// `error`, if given, receives the magnitudes of the estimated errors.
    template <class System, class In, class Time, class Out, class... Error>
    void advance(System& system, const In& in, const Time& t, Out& out, const time_type& dt,
                 Error&... error) {
        const char* misfit = nullptr;
        if constexpr (require_state<Engine, In>())
            misfit = !fits_state(out, in)             ? "the output state"
                     : (fits_state(error, in) && ...) ? nullptr
                                                      : "the error state";
        if constexpr (require_state<Engine, In>()) {
            auto&& timed = timed_as<value_type, Time>(system);
            auto dynamics = engine_->bind(timed, in);
            engine_->begin(dynamics, in, misfit);
            [[maybe_unused]] bool is_first = true;
            const auto add_errors = [&]([[maybe_unused]] const attempt_report& piece,
                                        bool /*is_checked*/) {
                if constexpr (sizeof...(Error) > 0)
                    add_error(dynamics, piece.is_stiff, std::exchange(is_first, false));
                return outcome{};
            };
            fixed_.step(*engine_, dynamics, instant_of<value_type>(t), dt, add_errors, [] {});
            (this->write_error(error), ...);
            engine_->accept(out);
        }
    }

private:
    friend access;
    using engine_type = Engine;

    Engine& engine() { return *engine_; }
    [[nodiscard]] const Engine& engine() const { return *engine_; }

    template <class System, class State, class Time>
    BOOST_RKNTFC_INLINE bool take_step(System& system, State& x, const Time& t, const Time& dt) {
        advance(system, x, t, x, static_cast<time_type>(dt));
        return true;
    }

    /// `follow` and `keep` are those of `fixed_control::step`.
    template <class System, class State, class Time, class Follow, class Keep>
    bool step_showing(System& system, State& x, const Time& t, const Time& dt, Follow follow,
                      Keep keep) {
        if constexpr (require_state<Engine, State>()) {
            auto dynamics = engine_->bind(system, x);
            engine_->begin(dynamics, x);
            fixed_.step(
                *engine_, dynamics, instant_of<value_type>(t), static_cast<time_type>(dt),
                [&](const attempt_report& /*piece*/, bool is_checked) -> outcome {
                    return follow(is_checked);
                },
                keep);
            engine_->accept(x);
        }
        return true;
    }

    struct error_workspace : scratch_entry {
        probed_forces<flat<coor_type>> probes;
        std::array<flat<coor_type>, 2> halves;
    };

    /// A step's errors are the sums of its pieces'.
    template <class Dynamics>
    void add_error(Dynamics& dynamics, bool is_stiff, bool is_first) {
        auto& work = dynamics.store().template get<error_workspace>();
        for (auto& half : work.halves) {
            fit(half, dynamics.size());
            if (is_first)
                set_zero(half);
        }
        if ((dynamics.size() > 0 || Dynamics::is_distributed) && engine_->trial().h != 0)
            prober(*engine_, dynamics, work.probes)
                .estimate_errors(is_stiff,
                                 [&sums = work.halves](const auto& at, const auto& found) {
                                     at.store(at.load(sums[0]) + found.position, sums[0]);
                                     at.store(at.load(sums[1]) + found.momentum, sums[1]);
                                 });
    }

    template <class Error>
    void write_error(Error& error) {
        const auto& halves = engine_->store().template get<error_workspace>().halves;
        scatter(halves[0], position(error));
        scatter(halves[1], momentum(error));
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit.signature("rkn_tfc", *engine_);
        visit(*engine_, fixed_);
    }

    self_aligned<Engine> engine_;
    fixed_control<Engine> fixed_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
