#pragma once

#include <boost_rkntfc/ensemble/roster.hpp>
#include <boost_rkntfc/events/generic_event.hpp>
#include <boost_rkntfc/paths/event_stepper.hpp>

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
    using fate_type = fate_of<Controlled>;
    using scalar = typename stepper_type::value_type;
    using time = time_of<scalar>;
    using event_type = event_of<dense_output<stepper_type>>;
    using parameters = member_parameters_t<System, scalar>;
    /// A member's own copy of the system, which reads that member's parameters.
    using own_system =
        decltype(bound_to(std::declval<const System&>(), std::declval<parameters&>()));
    using outputs =
        decltype(outputs_of(std::declval<const typename Roster::observer_type&>(), time(), time()));
    static constexpr bool is_vectorized = has_note<vectorization, System>;
    static constexpr bool is_observed = Roster::is_observed;
    static constexpr bool has_events = !std::is_same_v<Events, no_events>;

    [[nodiscard]] parameters parameters_of([[maybe_unused]] std::size_t index) const {
        if constexpr (has_member_parameters<System>)
            return (*find_note<member_parameter_topic>(system)->of_each)[index];
        else
            return {};
    }

    const Controlled& stepper;
    const System& system;
    const Events& events;
    std::vector<state_type>& members;
    std::vector<fate_type>& fates;
    time start, end, dt;
    outputs all_outputs;
    Roster& roster;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
