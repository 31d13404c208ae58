#pragma once

#include <boost_rkntfc/adaptive/report.hpp>
#include <boost_rkntfc/adaptive/surge.hpp>
#include <boost_rkntfc/estimate/gap_check.hpp>
#include <boost_rkntfc/estimate/pole_search.hpp>
#include <boost_rkntfc/estimate/prober.hpp>
#include <boost_rkntfc/step/engine.hpp>
#include <boost_rkntfc/tolerance/goal.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What judging a step needs beside the step.
template <class Scalars>
struct judge_workspace : probed_forces<Scalars> {
    tolerance_goal<Scalars> goal;
    /// As `gap_check` leaves them.
    std::array<Scalars, 2> tails;
};

/// Applies a run's tolerances to one attempt, twice. Before it, they say how far the iteration is
/// to go. After it, the force is evaluated at the probes, and the estimated errors are divided by
/// them. The last call of the force is at the step's end, where programs that log what their force
/// has stored expect it.
template <class Engine, class Dynamics>
class judge : prober<Engine, Dynamics> {
    using base = prober<Engine, Dynamics>;
    using base::dynamics_, base::engine_, base::step_;
    using typename base::T, typename base::segment_type, typename base::scalars,
        typename base::block, typename base::estimate_type;
    using values = typename block::values;

public:
    BOOST_RKNTFC_INLINE judge(Engine& engine, Dynamics& dynamics, const tolerances<T>& given,
                              judge_workspace<scalars>& work)
        : base(engine, dynamics, work), tolerances_(given), work_(work) {}

    /// For a step of h. A new run's first guess needs the force at its start.
    BOOST_RKNTFC_INLINE tolerance_goal<scalars>& goal(const T& h, double aim, double contraction) {
        if (!engine_.history().guess.knows_start_force())
            this->renew_start_force(h);
        if (Dynamics::is_distributed || tolerances_.position.needs_largest() ||
            tolerances_.momentum.needs_largest())
            largest_ = largest_sizes(dynamics_, step_, h, engine_.history().guess.start_force());
        tolerance_goal<scalars>& goal = work_.goal;
        const auto [size, bound] = dynamics_.agree(
            set_weights<Dynamics>(step_, h, tolerances_, largest_, goal), contraction);
        goal.aim = aim * refinement_for(static_cast<double>(size),
                                        static_cast<double>(tolerances_.momentum.relative()));
        goal.stiff_aim = 1 / tuning::iteration_margin;
        goal.contraction = static_cast<double>(bound);
        return goal;
    }

    /// Of a step whose equations are solved.
    BOOST_RKNTFC_INLINE void measure(step_report& report, const inquiry& asked) {
        report.aim = report.is_stiff ? work_.goal.stiff_aim : work_.goal.aim;
        const bool may_be_bounded = asked.takes_bound && (!report.by_newton || report.is_exact);

        // A stiff force magnifies whatever the path lacks between the stages.
        has_tails_ = probes_gaps<Dynamics, typename Engine::method_type> &&
                     step_.stages > few_stages && !report.is_stiff && has_wide_gaps(report, asked);
        if (has_tails_)
            probe_gaps();
        else if (may_be_bounded && report.is_exact)
            this->take_end_from_last_stage();
        else
            this->probe_all(!may_be_bounded);

        if (may_be_bounded) {
            report.error = bound();
            if (report.error <= asked.limiting_error)
                return;
            this->probe_fully();
        }
        measure_fully(report, asked, has_tails_ ? asked.most_if_probed : asked.most_left_out);
        if (asked.scope == error_scope::whole_step)
            report.error =
                std::max(report.error, error_of_surge(dynamics_, step_, engine_.trial_end(),
                                                      engine_.history().guess.start_force(),
                                                      tolerances_, largest_));
    }

    /// After `measure`. False if the force at the end shows that a helped iteration has stopped too
    /// soon.
    bool confirms([[maybe_unused]] const step_report& report) {
        if constexpr (Dynamics::is_approximated)
            if (report.is_helped && report.error <= 1)
                return helped_iteration_of<Dynamics, segment_type>(
                           dynamics_, engine_.trial(), *engine_.history().approximation,
                           work_.goal.weights, work_.goal.aim)
                    .is_confirmed(this->end_point(), work_.end_force);
        return true;
    }

private:
    /// An iteration that was soon done shows that the step is short. It has then spent its calls on
    /// as many different times as an explicit method would.
    [[nodiscard]] BOOST_RKNTFC_INLINE static bool has_wide_gaps(const step_report& report,
                                                                const inquiry& asked) {
        if (Dynamics::is_approximated && report.is_helped)
            return report.is_long || asked.is_before_obstacle;
        int iterations = report.iterations;
        // Each sweep but the last stands for two iterations.
        if (Dynamics::goes_in_turn && !report.by_newton &&
            report.contraction > tuning::contraction_of_short_sweep)
            iterations = 2 * iterations - 1;
        return iterations >= (asked.scope == error_scope::whole_step
                                  ? tuning::iterations_to_probe_dense
                                  : tuning::iterations_to_probe);
    }

