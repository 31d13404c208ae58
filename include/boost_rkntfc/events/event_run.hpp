#pragma once

#include <boost_rkntfc/events/step_search.hpp>

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Carries a run through its events: it logs the hits of each step, cuts the step at the first one
/// that interrupts, and calls the handlers there. Wherever a step is cut or the run ends, the state
/// that is handed on decides which hits lie before it, by the rule of `event_functions`.
template <class Path, class Event, class State, class Log>
class event_run {
    using T = typename Event::value_type;
    using Time = time_of<T>;

public:
    /// It starts at the `log`'s time, and adds to it.
    event_run(Path& path, const std::vector<Event>& events, const State& x, Log& log)
        : path_(path), functions_(events, x, log.time, path.end_time()), search_(functions_, x),
          x_(x), before_(x), rates_(x), standings_(events.size()), turned_from_(events.size()),
          log_(log), start_(log.time), last_progress_(log.time) {
        stand(path_.next_step());
    }

    [[nodiscard]] bool is_over() const { return log_.stopped || path_.has_arrived(); }
    [[nodiscard]] const State& state() const { return x_; }

    /// Goes through the path's last piece, and calls `show()` whenever `state()` and the log's time
    /// have moved on to a step's end or a cut. Before that, `breaks_before(t)` may look into the
    /// piece up to the time t, and return true if it has set the log's time to where it wants a
    /// cut.
    template <class Show, class Breaks>
    void pass_step(Show show, Breaks breaks_before) {
        note_sides();
        std::vector<side_change<T>>& changes = search_.search(path_, standings_);
        const auto cut =
            std::find_if(changes.begin(), changes.end(), [&](const side_change<T>& change) {
                return change.is_hit && functions_.interrupts(change.index);
            });
        bool is_cut = cut != changes.end();
        T place = is_cut ? cut->place : T(1);
        Time t = path_.time(place);
        if (breaks_before(t)) {
            is_cut = true;
            t = log_.time;
            place = path_.place(t);
        }
        path_.state(place, x_);
        changes.erase(std::find_if(changes.begin(), changes.end(),
                                   [&](const auto& change) { return change.place > place; }),
                      changes.end());
        pass(changes);
        if (is_cut)
            land(changes, place, t);
        arrive(changes, place, t, is_cut, show);
    }

    /// The step after the last piece has failed. If the force ends on a surface that would
    /// interrupt, the steps have crept up to that and could not cross it. Then this is the hit, and
    /// the result is true.
    template <class Show>
    bool pass_edge(Show show) {
        if (!path_.has_piece())
            return false;
        const Time t = log_.time;
        const T gap = epsilon_to_the<T>(0.75) * path_.longest_piece() +
                      static_cast<T>(least_step_in_blurs * blur_of(t));
        const T flight = path_.piece().h > 0 ? gap : T(-gap);
        path_.rates(x_, t, rates_);
        note_sides();
        for (std::size_t index = 0; index < sides_.size(); ++index) {
            const int from = sides_[index];
            if (from == 0 || !functions_.interrupts(index) || !functions_.wants(index, from))
                continue;
            before_ = functions_.flown(x_, rates_, flight);
            if (!(from * functions_.unchecked_value(index, before_, t) <= 0))
                continue;
            functions_.land(index, -from, before_, x_, t);
            std::vector<side_change<T>> changes;
            arrive(changes, 1, t, true, show);
            return true;
        }
        return false;
    }

private:
    /// Handlers that are called this often within the rounding of one time will never be done.
    static constexpr std::size_t most_at_one_time = 100;
    /// Steps collapse before they are this short beside the time.
    static constexpr int least_step_in_blurs = 16;

    void note_sides() {
        sides_.clear();
        for (const standing<T>& each : standings_)
            sides_.push_back(each.side);
    }

