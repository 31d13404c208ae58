#pragma once

#include <boost_rkntfc/force/jump_bracket.hpp>
#include <boost_rkntfc/step/kernel.hpp>
#include <boost_rkntfc/step/tuning.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The equations of a step may have no solution if the force jumps, or is noisy: fixed point then
/// swings for ever between the two sides. The mean of its iterations stands in for a solution, and
/// follows a switch on which the motion slides.
template <class Dynamics, class Segment>
class rough_step {
    using T = typename Segment::scalar;
    using pack = typename Segment::pack;
    using packs = std::vector<pack>;

public:
    /// `step` holds the impulses at which fixed point stalled.
    rough_step(Dynamics& dynamics, Segment& step)
        : dynamics_(dynamics), step_(step), work_(dynamics.store()),
          stages_(dynamics, step.tables(), step, step.impulses),
          per_weight_(1 / (step.tables().weights + std::numeric_limits<T>::min())) {}

    /// How far the next iteration would change the force.
    T swing() {
        stages_.evaluate(step_.stages);
        T largest = 0;
        for (std::size_t i = 0; i < step_.size(); ++i)
            largest = std::max(largest, lane_max(abs(stages_.residual(i)) * per_weight_));
        return dynamics_.agree(largest)[0] / magnitude(step_.h);
    }

    /// The largest force just after the step's start.
    T start_force() {
        work_->scalars.resize(step_.size());
        dynamics_.acceleration(
            {step_.start.q.data(), step_.velocity(), step_.delays(just_inside<T>())},
            work_->scalars.data());
        T largest = 0;
        for (const T& each : work_->scalars)
            largest = std::max(largest, magnitude(each));
        return dynamics_.agree(largest)[0];
    }

    /// After `swing`, whether that comes from a bounded jump between the two iterations. A slope,
    /// however steep, is for Newton or a shorter step, and nothing mends a pole.
    bool swings_on_a_jump() {
        work_->start.assign(step_.impulses.begin(), step_.impulses.end());
        work_->direction.resize(step_.size());
        for (std::size_t i = 0; i < step_.size(); ++i)
            work_->direction[i] = stages_.residual(i);
        auto& jump = work_->jump;
        jump.from = 0;
        jump.to = 1;
        T first = 0;
        T last = 0;
        const bool has_jump = jump.narrow(
            T(slowest_slope), [&](const T& place, packs& impulses) { sample(place, impulses); },
            [&](const packs& a, const packs& b) { return gap(a, b); },
            [&](int halvings, const T& change) {
                first = halvings == 0 ? change : first;
                last = change;
                return halvings == jump.most_halvings;
            });
        std::copy(work_->start.begin(), work_->start.end(), step_.impulses.begin());
        is_root_ = has_jump && last < T(least_jump) * first;
        return has_jump && last <= tuning::scatter_of_swings * first;
    }

    /// What `average` has seen. The swings are those of the force, times h.
    struct finding {
        /// Whether the swing has not grown.
        bool is_bounded;
        /// Whether most stages swing, as under noise or sliding. If only a few do, the motion
        /// merely crosses the jump, and a shorter step would mend the error.
        bool is_everywhere;
        /// The widest swing, and the widest that stayed as the iterations were damped, as only a
        /// jump's or a noise's does. A root's counts too.
        T widest, steady;
    };

    /// Replaces the impulses by the mean. `roughness` gets the part of each component's swing that
    /// no shorter step would mend.
    finding average(std::vector<T>& roughness) {
        std::vector<T>& late = work_->scalars;
        late.assign(step_.size(), 0);
        roughness.assign(step_.size(), 0);
        pack swings(0);
        T first = 0;
        for (int n = 1; n <= averaged_iterations; ++n) {
            // Later iterations weigh more, so that the poor first ones fade.
            const T share = T(2) / static_cast<T>(n + 1);
            stages_.evaluate(step_.stages);
            for (std::size_t i = 0; i < step_.size(); ++i) {
                const pack residual = stages_.residual(i);
                const pack swing = abs(residual) * per_weight_;
                swings = max(swings, swing);
                roughness[i] = std::max(roughness[i], lane_max(swing));
                late[i] = 2 * n > averaged_iterations ? std::max(late[i], lane_max(swing)) : T(0);
                step_.impulses[i] += share * residual;
                if constexpr (Dynamics::has_momentum)
                    step_.momentum_impulses[i] +=
                        share * (step_.h * step_.tables().weights * dynamics_.forces()[i] -
                                 step_.momentum_impulses[i]);
            }
            // A start exactly on a switch meets the jump only in its second iteration.
            first = n <= 2 ? lane_max(swings) : first;
        }
        const int scatter = tuning::scatter_of_swings;
        const auto is_steady = [&](std::size_t i) {
            return is_root_ || scatter * late[i] > roughness[i];
        };
        T last = 0;
        T steady = 0;
        for (std::size_t i = 0; i < step_.size(); ++i) {
            last = std::max(last, late[i]);
            steady = is_steady(i) ? std::max(steady, roughness[i]) : steady;
        }
        const auto [widest, at_first, at_last, any_steady] =
            dynamics_.agree(lane_max(swings), first, last, steady);
        // The others follow the steady ones, by as much as the last iterations move those.
        for (std::size_t i = 0; any_steady > 0 && i < step_.size(); ++i)
            if (!is_steady(i))
                roughness[i] = std::min<T>(late[i], 2 * any_steady / averaged_iterations);
        std::size_t swinging = 0;
        for (std::size_t j = 0; j < step_.stages; ++j)
            swinging += scatter * swings[j] > widest ? 1U : 0U;
        return {at_last <= scatter * at_first, dynamics_.anywhere(2 * swinging >= step_.stages),
                widest, any_steady};
    }

private:
    /// Under bisection a slope's change halves each time, and that of a square root, as in the flow
    /// through a valve, falls to 0.71. No step is short enough for the root, so it counts as a
    /// jump.
    static constexpr double slowest_slope = 0.6;
    /// A jump that survives bisection keeps far more than this part of the change, and a root less.
    static constexpr double least_jump = 1e-4;
    /// Averaging this many iterations brings the error of a jump to a tenth of RK4's.
    static constexpr int averaged_iterations = 32;

