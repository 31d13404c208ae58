#pragma once

#include <boost_rkntfc/tolerance/seed_test.hpp>
#include <boost_rkntfc/tolerance/solved_step.hpp>
#include <boost_rkntfc/tolerance/tuning.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An absolute tolerance lets a step do anything to a component that is far below it: damp it, or
/// turn its sign. But a seed of that size may grow, and then decides the result. So a small
/// component is followed to a part of its own size if it moves by itself, in two cases:
/// - It has been small since the run began, and has not had long to show whether it grows.
/// - It is growing now, whatever it did before.
///
/// A component that has decayed from above the tolerance is thus left alone, and so is one that
/// larger ones feed. Nothing is examined until a step has failed to follow some small component.
template <class T>
class seed_watch {
public:
    /// The `first_dt` is the caller's idea of a step.
    void start_run(const T& first_dt) {
        first_dt_ = magnitude(first_dt);
        seeds_.clear();
        is_first_step_ = true;
        follows_any_ = false;
    }

    /// Before each attempt. At a run's first step it lists the components that start small. An
    /// infinite tolerance of a velocity asks that its swings be left unresolved.
    BOOST_RKNTFC_INLINE void enlist(const tolerances<T>& given, const T* positions,
                                    const T* velocities, std::size_t size) {
        if (BOOST_LIKELY(!std::exchange(is_first_step_, false)))
            return;
        seeds_.clear();
        for (std::size_t i = 0; i < size; ++i)
            if (smallness(given, positions, velocities, i) < 1 &&
                is_finite(given.momentum.absolute(i)))
                seeds_.push_back({i});
    }

    /// Whether `review` has work to do even if no small component grows.
    [[nodiscard]] bool is_watching() const { return !seeds_.empty(); }
    [[nodiscard]] bool follows_any() const { return follows_any_; }

    /// Whether any of these `values` is on the list, is not zero and is not followed.
    [[nodiscard]] bool has_unfollowed(const T* values) const {
        return std::any_of(seeds_.begin(), seeds_.end(), [&](const seed& each) {
            return !each.is_followed() && values[each.index] != 0;
        });
    }

    /// The caller has put a new small value in the place of another.
    void note_replaced() { is_first_step_ = true; }

    /// Lowers the absolute tolerances of the values.
    void lower(std::vector<T>& absolute) const {
        for (const seed& each : seeds_)
            if (each.is_followed())
                absolute[each.index] =
                    std::min<T>(absolute[each.index], each.accuracy() * each.size);
    }

    /// After a step that has met its tolerances. True if it must be solved again, to lower ones.
    /// Otherwise it is taken as accepted, and any last call of the force was at its end.
    BOOST_NOINLINE bool review(point_force<T>& force, const solved_step<T>& step,
                               seed_test<T>& test) {
        const bool has_shrunk = force.anywhere(resize(step));
        if (has_shrunk || examine_new(force, step, test) || examine_growing(force, step, test))
            return follows_any_ = true;
        advance(step);
        return false;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(seeds_, first_dt_, is_first_step_, follows_any_);
    }

private:
    struct seed {
        std::size_t index = 0;
        /// The size to which it is followed, or 0 until it has been examined.
        T size = 0;
        /// The size at which it last showed growth, and how many times that size it may move before
        /// it must show more. It is given up below 0.
        T mark = 0;
        double patience = 0;
        /// Whether it is followed for having always been small, and not only for growing.
        bool is_new = true;
        /// Whether a steady drive holds it up.
        bool is_pushed = false;

        [[nodiscard]] bool is_followed() const { return size > 0; }
        [[nodiscard]] T accuracy() const {
            return T(is_new ? tuning::seed_accuracy : tuning::growth_accuracy);
        }
        [[nodiscard]] double full_patience() const {
            return is_new ? tuning::seed_patience : tuning::patience_after_growth;
        }

        template <class Visitor>
        void visit_memory(Visitor& visit) {
            visit(index, size, mark, patience, is_new, is_pushed);
        }
    };

    /// The place of a component in the list, which is sorted.
    auto place_of(std::size_t i) {
        return std::partition_point(seeds_.begin(), seeds_.end(),
                                    [&](const seed& each) { return each.index < i; });
    }

    static void follow(seed& each, const solved_step<T>& step, bool is_new) {
        each.is_new = is_new;
        const T first = step.reach(step.start, each.index);
        each.mark = each.size =
            std::max(first > 0 ? first : step.reach(step.end, each.index), smallest_seed<T>());
        each.patience = each.full_patience();
    }

    /// True if a step has left a seed far smaller than the size that it was followed to.
    bool resize(const solved_step<T>& step) {
        bool has_shrunk = false;
        for (seed& each : seeds_) {
            const T reached = std::max<T>(
                {step.reach(step.end, each.index), epsilon<T>() * each.mark, smallest_seed<T>()});
            if (tuning::deepest_fall * reached < each.size) {
                each.size = reached;
                has_shrunk = true;
            }
        }
        return has_shrunk;
    }

    /// Sorts the components that have always been small into those to follow and those to leave.
    /// True if the step has lost one that is to be followed.
    bool examine_new(point_force<T>& force, const solved_step<T>& step, seed_test<T>& test) {
        const auto is_new_and_lost = [&](const seed& each) {
            return !each.is_followed() && step.smallness(step.end, each.index) < 1 &&
                   step.loses(each.index) &&
                   step.smallness(step.end, each.index) > squared(epsilon<T>());
        };
        return force.anywhere(std::any_of(seeds_.begin(), seeds_.end(), is_new_and_lost)) &&
               sort_new(force, step, test);
    }

