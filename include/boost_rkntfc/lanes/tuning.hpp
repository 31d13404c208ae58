#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// The constants of an ensemble's lanes. Errors are in units of the tolerance.
namespace detail::lane_tuning {

/// A sweep waits for each stage's force, and the other registers' work fills that time. A state of
/// few components has little work in each, and so takes more of them.
inline constexpr std::size_t registers = 2;
inline constexpr std::size_t registers_for_small = 4;
inline constexpr std::size_t small_state = 2;
/// The stages of a larger state would outgrow the cache, and its own components fill the registers.
inline constexpr std::size_t largest_state = 1024;
/// Down to this relative tolerance, few stages take less work than many.
inline constexpr std::size_t few_stages = 6;
inline constexpr std::size_t many_stages = 8;
inline constexpr double finest_for_few = 1e-9;
/// The lanes do not compensate their sums, so they leave tolerances under this many epsilons.
inline constexpr int finest = 64;

/// Times in `float` lose no more than four bits if a run starts within this many of its spans of 0.
inline constexpr int farthest_start = 16;
/// Terms of the last step that are continued into the next. More would magnify its errors.
inline constexpr std::size_t predicting_terms = 6;
/// Beyond this many steps ahead only the force at the end is trusted.
inline constexpr double longest_extrapolation = 2;
/// The error that the iteration may leave, which is as little as the ordinary stepper's does.
inline constexpr double iteration_aim = 0.02;
/// All lanes wait for the slowest, so one that needs more sweeps, or whose slowest sweep contracts
/// by less, takes a shorter step.
inline constexpr int most_sweeps = 12;
inline constexpr double best_contraction = 0.1;

/// The error that a step aims for, and the part of the growth that it allows which is taken.
inline constexpr double step_aim = 0.05;
inline constexpr double trust_in_growth = 0.3;
/// The growth of a step that is far too short, and the cut of one that is far too long.
inline constexpr double most_growth = 4;
inline constexpr double deepest_cut = 0.25;
/// A step is far shorter than the motion if the force's second term is under this part of its
/// first, or if that is under the tolerance.
inline constexpr double slow_motion = 0.03;

/// A member leaves its lane once its trouble exceeds a limit that a close encounter seldom reaches.
/// A rejection adds 1, and each good step forgives a part. Eight steps that look stiff are enough.
inline constexpr double most_trouble = 3.2;
inline constexpr double trouble_kept = 0.8;
inline constexpr double stiff_trouble = 0.8;
/// A member that has fewer steps to go ends sooner in its lane than by the ordinary stepper,
/// however stiff it looks: its shortest run costs about as much as these.
inline constexpr double steps_worth_leaving = 150;
/// The first step is the caller's guess, which may be cut this many times more.
inline constexpr double first_cuts = 12;
/// An error that would let the step grow by this factor is not what holds it back.
inline constexpr double ample_room = 1.5;
/// The ordinary stepper steers a new seed's error to about this part of the limit. The lanes
/// do not steer by it, so a member leaves at that error.
inline constexpr double seed_aim = 0.01;
/// A step of fewer epsilons of its time has collapsed.
inline constexpr int shortest_step = 1024;

/// A member that has left comes back after some steps of the ordinary stepper, and so soon after a
/// handler. A return is in vain if the member leaves again within `worthwhile_visit` steps, which
/// have then not paid for a new stepper. Its next stay outside is `longer_stay` times as long.
inline constexpr double worthwhile_visit = 12, longer_stay = 4;
/// The ordinary stepper needs about this many steps to tell whether it is stiff.
inline constexpr double stay_after_trouble = 8;

/// An event's function is resolved if its defects at a step's two ends are under this part of its
/// variation. A kink leaves more, and the more so the fewer the stages.
inline constexpr double resolved_by_few = 0.08;
inline constexpr double resolved_by_many = 0.03;
/// Its polynomial must clear zero by this many times the defects, which may be small by chance.
inline constexpr int clearance = 16;

} // namespace detail::lane_tuning
BOOST_RKNTFC_END_NAMESPACE