    BOOST_NOINLINE void probe_gaps() {
        if constexpr (probes_gaps<Dynamics, typename Engine::method_type>)
            gap_check<Dynamics, segment_type>(dynamics_, step_)
                .probe(engine_.history().guess.start_force(), this->end_point(), work_.inner_force,
                       work_.end_force, work_.tails);
    }

    /// An error that the full estimate of a step of few stages never exceeds by much.
    [[nodiscard]] BOOST_RKNTFC_INLINE double bound() {
        const estimate_type estimate(step_, engine_.history().guess.start_force(),
                                     work_.inner_force, work_.end_force,
                                     error_scope::bounded_end_point);
        typename probes<T, Engine::stages>::pair largest(0);
        auto sum = largest;
        for (std::size_t i = 0; i < step_.size(); ++i) {
            // A massless unknown has no acceleration, and only follows the others.
            if constexpr (Dynamics::has_mass)
                if (dynamics_.mass()->is_massless[i] &&
                    dynamics_.mass()->entries.column_sum(i) == 0)
                    continue;
            const auto defects = abs(estimate.defects(i)) * work_.goal.weights[i];
            largest = max(largest, defects);
            sum += defects;
        }
        // The maximum may have dropped a NaN on its way, but the sum is NaN if any term was.
        const T worst = lane_sum(sum) >= 0 && !Dynamics::has_momentum
                            ? lane_max(largest)
                            : std::numeric_limits<T>::infinity();
        return static_cast<double>(dynamics_.agree(worst)[0] *
                                   step_.tables().probe.term_per_defect[0]) /
               static_cast<double>(step_.stages);
    }

    BOOST_NOINLINE void measure_fully(step_report& report, const inquiry& asked,
                                      double most_left_out) {
        estimate_type estimate = this->prepare(report.is_stiff, asked.scope);
        scale(estimate, most_left_out, report);
        bool has_left_end = false;
        // The remembered force is that of the last step's system and side of a jump.
        if (!(report.error <= 1) && !this->is_start_renewed_ && this->start_force_has_changed()) {
            has_left_end = true;
            if (report.is_stiff)
                estimate.stiff = this->prepare(true, asked.scope).stiff;
            scale(estimate, most_left_out, report);
        }
        const bool may_hold_pole = hints_at_pole(report, asked);
        if (asked.wants_noise && report.error > asked.limiting_error && is_finite(report.error)) {
            const double with_noise = report.error;
            this->discount_noise(estimate);
            scale(estimate, most_left_out, report);
            report.noise =
                report.error < with_noise / 2 ? noise_finding::matters : noise_finding::negligible;
            // A stiff force's noise can lie so far above the tolerance that no kink would show.
            if (report.is_stiff && report.noise == noise_finding::matters &&
                report.error > rough_exp2(tuning::highest_aim))
                scale(estimate, std::numeric_limits<double>::infinity(), report);
            has_left_end = true;
        }
        // By chance a step across a pole can seem good. So can one whose times are too coarse to
        // place the pole, since its whole force then passes for noise.
        if (report.error <= 1 && may_hold_pole &&
            (asked.is_before_obstacle || asked.expects_jump ||
             (report.noise == noise_finding::matters && spans_few_times(dynamics_, step_)))) {
            look_for_pole(estimate, report);
            has_left_end = true;
        }
        if constexpr (Dynamics::leaves_linear_part &&
                      std::is_same_v<Dynamics, typename Dynamics::base_type>)
            if (report.error <= 1 && look_at_swings(report))
                has_left_end = true;
        if (has_left_end && report.error <= 1) {
            this->probe_end();
            dynamics_.agree();
        }
    }

    [[nodiscard]] bool hints_at_pole(const step_report& report, const inquiry& asked) const {
        if (has_tails_ && report.tail < tuning::tail_of_pole * report.left_out)
            return false;
        // A pole just inside the step's end leaves terms that fall, as one just beyond it does.
        const bool closes_in =
            asked.is_before_jump && asked.is_before_obstacle && !report.by_newton;
        return std::max(report.roughness, closes_in ? report.error : 0) > tuning::hint_of_pole;
    }

    /// Returns whether it has called the force.
    bool look_at_swings(step_report& report) {
        typename family<typename Engine::method_type>::template swings<Dynamics, segment_type>
            swings(dynamics_, step_, engine_.history().guess.start_force(), work_.goal.weights);
        const T frequency = swings.fastest_swing();
        if (frequency > 0 && swings.finds_surprise())
            report.rate_to_follow = 2 * static_cast<double>(frequency);
        return frequency > 0;
    }

