#pragma once

#include <boost_rkntfc/core/config.hpp>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// The constants by which a step's equations are solved. Errors are in units of the tolerance.
namespace detail::tuning {

// The iteration.

/// The rounding error of a stage, in units of epsilon times its scale.
inline constexpr int stage_round_off = 4;
/// A stiff step's contraction is not trusted below this.
inline constexpr double least_newton_contraction = 1e-3;
/// No other contraction is trusted below this, and neither Newton nor a new Jacobian would save an
/// iteration there. The true one falls with the step size, so short steps share one tolerance.
inline constexpr double least_contraction = 0.03;
/// A Jacobian that is this many times as stiff as the last may lie beyond a switch. One at the
/// `early_place` in the step stands in, which is still past a switch that the step starts on.
inline constexpr double sudden_stiffness = 100, early_place = 0.01;

/// The changes of a long step can grow for this many iterations before they fall.
inline constexpr int longest_pause = 2;
/// A stiff step's positions are iterated this much further, since their errors set fast modes
/// swinging.
inline constexpr double swing_margin = 100;
/// A residual counts as noise up to this many times one sample of the noise.
inline constexpr int noise_margin = 256;
/// A change of this many roundings is clear of round-off, and a smaller one may be nothing else.
inline constexpr int clear_of_round_off = 256;
/// Two swings of an iteration on one noise, or on one jump, differ by less than this factor.
inline constexpr int scatter_of_swings = 4;

/// A fixed step has no tolerance, and an impulse matters if it is this part of a component's speed.
/// `automatic` cuts a step whose first left-out term is that large. Across a kink that term is
/// about the error, and on a smooth force it is about the error's square root.
inline constexpr double sizeable_part = 1e-3;

// The prediction.

/// Impulses of under `least_precision` tolerances predict no more than the iteration's error. Those
/// of over `fine_precision` tolerances are worth extrapolating with all their terms.
inline constexpr double least_precision = 0.6, fine_precision = 1e7;
/// Beyond this many steps ahead, as after a very short one, only the value at the end is trusted.
inline constexpr int longest_extrapolation = 6;
/// A force that would grow by this much in one step is no prediction.
inline constexpr int wildest_growth = 16;

} // namespace detail::tuning
BOOST_RKNTFC_END_NAMESPACE
