#pragma once

#include <boost_rkntfc/ensemble/lane_runner.hpp>

#include <cstddef>
#include <exception>
#include <memory>
#include <tuple>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class Stepper>
inline constexpr bool is_controlled = false;
template <class Stepper>
inline constexpr bool is_controlled<controlled<Stepper>> = true;

template <class Job>
constexpr bool may_use_lanes() {
    using system = typename Job::system_type;
    using engine = typename access::engine_of<typename Job::stepper_type>::type;
    using T = typename Job::scalar;
    // A plain force that is shared, has threads of its own or is dear is best called as it is
    // alone.
    constexpr bool takes_turns = !is_shared<system>() && !has_note<scheduling_topic, system> &&
                                 !has_note<approximation_topic, system>;
    return engine::is_automatic && std::is_same_v<typename engine::method_type, radau<8>> &&
           (std::is_same_v<T, double> || std::is_same_v<T, float>)&&(Job::is_vectorized ||
                                                                     takes_turns) &&
           !is_pair<plain_t<bare_t<system>>> && !has_note<linear_topic, system> &&
           !has_note<mass_topic, system>;
}

/// The lanes leave large states, round-off and purely relative tolerances to the ordinary stepper.
template <class Job>
bool suits_lanes(const Job& job) {
    const auto& control = access::control(job.stepper);
    const auto& given = control.given_tolerances();
    const options& settings = control.engine().settings();
    const std::size_t size = size_of(model_of(job.members[0]));
    bool suits = job.start != job.end && size > 0 && size <= lane_tuning::largest_state &&
                 given.position.fits(size) && given.momentum.fits(size) &&
                 settings.tolerance == 0 && !settings.iterate_to_round_off &&
                 given.relative_at(1) >= lane_tuning::finest * epsilon<typename Job::scalar>();
    // The lanes keep their times in the state's scalar.
    if constexpr (!std::is_same_v<typename Job::time, typename Job::scalar>)
        suits =
            suits &&
            magnitude(job.start) <= lane_tuning::farthest_start * magnitude(job.end - job.start) &&
            is_finite(static_cast<typename Job::scalar>(job.end));
    for (std::size_t i = 0; suits && i < size; ++i)
        suits = given.position.absolute(i) > 0 && given.momentum.absolute(i) > 0;
    return suits;
}

/// One thread's share.
template <class Job>
void run_members(Job& job) {
    if constexpr (may_use_lanes<Job>()) {
        const auto& control = access::control(job.stepper);
        const auto& given = control.given_tolerances();
        if (suits_lanes(job)) {
            using namespace lane_tuning;
            if (static_cast<double>(given.fineness()) >= finest_for_few)
                return std::make_unique<lane_runner<Job, lane_tuning::few_stages>>(job, given,
                                                                                   control.max_dt())
                    ->run();
            return std::make_unique<lane_runner<Job, many_stages>>(job, given, control.max_dt())
                ->run();
        }
    }
    run_one_by_one(job);
}

template <class System, class State>
void require_alike(const System& system, const std::vector<State>& members) {
    for (std::size_t n = 0; n < members.size(); ++n)
        if (!fits_state(members[n], members[0]))
            refuse("member ", n, " has sizes ", size_of(model_of(members[n])), " and ",
                   size_of(momentum(members[n])), " but all must be ",
                   size_of(model_of(members[0])));
    if constexpr (has_member_parameters<System>) {
        const auto& all = *find_note<member_parameter_topic>(system)->of_each;
        if (all.size() != members.size())
            refuse("there are ", members.size(), " members but parameters for ", all.size());
        if constexpr (has_note<vectorization, System> && are_numbers<plain_t<decltype(all[0])>>())
            for (std::size_t n = 0; n < all.size(); ++n)
                if (size_of(all[n]) != size_of(all[0]))
                    refuse("member ", n, " has ", size_of(all[n]), " parameters but all must have ",
                           size_of(all[0]));
    }
}

