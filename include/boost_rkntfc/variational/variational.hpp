#pragma once

#include <boost_rkntfc/stepper/controlled.hpp>
#include <boost_rkntfc/variational/tangent_flow.hpp>

#include <boost/numeric/odeint/stepper/controlled_step_result.hpp>
#include <boost/numeric/odeint/stepper/stepper_categories.hpp>

#include <optional>
#include <type_traits>
#include <utility>

namespace boost_rkntfc {

/// A state, and any number of tangent vectors at it.
template <class State>
struct tangent_state {
    State state;
    /// A column for each vector. The rows are the positions, then the velocities or momenta, then
    /// any parameters of the force, whose rows stay as they are.
    Eigen::Matrix<detail::scalar_of<decltype(detail::momentum(std::declval<State&>()))>,
                  Eigen::Dynamic, Eigen::Dynamic>
        tangents;
};

template <class State, class Tangents>
tangent_state(State, Tangents) -> tangent_state<State>;

/// Advances a `tangent_state`: the state exactly as `Stepper` alone would, and the tangents by the
/// derivative of each step. It is a Stepper or a Controlled Stepper as `Stepper` is, which may also
/// be a `std::ref` to one.
template <class Stepper>
class variational {
    using inner = detail::plain_t<decltype(detail::unwrapped(std::declval<Stepper&>()))>;
    using engine_type = typename detail::access::engine_of<inner>::type;
    using result = boost::numeric::odeint::controlled_step_result;
    static constexpr bool is_controlled =
        std::is_base_of_v<boost::numeric::odeint::controlled_stepper_tag,
                          typename inner::stepper_category>;
    static_assert(!std::is_same_v<typename inner::stepper_category,
                                  boost::numeric::odeint::dense_output_stepper_tag>,
                  "boost_rkntfc: derivatives of the flow need a fixed-step or controlled stepper; "
                  "use make_controlled, with integrate_times for given times");

public:
    using state_type = tangent_state<typename inner::state_type>;
    using deriv_type = state_type;
    using value_type = typename inner::value_type;
    using time_type = value_type;
    using stepper_category =
        std::conditional_t<is_controlled, boost::numeric::odeint::controlled_stepper_tag,
                           boost::numeric::odeint::stepper_tag>;

    explicit variational(Stepper stepper = Stepper())
        : stepper_(std::move(stepper)), flow_(motion().settings()) {}

    template <class System, class State>
    void do_step(System system, tangent_state<State>& x, const time_type& t, const time_type& dt) {
        static_assert(!is_controlled, "boost_rkntfc: a controlled stepper has try_step");
        advance(system, x, t, dt);
    }

    template <class System, class State>
    result try_step(System system, tangent_state<State>& x, time_type& t, time_type& dt) {
        static_assert(is_controlled, "boost_rkntfc: a fixed-step stepper has do_step");
        return advance(system, x, t, dt) ? result::success : result::fail;
    }

    /// The work on the state, which is what the stepper alone would count.
    [[nodiscard]] const statistics& stats() const { return detail::unwrapped(stepper_).stats(); }

    /// The work on the tangents. More `steps` than the state's mean that some were taken in pieces.
    [[nodiscard]] const statistics& tangent_stats() const { return flow_.stats(); }

    /// As good as a new stepper with the same settings, bit for bit.
    void reset() {
        detail::unwrapped(stepper_).reset();
        flow_ = detail::tangent_flow<engine_type>(motion().settings());
    }

private:
    engine_type& motion() { return detail::access::engine(detail::unwrapped(stepper_)); }

    /// The tangents go before the step is accepted, so that a failure leaves all of x as it was.
    template <class System, class State, class Time>
    bool advance(System& system, tangent_state<State>& x, Time& t, Time& dt) {
        const bool accepted = detail::access::step_showing(
            detail::unwrapped(stepper_), system, x.state, t, dt,
            [&](const std::optional<value_type>& tolerance, bool is_stiff) {
                flow_.follow(motion(), system, x.state, x.tangents, tolerance, is_stiff);
            });
        if (accepted)
            flow_.deliver(x.tangents);
        return accepted;
    }

    Stepper stepper_;
    detail::tangent_flow<engine_type> flow_;
};

} // namespace boost_rkntfc
