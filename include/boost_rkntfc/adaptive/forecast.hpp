#pragma once

#include <boost_rkntfc/adaptive/method_range.hpp>
#include <boost_rkntfc/adaptive/report.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Predicts from one solved step what other steps would cost: with another number of stages, or by
/// the other solver. The force's Legendre coefficients are taken to fall geometrically, by a ratio
/// that grows as the step size. Sizes are in units of the solved step.
class forecast {
public:
    struct option {
        std::size_t stages;
        double size;
        /// In calls, for the time that the solved step covers.
        double work;
    };

    /// A step of these stages can be no longer than `longest`, and one of others in proportion.
    /// None beyond `horizon` is considered. Outputs end a step every `interval`, which may be
    /// infinite.
    forecast(const method_range& range, const price_list& prices, const step_report& solved,
             std::size_t stages, double size, double contraction, double longest, double horizon,
             double interval)
        : range_(range), prices_(prices), solved_(solved), stages_(stages),
          radians_(solved.fastest_rate * size), contraction_(contraction), longest_(longest),
          horizon_(horizon), interval_(interval), log_change_(solved.log_change()),
          decay_(mean_decay()) {}

    /// The best option for this solver, from the decay that the step's error shows.
    [[nodiscard]] option by_error(bool uses_newton) const { return best(uses_newton, decay_); }

    [[nodiscard]] option by_error_at(std::size_t stages, bool uses_newton) const {
        return weigh(stages, uses_newton, decay_);
    }

    /// The best option by the first terms alone. Near its limit of stability, fixed point leaves
    /// errors of about the tolerance in the fast modes, which would hide how smooth the motion is.
    [[nodiscard]] option by_smoothness(bool uses_newton) const {
        return best(uses_newton, std::min(decay_, solved_.early_decay(1) -
                                                      tuning::decay_power * octaves(stages_)));
    }

    /// A step whose size is held makes no factors.
    [[nodiscard]] double work_of_solved() const {
        const std::size_t terms = range_.terms_at(stages_);
        return step_hold::applies(prices_.resizing(stages_, terms))
                   ? prices_.whole_step(stages_, terms, solved_.by_newton, solved_.iterations)
                   : work(stages_, solved_.by_newton, solved_.iterations);
    }

private:
    /// The logarithm of the error over that of a coefficient which has decayed as far.
    [[nodiscard]] double error_factor(std::size_t stages) const {
        const double log_terms = rough_log2(static_cast<double>(range_.terms_at(stages)));
        return range_.scope_at(stages) == error_scope::end_point ? log_terms : -log_terms;
    }

    /// The logarithm of the number of terms over 2.
    [[nodiscard]] double octaves(std::size_t stages) const {
        return rough_log2(static_cast<double>(range_.terms_at(stages))) - 1;
    }

    /// The mean decay over all the solved step's terms, as a logarithm. An error that is too small
    /// to measure is taken to be a sine's.
    [[nodiscard]] double mean_decay() const {
        return std::max((rough_log2(solved_.error) - log_change_ - error_factor(stages_)) /
                            (range_.law_at(stages_).exponent - 1),
                        solved_.early_decay(0) - octaves(stages_));
    }

    [[nodiscard]] BOOST_NOINLINE option best(bool uses_newton, double solved_decay) const {
        option found = weigh(range_.most_stages, uses_newton, solved_decay);
        for (const std::size_t stages : fewer_stages) {
            // Fixed point would pay for the widest packs all the same.
            if (!range_.varies_stages || stages >= range_.most_stages ||
                (!uses_newton && stages > few_stages))
                break;
            const bool fills_in = range_.only_fills_in(stages);
            if (fills_in && !(uses_newton && solved_.is_exact))
                continue;
            const option other = weigh(stages, uses_newton, solved_decay);
            if (other.work < found.work &&
                (!fills_in || other.size > tuning::room_for_two * interval_))
                found = other;
        }
        return found;
    }

    [[nodiscard]] BOOST_NOINLINE option weigh(std::size_t stages, bool uses_newton,
                                              double solved_decay) const {
        using namespace tuning;
        const error_law law = range_.law_at(stages);
        const double decay = solved_decay + decay_power * (octaves(stages_) - octaves(stages));
        const double accurate =
            law.headroom(log_change_ + error_factor(stages) + (law.exponent - 1) * decay);
        const double contraction = contraction_for(uses_newton);
        double size =
            std::min({rough_exp2(std::clamp(accurate, -steepest_decay, steepest_decay)),
                      longest_ * static_cast<double>(stages) / static_cast<double>(stages_),
                      horizon_, best_contraction / contraction});
        const double wanted = size;
        if (interval_ < longest_forecast * size)
            size = interval_ / (size >= interval_ ? 1 : std::ceil(interval_ / size));

        // The binary digits that the iteration must gain, and those that it gains each time.
        const double gain = -rough_log2(contraction * size);
        double iterations = usual_newton_iterations;
        if (uses_newton == solved_.by_newton)
            iterations = (solved_.iterations * -rough_log2(contraction) +
                          prediction_power * rough_log2(size) +
                          (uses_newton ? 0 : rough_log2(solved_.aim / range_.aim_at(stages)))) /
                         gain;
        else if (!uses_newton)
            iterations = prices_.fixed_point_iterations(radians_ * size);
        return {stages, wanted, work(stages, uses_newton, std::max(iterations, 1.0)) / size};
    }

    /// For a step of the solved one's size.
    [[nodiscard]] double contraction_for(bool uses_newton) const {
        constexpr double least = tuning::least_newton_contraction;
        if (uses_newton == solved_.by_newton)
            return std::clamp(contraction_, least, tuning::best_contraction);
        // Over the few iterations of a controlled step it hardly depends on the number of stages.
        return uses_newton ? least : std::max(tuning::contraction_per_radian * radians_, least);
    }

    [[nodiscard]] double work(std::size_t stages, bool uses_newton, double iterations) const {
        const std::size_t terms = range_.terms_at(stages);
        const double step = prices_.whole_step(stages, terms, uses_newton, iterations);
        // Factors that cost more than a step are kept for as many steps as they cost.
        return step + (uses_newton ? std::min(prices_.factorization(terms), step) : 0);
    }

    const method_range& range_;
    const price_list& prices_;
    const step_report& solved_;
    std::size_t stages_;
    double radians_, contraction_, longest_, horizon_, interval_;
    /// The logarithms of the step's change, in tolerances, and of its coefficients' mean ratio.
    double log_change_, decay_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
