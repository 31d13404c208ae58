#pragma once

#include <boost_rkntfc/events/event_run.hpp>
#include <boost_rkntfc/events/observe_at.hpp>

#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An `event_run` whose states are shown: each one that it reaches, or those at its `Outputs`.
/// `reach(x)` is called on every such state, and `observe(t)` then on those that are to be seen.
/// The run stops if that returns true.
template <class Path, class Event, class Log, class Outputs, class Reach, class Observe>
class observed_run {
    using T = typename Event::value_type;
    using Time = time_of<T>;
    using state_type = typename Path::state_type;
    static constexpr bool is_on_grid = !std::is_same_v<Outputs, every_step>;

public:
    observed_run(Path& path, const std::vector<Event>& events, const state_type& x, Log& log,
                 Outputs& outputs, Reach reach, Observe observe)
        : path_(path), run_(path, events, x, log), log_(log), outputs_(outputs), reach_(reach),
          observe_(observe), inside_(x) {}

    [[nodiscard]] bool is_over() const { return run_.is_over(); }

    void show_start() {
        show();
        log_.stopped = is_told_to_stop_;
    }

    /// A step's handlers run even if the observer has asked to stop at its end.
    void pass_step() {
        run_.pass_step([&] { show(); }, [&](const Time& t) { return breaks_before(t); });
        log_.stopped = log_.stopped || is_told_to_stop_;
    }

    bool pass_edge() {
        const bool is_passed = run_.pass_edge([&] { show(); });
        log_.stopped = log_.stopped || is_told_to_stop_;
        return is_passed;
    }

private:
    void show() {
        reach_(run_.state());
        if constexpr (is_on_grid) {
            while (!is_told_to_stop_ && outputs_.next() == log_.time)
                is_told_to_stop_ = observe_(outputs_.take());
        } else {
            is_told_to_stop_ = is_told_to_stop_ || observe_(log_.time);
        }
    }

    /// Shows the outputs before t, up to one at which the observer stops the run or edits it.
    bool breaks_before([[maybe_unused]] const Time& t) {
        if constexpr (is_on_grid) {
            while (outputs_.is_before(t)) {
                log_.time = outputs_.take();
                const T place = path_.place(log_.time);
                path_.state(place, inside_);
                path_.reach(place);
                reach_(inside_);
                is_told_to_stop_ = observe_(log_.time);
                if (is_told_to_stop_ || path_.is_edited())
                    return true;
            }
        }
        return false;
    }

    Path& path_;
    event_run<Path, Event, state_type, Log> run_;
    Log& log_;
    Outputs& outputs_;
    Reach reach_;
    Observe observe_;
    state_type inside_;
    bool is_told_to_stop_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