    struct workspace {
        std::vector<T> scalars;
        packs start, direction;
        jump_bracket<T, packs> jump;
    };

    /// The impulses that the force calls for at a `place` between the two iterations.
    BOOST_NOINLINE void sample(const T& place, packs& called_for) {
        for (std::size_t i = 0; i < step_.size(); ++i)
            step_.impulses[i] = work_->start[i] + place * work_->direction[i];
        stages_.evaluate(step_.stages);
        called_for.resize(step_.size());
        for (std::size_t i = 0; i < step_.size(); ++i)
            called_for[i] = stages_.called_for(i);
    }

    /// Infinite if any change is not finite.
    BOOST_NOINLINE T gap(const packs& a, const packs& b) {
        T largest = 0;
        for (std::size_t i = 0; i < a.size(); ++i) {
            const pack change = abs(a[i] - b[i]) * per_weight_;
            largest = all_finite(change) ? std::max(largest, lane_max(change))
                                         : std::numeric_limits<T>::infinity();
        }
        return dynamics_.agree(largest)[0];
    }

    Dynamics& dynamics_;
    Segment& step_;
    lease<workspace> work_;
    kernel<Dynamics, Segment> stages_;
    /// Takes an impulse to h times its force.
    pack per_weight_;
    bool is_root_ = false;
};

/// Decides when a fixed step on which fixed point is stuck is taken approximately. The mean of the
/// iterations errs by a part of the force's swing, so that swing must be bounded. It is if the
/// motion has just slid on one like it, or if it comes from a jump that is not far above the force
/// so far, as an impact's is. Any other swing must survive down to the shortest piece.
template <class T>
class rough_policy {
public:
    /// Replaces the impulses of `step` by the mean and returns true, or leaves them unspecified.
    /// `excused` gets the part of each component's defect that no cut would mend, or is emptied.
    template <class Dynamics, class Segment>
    bool take(Dynamics& dynamics, Segment& step, bool is_shortest, std::vector<T>& excused) {
        rough_step rough(dynamics, step);
        const T swing = rough.swing();
        const bool is_known = knows(swing);
        if (!is_known && !is_shortest &&
            !(swing <= largest_jump * rough.start_force() && rough.swings_on_a_jump()))
            return false;
        const auto found = rough.average(excused);
        if (!found.is_bounded)
            return false;
        // A stiff mode can swing too, but not steadily, and its error must not be excused.
        const T proven = (is_shortest ? found.widest : found.steady) / magnitude(step.h);
        if (!found.is_everywhere || !(proven > 0 || knows(found.widest / magnitude(step.h)))) {
            excused.clear();
            return true;
        }
        if (proven > 0)
            swing_ = is_known ? std::min(swing_, proven) : proven;
        steps_to_forget_ = memory_of_sliding;
        return true;
    }

    /// After each of the caller's steps.
    void pass_step() { steps_to_forget_ = std::max(steps_to_forget_ - 1, 0); }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(swing_, steps_to_forget_);
    }

private:
    /// A jump in the force of up to this many times the force before it is no impact. The mean of
    /// the iterations then errs by no more than a step of Euler's method could.
    static constexpr int largest_jump = 32;
    /// A motion that is about to slip slides only in some steps, so a jump is remembered for this
    /// many.
    static constexpr int memory_of_sliding = 32;

    [[nodiscard]] bool knows(const T& swing) const {
        return steps_to_forget_ > 0 && swing < tuning::scatter_of_swings * swing_;
    }

    /// The swing of the force on which the motion last slid, and for how long that is remembered.
    T swing_ = 0;
    int steps_to_forget_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