template <class Controlled, class System, class State, class T, class Events, class Observer>
std::vector<fate_of<Controlled>>
run_ensemble(const Controlled& stepper, const System& system, std::vector<State>& members,
             const T& start, const T& end, const T& dt, const Events& events, Observer& observer) {
    static_assert(is_controlled<Controlled>,
                  "boost_rkntfc: integrate_ensemble needs odeint::make_controlled(absolute, "
                  "relative, stepper)");
    static_assert(!has_note<reduction_topic, System>,
                  "boost_rkntfc: an ensemble's members cannot be split; share them out with "
                  "distributed_members");
    require_way(start, end, dt);
    require_alike(system, members);
    // A member keeps this fate unless it is begun.
    std::vector<fate_of<Controlled>> fates(
        members.size(), {{{}, start, false},
                         std::make_exception_ptr(boost::numeric::odeint::odeint_error(
                             message("the ensemble was cancelled before this member began")))});
    if (members.empty())
        return fates;
    std::size_t rank = 0;
    std::size_t ranks = 1;
    if constexpr (has_note<member_ranks_topic, System>)
        std::tie(rank, ranks) = find_note<member_ranks_topic>(system)->place();
    roster list(watchers_in(observer), members.size(), rank, ranks);
    ensemble_job<Controlled, System, Events, decltype(list)> job{
        stepper, system, events,
        members, fates,  start,
        end,     dt,     outputs_of(list.observer(), start, end),
        list};
    const auto work = [&] { list.guard([&] { run_members(job); }); };
    if constexpr (has_note<member_threads_topic, System>)
        find_note<member_threads_topic>(system)->on_each_thread(work);
    else
        work();
    if constexpr (has_note<member_ranks_topic, System>)
        find_note<member_ranks_topic>(system)->exchange(members, fates, list.failure() != nullptr);
    if (list.failure())
        std::rethrow_exception(list.failure());
    return fates;
}

template <class Given, class Stepper = typename referent_t<Given>::stepper_type>
using member_events = std::vector<event_of<dense_output<Stepper>>>;

} // namespace detail

/// Integrates each of the `members` in place, from `start` to `end` or to an event that stops it,
/// with the tolerances and options of a controlled stepper, and returns their fates. A member that
/// fails keeps its last good state, and ends no other. Under `rkn_auto` or `first_order_tfc`,
/// members take their steps side by side, one in each SIMD lane.
///
/// `events` are a list of ordinary ones, a `generic_event`, or a tuple of either kind. The observer
/// is called as `observer(x, t, index)`, and may be an `observe_at` or a `with_progress`.
template <class Controlled, class System, class Events = detail::member_events<Controlled>,
          class Observer = boost::numeric::odeint::null_observer,
          class Stepper = detail::referent_t<Controlled>>
std::vector<detail::fate_of<Stepper>>
integrate_ensemble(Controlled stepper, System system,
                   std::vector<typename Stepper::state_type>& members,
                   detail::run_time<Stepper> start, detail::run_time<Stepper> end,
                   detail::run_time<Stepper> dt, const Events& events, Observer observer = {}) {
    const auto run = [&](const auto& list) {
        return detail::run_ensemble(detail::unwrapped(stepper), system, members, start, end, dt,
                                    list, detail::unwrapped(observer));
    };
    using ordinary = detail::member_events<Controlled>;
    if constexpr (detail::is_generic<Events> ||
                  std::is_same_v<Events, typename ordinary::value_type>)
        return run(std::tuple{events});
    else if constexpr (std::is_same_v<Events, ordinary>)
        return events.empty() ? run(detail::no_events{}) : run(events);
    else
        return run(events);
}

template <class Controlled, class System, class Stepper = detail::referent_t<Controlled>>
std::vector<detail::fate_of<Stepper>> integrate_ensemble(
    Controlled stepper, System system, std::vector<typename Stepper::state_type>& members,
    detail::run_time<Stepper> start, detail::run_time<Stepper> end, detail::run_time<Stepper> dt) {
    return integrate_ensemble(stepper, system, members, start, end, dt, detail::no_events{});
}

BOOST_RKNTFC_END_NAMESPACE
