#pragma once

#include <boost_rkntfc/adaptive/forecast.hpp>
#include <boost_rkntfc/adaptive/jump_record.hpp>
#include <boost_rkntfc/solver_choice/solver_policy.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What the controller is told of the stepper and its system at each decision.
struct circumstances {
    price_list prices;
    bool has_cheap_stages;
    /// Null unless the solver is the controller's to choose.
    solver_choice* choice;
    statistics& stats;
    /// What a new step size costs in factors or coefficients, over the work of a step.
    double price_of_resizing;
    /// The user's limit on a step of the present number of stages, or infinity.
    double longest;
};

/// Makes every decision about the next attempt: its size, its number of stages and its solver, for
/// the least predicted work in each unit of time. It sees only reports and prices, and its
/// constants are in tuning.hpp. Sizes are magnitudes. It is a template only for the compiled part.
template <class = void>
class controller {
public:
    explicit controller(const method_range& range) : range_(range) {
        use_stages(range.varies_stages ? std::min(range.most_stages, tuning::first_stages)
                                       : range.most_stages);
    }

    /// For a state that is not the last result. The stages and the solver are kept, since the
    /// problem is most likely the same.
    void start_run() {
        const std::size_t stages = stages_;
        if (has_run_) {
            *this = controller(range_);
            use_stages(stages);
        }
    }

    /// For a first step whose size is known to suit many stages.
    void start_with_all_stages() { use_stages(range_.most_stages); }

    [[nodiscard]] step_plan plan(bool uses_newton) const {
        return {stages_,      uses_newton, true, failures_ == 0, rule_.has_just_rejected(),
                takes_bound()};
    }

    [[nodiscard]] std::size_t stages() const { return stages_; }
    [[nodiscard]] std::size_t terms() const { return range_.terms_at(stages_); }

    [[nodiscard]] bool is_before_obstacle() const { return rule_.is_before_obstacle(); }
    jump_record& jumps() { return jumps_; }

    /// The error that the iteration may leave, in tolerances. An iteration that `is_cheap` leaves
    /// less, unless outputs end the steps or their error is not extrapolated to the end point.
    [[nodiscard]] double aim(bool is_cheap) const {
        return is_cheap && scope_ == error_scope::end_point && interval_ == infinity
                   ? range_.cheap_aim
                   : aim_;
    }

    /// A bound for a step of this size. The contraction grows at most as its square.
    [[nodiscard]] double expected_contraction(double size) const {
        const double growth = size > last_size_ ? size / last_size_ : 1;
        return std::min(contraction_bound_ * growth * growth, 1.0);
    }

    /// Newton's step is resized only for a clear gain, so any error that keeps it from doubling
    /// holds it back, unless the outputs do.
    [[nodiscard]] inquiry ask(bool by_newton) const {
        const bool is_rough = jumps_.is_expected();
        const auto limit = [&](double usual) {
            return (is_rough ? tuning::expected_kink : usual) * range_.kink_margin;
        };
        return {scope_,
                by_newton && !goes_by_outputs() ? limiting_error_ * rough_exp2(-law_.exponent)
                                                : limiting_error_,
                limit(tuning::hidden_kink),
                limit(range_.probed_kink),
                takes_bound(),
                steps_to_noise_ <= 0 || rule_.has_just_rejected(),
                rule_.is_before_obstacle(),
                jumps_.is_ahead(),
                is_rough};
    }

    /// Whether a step met the tolerance, and was short enough to follow any mode that grows.
    [[nodiscard]] bool admits(const step_report& report, double size) const {
        return report.error <= 1 && follows_growth(report.rate_to_follow, size, terms());
    }

    /// `accept` and `reject` return the next step's size, over this one's. If the caller cut the
    /// step short, `wanted` is what it would have been, and else it is `size`.
    template <class Circumstances>
    BOOST_RKNTFC_INLINE double accept(const step_report& report, double size, double wanted,
                                      Circumstances describe) {
        record(report, size, size < wanted);
        // A step that was cut short says little about the right size.
        const bool says_little =
            size < wanted && (report.error <= limiting_error_ || range_.only_fills_in(stages_));
        if (--steps_to_review_ > 0 && says_little && !report.by_newton)
            return wanted / size;
        return decide(report, size, says_little ? wanted / size : 0, describe());
    }

