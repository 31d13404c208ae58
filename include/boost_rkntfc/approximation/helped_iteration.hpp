#pragma once

#include <boost_rkntfc/approximation/helped_stages.hpp>
#include <boost_rkntfc/approximation/rest_guess.hpp>
#include <boost_rkntfc/solver/outcome.hpp>
#include <boost_rkntfc/step/predictor.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Solves a step's equations for the real force by iterating mostly on a cheap one. The stages
/// settle on the cheap force plus a guess at the rest. A sweep of the real force then corrects that
/// rest, and they settle again. Only the rest's own response to the stages is left for further
/// sweeps, and a good approximation makes it tiny.
///
/// Whatever goes wrong, the ordinary iteration takes over. So the cheap force can cost only time.
template <class Dynamics, class Segment>
class helped_iteration {
    using T = typename Segment::scalar;
    using pack = typename Segment::pack;
    using scalars = typename Segment::scalars;

public:
    /// Changes of the impulses count by the `weights` of their components, and may be left up to
    /// the `aim`.
    helped_iteration(Dynamics& dynamics, Segment& step, approximation_memory<Segment>& memory,
                     const scalars& weights, double aim)
        : step_(step), memory_(memory), weights_(weights), stages_(dynamics, step, weights),
          work_(dynamics.store().template get<workspace>()), aim_(margin * aim) {}

    /// Starts from the step's impulses, and leaves better ones or the same. True if they are within
    /// the aim. If the caller `will_confirm`, that may rest on a guess, which `is_confirmed` must
    /// then test.
    bool solve(const predictor<Segment>& history, bool will_confirm, attempt_report& report) {
        double last = std::exchange(work_.refuted_change, 0);
        work_.unconfirmed_change = 0;
        if (memory_.pause > 0) {
            --memory_.pause;
            return false;
        }
        work_.fallback = step_.impulses;
        measure_round_off();
        const bool is_repeat = last > 0;
        if (!is_repeat)
            start(history);
        if (!settle(std::max(aim_, is_repeat ? 0 : first_precision * memory_.first_change)))
            return give_up();
        for (int sweeps = is_repeat ? work_.sweeps + 1 : 1; sweeps <= most_sweeps; ++sweeps) {
            work_.before = stages_.called.real;
            const auto change = static_cast<double>(stages_.sweep_real());
            if (!(change < (last > 0 ? last : INFINITY)) && !(change <= round_off_))
                return give_up();
            work_.fallback = step_.impulses;
            remember_rest(step_, stages_.called.real, stages_.called.cheap, memory_);
            memory_.first_change = sweeps == 1 ? change : memory_.first_change;
            if (last > 0)
                report.contraction = memory_.contraction = change / last;
            if (!settle(std::max(aim_, later_precision *
                                           std::min(memory_.contraction, first_precision) *
                                           change)))
                return give_up();

            const double left = std::max(doubt * memory_.contraction * change,
                                         least_error * static_cast<double>(stages_.correction()));
            const bool is_still = change <= std::max(aim_ / 2, round_off_);
            if (is_still || (left <= std::max(aim_, round_off_) && (sweeps > 1 || will_confirm))) {
                if (!will_confirm || is_still)
                    shorten_next_pause();
                if (aim_ < round_off_)
                    return false;
                work_.unconfirmed_change = will_confirm && !is_still ? change : 0;
                report.iterations = work_.sweeps = sweeps;
                report.is_helped = true;
                report.is_long = is_long();
                return true;
            }
            if (sweeps == 2 && !has_helped(change))
                return give_up();
            last = change;
        }
        return give_up();
    }

    /// One sweep shows no contraction, and two only a rough one. But the last stage of `radau` is
    /// the step's end, where the real force is called anyway, and so shows how the rest has changed
    /// since the sweep. If that is too much, the step must be solved again, which goes on from
    /// there.
    bool is_confirmed(const point_view<T>& end, const scalars& end_force) {
        const double change = std::exchange(work_.unconfirmed_change, 0);
        if (change == 0)
            return true;
        const std::size_t j = step_.stages - 1;
        const T spread = stages_.spread_over(j);
        const auto& called = stages_.called;
        const auto& cheap = stages_.cheap_at(end);
        // An end that has moved by next to nothing shows nothing, so the forces' round-off counts
        // too.
        const T at_end = stages_.size_of([&](std::size_t i) {
            return pack(magnitude<T>((end_force[i] - called.real[i][j]) -
                                     (cheap[i][0] - called.cheap[i][j])) +
                        tuning::stage_round_off * epsilon<T>() *
                            (magnitude(end_force[i]) + magnitude(cheap[i][0])));
        });
        const auto left = static_cast<double>(at_end * spread);
        // An end that has shown nothing says nothing of the contraction either.
        if (left < change)
            memory_.contraction = left / change;
        if (left <= aim_)
            shorten_next_pause();
        else
            work_.refuted_change = change;
        return left <= aim_;
    }

private:
    /// What one sweep leaves is irregular in time, and the error estimate would take it for a high
    /// Legendre term.
    static constexpr double margin = 0.1;
    /// The contraction of one sweep may exceed that of the one before by this factor.
    static constexpr double doubt = 2;
    /// What the cheap force adds after a real sweep is believed to no better than this part, since
    /// that force may be tabulated or rounded.
    static constexpr double least_error = 1.0 / 256;
    /// The stages settle to these parts of the change that the first real sweep, and a later one,
    /// is expected to make.
    static constexpr double first_precision = 0.03, later_precision = 0.1;
    /// The cheap force helps if it leaves at most this part of the real one's change from one sweep
    /// to the next.
    static constexpr double least_help = 0.8;
    /// More sweeps mean that the step is too long for this iteration, or the cheap force too rough.
    static constexpr int most_sweeps = 12, most_cheap_sweeps = 40;
    /// Tries of a cheap force that does not help grow this rare, and then add a few percent to the
    /// calls.
    static constexpr int longest_pause = 64;
    /// Up to this many radians of the motion for each stage, the stages alone sample the force as
    /// densely as a long step does with its probes.
    static constexpr double radians_a_stage = 0.2;

