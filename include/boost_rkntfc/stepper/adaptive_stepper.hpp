#pragma once

#include <boost_rkntfc/adaptive/step_control.hpp>
#include <boost_rkntfc/stepper/first_order_tfc.hpp>
#include <boost_rkntfc/stepper/rkn_tfc.hpp>

#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What `controlled` and `dense_output` share. They differ in where in a step the error is to meet
/// the tolerance.
template <class Stepper, error_scope Scope>
class adaptive_stepper {
public:
    using stepper_type = Stepper;
    using state_type = typename Stepper::state_type;
    using deriv_type = typename Stepper::deriv_type;
    using value_type = typename Stepper::value_type;
    using time_type = typename Stepper::time_type;

    explicit adaptive_stepper(const value_type& absolute = value_type(1e-6),
                              const value_type& relative = value_type(1e-6),
                              const Stepper& stepper = Stepper())
        : adaptive_stepper(absolute, relative, 0, stepper) {}

    /// A `max_dt` of 0 means no limit.
    adaptive_stepper(const value_type& absolute, const value_type& relative,
                     const time_type& max_dt, const Stepper& stepper)
        : adaptive_stepper(std::pair{absolute, absolute}, relative, max_dt, stepper) {}

    /// `absolute` is a pair, for the positions and for the velocities. Each half is one number, or
    /// a container with a number for each component. Infinity leaves a component uncontrolled. For
    /// a first-order system it is one container.
    template <class Absolute, if_detailed<Absolute, value_type> = 0>
    adaptive_stepper(const Absolute& absolute, const value_type& relative, const Stepper& stepper)
        : adaptive_stepper(absolute, relative, 0, stepper) {}

    template <class Absolute, if_detailed<Absolute, value_type> = 0>
    adaptive_stepper(const Absolute& absolute, const value_type& relative, const time_type& max_dt,
                     const Stepper& stepper)
        : control_(std::in_place, make_tolerances(absolute, relative), max_dt,
                   access::engine(stepper), Scope) {}

    [[nodiscard]] const statistics& stats() const { return control_->engine().stats(); }

protected:
    friend access;
    using engine_type = typename access::engine_of<Stepper>::type;

    /// With the tolerances and options of another, and nothing of its run.
    explicit adaptive_stepper(const step_control<engine_type>& model)
        : control_(std::in_place, model.given_tolerances(), model.max_dt(),
                   engine_type(model.engine().settings()), Scope) {}

    engine_type& engine() { return control_->engine(); }
    step_control<engine_type>& control() { return *control_; }
    [[nodiscard]] const step_control<engine_type>& control() const { return *control_; }

    self_aligned<step_control<engine_type>> control_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
