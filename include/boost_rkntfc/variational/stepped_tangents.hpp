#pragma once

#include <boost_rkntfc/core/access.hpp>
#include <boost_rkntfc/variational/tangent_flow.hpp>

#include <boost/numeric/odeint/stepper/controlled_step_result.hpp>
#include <boost/numeric/odeint/stepper/stepper_categories.hpp>

#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What every kind of `variational` has: the stepper of the state, and the tangents' flow.
template <class Stepper>
class basic_tangents {
protected:
    using inner_type = referent_t<Stepper>;
    using engine_type = typename access::engine_of<inner_type>::type;
    using flow_type = tangent_flow<engine_type>;

public:
    using state_type = tangent_state<typename inner_type::state_type>;
    using deriv_type = state_type;
    using value_type = typename inner_type::value_type;
    using time_type = value_type;

    /// The work on the state.
    [[nodiscard]] const statistics& stats() const { return inner().stats(); }

    /// The work on the tangents. Their `rejected_steps` are those that only they turned down.
    [[nodiscard]] const statistics& tangent_stats() const { return flow_.stats(); }

    /// As good as a new stepper with the same settings, bit for bit.
    void reset() {
        inner().reset();
        flow_ = flow_type(motion().settings());
    }

protected:
    explicit basic_tangents(Stepper stepper)
        : stepper_(std::move(stepper)), flow_(motion().settings()) {}

    inner_type& inner() { return unwrapped(stepper_); }
    [[nodiscard]] const inner_type& inner() const { return unwrapped(stepper_); }
    flow_type& flow() { return flow_; }

    /// What the stepper is to call once it has solved a step from x.
    template <class System, class State>
    auto follower(System& system, const State& x, const typename flow_type::matrix& tangents) {
        return [this, &system, &x, &tangents](const auto&... control) {
            return flow_.follow(motion(), system, x, tangents, control...);
        };
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit.signature("variational", motion());
        visit(inner(), flow_);
    }

private:
    friend access;

    engine_type& motion() { return access::engine(inner()); }

    Stepper stepper_;
    flow_type flow_;
};

/// `variational` for a stepper with fixed or controlled steps.
template <class Stepper>
class stepped_tangents : public basic_tangents<Stepper> {
    using base = basic_tangents<Stepper>;
    using result = boost::numeric::odeint::controlled_step_result;
    using T = typename base::time_type;
    using matrix = typename base::flow_type::matrix;
    static constexpr bool is_controlled =
        std::is_base_of_v<boost::numeric::odeint::controlled_stepper_tag,
                          typename referent_t<Stepper>::stepper_category>;

public:
    using stepper_category =
        std::conditional_t<is_controlled, boost::numeric::odeint::controlled_stepper_tag,
                           boost::numeric::odeint::stepper_tag>;

    template <class System, class State, class Time>
    void do_step(System system, tangent_state<State>& x, const Time& t, const T& dt) {
        static_assert(!is_controlled, "boost_rkntfc: a controlled stepper has try_step");
        using fine = finer_of<T, Time>;
        const auto start = static_cast<fine>(t);
        const fine length = dt;
        take_step(system, x, start, length);
    }

    template <class System, class State, class Time = T>
    result try_step(System system, tangent_state<State>& x, Time& t, Time& dt) {
        static_assert(is_controlled, "boost_rkntfc: a fixed-step stepper has do_step");
        return take_step(system, x, t, dt) ? result::success : result::fail;
    }

protected:
    explicit stepped_tangents(Stepper stepper) : base(std::move(stepper)) {}

private:
    friend access;

    /// The tangents go before the step is accepted, so that a failure leaves all of x as it was.
    template <class System, class State, class Time>
    bool take_step(System& given, tangent_state<State>& x, Time& t, Time& dt) {
        auto&& system = timed_as<T, plain_t<Time>>(given);
        matrix* tangents = &x.tangents;
        const auto follow = [&](const auto&... control) {
            return this->follower(system, x.state, *tangents)(control...);
        };
        const auto keep_piece = [&] {
            if (std::exchange(tangents, &between_pieces_) == &x.tangents)
                between_pieces_ = x.tangents;
            this->flow().deliver(between_pieces_);
        };
        const bool accepted =
            access::step_showing(this->inner(), system, x.state, t, dt, follow, keep_piece);
        if (accepted)
            this->flow().deliver(x.tangents);
        return accepted;
    }

    matrix between_pieces_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