    /// Takes the run to `place`, whose state is x_. The hits there are logged after it is shown,
    /// since their derivatives and handlers must have the tangents that the observer leaves.
    template <class Show>
    void arrive(std::vector<side_change<T>>& changes, const T& place, const Time& t, bool is_cut,
                Show show) {
        if (is_cut || path_.has_arrived())
            reconcile(changes, place, t);
        due_.clear();
        for (const side_change<T>& change : changes) {
            if (change.is_hit && change.place < place) {
                path_.reach(change.place);
                path_.state(change.place, before_);
                hit(change.index, change.from, path_.time(change.place), before_);
            }
        }
        path_.reach(place);
        log_.time = t;
        if (is_cut || path_.ends_step())
            show();
        for (const side_change<T>& change : changes)
            if (change.is_hit && change.place == place)
                hit(change.index, change.from, t, x_);
        if (!due_.empty())
            interrupt(place, show);
        else if (is_cut)
            resume(place);
    }

    /// Reads every event's standing from the state alone, as a new run would.
    void stand(const T& h) {
        functions_.shake(x_);
        for (std::size_t index = 0; index < standings_.size(); ++index)
            standings_[index] = read(index, log_.time);
        headings(h, headings_);
        for (std::size_t index = 0; index < standings_.size(); ++index)
            standings_[index].has_heading = headings_[index] != 0;
    }

    [[nodiscard]] standing<T> read(std::size_t index, const Time& t) const {
        const T g = functions_.value(index, x_, t);
        const T noise = functions_.noise(index, x_, t, g);
        return {g, magnitude(g) > noise ? sign_of(g) : 0, noise};
    }

    /// For each event on its surface, the side to which the motion heads.
    void headings(const T& h, std::vector<int>& found) {
        found.assign(standings_.size(), 0);
        bool knows_rates = false;
        for (std::size_t index = 0; index < standings_.size(); ++index) {
            if (standings_[index].side != 0)
                continue;
            if (!std::exchange(knows_rates, true))
                path_.rates(x_, log_.time, rates_);
            found[index] = functions_.heading(index, x_, rates_, log_.time, h);
        }
    }

    /// Brings `sides_` past the changes.
    void pass(const std::vector<side_change<T>>& changes) {
        for (const side_change<T>& change : changes) {
            if (change.from == 0)
                leave_surface(change.index, change.to);
            sides_[change.index] = change.to;
        }
    }

    /// A ball that a handler turned back can come out beneath the floor only if its hop was too low
    /// to see.
    void leave_surface(std::size_t index, int side) {
        if (std::exchange(turned_from_[index], 0) == side)
            pile_up(index);
    }

    /// Takes the state at a cut back to the first surface that would interrupt.
    void land(const std::vector<side_change<T>>& changes, const T& place, const Time& t) {
        for (std::size_t index = 0; index < sides_.size(); ++index) {
            const auto own = std::find_if(changes.begin(), changes.end(), [&](const auto& change) {
                return change.index == index && change.is_hit;
            });
            const int from = own != changes.end() ? own->from : sides_[index];
            if (from == 0 || !functions_.interrupts(index) || !functions_.wants(index, from) ||
                sign_of(functions_.value(index, x_, t)) != -from)
                continue;
            for (T back = 8 * epsilon<T>(); back < epsilon_to_the<T>(0.5); back *= 8) {
                path_.state(place - back * place, before_);
                if (sign_of(functions_.value(index, before_, t)) == from) {
                    functions_.land(index, from, before_, x_, t);
                    break;
                }
            }
        }
    }

    /// Makes the hits up to `place` agree with what the next run will read from the state there.
    void reconcile(std::vector<side_change<T>>& changes, const T& place, const Time& t) {
        functions_.shake(x_);
        for (std::size_t index = 0; index < standings_.size(); ++index) {
            standings_[index] = read(index, t);
            const int side = standings_[index].side;
            const auto last =
                std::find_if(changes.rbegin(), changes.rend(),
                             [&](const auto& change) { return change.index == index; });
            if (sides_[index] != 0 && side != sides_[index])
                changes.push_back(
                    {index, place, sides_[index], side, functions_.wants(index, sides_[index])});
            else if (sides_[index] == 0 && last != changes.rend() && last->from == side &&
                     side != 0)
                last->is_hit = false;
            else if (sides_[index] == 0 && side != 0)
                leave_surface(index, side);
        }
    }