    BOOST_NOINLINE double reject(const step_report& report, double size) {
        has_run_ = true;
        note_noise(report);
        contraction_bound_ = 1;
        hold_ = {};
        double factor = rough_exp2(rule_.reject(law_, report.error, size));
        if (range_.only_fills_in(stages_)) {
            use_stages(fewer_stages[1]);
            steps_to_review_ = review_interval_ = tuning::longest_review_interval;
            factor = tuning::to_reach_output;
        }
        factor = std::min(factor, longest_for(report) / size);
        // A pulse that one probe has felt must not slip between those of a slightly shorter step.
        if (report.has_tail)
            factor = std::min(factor, rough_exp2(tuning::repeated_cut));
        if (!report || report.roughness > 1)
            jumps_.bracket(size);
        was_inaccurate_ = static_cast<bool>(report);
        if (!report) {
            ++failures_;
            steps_to_review_ = 1;
            failed_size_ = std::max(failed_size_, size);
            // A diverging fixed point shows by how much the step was too long.
            if (!report.by_newton && report.contraction > 0 && std::isfinite(report.contraction)) {
                factor = std::min(factor, std::max(tuning::best_contraction / report.contraction,
                                                   tuning::deepest_cut));
                contraction_ = std::min(report.contraction, 1 / factor) / size;
            }
        }
        return factor;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit.stage_count(stages_);
        use_stages(stages_);
        visit(rule_, jumps_, last_size_, contraction_, contraction_bound_, interval_, since_output_,
              failed_size_, failures_, steps_to_review_, review_interval_, steps_to_noise_);
        // Formats 3 and 4 said here whether a small component grew.
        visit.skip(visit.version() < 5 ? 1 : 0);
        visit(has_run_);
        if (visit.version() > 3)
            visit(was_easy_, hold_);
        if (visit.version() > 4)
            visit(was_inaccurate_);
    }

private:
    static constexpr double infinity = std::numeric_limits<double>::infinity();

    /// Whether the last step went from one output to the next.
    [[nodiscard]] bool goes_by_outputs() const { return interval_ == last_size_ && has_run_; }

    [[nodiscard]] bool takes_bound() const {
        return scope_ == error_scope::bounded_end_point && was_easy_ && !jumps_.is_expected() &&
               steps_to_review_ > 1;
    }

    void use_stages(std::size_t stages) {
        stages_ = stages;
        law_ = range_.law_at(stages);
        scope_ = range_.scope_at(stages);
        limiting_error_ = rough_exp2(law_.aim() - 1);
        aim_ = range_.aim_at(stages);
    }

    void note_noise(const step_report& report) {
        steps_to_noise_ =
            report.noise == noise_finding::unmeasured ? std::max(steps_to_noise_ - 1, 0)
            : report.noise == noise_finding::matters  ? 0
                                                      : tuning::longest_review_interval;
    }

    BOOST_RKNTFC_INLINE void record(const step_report& report, double size, bool ends_at_output) {
        note_noise(report);
        // A contraction that was not measured is trusted ever less.
        if (report.contraction > 0) {
            // A short step after a failure hides how stiff the system is.
            contraction_ = std::max(report.contraction / size,
                                    failures_ > 0 && !report.by_newton ? contraction_ : 0);
            contraction_bound_ = 2 * std::max(report.contraction, tuning::least_newton_contraction);
        } else {
            contraction_bound_ = 2 * expected_contraction(size);
        }
        last_size_ = size;
        was_easy_ = report.error <= limiting_error_;
        failures_ = 0;

        has_run_ = true;
        jumps_.advance(size);
        since_output_ += size;
        if (ends_at_output)
            interval_ = std::exchange(since_output_, 0);
        else if (since_output_ > 2 * interval_)
            interval_ = infinity;
    }

