#pragma once

#include <boost_rkntfc/ensemble/member_runner.hpp>
#include <boost_rkntfc/lanes/event_screen.hpp>
#include <boost_rkntfc/lanes/lane_control.hpp>
#include <boost_rkntfc/lanes/lane_path.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Keeps one thread's lanes filled. All lanes attempt a step together, and whatever concerns one
/// member alone is then seen to for that lane: an output, a root, a breakpoint, its end or its
/// leaving for the ordinary stepper.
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
          end_(static_cast<T>(job.end)), way_(job.end > job.start ? 1 : -1),
          events_(ordinary_events<event_type>(job.events, own_)) {
        for (event_type& each : events_) {
            has_handler_.push_back(each.handler != nullptr);
            // A member leaves before a step that the screen has not cleared of such an event.
            if (has_handler_.back())
                each.g = [](const auto&... /*state and time*/) { return T(1); };
        }
    }

    void run() {
        while (refill())
            while (!needs_refill_)
                advance();
    }

private:
    struct occupant {
        std::size_t index;
        typename Job::outputs outputs;
    };

    BOOST_RKNTFC_INLINE void advance() {
        const pack reached = step_.start.t + way_ * control_.wanted;
        auto report = step_.attempt(select(way_ * (limit_ - reached) > 0, reached, limit_));
        pack may_hit(Job::has_events ? 1 : 0);
        pack may_handle(0);
        if constexpr (Job::has_events && are_generic<typename Job::events_type>) {
            const auto suspects = screen_(step_);
            may_hit = 0;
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
        if constexpr (Job::has_events || Job::is_observed) {
            pack is_due = may_hit;
            if constexpr (Job::is_observed)
                is_due = select(!is_on_grid || way_ * (step_.end.t - next_output_) >= 0, 1, is_due);
            is_due = select(accepted, is_due, 0);
            if (any_above(is_due, T(0)))
                look_inside(is_due, may_hit, may_handle);
        }
        step_.commit(accepted);
        if (any_above(select(step_.start.t == limit_, 1, control_.leaving()), T(0)))
            see_to_ends();
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE pack shortest_at(const pack& t) const {
        return lane_tuning::shortest_step * epsilon<T>() * max(abs(t), abs(t - start_));
    }

    BOOST_NOINLINE void look_inside(const pack& is_due, const pack& may_hit,
                                    const pack& may_handle) {
        path_.expand();
        for (std::size_t lane = 0; lane < pack::lanes; ++lane) {
            if (is_due[lane] == 0 || !occupants_[lane])
                continue;
            const auto& fate = unload(lane);
            if (may_handle[lane] == 0)
                pass_step(lane, may_hit[lane] > 0 ? events_ : no_events_);
            if (fate.error || fate.stopped || fate.time != path_.unrounded(step_.end.t[lane]))
                release(lane);
        }
        needs_refill_ = needs_refill_ || has_idle_lanes_;
    }

    /// Each step is a run of its own. Two that meet agree on which of them has a root there.
    void pass_step(std::size_t lane, const std::vector<event_type>& events) {
        const std::size_t index = occupants_[lane]->index;
        auto& x = job_.members[index];
        auto& fate = job_.fates[index];
        try {
            job_.read_parameters(index, own_);
            path_.choose(lane);
            observed_run(
                path_, events, x, fate, occupants_[lane]->outputs,
                [&](const auto& now) { copy_state(now, x); },
                [&](const auto& t) { return job_.roster.show(x, t, index); })
                .pass_step();
        } catch (...) {
            fate.error = std::current_exception();
        }
        if constexpr (is_on_grid)
            next_output_.set(lane, static_cast<T>(occupants_[lane]->outputs.next()));
    }

    BOOST_NOINLINE void see_to_ends() {
        const pack leaving = control_.leaving();
        for (std::size_t lane = 0; lane < pack::lanes; ++lane) {
            const T t = step_.start.t[lane];
            if (!occupants_[lane])
                continue;
            if (t == end_ || leaving[lane] > 0) {
                unload(lane);
                release(lane);
            } else if (t == limit_[lane]) {
                start_span(lane);
            }
        }
        needs_refill_ = true;
    }

    /// Writes a lane's start to its member, and returns the member's fate.
    auto& unload(std::size_t lane) {
        const std::size_t index = occupants_[lane]->index;
        path_type::read(step_.start, lane, job_.members[index]);
        job_.fates[index].time = path_.unrounded(step_.start.t[lane]);
        return job_.fates[index];
    }

    /// The ordinary stepper takes the member from there, unless it has ended.
    void release(std::size_t lane) {
        const occupant left = *std::exchange(occupants_[lane], std::nullopt);
        const auto& fate = job_.fates[left.index];
        if (!fate.error && !fate.stopped && fate.time != job_.end)
            run_member(job_, left.index, way_ * control_.wanted[lane], left.outputs, true);
        job_.roster.count_one();
        needs_refill_ = true;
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
            for (std::size_t lane = 0; lane < pack::lanes; ++lane) {
                if (occupants_[lane] && zero_if_finite[lane] != 0) {
                    unload(lane);
                    release(lane);
                }
            }
        } while (needs_refill_);
        return true;
    }

    void repeat(std::size_t live) {
        const pack is_idle =
            pack::generate([&](std::size_t lane) { return T(occupants_[lane] ? 0 : 1); });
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
        const auto& x = job_.members[*index];
        auto& outputs = occupants_[lane].emplace(occupant{*index, job_.all_outputs}).outputs;
        auto& fate = job_.fates[*index];
        fate.error = nullptr;
        T zero_if_finite = 0;
        const auto load = [&](const auto& from, auto& to) {
            enumerate(from, [&](std::size_t i, const T& number) {
                to[i].set(lane, number);
                zero_if_finite += 0 * number;
            });
        };
        load(position(x), step_.start.q);
        load(momentum(x), step_.start.v);
        job_.read_parameters(*index, own_);
        parameters_.resize(size_of(own_));
        gather(own_, parameters_);
        enumerate(step_.system.parameters,
                  [&](std::size_t i, pack& each) { each.set(lane, parameters_[i]); });
        step_.start.t.set(lane, start_);
        for (pack& each : step_.start.is_new)
            each.set(lane, 1);
        control_.admit(lane, std::max(static_cast<T>(std::min(magnitude(job_.dt),
                                                              magnitude(job_.end - job_.start))),
                                      4 * shortest_at(start_)[0]));
        start_span(lane);
        try {
            if constexpr (is_on_grid) {
                while (!fate.stopped && outputs.next() == job_.start)
                    fate.stopped = job_.roster.show(x, outputs.take(), *index);
                next_output_.set(lane, static_cast<T>(outputs.next()));
            } else {
                static_cast<void>(outputs);
                fate.stopped = job_.roster.show(x, job_.start, *index);
            }
        } catch (...) {
            fate.error = std::current_exception();
        }
        if (fate.error || fate.stopped || zero_if_finite != 0)
            release(lane);
        return true;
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
    lane_control<pack> control_;
    path_type path_;
    event_screen<Job, S> screen_;
    T start_, end_;
    /// 1 forwards, and -1 backwards.
    T way_;
    pack limit_{}, next_output_{};
    std::array<std::optional<occupant>, pack::lanes> occupants_;
    /// Of the member that is being seen to.
    typename Job::parameters own_{};
    std::vector<T> parameters_;
    std::vector<event_type> events_, no_events_;
    std::vector<bool> has_handler_;
    bool needs_refill_ = true, has_idle_lanes_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
