#pragma once

#include <boost_rkntfc/ensemble/member.hpp>
#include <boost_rkntfc/lanes/event_screen.hpp>
#include <boost_rkntfc/lanes/lane_control.hpp>
#include <boost_rkntfc/lanes/lane_path.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Keeps one thread's lanes filled. All lanes attempt a step together, and whatever concerns one
/// member alone is then seen to for that lane: an output, a root, a breakpoint, its end, or a stay
/// with the ordinary stepper.
template <class Job, std::size_t S>
class lane_runner {
    using T = typename Job::scalar;
    using pack = lane_pack<typename Job::coor_type>;
    using path_type = lane_path<Job, S>;
    using event_type = typename Job::event_type;
    static constexpr bool is_on_grid = !std::is_same_v<typename Job::outputs, every_step>;
    static constexpr T infinity = std::numeric_limits<T>::infinity();

public:
    /// `max_dt` promises that the force is sampled as densely as by the ordinary stepper's stages.
    lane_runner(Job& job, const tolerances<T>& given, const T& max_dt)
        : job_(job), step_(job, given),
          control_(max_dt > 0 ? max_dt * S / lane_tuning::many_stages : infinity, given.fineness()),
          path_(job, step_), screen_(job), start_(static_cast<T>(job.start)),
          end_(static_cast<T>(job.end)), way_(job.end > job.start ? 1 : -1) {
        auto any = job.parameters_of(0);
        for (const event_type& each : ordinary_events<event_type>(job.events, any))
            has_handler_.push_back(each.handler != nullptr);
    }

    void run() {
        while (refill())
            while (!needs_refill_)
                advance();
    }

private:
    struct occupant : member<Job> {
        using member<Job>::member;

        /// The least steps of its next stay with the ordinary stepper.
        double stay = 0;
        /// Those of its events that a lane can see to, with any other made one that never happens.
        std::vector<event_type> lane_events;
    };