    BOOST_RKNTFC_COLD void look_for_pole([[maybe_unused]] const estimate_type& estimate,
                                         [[maybe_unused]] step_report& report) {
        if constexpr (std::is_same_v<Dynamics, typename Dynamics::base_type>) {
            const std::size_t i = estimate.roughest(work_.goal.weights);
            const pole found =
                pole_search<segment_type>(step_, dynamics_.store())
                    .find(dynamics_, {i, i < step_.size() ? work_.goal.weights[i] : T(0)});
            if (found == pole::certain)
                throw_convergence_error(crossed_pole(), report, static_cast<double>(step_.t.shown),
                                        static_cast<double>(step_.h));
            if (found == pole::on_path) {
                report.error = 1 / epsilon<double>();
                report.roughness = report.error;
            }
        }
    }

    /// Sets the report's error, which is infinite if any is not finite, and its sizes.
    BOOST_NOINLINE void scale(const estimate_type& estimate, double most_left_out,
                              step_report& report) {
        const auto& start = step_.start;
        const auto& end = engine_.trial_end();
        // An odd order's estimate is R times as sensitive, so that a remnant of the iteration's
        // error would hold its steps back. For the others a margin would only hide true errors.
        const auto& tables = step_.tables();
        const T allowance =
            !estimate.is_sensitive() || Dynamics::has_momentum
                ? T(0)
                : static_cast<T>(report.aim *
                                 static_cast<double>(tables.order % 2 == 1 ? tables.terms : 1));
        values worst(0), sum(0), term_0(0), term_1(0), term_2(0), left_out(0), rough(0), tail(0);
        block::for_each(step_.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
            const values weights = at.load(work_.goal.weights);
            const auto found =
                estimate.of(at, allowance / max(weights, values(std::numeric_limits<T>::min())));
            const values p = max(abs(at.load(start.p)), abs(at.load(end.p)));
            const values of_momentum = 1 / tolerances_.momentum.allowed(at, p, largest_[1]);
            values error = found.momentum * of_momentum;
            // As the `weights`, but these know the size that the step has reached.
            values of_impulse = of_momentum;
            if constexpr (Dynamics::has_momentum)
                of_impulse *= estimate.inertia(at);
            sum += error;
            if constexpr (Dynamics::has_positions) {
                const values q = max(abs(at.load(start.q)), abs(at.load(end.q)));
                const values of_position = 1 / tolerances_.position.allowed(at, q, largest_[0]);
                error = max(error, found.position * of_position);
                sum += found.position * of_position;
                of_impulse = max(of_impulse, T(magnitude(step_.h) / 2) * of_position);
            }
            worst = max(worst, error);
            term_0 = max(term_0, found.term_0 * weights);
            term_1 = max(term_1, found.term_1 * weights);
            term_2 = max(term_2, found.term_2 * weights);
            left_out = max(left_out, found.left_out * of_impulse);
            rough = max(rough, found.rough() * of_impulse);
            if constexpr (probes_gaps<Dynamics, typename Engine::method_type>)
                if (has_tails_)
                    tail =
                        max(tail, tail_of(at, estimate, found.term_0 + found.term_1) * of_impulse);
        });
        // The maximum may have dropped a NaN on its way, but the sum is NaN if any term was.
        if (!(lane_sum(sum) >= 0))
            worst = std::numeric_limits<T>::infinity();
        const auto all =
            dynamics_.agree(lane_max(worst), lane_max(term_0), lane_max(term_1), lane_max(term_2),
                            lane_max(rough), lane_max(left_out), lane_max(tail));
        report.left_out = static_cast<double>(all[5]);
        report.tail = static_cast<double>(all[6]);
        // The square of this follows the step size about as an extrapolated error does.
        const double of_a_kink = std::min(report.left_out / most_left_out, 1e100);
        report.error = std::max(static_cast<double>(all[0]), of_a_kink * of_a_kink);
        report.terms = {static_cast<double>(all[1]), static_cast<double>(all[2]),
                        static_cast<double>(all[3])};
        report.roughness = static_cast<double>(all[4]);
        // The iteration's error adds to the tail. A smooth force's is too small to steer the step
        // by.
        const double excess =
            report.tail / (tuning::longest_tail + tuning::gain_of_tail * report.aim);
        report.has_tail = excess > 1;
        if (report.has_tail)
            report.error = std::max(report.error, excess);
    }

    /// Without the round-off of a force of this `size`, and without any noise.
    BOOST_RKNTFC_INLINE values tail_of(const block& at, const estimate_type& estimate,
                                       const values& size) const {
        const values start = step_.h * at.load(engine_.history().guess.start_force());
        const auto& shares = gap_check<Dynamics, segment_type>::table(step_).fitted;
        values blur = 16 * epsilon<T>() * size;
        if (BOOST_UNLIKELY(estimate.noise != nullptr))
            blur += at.gather([&](std::size_t i) { return estimate.noise[i]; });
        return abs(at.load(work_.tails[0]) + shares[0].start * start) +
               abs(at.load(work_.tails[1]) + shares[1].start * start) -
               T(tuning::gain_of_tail) * blur;
    }

    const tolerances<T>& tolerances_;
    judge_workspace<scalars>& work_;
    /// The largest position and momentum, if a tolerance needs them.
    std::array<T, 2> largest_{};
    bool has_tails_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
