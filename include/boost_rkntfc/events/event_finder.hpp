#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/events/event.hpp>

#include <boost/math/tools/toms748_solve.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

namespace boost_rkntfc::detail {

/// Follows the signs of event functions through a dense stepper's steps.
template <class Dense>
class event_finder {
    using coor = typename Dense::coor_type;
    using T = typename Dense::value_type;

public:
    /// Two roots of one function are both found if they are more than 1 / samples of a step apart.
    static constexpr int samples = 16;

    event_finder(const Dense& stepper, const std::vector<event<coor>>& events)
        : stepper_(stepper), events_(events), x_(stepper.current_state()), last_(events.size()) {
        for (std::size_t index = 0; index < events.size(); ++index)
            if (!events[index].g)
                refuse("event ", index, " has no function");
    }

    /// Logs the hits in the stepper's last step, up to the first that stops the run.
    void search(event_log<coor>& log) {
        const T from = stepper_.previous_time();
        const T to = stepper_.current_time();
        if (events_.empty())
            return;
        // Times closer than this are one time.
        const T blur = std::min<T>(256 * epsilon<T>() * std::max(magnitude(from), magnitude(to)),
                                   magnitude<T>(to - from) / (2 * samples));
        const std::size_t known = log.hits.size();
        if (!std::exchange(started_, true))
            leave_start(from, to, blur, log);
        for (int part = 1; part <= samples; ++part)
            sample(part == samples ? to : T(from + (to - from) * part / samples), log);

        const auto distance = [&](const event_hit<coor>& hit) {
            return to > from ? T(hit.time - from) : T(from - hit.time);
        };
        const auto fresh = log.hits.begin() + static_cast<std::ptrdiff_t>(known);
        std::stable_sort(fresh, log.hits.end(),
                         [&](const auto& a, const auto& b) { return distance(a) < distance(b); });
        const auto stop = std::find_if(fresh, log.hits.end(), [&](const auto& hit) {
            return events_[hit.index].response == action::stop;
        });
        log.stopped = stop != log.hits.end();
        if (log.stopped) {
            // Hits that a restart would take for its own root are reported now.
            log.time = stop->time;
            const T reach = distance(*stop) + blur;
            log.hits.erase(std::find_if(stop, log.hits.end(),
                                        [&](const auto& hit) { return distance(hit) > reach; }),
                           log.hits.end());
        }
    }

    /// Logs functions that arrive at exactly zero as the run ends, since a restart would skip them.
    void finish(event_log<coor>& log) {
        for (std::size_t index = 0; index < events_.size(); ++index) {
            if (last_[index].value == 0 && last_[index].sign != 0 &&
                report(index, last_[index].time, log))
                log.stopped = log.stopped || events_[index].response == action::stop;
        }
    }

private:
    struct reading {
        T time = 0, value = 0;
        /// Of the last value other than zero.
        int sign = 0;
        /// Until there is a sign, values up to this count as zero.
        T noise = 0;
    };

    /// A run restarted on a root must not find that root again, but must find the next one however
    /// soon it comes, as when a ball's bounces die away. So the first samples close in on the
    /// start.
    void leave_start(const T& from, const T& to, const T& blur, event_log<coor>& log) {
        for (std::size_t index = 0; index < events_.size(); ++index) {
            stepper_.calc_state(to, x_);
            const T round_off = 16 * epsilon<T>() * magnitude(value(index, to));
            stepper_.calc_state(from, x_);
            const T initial = magnitude(value(index, from));
            last_[index].noise = initial <= 16 * round_off ? T(2 * initial + round_off) : T(0);
        }
        for (T offset = blur; samples * offset < magnitude<T>(to - from); offset *= 4)
            sample(to > from ? T(from + offset) : T(from - offset), log);
    }

    T value(std::size_t index, const T& t) const {
        const T g = events_[index].g(x_.first, x_.second, t);
        if (!is_finite(g))
            refuse("the function of event ", index,
                   " is not finite at t = ", static_cast<double>(t));
        return g;
    }

    void sample(const T& t, event_log<coor>& log) {
        stepper_.calc_state(t, x_);
        for (std::size_t index = 0; index < events_.size(); ++index) {
            const T g = value(index, t);
            const T noise = last_[index].sign == 0 ? last_[index].noise : T(0);
            const int sign = magnitude(g) <= noise ? last_[index].sign : g > 0 ? 1 : -1;
            if (sign * last_[index].sign < 0 && is_wanted(index)) {
                report(index, root(index, t, g), log);
                stepper_.calc_state(t, x_);
            }
            last_[index] = {t, g, sign, noise};
        }
    }

    [[nodiscard]] crossing direction(std::size_t index) const {
        return last_[index].sign < 0 ? crossing::rising : crossing::falling;
    }

    [[nodiscard]] bool is_wanted(std::size_t index) const {
        return events_[index].direction == crossing::either ||
               events_[index].direction == direction(index);
    }

    bool report(std::size_t index, const T& t, event_log<coor>& log) {
        if (!is_wanted(index))
            return false;
        stepper_.calc_state(t, x_);
        log.hits.push_back({index, direction(index), t, x_});
        return true;
    }

    /// Between the last reading and (t, g): the end of the final bracket that is past the root.
    T root(std::size_t index, const T& t, const T& g) {
        const reading& before = last_[index];
        if (before.value == 0)
            return before.time;
        const T sense = t > before.time ? 1 : -1;
        const auto function = [&](const T& along) {
            stepper_.calc_state(sense * along, x_);
            return value(index, sense * along);
        };
        const T width = 4 * epsilon<T>() * std::max(magnitude(t), magnitude(before.time));
        boost::uintmax_t evaluations = 4 * std::numeric_limits<T>::digits;
        return sense * boost::math::tools::toms748_solve(
                           function, T(sense * before.time), T(sense * t), before.value, g,
                           [&](const T& a, const T& b) { return b - a <= width; }, evaluations)
                           .second;
    }

    const Dense& stepper_;
    const std::vector<event<coor>>& events_;
    typename Dense::state_type x_;
    std::vector<reading> last_;
    bool started_ = false;
};

} // namespace boost_rkntfc::detail
