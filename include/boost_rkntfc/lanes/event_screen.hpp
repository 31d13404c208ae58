#pragma once

#include <boost_rkntfc/events/event_functions.hpp>
#include <boost_rkntfc/events/generic_event.hpp>
#include <boost_rkntfc/events/panel.hpp>
#include <boost_rkntfc/lanes/lane_step.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An event's function is sampled at the places of the `lane_tables`, and then at both ends.
template <std::size_t S>
inline constexpr std::size_t screened_places = 2 * S + 1;

/// Sets the state at one of those places, and returns its time.
template <class Step, class Pack>
BOOST_RKNTFC_INLINE Pack place_sample(const Step& step, std::size_t j, Pack* q, Pack* v) {
    const std::size_t inside = step.tables.c.size();
    if (j < inside)
        return step.template place<true>(j, q, v);
    const auto& point = j == inside ? step.start : step.end;
    step.place(point, q, v);
    return point.t;
}

/// 0 in the lanes that are clear of a root of the function whose samples are `value(j)`, and
/// else 1. A step is clear if the polynomial through the values at the stages resolves the
/// function, as its defects at both ends and between the stages show, and stays away from zero.
template <class T, std::size_t S, class Value>
BOOST_RKNTFC_INLINE auto may_have_root(const lane_tables<T, S>& tables, Value value) {
    using namespace lane_tuning;
    using pack = plain_t<decltype(value(0))>;
    constexpr double resolved = S > lane_tuning::few_stages ? resolved_by_many : resolved_by_few;
    constexpr double flat = panel<T>::flat;
    constexpr std::size_t places = lane_tables<T, S>::places;
    const pack mean = abs(weighted(tables.moments[0], value));
    pack variation(0);
    for (std::size_t k = 1; k < S; ++k)
        variation += abs(weighted(tables.moments[k], value)) * tables.heights[k];
    pack defects = abs(value(places) - weighted(tables.at_ends[0], value)) +
                   abs(value(places + 1) - weighted(tables.at_ends[1], value));
    // A smooth function has smaller defects at the middles. The sum lets a NaN through.
    pack inside(0);
    for (std::size_t j = S; j < places; ++j)
        inside += abs(value(j) - weighted(tables.at_middles[j - S], value));
    defects = max(inside, defects) + 0 * defects;
    return select(defects <= T(resolved) * variation + T(flat) * mean &&
                      T(1 - flat) * mean - variation > clearance * defects,
                  0, 1);
}

/// Finds the lanes whose solved step may hold a root of a generic event, with one call for all.
template <class Job, std::size_t S>
class packed_screen {
    using pack = lane_pack<typename Job::coor_type>;
    using step_type = lane_step<Job, S>;
    using container = packed_t<typename Job::coor_type, pack>;
    using argument = lane_argument<container, pack>;

public:
    explicit packed_screen(const Job& job)
        : events_(job.events), q_(model_of(job.members[0])), v_(q_) {}

    template <class Member>
    static void admit(std::size_t /*lane*/, const Member& /*entrant*/) {}

    /// For each event, 0 in the lanes that are clear, and else 1.
    BOOST_RKNTFC_INLINE auto operator()(step_type& step, const pack& /*wanted*/) {
        std::array<pack, std::tuple_size_v<typename Job::events_type>> suspects{};
        call_traced(
            suspects.data(), suspects.size(), [&](auto visit) { step.for_each_solved(visit); },
            [&] { screen(step, suspects); });
        for (pack& each : suspects)
            each = select(each == 0, 0, 1);
        return suspects;
    }

private:
    /// In local containers, what g does not read is never computed.
    template <class Values>
    BOOST_NOINLINE void screen(const step_type& step, Values& suspects) {
        if constexpr (fits_on_stack<container>) {
            argument q(q_.as_input());
            argument v(q_.as_input());
            screen_on(q, v, step, suspects);
        } else {
            screen_on(q_, v_, step, suspects);
        }
    }

