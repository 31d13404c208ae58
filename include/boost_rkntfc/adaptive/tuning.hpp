#pragma once

#include <boost_rkntfc/step/tuning.hpp>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// The constants by which steps, stages and solvers are chosen. Errors are in units of the
/// tolerance, and work is in calls of the force.
namespace detail::tuning {

// The iteration.

/// The iteration stops this far below the tolerance, since its error has one sign from step to
/// step. At 8 stages that error then about equals the step's own.
inline constexpr double iteration_margin = 50;
/// Where the stages follow the work, this margin is enough to stay more accurate than dopri5. A
/// tight tolerance takes more steps for the error to add up over, so the margin then grows as this
/// power of it, up to the one above.
inline constexpr double least_margin = 9;
inline constexpr double margin_power = -0.14;

/// A state is faint once its relative tolerance is under this part of the absolute one, unless it
/// is the second number of tolerances large. The iteration then goes further, by that part at most.
inline constexpr double faint_part = 0.03;
inline constexpr double ample_size = 1e5;

// Components below the absolute tolerance.

/// A component of fewer absolute tolerances than this is small: an error that the tolerance allows
/// could decide where it goes.
inline constexpr int largest_seed = 4;
/// A seed is followed to this part of its size in each step, so that a hundred steps leave its
/// amplitude and phase about right. A component that has decayed and grows again has lost those
/// already, and needs only to keep growing.
inline constexpr double seed_accuracy = 3e-4;
inline constexpr double growth_accuracy = 1e-2;
/// The size to which a seed is followed falls by at most the first factor in a step, since the seed
/// may only be passing through zero. A step that leaves it smaller by the second is solved again.
inline constexpr int usual_fall = 8;
inline constexpr int deepest_fall = 64;
/// A seed is given up once it has moved by this many times its size without doubling, which a swing
/// does in some two hundred radians. One that is followed only for growing is given up far sooner.
inline constexpr double seed_patience = 128;
inline constexpr double patience_after_growth = 4;
/// Patience runs out this many times as fast if the caller's first dt was this many times as long
/// as the steps. A caller who makes a new stepper for each dt would else pay again and again.
inline constexpr double hopeless_haste = 64;
inline constexpr int hopeless_ratio = 128;
/// A seed is given up if it decays by the first number of e-foldings within the caller's first dt,
/// and by the trend of its rate would lose the second number before it turned.
inline constexpr int quick_decay = 2;
inline constexpr int lasting_decay = 40;
/// A drive is steady if it changes by less than the first part in a step, and its third difference
/// is under the second. Round-off often passes the first test, and seldom the second.
inline constexpr double steady_drive = 0.25;
inline constexpr double smooth_drive = 2e-3;
/// Growth is steady if its rate keeps this part through a step. That of a swing falls far faster.
inline constexpr double steady_growth = 0.8;
/// The range of `seed_test::response` for the largest component of a mode that moves by itself. The
/// cells of a front give at most 7/8, and a partner that is 6000 times smaller gives 3.
inline constexpr double own_response = 0.95;
inline constexpr double greatest_response = 3;

// Tolerances that cannot be met.

/// A force that is only round-off varies by up to this factor from one sample to the next.
inline constexpr int scatter_of_noise = 16;
/// If that round-off seems to have ended, its measure keeps this part in each step.
inline constexpr double fading_of_noise = 0.75;
/// Its component's tolerance is this many times its impulse, so that the iteration can reach its
/// aim.
inline constexpr int noise_floor = 1024;
/// Over this part of a step a smooth force hardly changes, and an error that has a power law is
/// gone.
inline constexpr double short_step = 1e-3;

// The step size. Changes are binary logarithms, so that 1 doubles the step.

/// The long steps of a high order differ more in their errors from one to the next. So the aim
/// falls by this times the square of the error's order, from a quarter of the tolerance at order 4.
/// Far lower, it would chase round-off.
inline constexpr double aim_per_order_squared = -1.0 / 32;
inline constexpr double highest_aim = -2;
inline constexpr double lowest_aim = -7;
/// Long steps feel a trend in the error more strongly than its power law says.
inline constexpr double weight_of_trend = 1.3;
/// An error that is small by chance must not be believed in full.
inline constexpr double trust_in_growth = 0.45;
/// Fivefold. Longer leaps miss narrow features.
inline constexpr double most_growth = 2.3;
inline constexpr double most_shrinking = -2.5;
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
/// A diverging iteration shrinks the step by no more than this.
inline constexpr double deepest_cut = 1e-3;
/// A stiff step's error often stays as it is when the step shrinks, so up to this one it is kept.
inline constexpr double safe_error = 0.5;
/// Such an error does not shorten the step either if this share of it is roughness, and the step is
/// so short that the force's first terms fall by the second number of binary digits each.
inline constexpr double rough_share = 0.4;
inline constexpr double decay_of_short_step = -5;
/// A stiff step's error is excused up to this many times its response to one sample of noise. Where
/// fast modes are not damped, round-off gathers in them, and a lower margin would resolve them.
inline constexpr int damped_noise = 4;
inline constexpr int gathered_noise = 16;
/// A step follows a growing mode if it spans no more than this many e-foldings for each term.
inline constexpr double growth_per_term = 0.4;

/// Jumps in the force are expected for this many times the least time between two. That sees every
/// pulse that lasts 2 % of its period.
inline constexpr double longest_lull = 64;
/// No two nodes are further apart than this part of a step, over their number.
inline constexpr double node_gap = 2;
/// Legendre coefficients that fall no further than this over two terms are not extrapolated.
inline constexpr double rough_decay = 0.3;
/// The first coefficient that a step leaves out is held under this many tolerances, since a kink
/// could hide in it. A lower limit costs smooth problems 1.5 % more calls for each halving.
inline constexpr double hidden_kink = 20;
/// Probes between the stages show a kink, and then the limit only keeps them close together. Below
/// the tolerance that follows, a pulse is felt from further off, and the limit grows as that power.
inline constexpr double probed_kink = 100;
inline constexpr double probed_tolerance = 1e-6;
inline constexpr double probed_power = 0.4;
/// The limit where the force has shown kinks, whose errors would add up. At 8 terms this is the
/// bound that extrapolates nothing.
inline constexpr double expected_kink = 8;
/// Those limits stop falling at this relative tolerance. Below it they would cost ever more,
/// since that coefficient is of only half the method's order.
inline constexpr double least_kink = 4e-12;
/// A step of fewer iterations is not probed between its stages. It is short, and has spent its
/// calls on as many different times as an explicit method would.
inline constexpr int iterations_to_probe = 3;
/// A step that is read inside is shorter, and its estimate bounds any kink.
inline constexpr int iterations_to_probe_dense = 5;
/// A step is rejected if the tail that `gap_check` finds exceeds this. A kink errs by a third of
/// its tail as a rule, and by some twenty times it at worst. An error in the forces, such as noise,
/// shows in the tail up to the second number of times.
inline constexpr double longest_tail = 1;
inline constexpr double gain_of_tail = 3;
/// A force is taken to jump where the coefficients fall no further than this, in steps that are
/// rejected from this many starts.
inline constexpr double jump_decay = 0.1;
inline constexpr int starts_at_a_jump = 2;

/// A step that is read inside may take a component to this many times what it would reach at its
/// first rate. The step's errors and round-off go with its end, and must not swamp its beginning.
inline constexpr double steepest_surge = 256;

/// The stages of `trigonometric` follow a mode through this many radians. A step of more is held to
/// half the limit for a growing mode, if the force at a turning point is off by the second number
/// of times its variation over the stages.
inline constexpr double resolved_swing = 1;
inline constexpr int surprising_force = 16;

// Poles.

/// Near an obstacle, a good step is searched for a pole if it has this roughness.
inline constexpr double hint_of_pole = 0.05;
/// The search gives up a feature that holds less of an impulse. A call of the force seldom comes so
/// near a weaker pole that it feels a whole tolerance.
inline constexpr double faintest_pole = 1.0 / 256;
/// Twice as far from a pole the force differs by at least this many times less. That is 2 for 1 /
/// x, less a margin for the rounding of x, and 1.41 for the inverse root, which can be integrated.
inline constexpr double fall_from_pole = 1.7;
/// A fixed step is searched if its force starts off by this part from where the last one's ended,
/// and if that is twice what steps have lately shown. Each step forgets the second part of that.
inline constexpr double sudden_change = 0.02;
inline constexpr double fading_of_changes = 1.0 / 64;

// The number of stages and the solver.

/// Enough for most short steps, and cheap to leave if they are long.
inline constexpr std::size_t first_stages = 4;
/// Stages and solver are reviewed after each step while they change, and then ever more seldom, up
/// to this many steps apart. Noise that was too small to matter is measured again as seldom.
inline constexpr int longest_review_interval = 64;
/// Another number of stages must promise to do with this part of the work.
inline constexpr double clear_saving = 0.9;
/// Newton must promise to do with this part, since its work is the less certain.
inline constexpr double clear_stiffness = 0.5;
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
/// Estimated iterations of a solver that has not been tried. Newton takes a base count. Fixed point
/// takes that, plus these for each radian of the fastest mode in one step.
inline constexpr double usual_newton_iterations = 2;
inline constexpr double iterations_per_radian = 4;
/// Newton never saves work on a fixed step that takes no more iterations than this.
inline constexpr int few_iterations = 20;
/// Round-off and the prediction alone make a step take up to this many times the fewest iterations.
inline constexpr double scatter_of_counts = 1.25;
/// Trials of Newton in vain grow rarer, until fixed point must lose this many times their price
/// first. A stiff system that is too large for its dense Jacobian is then given up.
inline constexpr double most_patience = 32;

// Fixed steps that `automatic` cuts.

/// A step is cut if the first term that it leaves out of the force is this part of a component's
/// speed. Across a kink that term is about the error, and on a smooth force it is about the root.
inline constexpr double sizeable_part = 1e-3;
/// A few more halvings cost little once a step is cut, and keep the errors of many impacts small.
inline constexpr double part_in_a_piece = 1e-4;
/// One defect can be this many times smaller than the error by chance, once in some hundred kinks.
inline constexpr double chance_of_defect = 64;
/// A speed under this part of the run's largest is measured against that part.
inline constexpr double least_speed = 1e-6;
/// A jump in the force of up to this many times the force before it is no impact. The mean of the
/// iterations then errs by no more than a step of Euler's method could.
inline constexpr int largest_jump = 32;
/// A motion that is about to slip slides only in some steps, so a jump is remembered for this many.
inline constexpr int memory_of_sliding = 32;
/// The shortest piece is still some hundred roundings of the step's length.
inline constexpr int most_halvings = 44;
/// An impact reaches its full force in pieces longer than this part of the step. A force that goes
/// on to grow by this factor in shorter ones is at a pole, if only at that of an inverse root,
/// unless it has only just started.
inline constexpr double long_piece = 1e-6;
inline constexpr double pole_growth = 1000;
/// A force has only just started if it stayed within this factor right up to a shortest piece. At a
/// pole it has grown far more by then.
inline constexpr int steady_force = 2;
/// Pieces that are tried in one step: enough to resolve 50,000 radians by fixed point.
inline constexpr int most_tries = 100000;
/// Enough for an impact, in a system that is too large for its dense Jacobian. More mean stiffness.
inline constexpr int most_tries_without_jacobian = 128;

} // namespace detail::tuning
BOOST_RKNTFC_END_NAMESPACE
