#pragma once

#include <boost_rkntfc/events/generic_event.hpp>
#include <boost_rkntfc/events/panel.hpp>
#include <boost_rkntfc/lanes/lane_step.hpp>

#include <array>
#include <cstddef>
#include <tuple>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Finds the lanes whose solved step may hold a root of a generic event. A step is clear if the
/// polynomial through g's values at the stages resolves g, as its defects at both ends and between
/// the stages show, and stays away from zero.
template <class Job, std::size_t S>
class event_screen {
    using T = typename Job::scalar;
    using pack = lane_pack<typename Job::coor_type>;
    using step_type = lane_step<Job, S>;
    using container = packed_t<typename Job::coor_type, pack>;
    using argument = lane_argument<container, pack>;

public:
    explicit event_screen(const Job& job)
        : events_(job.events), q_(model_of(job.members[0])), v_(q_) {}

    /// For each event, 0 in the lanes that are clear, and else 1.
    BOOST_RKNTFC_INLINE auto operator()(step_type& step) {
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
        using namespace lane_tuning;
        constexpr double resolved =
            S > lane_tuning::few_stages ? resolved_by_many : resolved_by_few;
        constexpr double flat = panel<T>::flat;
        // The tables' places, and then the start and the end.
        constexpr std::size_t places = lane_tables<T, S>::places;
        std::array<Values, places + 2> values;
        BOOST_RKNTFC_UNROLL
        for (std::size_t j = 0; j < places + 2; ++j) {
            const auto& point = j == places ? step.start : step.end;
            pack t = point.t;
            if (j < places)
                t = step.template place<true>(j, q.row(), v.row());
            else
                step.place(point, q.row(), v.row());
            values[j] = evaluate<Values>(step.system.parameters, q.as_input(), v.as_input(), t,
                                         std::make_index_sequence<std::tuple_size_v<Values>>{});
        }
        for (std::size_t n = 0; n < suspects.size(); ++n) {
            const auto mixed = [&](const std::array<T, S>& shares) BOOST_RKNTFC_INLINE_LAMBDA {
                return weighted(shares, [&](std::size_t j)
                                            BOOST_RKNTFC_INLINE_LAMBDA { return values[j][n]; });
            };
            const pack mean = abs(mixed(step.tables.moments[0]));
            pack variation(0);
            for (std::size_t k = 1; k < S; ++k)
                variation += abs(mixed(step.tables.moments[k])) * step.tables.heights[k];
            pack defects = abs(values[places][n] - mixed(step.tables.at_ends[0])) +
                           abs(values[places + 1][n] - mixed(step.tables.at_ends[1]));
            // A smooth g has smaller defects at the middles. The sum lets a NaN through.
            pack inside(0);
            for (std::size_t j = S; j < places; ++j)
                inside += abs(values[j][n] - mixed(step.tables.at_middles[j - S]));
            defects = max(inside, defects) + 0 * defects;
            suspects[n] = select(defects <= T(resolved) * variation + T(flat) * mean &&
                                     T(1 - flat) * mean - variation > clearance * defects,
                                 0, 1);
        }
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

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
