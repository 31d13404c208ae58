#pragma once

#include <boost_rkntfc/core/rough_math.hpp>
#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/step/outcome.hpp>
#include <boost_rkntfc/step/tuning.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <utility>

namespace boost_rkntfc::detail {

/// How far an iteration under step control is to go.
template <class Scalars>
struct iteration_goal {
    /// For each component, one over the tolerance of the sum of its impulses, and of its momentum's
    /// if it has one.
    Scalars weights{}, momentum_weights{};
    /// The error that may be left, in tolerances. A stiff step damps most of what it leaves.
    double aim = 1, stiff_aim = 1;
    /// A bound on the contraction, from the steps before. With it one iteration can be enough.
    double contraction = 1;
    int least_iterations = 1;
};

/// Says when an iteration under step control may stop. From how fast the changes shrink it
/// estimates how far the iteration still is from its limit, and it gives up if they do not shrink.
template <class Scalars>
class tolerance_rule {
    using T = typename Scalars::value_type;

public:
    /// No contraction is believed to be below `least_contraction`.
    tolerance_rule(const iteration_goal<Scalars>& goal, double aim, double least_contraction,
                   int most_iterations, int longest_pause)
        : goal_(&goal), per_aim_(1 / aim), least_contraction_(least_contraction),
          most_iterations_(most_iterations), longest_pause_(longest_pause) {}

    template <class Pack>
    struct measure {
        Pack largest = 0;
    };

    template <class Pack>
    BOOST_RKNTFC_INLINE void add(measure<Pack>& changes, std::size_t i, const Pack& of_impulses,
                                 const Pack& /*of_stages*/) const {
        changes.largest = max(abs(of_impulses) * goal_->weights[i], changes.largest);
    }

    template <class Pack>
    BOOST_RKNTFC_INLINE void add_momentum(measure<Pack>& changes, std::size_t i,
                                          const Pack& of_impulses) const {
        changes.largest = max(abs(of_impulses) * goal_->momentum_weights[i], changes.largest);
    }

    /// If each change is theta times the last, those still to come add up to theta / (1 - theta)
    /// times this one. A NaN may be lost here, but it stays in the impulses, where the step's end
    /// shows it.
    template <class Pack, class Dynamics>
    BOOST_RKNTFC_INLINE verdict judge(const measure<Pack>& changes, Dynamics& dynamics) {
        const T sum = lane_sum(changes.largest);
        const double change =
            per_aim_ * static_cast<double>(
                           dynamics.agree(sum >= 0 ? sum : std::numeric_limits<T>::infinity())[0]);
        const double last = std::exchange(last_, change);
        if (++iterations_ == 1) {
            first_ = least_ = change;
            if (change * std::max(2 * goal_->contraction, least_contraction_) <= 1)
                return enough();
        } else if ((change * change <= last - change && change * least_contraction_ <= 1) ||
                   2 * change <= 1) {
            return enough();
        } else if (change < least_) {
            least_ = change;
            pause_ = 0;
            // An iteration that never pauses also never speeds up, so its failure can be foreseen.
            if (longest_pause_ == 0 && iterations_ > 2 &&
                rough_log2(change) + (most_iterations_ - iterations_) * rough_log2(change / last) >
                    0)
                return verdict::stalled;
        } else if (is_finite(change) &&
                   (++pause_ > longest_pause_ || change > tuning::clear_divergence * last)) {
            return verdict::stalled;
        }
        if (!is_finite(change))
            return verdict::not_finite;
        return iterations_ < most_iterations_ ? verdict::go_on : verdict::too_slow;
    }

    /// In tolerances.
    [[nodiscard]] double last_change() const { return last_ / per_aim_; }

    [[nodiscard]] BOOST_RKNTFC_INLINE outcome result(verdict cause) const {
        const double fall = iterations_ > 1 && first_ > 0 ? last_ / first_ : 0;
        return {cause, iterations_, 0,
                iterations_ > 2 && fall > 0 && is_finite(fall)
                    ? rough_exp2(rough_log2(fall) / (iterations_ - 1))
                    : fall};
    }

private:
    [[nodiscard]] verdict enough() const {
        return iterations_ >= std::min(goal_->least_iterations, most_iterations_)
                   ? verdict::converged
                   : verdict::go_on;
    }

    const iteration_goal<Scalars>* goal_;
    double per_aim_, least_contraction_;
    int most_iterations_, longest_pause_;
    /// Changes, in units of the aim.
    double first_ = 0, last_ = 0, least_ = 0;
    int iterations_ = 0, pause_ = 0;
};

} // namespace boost_rkntfc::detail