    /// `kept` is the factor that restores a step which was cut short, or 0.
    BOOST_NOINLINE double decide(const step_report& report, double size, double kept,
                                 const circumstances& now) {
        double factor = kept > 0 ? kept : rough_exp2(rule_.accept(room_of(report), size, [&] {
            return report.early_decay(1);
        }));
        // Noise, or a kink that is now behind, leaves an error that a shorter step would not mend.
        if (kept == 0 && report.error < tuning::safe_error &&
            report.roughness > tuning::rough_share * report.error &&
            report.early_decay(1) < tuning::decay_of_short_step)
            factor =
                std::max(factor, rule_.is_before_obstacle() ? 1 : rough_exp2(tuning::recovery));
        // A slow iteration shortens the step, unless a new Jacobian would mend it. Two iterations
        // show no contraction, so then the last one that was measured limits the step, but for a
        // slow growth that will bring a new measurement.
        if (report.iterations > 2 && report.contraction > 0 &&
            (!report.by_newton || (report.has_new_jacobian && report.limits_step)))
            factor = std::min(factor, tuning::best_contraction / report.contraction);
        else if (!report.by_newton && contraction_ > 0)
            factor = std::min(factor, std::max(tuning::best_contraction / (contraction_ * size),
                                               rough_exp2(tuning::recovery)));
        // A small change is not worth new factors.
        if (factor > 1 && kept == 0 && step_hold::applies(now.price_of_resizing)) {
            hold_.put_off(factor, std::min(rough_exp2(law_.headroom(rough_log2(report.error))),
                                           tuning::longest_forecast));
            factor = hold_.is_due(now.price_of_resizing) ? hold_.growth() : 1;
            steps_to_review_ = factor > 1 ? 0 : steps_to_review_;
        } else if (factor > 1 ? factor < 1 + std::min(now.price_of_resizing / 2, 1.0)
                              : report.error < tuning::safe_error * (report.is_stiff ? 1
                                                                     : report.by_newton
                                                                         ? 0
                                                                         : now.price_of_resizing))
            factor = 1;
        if (steps_to_review_ <= 0)
            factor = review(report, size, factor, now);
        factor = std::min(factor, std::max(longest_for(report) / size, 0.0));
        if (factor != 1 && kept == 0)
            hold_ = {};
        return factor;
    }

    /// An extrapolated error leaps with the chance sizes of the last terms, which would pass for a
    /// trend. The first term that is left out keeps to its power law.
    [[nodiscard]] BOOST_RKNTFC_INLINE step_room room_of(const step_report& report) const {
        const double allowed = law_.headroom(rough_log2(report.error));
        if (scope_ != error_scope::end_point || report.is_stiff)
            return {allowed, tuning::trust_in_growth, allowed};
        return {allowed, tuning::trust_if_extrapolated,
                -rough_log2(report.left_out) / static_cast<double>(terms() + 1)};
    }

    /// The limits that the error estimate cannot see. They go as the number of stages.
    [[nodiscard]] double longest_for(const step_report& report) const {
        return std::min(jumps_.widest_gap() * static_cast<double>(stages_) / tuning::node_gap,
                        longest_for_growth(report));
    }

    [[nodiscard]] double longest_for_growth(const step_report& report) const {
        return report.rate_to_follow > 0
                   ? tuning::growth_per_term * static_cast<double>(terms()) / report.rate_to_follow
                   : infinity;
    }

    /// Changes the solver or the number of stages if that promises less work.
    double review(const step_report& report, double size, double factor, const circumstances& now) {
        const double failed_steps = std::exchange(failed_size_, 0) / size;
        review_interval_ = std::min(2 * review_interval_, tuning::longest_review_interval);
        steps_to_review_ = review_interval_;
        if (now.choice == nullptr && !range_.varies_stages)
            return factor;
        const auto up_to = [&](double longest) {
            return forecast(range_, now.prices, report, stages_, size, contraction_ * size,
                            std::min(now.longest, longest) / size,
                            std::max(failed_steps, tuning::longest_forecast), interval_ / size);
        };
        const bool may_be_stiff =
            report.by_newton || failed_steps > 0 ||
            contraction_ * size >
                std::max(tuning::least_contraction,
                         tuning::least_stiffness * rough_exp2(report.early_decay(1)));
        // Fixed point's own failures pass for jumps, which must not keep Newton away.
        if (now.choice != nullptr && report.by_newton == now.choice->uses_newton() && may_be_stiff)
            if (const auto changed =
                    review_solver(up_to(longest_for_growth(report)), failed_steps, factor, now))
                return *changed;
        if (!report.by_newton && now.has_cheap_stages && interval_ == infinity &&
            jumps_.widest_gap() == infinity)
            return use_all_stages(report, size, factor);
        // Errors scatter from row to row, so two stages are kept until a step fails.
        if (range_.only_fills_in(stages_) && report.is_exact && goes_by_outputs())
            return factor;
        return review_stages(up_to(longest_for(report)), report.by_newton, size, factor, now);
    }