    template <class Values>
    BOOST_RKNTFC_INLINE void screen_on(argument& q, argument& v, const step_type& step,
                                       Values& suspects) const {
        std::array<Values, screened_places<S>> values;
        BOOST_RKNTFC_UNROLL
        for (std::size_t j = 0; j < values.size(); ++j) {
            const pack t = place_sample(step, j, q.row(), v.row());
            values[j] = evaluate<Values>(step.system.parameters, q.as_input(), v.as_input(), t,
                                         std::make_index_sequence<std::tuple_size_v<Values>>{});
        }
        for (std::size_t n = 0; n < suspects.size(); ++n)
            suspects[n] = may_have_root(step.tables, [&](std::size_t j) BOOST_RKNTFC_INLINE_LAMBDA {
                return values[j][n];
            });
    }

    template <class Values, class Parameters, std::size_t... N>
    BOOST_RKNTFC_INLINE Values evaluate(const Parameters& own, [[maybe_unused]] const container& q,
                                        const container& v, const pack& t,
                                        std::index_sequence<N...> /*events*/) const {
        if constexpr (step_type::has_positions)
            return {call_with(std::get<N>(events_).g, own, q, v, t)...};
        else
            return {call_with(std::get<N>(events_).g, own, v, t)...};
    }

    typename Job::events_type events_;
    argument q_, v_;
};

/// The same for events of any kind, whose functions are each member's own and take scalars.
template <class Job, std::size_t S>
class scalar_screen {
    using T = typename Job::scalar;
    using pack = lane_pack<typename Job::coor_type>;
    using step_type = lane_step<Job, S>;

public:
    explicit scalar_screen(const Job& job) : job_(job), x_(job.members[0]) {
        fit(q_, size_of(model_of(x_)));
        fit(v_, size_of(model_of(x_)));
    }

    template <class Member>
    void admit(std::size_t lane, Member& entrant) {
        events_[lane] = entrant.events().data();
        values_.resize(entrant.events().size());
        suspects_.resize(values_.size());
    }

    /// Only the lanes that are `wanted` have a meaning. One whose function throws is a suspect.
    BOOST_NOINLINE const std::vector<pack>& operator()(const step_type& step, const pack& wanted) {
        for (std::size_t j = 0; j < screened_places<S>; ++j) {
            const pack t = place_sample(step, j, q_.data(), v_.data());
            for (std::size_t lane = 0; lane < pack::lanes; ++lane)
                if (wanted[lane] > 0)
                    sample(j, lane, t[lane]);
        }
        for (std::size_t n = 0; n < suspects_.size(); ++n)
            suspects_[n] = wanted * may_have_root(step.tables, [&](std::size_t j) {
                               return pack::load(values_[n][j].data());
                           });
        return suspects_;
    }

private:
    BOOST_RKNTFC_INLINE void sample(std::size_t j, std::size_t lane, const T& t) {
        enumerate(position(x_), [&](std::size_t i, T& q) { q = q_[i][lane]; });
        enumerate(momentum(x_), [&](std::size_t i, T& v) { v = v_[i][lane]; });
        // A function may be defined only during the run, whose ends a lane may have rounded.
        const auto within = std::clamp<typename Job::time>(t, std::min(job_.start, job_.end),
                                                           std::max(job_.start, job_.end));
        for (std::size_t n = 0; n < values_.size(); ++n) {
            try {
                values_[n][j][lane] = call_on(events_[lane][n].g, std::as_const(x_), within);
            } catch (...) {
                values_[n][j][lane] = std::numeric_limits<T>::quiet_NaN();
            }
        }
    }

    const Job& job_;
    typename Job::state_type x_;
    typename step_type::packs q_{}, v_{};
    std::array<const typename Job::event_type*, pack::lanes> events_{};
    std::vector<std::array<std::array<T, pack::lanes>, screened_places<S>>> values_;
    std::vector<pack> suspects_;
};

template <class Job, std::size_t S>
using event_screen =
    std::conditional_t<Job::is_vectorized && are_generic<typename Job::events_type>,
                       packed_screen<Job, S>, scalar_screen<Job, S>>;

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