    /// Logs a hit, and notes it if it interrupts.
    void hit(std::size_t index, int from, const Time& t, const State& x) {
        auto& logged = log_.hits.emplace_back();
        logged.index = index;
        logged.direction = from < 0 ? crossing::rising : crossing::falling;
        logged.time = t;
        assign_state(logged.state, x);
        path_.complete(logged, functions_);
        if (functions_.interrupts(index))
            due_.emplace_back(index, from);
    }

    /// Acts on the hits that are due, and on those that their handlers cause at once, as when a
    /// ball strikes a row of touching balls.
    template <class Show>
    void interrupt(const T& place, Show show) {
        const T h = path_.piece().h;
        while (!due_.empty() && !log_.stopped) {
            if (std::none_of(due_.begin(), due_.end(), [&](const auto& each) {
                    return functions_[each.first].handler != nullptr;
                })) {
                log_.stopped = true;
                break;
            }
            count_round();
            headings(h, old_headings_);
            const bool changed = handle();
            stand(h);
            const std::vector<std::pair<std::size_t, int>> handled = std::exchange(due_, {});
            if (changed) {
                show();
                follow_up(handled);
            } else {
                // Under a new force, what lay at rest may move off to either side.
                std::fill(turned_from_.begin(), turned_from_.end(), 0);
            }
        }
        path_.cut(place, x_);
    }

    void resume(const T& place) {
        stand(path_.piece().h);
        path_.cut(place, x_);
    }

    /// Returns whether the handlers changed the state.
    bool handle() {
        before_ = x_;
        for (const auto& [index, from] : due_) {
            const Event& happening = functions_[index];
            const bool asks_to_stop =
                happening.handler != nullptr &&
                path_.handle(index, happening.handler, x_, log_.time) == action::stop;
            log_.stopped = log_.stopped || asks_to_stop || happening.response == action::stop;
        }
        const bool resized = size_of(position(x_)) != size_of(position(before_)) ||
                             size_of(momentum(x_)) != size_of(momentum(before_));
        if (path_.anywhere(resized))
            refuse("an event's handler resized the state; stop the run to do that");
        return path_.anywhere(!same_state(x_, before_));
    }

    /// Notes the events that the handlers turned back, and hits those that they drove into a
    /// surface on which they lay.
    void follow_up(const std::vector<std::pair<std::size_t, int>>& handled) {
        for (const auto& [index, from] : handled)
            turned_from_[index] = headings_[index] != -from ? -from : 0;
        for (std::size_t index = 0; index < standings_.size(); ++index) {
            const int heading = headings_[index];
            if (standings_[index].side != 0)
                turned_from_[index] = 0;
            else if (heading != 0 && heading != old_headings_[index] &&
                     functions_[index].direction != crossing::either &&
                     functions_.wants(index, -heading) && was_on_surface(index))
                hit(index, -heading, log_.time, x_);
        }
    }

    bool was_on_surface(std::size_t index) const {
        return magnitude(functions_.value(index, before_, log_.time)) <= standings_[index].noise;
    }

    void count_round() {
        if (magnitude<Time>(log_.time - last_progress_) > blur_of(Time(log_.time - start_))) {
            last_progress_ = log_.time;
            rounds_ = 0;
        }
        if (++rounds_ > most_at_one_time + 4 * standings_.size())
            pile_up(due_.front().first);
    }

    [[noreturn]] BOOST_RKNTFC_COLD void pile_up(std::size_t index) const {
        throw convergence_error(
            "the hits of event " + std::to_string(index) + " pile up, as a ball's last bounces do,",
            "let its handler stop the run, or switch to a force of rest, once the rebound is small",
            static_cast<double>(log_.time), static_cast<double>(path_.piece().h), 0, 0);
    }

    Path& path_;
    event_functions<Event, State> functions_;
    step_search<Event, State> search_;
    State x_, before_, rates_;
    std::vector<standing<T>> standings_;
    /// For each event: its side as far as the step has been passed; the side from which a handler
    /// has turned it away, or 0; and its heading after and before the handlers.
    std::vector<int> sides_, turned_from_, headings_, old_headings_;
    /// The interrupting events that have just been hit, each with the side that it came from.
    std::vector<std::pair<std::size_t, int>> due_;
    Log& log_;
    Time start_, last_progress_;
    std::size_t rounds_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