    /// Gives the factor for the other solver's first step, if that takes over.
    std::optional<double> review_solver(const forecast& ahead, double failed_steps, double factor,
                                        const circumstances& now) {
        const bool by_newton = now.choice->uses_newton();
        const forecast::option other =
            by_newton ? ahead.by_error(false) : ahead.by_smoothness(true);
        const forecast::option own = by_newton ? ahead.by_error(true) : ahead.by_smoothness(false);
        // What a held step wastes is no reason to leave Newton, since a new size would mend it.
        const double spent = step_hold::applies(now.price_of_resizing)
                                 ? std::min(ahead.work_of_solved(), own.work)
                                 : ahead.work_of_solved();
        // What the other solver would save on this step, it would save up to where one failed.
        if (!now.choice->weigh(spent, own.work, other.work, std::max(failed_steps, 1.0),
                               now.prices.newton_start(range_.terms_at(other.stages)))) {
            if (now.choice->is_in_doubt())
                review_soon();
            return std::nullopt;
        }
        now.choice->change(now.stats);
        contraction_ = 0;
        // No solver mends an error, and a leap could pass over the pulse that caused it.
        const bool may_leap = !(was_inaccurate_ && rule_.is_before_obstacle());
        return change_to(other.stages, may_leap ? other.size : std::min(other.size, factor));
    }

    /// Where stages are cheap, fewer can only pay if outputs or jumps end the steps. The error on
    /// few stages says little about that on all, so the step grows as after a negligible error.
    double use_all_stages(const step_report& report, double size, double factor) {
        if (stages_ == range_.most_stages)
            return factor;
        use_stages(range_.most_stages);
        contraction_bound_ = 1;
        return std::max(factor, std::min(rough_exp2(rule_.unmeasured_change(report.early_decay(1))),
                                         tuning::best_contraction / (contraction_ * size)));
    }

    double review_stages(const forecast& ahead, bool by_newton, double size, double factor,
                         const circumstances& now) {
        const forecast::option best = ahead.by_error(by_newton);
        if (best.stages == stages_)
            return factor;
        const forecast::option present = ahead.by_error_at(stages_, by_newton);
        if (best.work >= tuning::clear_saving * present.work && !range_.only_fills_in(stages_))
            return factor;
        if (factor == 1 && step_hold::applies(now.price_of_resizing)) {
            hold_.add_regret((present.work / best.work - 1) * review_interval_ / 2);
            if (!hold_.is_due(now.price_of_resizing))
                return factor;
            factor = hold_.growth();
        }
        // Steps that outputs end may have been held far below what the present stages allow.
        const double to_output = interval_ < infinity ? std::min(factor, 2 * interval_ / size) : 0;
        // A leap to the size that is forecast for more stages often has the run's largest error. It
        // is worth that only where each size needs factors.
        const double leap = by_newton || best.size < present.size ? best.size / present.size : 1;
        return change_to(best.stages,
                         std::min({std::max(factor * leap, to_output), best.size,
                                   std::max(factor, rough_exp2(tuning::most_growth))}));
    }

    double change_to(std::size_t stages, double factor) {
        use_stages(stages);
        contraction_bound_ = 1;
        review_soon();
        return factor;
    }

    void review_soon() { steps_to_review_ = review_interval_ = 1; }

    method_range range_;
    std::size_t stages_ = 0;
    /// The next four follow from the number of stages.
    error_law law_{};
    error_scope scope_{};
    double limiting_error_ = 0, aim_ = 0;

    step_size_rule rule_;
    step_hold hold_;
    jump_record jumps_;
    double last_size_ = infinity;
    /// The last contraction that was measured, for a step of size 1, and a bound for the last
    /// step's.
    double contraction_ = 0, contraction_bound_ = 1;
    /// The time between the outputs at which the caller ends a step, and the time since the last.
    double interval_ = infinity, since_output_ = 0;
    /// The longest step whose iteration has failed since the last review, and the failures in a
    /// row.
    double failed_size_ = 0;
    int failures_ = 0;
    /// A stepper that is made for a single step never pays for a review.
    int steps_to_review_ = 2, review_interval_ = 1, steps_to_noise_ = 0;
    bool has_run_ = false;
    /// Whether the last step's error was too small to limit its size.
    bool was_easy_ = true;
    /// Whether the last rejection was for the step's error, and not for its iteration.
    bool was_inaccurate_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
