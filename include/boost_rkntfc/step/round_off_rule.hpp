#pragma once

#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/step/noise_test.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class Segment>
class round_off_rule;

/// The iteration of a fixed step goes on to round-off, each component at its own scale.
template <class Segment>
struct round_off_goal {
    using T = typename Segment::scalar;
    using rule = round_off_rule<Segment>;
    static constexpr bool is_round_off = true;
    /// A Jacobian of up to this many radians a step can hide only a few digits of round-off, so
    /// such a step does not count as stiff, however few its terms.
    static constexpr std::size_t mild_radians = 10;

    /// For a step of h from the start of `step`, which may be a `piece` of the caller's.
    template <class Dynamics>
    BOOST_RKNTFC_INLINE void set(Dynamics& dynamics, const Segment& step, const T& h, bool piece,
                                 std::vector<T>& known_noise) {
        noise = &known_noise;
        fit(changes, step.size());
        fit(inverse_scales, step.size());
        // A state that has decayed this far is rounded by underflow.
        T largest = std::numeric_limits<T>::min() / epsilon<T>();
        for (std::size_t i = 0; i < step.size(); ++i) {
            const T scale = step.scale(i, h);
            largest = std::max(largest, scale);
            inverse_scales[i] = scale >= std::numeric_limits<T>::min() ? T(1 / scale) : T(0);
        }
        size = dynamics.agree(largest)[0];
        is_distributed = Dynamics::is_distributed;
        is_piece = piece;
    }

    /// One over each component's scale, and the largest scale.
    typename Segment::scalars inverse_scales;
    T size;
    /// How far the last iteration moved each component's stages.
    typename Segment::packs changes;
    /// For each component, if any has one: a change that this run has found to be only noise.
    std::vector<T>* noise;
    bool is_distributed;
    /// A piece can be so short that its velocities swing wildly within the round-off of its
    /// positions. It is also cheaper to cut again than to wait. So its iteration ends at any pause,
    /// and only the measured noise excuses that.
    bool is_piece;
};

/// Says when the iteration of a fixed step may stop: once the stages stop changing or stop
/// improving. Any fixed tolerance would leave an error of one sign in every step, and the energy
/// would drift. The hard part is to tell a pause at round-off, which is success, from a pause far
/// above it, which may pass or may be failure.
template <class Segment>
class round_off_rule {
    using T = typename Segment::scalar;

public:
    /// A `sweep` gains only in its first few digits.
    static constexpr bool may_sweep = false;

    BOOST_RKNTFC_INLINE round_off_rule(round_off_goal<Segment>& goal, const options& settings,
                                       const iteration_kind& kind)
        : goal_(&goal), inverse_scales_(goal.inverse_scales.data()), changes_(goal.changes.data()),
          is_piece_(goal.is_piece),
          // Momenta are summed from the forces as they are, which in a stiff step must be exact.
          tolerance_(kind.is_stiff && kind.has_momentum ? T(0)
                                                        : static_cast<T>(settings.tolerance)),
          max_iterations_(settings.max_iterations), longest_pause_(longest_pause(kind.terms)),
          // Judging matters only beside an iteration as cheap as fixed point's.
          skippable_(kind.corrects || goal.is_distributed || goal.is_piece
                         ? 0
                         : std::min(most_skips, max_iterations_ - 1)),
          is_stiff_(kind.is_stiff), ceiling_(noise_ceiling<T>(kind.is_stiff)), size_(goal.size),
          far_(std::max<T>(ceiling_, 2 * tolerance_) * size_) {}

    /// To iterate on from where this rule stopped. The change has then little left to fall, so a
    /// pause must last long.
    void restart() {
        iterations_ = pause_ = 0;
        best_ = unbeaten();
    }

    template <class Pack>
    struct measure {
        Pack absolute = 0, relative = 0;
    };

    template <class Pack>
    BOOST_RKNTFC_INLINE void add(measure<Pack>& moved, std::size_t i, const Pack& /*of_impulses*/,
                                 const Pack& of_stages) const {
        moved.absolute = max(moved.absolute, of_stages);
        moved.relative += of_stages * inverse_scales_[i];
        changes_[i] = of_stages;
    }

    template <class Pack>
    static void add_momentum(measure<Pack>& /*moved*/, std::size_t /*i*/, const Pack& /*change*/) {}

