#pragma once

#include <boost_rkntfc/step/tuning.hpp>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// The constants by which tolerances are applied. Errors are in units of the tolerance.
namespace detail::tuning {

// The iteration.

/// At the contraction that the step size aims for, this many iterations gain 13 digits.
inline constexpr int most_iterations = 30;
/// A shorter step or a new Jacobian is cheaper than more of Newton's iterations.
inline constexpr int most_newton_iterations = 12;
/// The changes never grow by this factor in one iteration, unless the iteration diverges.
inline constexpr double clear_divergence = 30;
/// A state is faint if its relative tolerance is under `faint_part` of the absolute one, and it is
/// under `ample_size` tolerances. The iteration then goes further, by `faint_part` at most.
inline constexpr double faint_part = 0.03, ample_size = 1e5;

// The test of a stiff step, whose solution is displaced and must come back.

/// The displacement is this many times the error that the iteration may have left.
inline constexpr double displacement = 20;
/// The solution must return to within this part of its displacement. A mode that the Jacobian gets
/// wrong keeps more, unless it is spread over a great many unknowns.
inline constexpr double return_distance = 0.2;
/// Newton has `longest_return` iterations for that, and more for as long as each leaves no more
/// than `slowest_return` of the distance.
inline constexpr int longest_return = 2;
inline constexpr double slowest_return = 0.9;

// Seeds: components below the absolute tolerance, which may grow.

/// A component of fewer absolute tolerances than this is small: an error that the tolerance allows
/// could decide where it goes.
inline constexpr int largest_seed = 4;
/// Each step follows a seed to `seed_accuracy` of its size, so that a hundred steps leave its
/// amplitude and phase about right. A component that has decayed and grows again has lost those
/// already, and needs only `growth_accuracy` to keep growing.
inline constexpr double seed_accuracy = 3e-4, growth_accuracy = 1e-2;
/// The size to which a seed is followed falls by at most `usual_fall` in a step, since the seed may
/// only be passing through zero. A step that leaves it smaller by `deepest_fall` is solved again.
inline constexpr int usual_fall = 8, deepest_fall = 64;
/// A seed is given up once it has moved by `seed_patience` times its size without doubling, which a
/// swing does in some two hundred radians. One that has decayed before is given up far sooner.
inline constexpr double seed_patience = 128, patience_after_growth = 4;
/// If the caller's first dt was `hopeless_ratio` times as long as the steps, patience runs out
/// `hopeless_haste` times as fast. A new stepper for each dt would else pay again and again.
inline constexpr int hopeless_ratio = 128;
inline constexpr double hopeless_haste = 64;
/// A seed is given up if it decays by `quick_decay` e-foldings within the caller's first dt, and by
/// the trend of its rate would lose `lasting_decay` of them before it turned.
inline constexpr int quick_decay = 2, lasting_decay = 40;
/// A force on a seed is steady if it changes by less than `steady_drive` of itself in a step, and
/// its third difference is under `smooth_drive`. Round-off seldom passes the second test.
inline constexpr double steady_drive = 0.25, smooth_drive = 2e-3;
/// It must pass them while the other components are shaken by this many epsilons.
inline constexpr int shake_of_drive = 64;
/// Growth is steady if its rate keeps this part through a step. That of a swing falls far faster.
inline constexpr double steady_growth = 0.8;
/// The range of `seed_test::response` for the largest component of a mode that moves by itself. The
/// cells of a front give at most 7/8, and a partner that is 6000 times smaller gives 3.
inline constexpr double own_response = 0.95, greatest_response = 3;

} // namespace detail::tuning
BOOST_RKNTFC_END_NAMESPACE
