#pragma once

#include <boost_rkntfc/ensemble/roster.hpp>
#include <boost_rkntfc/events/generic_event.hpp>
#include <boost_rkntfc/paths/integrate_events.hpp>

#include <cstddef>
#include <exception>
#include <type_traits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// How a member of an ensemble ended: at which `time`, whether it was `stopped`, with what `hits`,
/// and by what `error`, if any.
template <class Coor, class State = std::pair<Coor, Coor>>
struct fate : event_log<Coor, State> {
    std::exception_ptr error;
};

namespace detail {

template <class Controlled, class Stepper = typename Controlled::stepper_type>
using fate_of = fate<typename Stepper::coor_type, typename Stepper::state_type>;

/// What the threads of one call of `integrate_ensemble` share.
template <class Controlled, class System, class Events, class Roster>
struct ensemble_job {
    using stepper_type = typename Controlled::stepper_type;
    using system_type = System;
    using events_type = Events;
    using coor_type = typename stepper_type::coor_type;
    using state_type = typename stepper_type::state_type;
    using scalar = typename stepper_type::value_type;
    using time = time_of<scalar>;
    using event_type = event_of<dense_output<stepper_type>>;
    using parameters = member_parameters_t<System, scalar>;
    using outputs =
        decltype(outputs_of(std::declval<const typename Roster::observer_type&>(), time(), time()));
    static constexpr bool is_observed = Roster::is_observed;
    static constexpr bool has_events = !std::is_same_v<Events, no_events>;

    void read_parameters([[maybe_unused]] std::size_t index,
                         [[maybe_unused]] parameters& own) const {
        if constexpr (has_member_parameters<System>)
            own = (*find_note<member_parameter_topic>(system)->of_each)[index];
    }

    const Controlled& stepper;
    const System& system;
    const Events& events;
    std::vector<state_type>& members;
    std::vector<fate_of<Controlled>>& fates;
    time start, end, dt;
    outputs all_outputs;
    Roster& roster;
};

/// Takes a member from its fate's time to its end, with the ordinary stepper. It has its own copies
/// of that, of the system and of the events, so that no member sees what another left in them.
template <class Job>
BOOST_NOINLINE void run_member(Job& job, std::size_t index, const typename Job::time& dt,
                               typename Job::outputs outputs, [[maybe_unused]] bool was_shown) {
    auto& x = job.members[index];
    auto& fate = job.fates[index];
    try {
        typename Job::parameters own{};
        job.read_parameters(index, own);
        auto system = bound_to(job.system, own);
        auto stepper = job.stepper;
        if constexpr (Job::has_events || Job::is_observed) {
            auto dense = with_dense_output(stepper);
            was_shown = was_shown && std::is_same_v<decltype(outputs), every_step>;
            run_events(
                dense, system, x, fate, job.end, dt,
                ordinary_events<typename Job::event_type>(job.events, own), outputs,
                [&](const auto& now, const auto& /*path*/) { copy_state(now, x); },
                [&](const auto& t, const auto& /*path*/) {
                    return !std::exchange(was_shown, false) && job.roster.show(x, t, index);
                },
                [](const auto& /*path*/) {});
        } else {
            stepper.reset();
            drive::integrate_adaptive(stepper, system, x, typename Job::time(fate.time), job.end,
                                      dt, [&](const auto& /*x*/, const auto& t) { fate.time = t; });
        }
    } catch (...) {
        fate.error = std::current_exception();
    }
}

template <class Job>
void run_one_by_one(Job& job) {
    while (const auto index = job.roster.take()) {
        job.fates[*index].error = nullptr;
        run_member(job, *index, job.dt, job.all_outputs, false);
        job.roster.count_one();
    }
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
