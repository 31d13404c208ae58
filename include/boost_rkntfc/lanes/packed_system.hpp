#pragma once

#include <boost_rkntfc/approximation/cheap_force.hpp>
#include <boost_rkntfc/force/lanewise.hpp>
#include <boost_rkntfc/force/stage_force.hpp>
#include <boost_rkntfc/lanes/lane_pack.hpp>
#include <boost_rkntfc/state/state.hpp>
#include <boost_rkntfc/wrappers/parameters.hpp>

#include <algorithm>
#include <cstddef>
#include <exception>
#include <limits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A user's container of packs, and its packs in a row: the same memory, if that can be.
template <class Container, class Pack>
class lane_argument {
    static constexpr bool is_row = is_contiguous<Container>();

public:
    template <class Shape>
    explicit lane_argument(const Shape& shape) : row_(is_row ? 0 : size_of(shape), Pack(0)) {
        conform(container_, shape);
        set_zero(container_);
    }

    BOOST_RKNTFC_INLINE Pack* row() {
        if constexpr (is_row)
            return container_.data();
        else
            return row_.data();
    }

    BOOST_RKNTFC_INLINE Container& as_input() {
        if constexpr (!is_row)
            scatter(row_, container_);
        return container_;
    }

    template <class Fill>
    BOOST_RKNTFC_INLINE void as_output(Fill fill) {
        set_zero(container_);
        fill(container_);
        if constexpr (!is_row)
            gather(container_, row_);
    }

private:
    Container container_{};
    std::vector<Pack> row_;
};

template <class Pack, class Arguments, class Call>
BOOST_RKNTFC_COLD void call_lane_by_lane(Pack* results, std::size_t count,
                                         Arguments for_each_argument, Call make) {
    std::vector<std::pair<Pack*, Pack>> given;
    for_each_argument([&](Pack& each) { given.emplace_back(&each, each); });
    std::vector<Pack> found(count, std::numeric_limits<typename Pack::scalar_type>::quiet_NaN());
    for (std::size_t lane = 0; lane < Pack::lanes; ++lane) {
        for (const auto& [argument, value] : given)
            *argument = value[lane];
        try {
            make();
        } catch (...) {
            continue;
        }
        for (std::size_t i = 0; i < count; ++i)
            found[i].set(lane, results[i][lane]);
    }
    for (const auto& [argument, value] : given)
        *argument = value;
    std::copy(found.begin(), found.end(), results);
}

/// `make()` sets the `results` from its arguments. If it throws, it is tried on each lane alone,
/// and those that throw get NaN. It must not be inlined, lest a lane's bits differ between the two.
template <class Pack, class Arguments, class Call>
BOOST_RKNTFC_INLINE void call_traced(Pack* results, std::size_t count, Arguments for_each_argument,
                                     Call make) {
    try {
        make();
    } catch (...) {
        call_lane_by_lane(results, count, for_each_argument, make);
    }
}

template <class Parameters, class Pack>
auto parameters_in_lanes() {
    if constexpr (are_numbers<Parameters>())
        return type_tag<packed_t<Parameters, Pack>>{};
    else
        return type_tag<lane_objects<Parameters, Pack>>{};
}

/// A vectorised force, called with a member in each lane. A member for which it throws fails its
/// step, and so leaves for the ordinary stepper, which then meets that exception.
template <class Job>
class packed_system {
    using T = typename Job::scalar;
    using pack = lane_pack<typename Job::coor_type>;
    using container = packed_t<typename Job::coor_type, pack>;
    using own_parameters = typename Job::parameters;
    static constexpr bool packs_parameters = are_numbers<own_parameters>();
    using packed_parameters = typename decltype(parameters_in_lanes<own_parameters, pack>())::type;
    using bound_system = decltype(bound_to(std::declval<const typename Job::system_type&>(),
                                           std::declval<packed_parameters&>()));
    using force_type = std::remove_reference_t<decltype(force_of(std::declval<bound_system&>()))>;

public:
    static constexpr bool has_positions = has_halves<typename Job::state_type>;
    using call = force_call<force_type, container, pack, !has_positions>;

    explicit packed_system(const Job& job)
        : q_(model_of(job.members[0])), v_(q_), a_(q_), size_(size_of(model_of(job.members[0]))),
          system_(bound_to(job.system, parameters)) {
        if constexpr (packs_parameters)
            conform(parameters, job.parameters_of(0));
    }
    packed_system(const packed_system&) = delete;
    packed_system& operator=(const packed_system&) = delete;
    ~packed_system() = default;

    /// For a member that enters a lane, or comes back to it.
    template <class Member>
    void admit(std::size_t lane, const Member& entrant) {
        if constexpr (packs_parameters) {
            numbers_.resize(size_of(entrant.parameters));
            gather(entrant.parameters, numbers_);
            enumerate(parameters, [&](std::size_t i, pack& each) { each.set(lane, numbers_[i]); });
        } else {
            parameters.objects[lane] = &entrant.parameters;
            parameters.places.set(lane, static_cast<T>(lane));
        }
    }

    /// All lanes cost one call, whichever of them are wanted.
    static void choose(const pack& /*wanted*/) {}

    /// Calls `visit` on each pack that outlives a call.
    template <class Visit>
    void for_each_kept(Visit visit) {
        if constexpr (packs_parameters)
            for_each_scalar(parameters, visit);
        else
            visit(parameters.places);
    }

    static constexpr bool has_failures() { return false; }
    static std::exception_ptr take_failure(std::size_t /*lane*/) { return nullptr; }

    BOOST_RKNTFC_INLINE pack* positions() { return q_.row(); }
    BOOST_RKNTFC_INLINE pack* velocities() { return v_.row(); }
    BOOST_RKNTFC_INLINE const pack* forces() { return a_.row(); }

    BOOST_RKNTFC_INLINE void evaluate_force() {
        evaluate([&] { call_force(); });
    }

    /// The system's cheap force takes the place of the `forces`.
    void evaluate_cheap() {
        evaluate([&] { call_cheap(); });
    }

    pack t{};
    packed_parameters parameters{};

private:
    template <class Call>
    BOOST_RKNTFC_INLINE void evaluate(Call make) {
        const auto for_each_argument = [&](auto visit) {
            std::for_each(positions(), positions() + size_, visit);
            std::for_each(velocities(), velocities() + size_, visit);
            for_each_kept(visit);
            visit(t);
        };
        call_traced(a_.row(), size_, for_each_argument, make);
    }

    BOOST_NOINLINE void call_force() {
        a_.as_output([&](container& a) BOOST_RKNTFC_INLINE_LAMBDA {
            call::make(force_of(system_), q_.as_input(), v_.as_input(), a, t);
        });
    }

    BOOST_NOINLINE void call_cheap() {
        auto&& cheap = cheap_of<container, pack>(system_);
        a_.as_output([&](container& a) {
            force_call<std::remove_reference_t<decltype(cheap)>, container, pack, false>::make(
                cheap, (has_positions ? q_ : v_).as_input(), v_.as_input(), a, t);
        });
    }

    lane_argument<container, pack> q_, v_, a_;
    std::size_t size_;
    bound_system system_;
    std::vector<T> numbers_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