    BOOST_RKNTFC_COLD bool sort_new(point_force<T>& force, const solved_step<T>& step,
                                    seed_test<T>& test) {
        test.candidates.clear();
        for (const seed& each : seeds_)
            test.candidates.push_back(
                {each.index, std::min<T>(step.smallness(step.start, each.index), 1)});
        test.even_out(force, step.start);
        test.take_away(force, step.start, step.end);

        using kind = typename seed_test<T>::kind;
        const auto kind_of = [&](const auto& each) {
            return test.kind_of(each, step.value(step.start, each.index));
        };
        // A ragged front has cells that pass for the largest of a mode, so beside a front only a
        // component that is coupled to no other small one counts.
        std::size_t leaders = 0;
        std::size_t others = 0;
        T largest_driven = 0;
        for (const auto& each : test.candidates) {
            const kind found = kind_of(each);
            leaders += found == kind::leading ? 1U : 0U;
            others += found == kind::fed || found == kind::driven ? 1U : 0U;
            largest_driven =
                std::max(largest_driven,
                         found == kind::driven && !is_followed(each.index) ? each.size : T(0));
        }
        const bool has_front = force.anywhere(others > leaders);
        bool must_repeat = false;
        bool is_in_doubt = false;
        for (std::size_t n = 0; n < seeds_.size(); ++n) {
            seed& each = seeds_[n];
            const kind found = kind_of(test.candidates[n]);
            if (each.is_followed() || (found == kind::zero && !has_front))
                continue;
            each.is_pushed = found == kind::pushed;
            const bool leads = found == kind::leading && !has_front;
            // Whether a driven component feeds this one shows once that has left the list.
            if (leads && test.candidates[n].size <= tuning::deepest_fall * largest_driven) {
                is_in_doubt = true;
            } else if ((leads || found == kind::alone || found == kind::pushed) &&
                       step.smallness(step.end, each.index) < 1 && !is_doomed(each, step)) {
                must_repeat = must_repeat || step.loses(each.index);
                follow(each, step, true);
                follows_any_ = true;
            } else {
                each.patience = -1;
            }
        }
        drop([](const seed& each) { return each.patience < 0; });
        if (force.anywhere(must_repeat))
            return true;
        test.evaluate_last(force, step.end);
        return force.anywhere(is_in_doubt) && examine_new(force, step, test);
    }

    /// Follows the small components that grow by themselves and that the step has lost. True if
    /// there are any.
    bool examine_growing(point_force<T>& force, const solved_step<T>& step, seed_test<T>& test) {
        test.candidates.clear();
        bool has_suspect = false;
        for (std::size_t i = 0; i < step.size; ++i) {
            if (!step.shows_growth(i) || !(step.smallness(step.end, i) < 1))
                continue;
            test.candidates.push_back({i, step.smallness(step.end, i)});
            has_suspect =
                has_suspect || (step.loses(i, tuning::growth_accuracy) && !is_followed(i));
        }
        if (!force.anywhere(has_suspect))
            return false;
        test.even_out(force, step.end);
        bool has_found = false;
        for (const auto& each : test.candidates) {
            const T response = test.response(each);
            if (response > T(tuning::own_response) && response < T(tuning::greatest_response) &&
                step.loses(each.index, tuning::growth_accuracy) && !is_followed(each.index)) {
                auto place = place_of(each.index);
                if (place == seeds_.end() || place->index != each.index)
                    place = seeds_.insert(place, {each.index});
                follow(*place, step, false);
                has_found = true;
            }
        }
        return force.anywhere(has_found);
    }

    /// A new stepper cannot tell a seed from the tail of a decay, and may be made for every tick.
    [[nodiscard]] bool is_doomed(const seed& each, const solved_step<T>& step) const {
        return !each.is_pushed && step.dies_away(each.index, first_dt_);
    }

    bool is_followed(std::size_t i) {
        const auto place = place_of(i);
        return place != seeds_.end() && place->index == i && place->is_followed();
    }

    void advance(const solved_step<T>& step) {
        const tolerance<T>& of_values =
            step.has_positions ? step.given.position : step.given.momentum;

        follows_any_ = false;
        for (seed& each : seeds_) {
            const std::size_t i = each.index;
            const T reached = step.reach(step.end, i);
            if (!each.is_followed()) {
                each.patience = magnitude(step.value(step.end, i)) >
                                        tuning::largest_seed * of_values.absolute(i)
                                    ? -1
                                    : 0;
                continue;
            }
            const T change = step.value(step.end, i) - step.value(step.start, i);
            each.patience -=
                std::min<double>(
                    static_cast<double>(magnitude(change) /
                                        std::min<T>(each.mark, tuning::usual_fall * each.size)),
                    2) *
                (tuning::hopeless_ratio * magnitude(step.h) < first_dt_ ? tuning::hopeless_haste
                                                                        : 1);
            if (reached > 2 * each.mark) {
                each.mark = reached;
                each.patience = each.full_patience();
            }
            each.size = std::max<T>(reached, each.size / tuning::usual_fall);
            if (is_doomed(each, step) ||
                std::max<T>(each.accuracy(), of_values.relative()) * reached >
                    of_values.absolute(i) ||
                each.size < std::max<T>(tuning::deepest_fall * epsilon<T>() * each.mark,
                                        2 * smallest_seed<T>()))
                each.patience = -1;
            follows_any_ = follows_any_ || each.patience >= 0;
        }
        drop([](const seed& each) { return each.patience < 0; });
    }

    template <class Condition>
    void drop(Condition holds) {
        seeds_.erase(std::remove_if(seeds_.begin(), seeds_.end(), holds), seeds_.end());
    }

    std::vector<seed> seeds_;
    T first_dt_ = 0;
    bool is_first_step_ = true, follows_any_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
