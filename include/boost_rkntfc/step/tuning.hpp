#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <cstddef>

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
/// At the contraction that the step size aims for, this many iterations gain 13 digits.
inline constexpr int most_iterations = 30;

/// A shorter step or a new Jacobian is cheaper than more of Newton's iterations.
inline constexpr int most_newton_iterations = 12;
/// The changes of a long step can grow for this many iterations before they fall.
inline constexpr int longest_pause = 2;
/// The changes never grow by this factor in one iteration, unless the iteration diverges.
inline constexpr double clear_divergence = 30;
/// A displaced solution must come back to within this part of its displacement. A mode that the
/// Jacobian gets wrong keeps more, unless it is spread over a great many unknowns.
inline constexpr double return_distance = 0.2;
/// The displacement is this many times what the iteration may have left, and Newton has this many
/// iterations to undo it.
inline constexpr double displacement = 20;
inline constexpr int longest_return = 2;
/// It gets more for as long as each leaves no more than this part of the distance.
inline constexpr double slowest_return = 0.9;
/// A stiff step's positions are iterated this much further, since their errors set fast modes
/// swinging.
inline constexpr double swing_margin = 100;
/// A residual counts as noise up to this many times one sample of the noise.
inline constexpr int noise_margin = 256;
/// Two swings of an iteration on one noise, or on one jump, differ by less than this factor.
inline constexpr int scatter_of_swings = 4;

// The prediction.

/// Impulses must be this many tolerances to predict more than the iteration's error, and this many
/// for all their terms to be worth extrapolating.
inline constexpr double least_precision = 0.6;
inline constexpr double fine_precision = 1e7;
/// Beyond this many steps ahead, as after a very short one, only the value at the end is trusted.
inline constexpr int longest_extrapolation = 6;
/// A force that would grow by this much in one step is no prediction.
inline constexpr int wildest_growth = 16;

// Jacobians.

/// Steps that differ by less than this part, as by the rounding of the time, share their factors.
inline constexpr double same_step = 1e-3;
/// Up to this many unknowns, looking for a pattern costs as many calls as a dense Jacobian, and the
/// eigenvalues cost no more than a few factorisations.
inline constexpr std::size_t small_system = 24;
/// A pattern with more entries in a row than this, or than a quarter of the row, counts as dense.
inline constexpr std::size_t most_per_row = 64;

} // namespace detail::tuning
BOOST_RKNTFC_END_NAMESPACE