    template <class Pack, class Dynamics>
    BOOST_RKNTFC_INLINE verdict judge(const measure<Pack>& moved, Dynamics& dynamics) {
        if (skip(moved.absolute))
            return verdict::go_on;
        // The maximum may have dropped a NaN on its way, but the sum is NaN if any term was.
        const T sum = lane_sum(moved.relative);
        const auto [largest, total] =
            sum >= 0 ? dynamics.agree(lane_max(moved.absolute), sum)
                     : dynamics.agree(std::numeric_limits<T>::infinity(), T(0));
        return judge({largest, total});
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE outcome result(verdict cause) const {
        return {cause, iterations_};
    }

    template <class Dynamics>
    [[nodiscard]] double relative_change(Dynamics& /*dynamics*/, const Segment& /*step*/) const {
        return static_cast<double>(
            is_finite(last_.absolute) && size_ > 0 ? T(last_.absolute / size_) : last_.absolute);
    }

    /// Whether the iteration has stopped at the round-off of the largest components while some
    /// small one still moves by much of its own size, and by more than its known noise.
    template <class Dynamics>
    [[nodiscard]] BOOST_RKNTFC_INLINE bool has_left_small(Dynamics& dynamics,
                                                          const Segment& step) const {
        return BOOST_UNLIKELY(last_.relative > own_ceiling() && tolerance_ == 0) &&
               any_unsettled(dynamics, step);
    }

    /// Remembers the changes of the components that have not settled as noise.
    void note_noise(const Segment& step) const {
        goal_->noise->resize(step.size());
        for (std::size_t i = 0; i < step.size(); ++i)
            if (is_unsettled(step, i, lane_max(changes_[i])))
                (*goal_->noise)[i] = lane_max(changes_[i]);
    }

    /// Has the iteration go on until the small components settle, at the sizes that they reach.
    void insist(const Segment& step) {
        for (std::size_t i = 0; i < step.size(); ++i)
            goal_->inverse_scales[i] = inverse_scales_[i] > 0 ? T(1 / reach_of(step, i)) : T(0);
        insists_ = true;
        restart();
    }

    /// Whether a stiff step is really solved. At round-off its residual tells.
    template <class Dynamics, class Corrector, class Iterate>
    bool confirms(Dynamics& dynamics, Segment& step, Corrector& /*newton*/,
                  Iterate /*iterate*/) const {
        return residual_is_noise(dynamics, step, *this);
    }

    /// These two are for `residual_is_noise`.
    [[nodiscard]] T stage_error() const {
        return std::max<T>(tuning::stage_round_off * epsilon<T>(), tolerance_);
    }
    [[nodiscard]] bool is_harmless(const Segment& step, std::size_t i, const T& residual) const {
        // A piece excuses only a component that has died away, and so may underflow.
        const T part = is_piece_ ? epsilon<T>() : T(tuning::clear_of_round_off);
        const T change = magnitude(step.h) * residual;
        return change <= part * stage_error() * size_ &&
               (tolerance_ > 0 || !is_unsettled(step, i, change));
    }

private:
    /// How far one iteration moved the stages.
    struct movement {
        /// The largest change; infinite if any is not finite.
        T absolute;
        /// The changes, each over its own component's scale, so that small components are heard.
        T relative;
    };

    /// Nearly every iteration that converges is near its end by then, and divergence is judged.
    static constexpr int most_skips = 16;
    /// A change must fall to this fraction of the best so far, which round-off seldom does by luck.
    static constexpr double improvement = 0.75;
    /// A change that grows by this factor, well above round-off, is divergence.
    static constexpr double clear_growth = 1.25;

    /// The iteration's matrix is far from normal, so its error can grow for about two iterations a
    /// term before it falls.
    static int longest_pause(std::size_t terms) { return 2 * static_cast<int>(terms) + 16; }

    /// A component is solved on its own scale once it moves by less than this part of that.
    static T own_ceiling() { return noise_ceiling<T>(true); }

    static T reach_of(const Segment& step, std::size_t i) {
        return step.scale(i) + magnitude(step.h) * lane_max(abs(step.impulses[i]));
    }

    /// A component that a front is just setting in motion has no scale yet, and one that underflows
    /// has none left.
    [[nodiscard]] bool is_unsettled(const Segment& step, std::size_t i, const T& change) const {
        const std::vector<T>& noise = *goal_->noise;
        const bool is_starting = step.scale(i) == 0 || (reach_of(step, i) > 2 * step.scale(i) &&
                                                        change < tuning::clear_of_round_off *
                                                                     squared(epsilon<T>()) * size_);
        return !is_starting &&
               epsilon<T>() * step.scale(i) > std::numeric_limits<T>::min() / epsilon<T>() &&
               !(change <= own_ceiling() * reach_of(step, i)) &&
               !(i < noise.size() && change <= tuning::noise_margin * noise[i]);
    }

    template <class Dynamics>
    [[nodiscard]] BOOST_NOINLINE bool any_unsettled(Dynamics& dynamics, const Segment& step) const {
        bool found = false;
        for (std::size_t i = 0; i < step.size() && !found; ++i)
            found = is_unsettled(step, i, lane_max(changes_[i]));
        return dynamics.anywhere(found);
    }

    static movement unbeaten() {
        return {std::numeric_limits<T>::max(), std::numeric_limits<T>::max()};
    }

    /// Counts an early iteration that is plainly far from done, and returns true: it needs no
    /// `judge`.
    template <class Pack>
    BOOST_RKNTFC_INLINE bool skip(const Pack& changes) {
        if (iterations_ >= skippable_ || !any_above(changes, far_))
            return false;
        if (++iterations_ == 1)
            size_ += first_ = lane_max(changes);
        return true;
    }

    BOOST_RKNTFC_INLINE verdict judge(const movement& moved) {
        if (++iterations_ == 1)
            size_ += first_ = moved.absolute; // A state of zeros has no other scale.
        const T previous_relative = last_.relative;
        last_ = moved;
        if (!is_finite(moved.absolute))
            return verdict::not_finite;
        if (moved.absolute <= tolerance_ * size_)
            return verdict::converged;
        // Stages that have flown this far have lost every digit of the state.
        if (epsilon<T>() * moved.absolute > size_)
            return verdict::stalled;

        const T round_off = tuning::stage_round_off * epsilon<T>() * size_;
        if (improves(moved, round_off)) {
            pause_ = 0;
        } else if (is_piece_) {
            if (++pause_ > tuning::longest_pause)
                return verdict::stalled;
        } else if (++pause_ >= (is_stiff_ ? 1 : 2)) {
            // A small component can diverge under the round-off of a large one.
            const bool growing = moved.relative > T(clear_growth) * previous_relative &&
                                 moved.relative > tuning::clear_of_round_off * epsilon<T>();
            if (!growing && !(insists_ && moved.relative > own_ceiling()) &&
                (moved.absolute <= round_off || has_met_noise(round_off)))
                return verdict::converged;
            if (pause_ > longest_pause_)
                return verdict::stalled;
        }
        if (iterations_ < max_iterations_)
            return verdict::go_on;
        return moved.absolute <= round_off && !insists_ ? verdict::converged : verdict::too_slow;
    }

    BOOST_RKNTFC_INLINE bool improves(const movement& moved, const T& round_off) {
        // Far below round-off only the relative measure counts, or the spreading tail of a pulse
        // would be followed until it underflows.
        const bool absolutely =
            moved.absolute < best_.absolute && moved.absolute > epsilon<T>() * round_off;
        const bool relatively = moved.relative < best_.relative;
        best_.absolute = absolutely ? T(T(improvement) * moved.absolute) : best_.absolute;
        best_.relative = relatively ? T(T(improvement) * moved.relative) : best_.relative;
        return absolutely || relatively;
    }

    /// Above round-off, a pause may be only slow convergence. It is taken for noise once the change
    /// should have reached round-off, at the mean rate at which it has fallen so far. A stiff
    /// step's result is checked, so there the change need only have had the time to halve.
    [[nodiscard]] BOOST_RKNTFC_INLINE bool has_met_noise(const T& round_off) const {
        return pause_ > 2 && last_.absolute <= ceiling_ * size_ &&
               pause_ * halvings(first_, last_.absolute) >=
                   (iterations_ - pause_) *
                       (is_stiff_ ? 1 : 1 + halvings(last_.absolute, round_off));
    }

    BOOST_NOINLINE static int halvings(T from, T to) {
        return binary_exponent(from) - binary_exponent(to);
    }

    round_off_goal<Segment>* goal_;
    const T* inverse_scales_;
    typename Segment::pack* changes_;
    bool is_piece_, insists_ = false;
    T tolerance_;
    int max_iterations_, longest_pause_, skippable_;
    bool is_stiff_;
    T ceiling_, size_, far_;
    T first_ = 0;
    movement last_{0, 0};
    /// What an iteration must beat to count as an improvement.
    movement best_ = unbeaten();
    int iterations_ = 0;
    /// Iterations since the last improvement.
    int pause_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
