#pragma once

#include <boost_rkntfc/step/tuning.hpp>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// The constants by which solvers are chosen and Jacobians renewed. Work is in calls of the force.
namespace detail::tuning {

/// Estimated iterations of a solver that has not been tried. Newton takes a base count. Fixed point
/// takes that, plus `iterations_per_radian` for each radian of the fastest mode in one step.
inline constexpr double usual_newton_iterations = 2, iterations_per_radian = 4;
/// Newton must promise to do with this part of fixed point's work, since its own is the less
/// certain.
inline constexpr double clear_stiffness = 0.5;
/// Round-off and the prediction alone make a step take up to this many times the fewest iterations.
inline constexpr double scatter_of_counts = 1.25;
/// Trials of Newton in vain grow rarer, until fixed point must lose this many times their price
/// first. A stiff system that is too large for its dense Jacobian is then given up.
inline constexpr double most_patience = 32;
/// A step follows a growing mode if it spans no more than this many e-foldings for each term.
inline constexpr double growth_per_term = 0.4;

} // namespace detail::tuning
BOOST_RKNTFC_END_NAMESPACE
