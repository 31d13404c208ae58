#pragma once

#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/step/outcome.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>

namespace boost_rkntfc::detail {

/// The rounding error of a stage, in units of epsilon times its scale.
inline constexpr int stage_round_off = 4;

/// A relative shake that is far above round-off, and well within the force's linear range.
template <class T>
T clear_shake() {
    return epsilon_to_the<T>(0.6);
}

/// An iteration that stagnates with changes under this part of the state has met the force's
/// round-off. A stiff force has more, so there the result is checked against the measured noise.
template <class T>
T noise_ceiling(bool is_stiff) {
    return epsilon_to_the<T>(is_stiff ? 1.0 / 3 : 2.0 / 3);
}

/// How far one iteration moved the stages.
template <class T>
struct movement {
    /// The largest change; infinite if any is not finite.
    T absolute;
    /// The changes, each over its own component's scale, so that small components are heard.
    T relative;
};

/// Says when the iteration of a fixed step may stop: once the stages stop changing or stop
/// improving. Any fixed tolerance would leave an error of one sign in every step, and the energy
/// would drift. Its hard part is to tell a pause at round-off, which is success, from a pause far
/// above it, which may pass or may be failure.
template <class T>
class round_off_rule {
public:
    /// `size` is the scale of the largest component, and `inverse_scales` has one over each
    /// component's. If `may_skip`, early iterations are not judged.
    round_off_rule(const options& settings, std::size_t terms, const T& size,
                   const T* inverse_scales, bool is_stiff, bool may_skip)
        : inverse_scales_(inverse_scales), tolerance_(static_cast<T>(settings.tolerance)),
          max_iterations_(settings.max_iterations), longest_pause_allowed_(longest_pause(terms)),
          noise_fraction_(noise_ceiling<T>(is_stiff)), size_(size),
          far_(std::max<T>(noise_limit(), 2 * tolerance_ * size)),
          skippable_(may_skip ? std::min(most_skips, max_iterations_ - 1) : 0),
          is_stiff_(is_stiff) {}

    template <class Pack>
    struct measure {
        Pack absolute = 0, relative = 0;
    };

    template <class Pack>
    BOOST_RKNTFC_INLINE void add(measure<Pack>& moved, std::size_t i, const Pack& /*of_impulses*/,
                                 const Pack& of_stages) const {
        moved.absolute = max(moved.absolute, of_stages);
        moved.relative += of_stages * inverse_scales_[i];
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
        return {cause, iterations_, cause == verdict::converged ? 0 : residual()};
    }

    [[nodiscard]] const T& size() const { return size_; }

private:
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

    BOOST_RKNTFC_INLINE verdict judge(const movement<T>& moved) {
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

        const T round_off = stage_round_off * epsilon<T>() * size_;
        if (improves(moved, round_off)) {
            pause_ = 0;
        } else if (++pause_ >= (is_stiff_ ? 1 : 2)) {
            // A small component can diverge under the round-off of a large one.
            const bool growing = moved.relative > T(clear_growth) * previous_relative &&
                                 moved.relative > clear_of_round_off * epsilon<T>();
            if (!growing &&
                (moved.absolute <= round_off || has_met_noise(moved.absolute, round_off)))
                return verdict::converged;
            if (pause_ > longest_pause_allowed_ + grace)
                return verdict::stalled;
        }
        if (iterations_ < max_iterations_)
            return verdict::go_on;
        return moved.absolute <= round_off ? verdict::converged : verdict::too_slow;
    }

    /// Above round-off, a pause may be only slow convergence. It is taken for noise once the change
    /// should have reached round-off, at the mean rate at which it has fallen so far. A stiff
    /// step's result is checked, so there it need only have had the time to halve.
    [[nodiscard]] BOOST_NOINLINE bool has_met_noise(const T& change, const T& round_off) const {
        const int fallen = binary_exponent(first_) - binary_exponent(change);
        const int to_fall =
            is_stiff_ ? 1 : 1 + binary_exponent(change) - binary_exponent(round_off);
        return change <= noise_limit() && pause_ > 2 &&
               (pause_ >= longest_pause_allowed_ ||
                pause_ * fallen >= to_fall * (iterations_ - pause_));
    }

    [[nodiscard]] double residual() const {
        return static_cast<double>(
            is_finite(last_.absolute) && size_ > 0 ? T(last_.absolute / size_) : last_.absolute);
    }

    /// Nearly every iteration that converges is near its end by then, and divergence is judged.
    static constexpr int most_skips = 16;
    /// A change must fall to this fraction of the best so far, which round-off seldom does by luck.
    static constexpr double improvement = 0.75;
    /// Round-off seldom grows by this factor at this many epsilons, so together they are
    /// divergence.
    static constexpr double clear_growth = 1.25;
    static constexpr int clear_of_round_off = 1024;
    /// Iterations in which a pause of the longest kind may still end.
    static constexpr int grace = 4;

    /// The iteration's matrix is far from normal, so its error can grow for about two iterations a
    /// term before it falls.
    static int longest_pause(std::size_t terms) { return 2 * static_cast<int>(terms) + 12; }
    BOOST_RKNTFC_INLINE bool improves(const movement<T>& moved, const T& round_off) {
        // Far below round-off only the relative measure counts, or the spreading tail of a pulse
        // would be followed until it underflows.
        const bool absolutely =
            moved.absolute < best_.absolute && moved.absolute > epsilon<T>() * round_off;
        const bool relatively = moved.relative < best_.relative;
        best_.absolute = absolutely ? T(T(improvement) * moved.absolute) : best_.absolute;
        best_.relative = relatively ? T(T(improvement) * moved.relative) : best_.relative;
        return absolutely || relatively;
    }

    /// Stagnation below this is the force's round-off, and above it is failure.
    [[nodiscard]] T noise_limit() const { return noise_fraction_ * size_; }

    const T* inverse_scales_;
    T tolerance_;
    int max_iterations_;
    int longest_pause_allowed_;
    T noise_fraction_;
    T size_;
    T far_;
    int skippable_;
    bool is_stiff_;
    T first_ = 0;
    movement<T> last_{0, 0};
    /// What an iteration must beat to count as an improvement.
    movement<T> best_{std::numeric_limits<T>::max(), std::numeric_limits<T>::max()};
    int iterations_ = 0;
    /// Iterations since the last improvement.
    int pause_ = 0;
};

} // namespace boost_rkntfc::detail