    BOOST_RKNTFC_INLINE void advance() {
        const pack reached = step_.start.t + way_ * control_.wanted;
        auto report = step_.attempt(select(way_ * (limit_ - reached) > 0, reached, limit_));
        if (step_.system.has_failures())
            end_failed();
        pack may_hit(0);
        pack may_handle(0);
        if constexpr (Job::has_events) {
            const auto& suspects = screen_(step_, select(report.error <= 1, step_.is_live, 0));
            for (std::size_t n = 0; n < suspects.size(); ++n) {
                may_hit = max(may_hit, suspects[n]);
                may_handle = has_handler_[n] ? max(may_handle, suspects[n]) : may_handle;
            }
        }
        if constexpr (Job::has_events || is_on_grid)
            if (is_on_grid || any_above(may_hit, T(0)))
                report.error = select(may_hit > 0 || is_on_grid,
                                      max(report.error, step_.error_of_surge()), report.error);
        // Values inside a step are within the tolerance if its left-out term is at most S.
        const auto accepted = control_.judge(
            report, select(may_hit > 0 || is_on_grid, T(S), infinity), abs(step_.h),
            step_.end.t == limit_, shortest_at(step_.end.t), abs(end_ - step_.end.t));
        may_handle = select(accepted, may_handle, 0);
        const auto is_taken = Job::has_events ? accepted && may_handle == 0 : accepted;
        if constexpr (Job::has_events || Job::is_observed) {
            pack is_due = may_hit;
            if constexpr (Job::is_observed)
                is_due = select(!is_on_grid || way_ * (step_.end.t - next_output_) >= 0, 1, is_due);
            is_due = select(is_taken, is_due, 0);
            if (any_above(is_due, T(0)))
                look_inside(is_due, may_hit);
        }
        step_.commit(is_taken);
        if (any_above(select(step_.start.t == limit_, 1, max(control_.leaving(), may_handle)),
                      T(0)))
            see_to_ends(may_handle);
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE pack shortest_at(const pack& t) const {
        return lane_tuning::shortest_step * epsilon<T>() * max(abs(t), abs(t - start_));
    }

    /// Ends the members whose force has thrown.
    BOOST_RKNTFC_COLD void end_failed() {
        for (std::size_t lane = 0; lane < pack::lanes; ++lane) {
            if (auto failure = step_.system.take_failure(lane)) {
                unload(lane).fate.error = std::move(failure);
                vacate(lane);
            }
        }
    }

    BOOST_NOINLINE void look_inside(const pack& is_due, const pack& may_hit) {
        path_.expand();
        for (std::size_t lane = 0; lane < pack::lanes; ++lane) {
            if (is_due[lane] == 0 || !occupants_[lane])
                continue;
            occupant& each = unload(lane);
            each.guard([&] { pass_step(lane, may_hit[lane] > 0); });
            if (each.fate.error || each.fate.stopped)
                vacate(lane);
        }
        needs_refill_ = needs_refill_ || has_idle_lanes_;
    }

    /// Each step is a run of its own. Two that meet agree on which of them has a root there.
    void pass_step(std::size_t lane, bool may_hit) {
        occupant& each = *occupants_[lane];
        for (std::size_t n = each.lane_events.size(); may_hit && n < has_handler_.size(); ++n) {
            const event_type& given = each.events()[n];
            if (has_handler_[n])
                each.lane_events.push_back(
                    {[](const auto&... /*state and time*/) { return T(1); }});
            else
                each.lane_events.push_back({std::cref(given.g), given.direction, given.response});
        }
        path_.choose(lane);
        observed_run(
            path_, may_hit ? each.lane_events : no_events_, each.x, each.fate, each.outputs,
            [&](const auto& now) { copy_state(now, each.x); },
            [&](const auto& t) { return each.show(t); })
            .pass_step();
        note_next_output(lane);
    }

    void note_next_output([[maybe_unused]] std::size_t lane) {
        if constexpr (is_on_grid)
            next_output_.set(lane, static_cast<T>(occupants_[lane]->outputs.next()));
    }

    /// A handler may be due in the step that a lane has just left untaken.
    BOOST_NOINLINE void see_to_ends(const pack& may_handle) {
        const pack leaving = control_.leaving();
        for (std::size_t lane = 0; lane < pack::lanes; ++lane) {
            const T t = step_.start.t[lane];
            if (!occupants_[lane])
                continue;
            if (t == end_) {
                unload(lane);
                vacate(lane);
            } else if (leaving[lane] > 0 || may_handle[lane] > 0) {
                leave(lane, leaving[lane] <= 0);
            } else if (t == limit_[lane]) {
                start_span(lane);
            }
        }
        needs_refill_ = true;
    }

    /// Writes a lane's start to its member.
    occupant& unload(std::size_t lane) {
        occupant& each = *occupants_[lane];
        path_type::read(step_.start, lane, each.x);
        each.fate.time = path_.unrounded(step_.start.t[lane]);
        return each;
    }

    void vacate(std::size_t lane) {
        occupants_[lane].reset();
        step_.is_live.set(lane, 0);
        job_.roster.count_one();
        needs_refill_ = true;
    }

    /// The ordinary stepper takes a member through its trouble, or past a handler, while the lane
    /// is kept for it.
    void leave(std::size_t lane, bool for_handler) {
        using namespace lane_tuning;
        occupant& each = unload(lane);
        each.jumps = control_.jumps.record(lane);
        const bool was_in_vain = each.stay > 0 && control_.steps[lane] < worthwhile_visit;
        each.stay = was_in_vain ? longer_stay * each.stay : for_handler ? 1 : stay_after_trouble;
        // A first step that fails tells the ordinary stepper at once how stiff the member is.
        const T size =
            for_handler ? magnitude(step_.h[lane]) : std::max(control_.wanted[lane], first_step());
        each.go_alone(way_ * size, true, each.stay - 1,
                      for_handler ? path_.unrounded(step_.end.t[lane]) : each.fate.time,
                      for_handler);
        if (each.has_ended())
            return vacate(lane);
        load(lane, static_cast<T>(magnitude(each.next_step)));
    }

    /// Gives each empty lane the next member. Once there are none, it repeats a live one, so that
    /// the force sees no made-up state. False if none is alive.
    BOOST_NOINLINE bool refill() {
        do {
            for (std::size_t lane = 0; lane < pack::lanes; ++lane)
                while (!occupants_[lane] && admit(lane)) {
                }
            const auto live = static_cast<std::size_t>(
                std::find_if(occupants_.begin(), occupants_.end(),
                             [](const auto& each) { return each.has_value(); }) -
                occupants_.begin());
            if (live == pack::lanes)
                return false;
            repeat(live);
            needs_refill_ = false;
            const pack zero_if_finite = any_above(select(step_.last_h == 0, 1, 0), T(0))
                                            ? step_.restart(way_ * control_.wanted)
                                            : pack(0);
            if (step_.system.has_failures())
                end_failed();
            for (std::size_t lane = 0; lane < pack::lanes; ++lane)
                if (occupants_[lane] && zero_if_finite[lane] != 0)
                    give_up(lane);
        } while (needs_refill_);
        return true;
    }

    /// The ordinary stepper finds what is wrong with a start that is not finite.
    void give_up(std::size_t lane) {
        unload(lane).go_alone(way_ * control_.wanted[lane], true, INFINITY, job_.end);
        vacate(lane);
    }

    void repeat(std::size_t live) {
        const pack is_idle = 1 - step_.is_live;
        has_idle_lanes_ = any_above(is_idle, T(0));
        if (!has_idle_lanes_)
            return;
        const auto copy = [&](pack& each) { each = select(is_idle > 0, each[live], each); };
        step_.for_each_kept(copy);
        control_.for_each_kept(copy);
        copy(limit_);
        copy(next_output_);
    }

    /// False if there are no more members.
    bool admit(std::size_t lane) {
        const auto index = job_.roster.take();
        if (!index)
            return false;
        occupant& each = occupants_[lane].emplace(job_, *index);
        each.guard([&] {
            if constexpr (is_on_grid) {
                while (!each.fate.stopped && each.outputs.next() == job_.start)
                    each.fate.stopped = each.show(each.outputs.take());
            } else {
                each.fate.stopped = each.show(job_.start);
            }
        });
        if (each.has_ended())
            vacate(lane);
        else
            load(lane, first_step());
        return true;
    }

    [[nodiscard]] T first_step() const {
        return static_cast<T>(std::min(magnitude(job_.dt), magnitude(job_.end - job_.start)));
    }

    /// Puts a lane's member into it, for a step of about this size.
    void load(std::size_t lane, const T& size) {
        occupant& each = *occupants_[lane];
        T zero_if_finite = 0;
        const auto put = [&](const auto& from, auto& to) {
            enumerate(from, [&](std::size_t i, const T& number) {
                to[i].set(lane, number);
                zero_if_finite += 0 * number;
            });
        };
        put(position(each.x), step_.start.q);
        put(momentum(each.x), step_.start.v);
        const auto t = static_cast<T>(each.fate.time);
        step_.start.t.set(lane, t);

        step_.is_live.set(lane, 1);
        for (pack& is_new : step_.start.is_new)
            is_new.set(lane, 1);
        step_.system.admit(lane, each);
        if constexpr (Job::has_events)
            screen_.admit(lane, each);
        control_.admit(lane, std::max(size, 4 * shortest_at(t)[0]), each.jumps);
        note_next_output(lane);
        start_span(lane);
        if (zero_if_finite != 0)
            give_up(lane);
    }

    /// Aims a lane at the next breakpoint or the end, with no step behind it.
    void start_span(std::size_t lane) {
        step_.forget(lane);
        limit_.set(lane, end_);
        if constexpr (has_note<breakpoint_topic, typename Job::system_type>) {
            const smooth_span<T> span =
                find_note<breakpoint_topic>(job_.system)->around(step_.start.t[lane], way_ > 0);
            const auto [earliest, latest] = span.template inside<T>(control_.wanted[lane]);
            step_.earliest.set(lane, earliest);
            step_.latest.set(lane, latest);
            limit_.set(lane, way_ * (span.ahead - end_) < 0 ? span.ahead : end_);
        }
    }

    Job& job_;
    lane_step<Job, S> step_;
    lane_control<pack, S> control_;
    path_type path_;
    event_screen<Job, S> screen_;
    T start_, end_;
    /// 1 forwards, and -1 backwards.
    T way_;
    /// The time at which each lane is to stop, and that of its next output.
    pack limit_{}, next_output_{};
    std::array<std::optional<occupant>, pack::lanes> occupants_;
    std::vector<event_type> no_events_;
    std::vector<bool> has_handler_;
    bool needs_refill_ = true, has_idle_lanes_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
