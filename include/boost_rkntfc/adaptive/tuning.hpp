#pragma once

#include <boost_rkntfc/solver_choice/price_list.hpp>
#include <boost_rkntfc/tolerance/tuning.hpp>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// The constants by which steps, stages and solvers are chosen. Errors are in units of the
/// tolerance, and work is in calls of the force.
namespace detail::tuning {

// The iteration.

/// The iteration stops this far below the tolerance, since its error has one sign from step to
/// step. At 8 stages that error then about equals the step's own.
inline constexpr double iteration_margin = 50;
/// Where the number of stages varies, `least_margin` is enough to stay more accurate than dopri5. A
/// tight tolerance takes more steps for the error to add up over, so the margin grows as the
/// tolerance to the `margin_power`, up to `iteration_margin`.
inline constexpr double least_margin = 9, margin_power = -0.14;
/// A vectorised iteration costs little beside the rest of a step. The least time for a given error
/// is then at a margin of this many times the tolerance to the `margin_power`.
inline constexpr double cheap_margin = 16;

// The step size. Changes are binary logarithms, so that 1 doubles the step.

/// The error that a step aims for is a quarter of the tolerance at order 4. The long steps of a
/// high order differ more in their errors, so the aim falls by `aim_per_order_squared` times the
/// square of the order. Below `lowest_aim` it would chase round-off.
inline constexpr double aim_per_order_squared = -1.0 / 32, highest_aim = -2, lowest_aim = -7;
/// An error may be small by chance, so a step takes only this part of the growth that it allows.
/// An extrapolated one scatters more.
inline constexpr double trust_in_growth = 0.45, trust_if_extrapolated = 0.35;
/// A step changes about fivefold at most. Longer leaps miss narrow features.
inline constexpr double most_growth = 2.3, most_shrinking = -2.5;
/// A second rejection, or a failed iteration, means that the error does not yet follow its power
/// law, and halves the step at least.
inline constexpr double repeated_cut = -1;
/// A step whose error is too small to measure always grows by this. After a rejection it must not
/// leap at the same obstacle again, so its growth starts from none and regains this in each step.
inline constexpr double recovery = 0.15;
/// If the contraction grows as the step size, the iterations for each unit of time are least near
/// 1 / e.
inline constexpr double best_contraction = 0.37;
/// The step grows only slowly once each of the force's first Legendre coefficients exceeds this
/// part of the one before. The step then spans about two radians.
inline constexpr double slowest_decay = 0.35;
/// A step that an output has ended keeps its size by this factor. By 1, rounding would leave it a
/// sliver short of the next output.
inline constexpr double to_reach_output = 1 + 1e-9;
/// A diverging iteration shrinks the step by no more than this.
inline constexpr double deepest_cut = 1e-3;
/// A stiff step's error often does not fall when the step shrinks, so up to this error the step
/// keeps its size.
inline constexpr double safe_error = 0.5;
/// Any step keeps its size at such an error if `rough_share` of the error is roughness, and the
/// step is so short that the force's first Legendre terms fall by `decay_of_short_step` each.
inline constexpr double rough_share = 0.4, decay_of_short_step = -5;

// Rough forces.

/// Jumps in the force are expected for this many times the least time between two. That sees every
/// pulse that lasts 2 % of its period.
inline constexpr double longest_lull = 64;
/// No two nodes are further apart than this part of a step, over their number.
inline constexpr double node_gap = 2;
/// The first coefficient that a step leaves out is held under this many tolerances, since a kink
/// could hide in it. A lower limit costs smooth problems 1.5 % more calls for each halving.
inline constexpr double hidden_kink = 20;
/// A step that is probed between its stages has this limit, which only keeps the probes close
/// together. Below `probed_tolerance` a pulse is felt from further off, and the limit grows as one
/// over the tolerance, to the `probed_power`.
inline constexpr double probed_kink = 100, probed_tolerance = 1e-6, probed_power = 0.4;
/// The limit where the force has shown kinks, whose errors would add up. At 8 terms this is the
/// bound that extrapolates nothing.
inline constexpr double expected_kink = 8;
/// The kink limits stop falling at this relative tolerance. Below it they would cost ever more,
/// since that coefficient is of only half the method's order.
inline constexpr double least_kink = 4e-12;
/// A step of fewer iterations is not probed between its stages.
inline constexpr int iterations_to_probe = 3;
/// A step that is read inside is shorter, and its estimate bounds any kink.
inline constexpr int iterations_to_probe_dense = 5;
/// A sweep that contracts by less spans under a radian of the fastest mode.
inline constexpr double contraction_of_short_sweep = 1e-3;
/// A step is rejected if the tail that `gap_check` finds exceeds this. A kink errs by a third of
/// its tail as a rule, and by some twenty times its tail at worst.
inline constexpr double longest_tail = 1;
/// An error in the forces, such as noise, is magnified in the tail by up to this factor.
inline constexpr double gain_of_tail = 3;
/// A force is taken to jump where it looks rough in steps that are rejected from this many starts.
inline constexpr int starts_at_a_jump = 2;

/// A step that is read inside may take a component to this many times what it would reach at its
/// first rate. The step's errors and round-off go with its end, and must not swamp its beginning.
inline constexpr double steepest_surge = 256;

/// Near an obstacle, a good step is searched for a pole if it has this roughness.
inline constexpr double hint_of_pole = 0.05;
/// Across a pole the tail is about the first coefficient that is left out, and by chance as little
/// as this part of it. A step with less needs no search.
inline constexpr double tail_of_pole = 0.02;

// The number of stages and the solver.

/// Enough for most short steps, and cheap to leave if they are long.
inline constexpr std::size_t first_stages = 4;
/// Two stages are taken only if their step could be this many times the time between outputs.
inline constexpr double room_for_two = 2;
/// Stages and solver are reviewed after each step while they change, and then ever more seldom, up
/// to this many steps apart. Noise that was too small to matter is measured again as seldom.
inline constexpr int longest_review_interval = 64;
/// Another number of stages must promise to do with this part of the work.
inline constexpr double clear_saving = 0.9;
/// A step is stiff only if its fastest mode outruns the motion. If the two are one, the contraction
/// is below this many times the ratio by which the force's first terms fall.
inline constexpr double least_stiffness = 2;
/// No step tells how one that is more than this many times longer would fare, unless the caller has
/// asked for that one.
inline constexpr double longest_forecast = 128;
/// Coefficients that fall by more than this many binary digits a term are as good as zero.
inline constexpr double steepest_decay = 30;
/// The Legendre coefficients of a smooth force fall ever faster. Their mean ratio is taken to go as
/// the number of terms to minus this power, which is 0 near a pole and 1 for a sine.
inline constexpr double decay_power = 0.4;
/// The error of a prediction goes about as the step size to this power.
inline constexpr double prediction_power = 4;
/// Fixed point contracts by about this times the step's radians of the fastest mode.
inline constexpr double contraction_per_radian = 0.3;

} // namespace detail::tuning
BOOST_RKNTFC_END_NAMESPACE
