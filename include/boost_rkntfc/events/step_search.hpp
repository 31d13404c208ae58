#pragma once

#include <boost_rkntfc/events/event_functions.hpp>
#include <boost_rkntfc/events/panel.hpp>

#include <boost/math/tools/toms748_solve.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Where the run stands with one event.
template <class T>
struct standing {
    T value = 0;
    /// The sign of g, or 0 from the moment that it is on the surface until it exceeds `noise`.
    int side = 0;
    T noise = 0;
    /// Whether the motion is known to leave the surface with a slope.
    bool has_heading = true;
};

/// A place in a step at which an event's side changes.
template <class T>
struct side_change {
    std::size_t index;
    /// The first place known to be past it.
    T place;
    int from, to;
    /// Whether it is a crossing that the event asks for.
    bool is_hit;
};

/// Finds every place in one step at which an event's function changes sign. Comparing the step's
/// ends would miss a pair of roots, so the function is sampled on panels until no pair can hide,
/// and each change is then narrowed down. A Path has `time(place)`, `state(place, x)`, and a
/// `sample` that does what `sample_one_by_one` does.
template <class Event, class State>
class step_search {
    using T = typename Event::value_type;
    using Time = time_of<T>;

public:
    step_search(event_functions<Event, State>& functions, const State& x)
        : functions_(functions), x_(x), start_(x), panels_(functions.size(), {0, 1, {}}) {}

    /// Takes the standings from the step's start to its end, and returns the changes in order.
    template <class Path>
    std::vector<side_change<T>>& search(Path& path, std::vector<standing<T>>& standings) {
        changes_.clear();
        if (panels_.empty())
            return changes_;
        // All events share the states at the first panel's points.
        const Event* const events = &functions_[0];
        panel<T>* const panels = panels_.data();
        path.sample(x_, [&, count = panels_.size()](std::size_t j,
                                                    const Time& t) BOOST_RKNTFC_INLINE_LAMBDA {
            for (std::size_t index = 0; index < count; ++index)
                panels[index].values[j] = call_on(events[index].g, std::as_const(x_), t);
        });
        for (std::size_t index = 0; index < panels_.size(); ++index) {
            panel<T>& whole = panels_[index];
            standing<T>& now = standings[index];
            whole.values.front() = now.value;
            if (whole.stays_on(now.side))
                now.value = whole.values.back();
            else
                follow(path, index, now);
        }
        std::sort(changes_.begin(), changes_.end(), [](const auto& a, const auto& b) {
            return a.place != b.place   ? a.place < b.place
                   : a.index != b.index ? a.index < b.index
                                        : a.is_hit && !b.is_hit;
        });
        return changes_;
    }

private:
    /// In epsilons of g's size in the step: what rounding does to the dense solution.
    static constexpr int step_round_off = 8;
    /// A motion that starts along the surface has only the dense solution's error for a slope. Up
    /// to this part of g's size in the step, it has not left.
    static constexpr double level_start = 1e-6;
    /// A simple root takes fewer. One that takes more may be lost in g's rounding, where a narrower
    /// bracket means nothing.
    static constexpr int tries_for_a_root = 16;

    /// A condition has become 0 or 1 on its way into the event, and would never change sign.
    static void require_number(std::size_t index, const panel<T>& whole) {
        const auto count = [&](int value) {
            return static_cast<std::size_t>(
                std::count(whole.values.begin(), whole.values.end(), T(value)));
        };
        if (count(0) > 0 && count(1) > 0 && count(0) + count(1) == whole.values.size())
            refuse("the function of event ", index,
                   " is a yes or a no, which never changes sign; return a number that does, such "
                   "as a - b for a < b");
    }

    template <class Path>
    BOOST_NOINLINE void follow(const Path& path, std::size_t index, standing<T>& now) {
        const panel<T>& whole = panels_[index];
        for (std::size_t j = 0; j < whole.values.size(); ++j)
            if (!is_finite(whole.values[j]))
                functions_.refuse_value(index, path.time(whole.place(j)));
        require_number(index, whole);
        if (now.side == 0 && !now.has_heading)
            now.noise = std::max<T>(now.noise, static_cast<T>(level_start) * whole.largest());
        const auto g = [&](const T& place) {
            path.state(place, x_);
            return functions_.value(index, x_, path.time(place));
        };
        const auto rounding = [&](const T& place) { return thickness(path, index, place); };
        T last = 0;
        const auto read = [&](const T& place, const T& value) {
            if (now.side != 0 && sign_of(value) == -now.side)
                cross(path, index, now, locate(g, rounding, index, now, last, place, value));
            if (now.side == 0 && magnitude(value) > now.noise) {
                now.side = sign_of(value);
                changes_.push_back({index, place, 0, now.side, false});
            }
            now.value = value;
            last = place;
        };
        panel_walk(g, rounding, read, now.side == 0 ? now.noise : T(0)).walk(whole);
    }

    template <class Path>
    T thickness(const Path& path, std::size_t index, const T& place) {
        path.state(place, x_);
        const Time t = path.time(place);
        path.state(0, start_);
        functions_.shake(x_, start_);
        return functions_.noise(index, x_, t, functions_.value(index, x_, t));
    }

    /// The first place past a crossing: to its rounding if the crossing is asked for.
    template <class Function, class Rounding>
    T locate(const Function& g, const Rounding& rounding, std::size_t index, const standing<T>& now,
             const T& last, const T& place, const T& value) const {
        if (now.value == 0)
            return last;
        if (!functions_.wants(index, now.side) || !(last < place))
            return place;
        boost::uintmax_t evaluations = 4 * std::numeric_limits<T>::digits;
        int tries = 0;
        const auto is_found = [&](const T& a, const T& b) {
            return b - a <= 4 * epsilon<T>() * b ||
                   (++tries % tries_for_a_root == 0 && magnitude<T>(g(a) - g(b)) <= rounding(b));
        };
        return boost::math::tools::toms748_solve(g, last, place, now.value, value, is_found,
                                                 evaluations)
            .second;
    }

    template <class Path>
    void cross(const Path& path, std::size_t index, standing<T>& now, const T& root) {
        const bool is_hit = functions_.wants(index, now.side);
        // One crossing stands for all that rounding does to the sign on the surface.
        now.noise = step_round_off * epsilon<T>() * panels_[index].largest();
        now.has_heading = true;
        if (is_hit)
            now.noise += thickness(path, index, root);
        changes_.push_back({index, root, std::exchange(now.side, 0), 0, is_hit});
    }

    event_functions<Event, State>& functions_;
    State x_, start_;
    std::vector<panel<T>> panels_;
    std::vector<side_change<T>> changes_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