    struct workspace : scratch_entry {
        /// The impulses for the ordinary iteration, and the real force in the sweep before the
        /// last.
        typename Segment::packs fallback{}, before{};
        /// The change of a last sweep that is yet to be tested, and of one that has failed the
        /// test, or 0.
        double unconfirmed_change = 0, refuted_change = 0;
        int sweeps = 0;
    };

    /// Puts a guess at the rest in the place of the real force, and zero in that of the cheap one.
    void start(const predictor<Segment>& history) {
        auto& rest = stages_.called.real;
        set_zero(stages_.called.cheap);
        if (!guess_rest(step_, memory_, weights_, rest)) {
            memory_.first_change = 0;
            set_zero(rest);
            if (history.knows_start_force()) {
                const auto& cheap = stages_.cheap_at(
                    {step_.start.q.data(), step_.velocity(), step_.delays(just_inside<T>())});
                for (std::size_t i = 0; i < step_.size(); ++i)
                    rest[i] = history.start_force()[i] - cheap[i][0];
            }
        }
    }

    void measure_round_off() {
        T largest = 0;
        for (std::size_t i = 0; i < step_.size(); ++i)
            largest = std::max<T>(largest, weights_[i] * (step_.scale(i) / magnitude(step_.h) +
                                                          lane_sum(abs(step_.impulses[i]))));
        round_off_ = static_cast<double>(tuning::stage_round_off * epsilon<T>() * largest);
    }

    /// Sweeps on the cheap force until about this much is left. False if it cannot.
    bool settle(double target) {
        double last = 0;
        double first = 0;
        for (int sweeps = 0; sweeps < most_cheap_sweeps; ++sweeps) {
            const auto change = static_cast<double>(stages_.sweep_cheap());
            // If each change is theta times the last, those to come add up to theta / (1 - theta)
            // times this one.
            if (change <= std::max(target / 2, round_off_) ||
                (sweeps > 1 && 4 * change * change <= target * (last - change)))
                return true;
            first = sweeps == 0 ? change : first;
            if (!(change < tuning::clear_of_round_off * first))
                return false;
            last = change;
        }
        return false;
    }

    [[nodiscard]] bool has_helped(double change) const {
        return change < least_help * static_cast<double>(stages_.size_of([&](std::size_t i) {
                            return stages_.called.real[i] - work_.before[i];
                        }));
    }

    /// Whether the stages are too far apart for the motion, whose Legendre terms fall as those of a
    /// sine do.
    [[nodiscard]] bool is_long() const {
        pack terms(0);
        for (std::size_t i = 0; i < step_.size(); ++i)
            terms =
                max(terms, abs(mix_apart(step_.tables().moments, step_.impulses[i], step_.stages)) *
                               weights_[i]);
        // One of two neighbouring terms may vanish by the phase, so the first two are weighed
        // against the next two.
        const double half_angle = radians_a_stage * static_cast<double>(step_.stages) / 2;
        double of_sine = 1;
        double excess = 0;
        for (std::size_t k = 0; k < std::min<std::size_t>(step_.tables().terms, 4); ++k) {
            const auto odd = static_cast<double>(2 * k + 1);
            excess += (k < 2 ? -1 : 1) * static_cast<double>(terms[k]) / (std::sqrt(odd) * of_sine);
            of_sine *= half_angle / (odd + 2);
        }
        return excess > 0;
    }

    /// A cheap force that has helped is tried again sooner after its next failure.
    void shorten_next_pause() { memory_.next_pause = std::max(memory_.next_pause / 2, 1); }

    bool give_up() {
        step_.impulses = work_.fallback;
        memory_.h = 0;
        // The next try takes two sweeps, which show whether the cheap force helps.
        memory_.contraction = 1;
        memory_.pause = memory_.next_pause;
        memory_.next_pause = std::min(4 * memory_.next_pause, longest_pause);
        return false;
    }

    Segment& step_;
    approximation_memory<Segment>& memory_;
    const scalars& weights_;
    helped_stages<Dynamics, Segment> stages_;
    workspace& work_;
    double aim_;
    /// The change that the rounding of the stages can cause, by the weights.
    double round_off_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
