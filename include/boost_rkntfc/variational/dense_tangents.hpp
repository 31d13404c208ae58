#pragma once

#include <boost_rkntfc/stepper/dense_output.hpp>
#include <boost_rkntfc/variational/stepped_tangents.hpp>

#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class Variational, class System>
class tangent_path;

/// `variational` for a dense stepper. Its members are those of `dense_output`, on tangent states.
template <class Stepper>
class dense_tangents : public basic_tangents<Stepper> {
    using base = basic_tangents<Stepper>;
    using T = typename base::time_type;
    using typename base::flow_type, typename base::inner_type;
    using matrix = typename flow_type::matrix;

public:
    using typename base::state_type;
    using stepper_category = boost::numeric::odeint::dense_output_stepper_tag;

    template <class State, class Time, class Step>
    void initialize(const tangent_state<State>& x, const Time& t, const Step& dt) {
        if (static_cast<const void*>(&x) == &*current_)
            return this->inner().initialize(this->inner().current_state(), t, dt);
        this->inner().initialize(x.state, t, dt);
        start_from(x.tangents);
    }

    template <class System>
    std::pair<T, T> do_step(System system) {
        step_towards(system, access::own_goal(this->inner()));
        return {previous_time(), current_time()};
    }

    template <class Time, class State>
    void calc_state(const Time& given, tangent_state<State>& x) const {
        const auto t = static_cast<finer_of<T, Time>>(given);
        this->inner().calc_state(t, x.state);
        x.tangents = current_->tangents;
        if (!access::is_now(this->inner(), t) && steps_.size() > 0)
            read_tangents(steps_.back(), x.tangents,
                          [&](auto& joined) { steps_.evaluate(t, joined); });
    }

    [[nodiscard]] const state_type& current_state() const { return *current_; }
    [[nodiscard]] const state_type& previous_state() const { return *previous_; }
    [[nodiscard]] T current_time() const { return this->inner().current_time(); }
    [[nodiscard]] T previous_time() const { return this->inner().previous_time(); }
    [[nodiscard]] T current_time_step() const { return this->inner().current_time_step(); }

protected:
    explicit dense_tangents(Stepper stepper) : base(std::move(stepper)) { copy_states(); }

private:
    friend access;
    template <class Variational, class System>
    friend class tangent_path;

    template <class System, class Time>
    Time step_towards(System& system, const destination<Time>& goal) {
        auto&& timed = timed_as<T, Time>(system);
        next_ = current_->tangents;
        next_steps_.clear();
        const Time end = access::step_showing(this->inner(), timed, goal,
                                              this->follower(timed, current_->state, next_), [&] {
                                                  if (const auto* step = this->flow().trial())
                                                      next_steps_.append(*step);
                                                  this->flow().deliver(next_);
                                              });
        std::swap(steps_, next_steps_);
        previous_->tangents.swap(current_->tangents);
        current_->tangents.swap(next_);
        copy_states();
        return end;
    }

    /// After the stepper of the state has started anew.
    void start_from(const matrix& tangents) {
        previous_->tangents = current_->tangents = tangents;
        steps_.clear();
        copy_states();
    }

    void copy_states() {
        assign_state(previous_->state, this->inner().previous_state());
        assign_state(current_->state, this->inner().current_state());
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        base::visit_memory(visit);
        visit(previous_->tangents, current_->tangents, steps_);
        visit.on_load([&] { copy_states(); });
    }

    off_stack<state_type> previous_, current_;
    matrix next_;
    piecewise_solution<typename flow_type::segment_type> steps_, next_steps_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
