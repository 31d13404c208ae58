#pragma once

#include <boost_rkntfc/core/rough_math.hpp>
#include <boost_rkntfc/tolerance/displacement_test.hpp>
#include <boost_rkntfc/tolerance/tuning.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class Scalars>
class tolerance_rule;

/// How far an iteration under step control is to go.
template <class Scalars>
struct tolerance_goal {
    using rule = tolerance_rule<Scalars>;
    static constexpr bool is_round_off = false;
    static constexpr std::size_t mild_radians = 0;

    /// For each component, one over the tolerance of the sum of its impulses, and of its momentum's
    /// if it has one.
    Scalars weights{}, momentum_weights{};
    /// The error that may be left, in tolerances. A stiff step damps most of what it leaves.
    double aim = 1, stiff_aim = 1;
    /// A bound on the contraction, from the steps before. With it one iteration can be enough.
    double contraction = 1;
    /// A bound by which it never is.
    static constexpr double untrusted = 1e32;
};

/// Says when an iteration under step control may stop. From how fast the changes shrink it
/// estimates how far the iteration still is from its limit. It soon gives up if they do not shrink,
/// since a shorter step is always a way out.
template <class Scalars>
class tolerance_rule {
    using T = typename Scalars::value_type;

public:
    static constexpr bool may_sweep = true;

    BOOST_RKNTFC_INLINE tolerance_rule(const tolerance_goal<Scalars>& goal, const options& settings,
                                       const iteration_kind& kind)
        : goal_(&goal), per_aim_(1 / aim_of(goal, kind)),
          least_contraction_(kind.is_stiff ? tuning::least_newton_contraction
                                           : tuning::least_contraction),
          most_iterations_(
              std::min(settings.max_iterations, !kind.corrects   ? tuning::most_iterations
                                                : kind.is_newton ? tuning::most_newton_iterations
                                                                 : settings.max_iterations)),
          // Newton's iteration contracts at once or not at all. The blended one's error can grow
          // for an iteration or two a term before it falls.
          longest_pause_(!kind.corrects   ? tuning::longest_pause
                         : kind.is_newton ? 0
                                          : 2 * static_cast<int>(kind.terms)),
          calls_in_a_chain_(kind.sweeps ? static_cast<int>(kind.terms) : 1) {}

    /// To iterate on from where this rule stopped, two binary digits further.
    void restart() {
        per_aim_ *= 4;
        iterations_ = pause_ = 0;
    }

    /// Whether a stiff step is really solved. Its residual may rightly be large, being the error
    /// times the stiffness. So the solution is displaced, and `iterate(rule)` must bring it back.
    template <class Dynamics, class Segment, class Corrector, class Iterate>
    bool confirms(Dynamics& dynamics, Segment& step, Corrector& newton, Iterate iterate) const {
        return returns_from_displacement(dynamics.store(), step, newton, *this, [&] {
            tolerance_rule once = *this;
            once.iterations_ = 0;
            once.most_iterations_ = 1;
            iterate(once);
        });
    }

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
                return verdict::converged;
        } else if ((change * least_contraction_ <= 1 && change * change <= last - change) ||
                   2 * change <= 1) {
            return verdict::converged;
        } else if (change < least_) {
            least_ = change;
            pause_ = 0;
            // An iteration that never pauses also never speeds up, once it has come near its
            // solution. Its failure can then be foreseen.
            if (longest_pause_ == 0 && iterations_ > 3 &&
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

    [[nodiscard]] const Scalars& weights() const { return goal_->weights; }

    /// In tolerances.
    [[nodiscard]] double aim() const { return 1 / per_aim_; }

    /// At most this, in tolerances, is left once the rule has stopped.
    [[nodiscard]] double error_left() const { return std::min(last_, 1.0) / per_aim_; }

    /// The largest number that adds up to a stage, in tolerances. A `share` of each start counts.
    template <class Segment, class Share>
    [[nodiscard]] BOOST_NOINLINE T state_size(const Segment& step, Share share) const {
        T size = std::numeric_limits<T>::min();
        for (std::size_t i = 0; i < step.size(); ++i)
            size = std::max<T>(size,
                               goal_->weights[i] * (share(i) * step.scale(i) / magnitude(step.h) +
                                                    lane_max(abs(step.impulses[i]))));
        return size;
    }

    template <class Dynamics, class Segment>
    [[nodiscard]] double relative_change(Dynamics& dynamics, const Segment& step) const {
        return last_ / per_aim_ /
               static_cast<double>(
                   dynamics.agree(state_size(step, [](std::size_t /*i*/) { return T(1); }))[0]);
    }

    /// These two are for `residual_is_noise`. This rule may give up early, and so excuses less than
    /// a fixed step does: what it leaves sets stiff modes swinging.
    [[nodiscard]] static T stage_error() { return epsilon<T>(); }
    template <class Segment>
    [[nodiscard]] bool is_harmless(const Segment& /*step*/, std::size_t i,
                                   const T& residual) const {
        return residual * goal_->weights[i] <= static_cast<T>(goal_->aim);
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE outcome result(verdict cause) const {
        const double fall = iterations_ > 1 && first_ > 0 ? last_ / first_ : 0;
        // A sweep that diverges does so again from each stage to the next. The root of its growth
        // goes as the step size, and is about half of the contraction by the same measure.
        const bool is_chained = fall > 1 && calls_in_a_chain_ > 1;
        const int root = (iterations_ - 1) * (is_chained ? calls_in_a_chain_ : 1);
        return {cause, iterations_, 0,
                root > 1 && fall > 0 && is_finite(fall)
                    ? rough_exp2(rough_log2(fall) / root + (is_chained ? 1 : 0))
                    : fall};
    }

private:
    /// The error estimate sees the iteration's error times the stiffness, so the aim falls by that.
    /// A stiff step filters its estimate, but an error in a position still sets fast modes
    /// swinging.
    BOOST_RKNTFC_INLINE static double aim_of(const tolerance_goal<Scalars>& goal,
                                             const iteration_kind& kind) {
        if (kind.is_stiff)
            return goal.stiff_aim / (kind.has_positions ? tuning::swing_margin : 1);
        return kind.corrects ? goal.aim / (1 + kind.stiffness) : goal.aim;
    }

    const tolerance_goal<Scalars>* goal_;
    double per_aim_, least_contraction_;
    int most_iterations_, longest_pause_, calls_in_a_chain_;
    /// Changes, in units of the aim.
    double first_ = 0, last_ = 0, least_ = 0;
    int iterations_ = 0, pause_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
