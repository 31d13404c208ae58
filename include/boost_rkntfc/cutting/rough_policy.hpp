#pragma once

#include <boost_rkntfc/cutting/rough_step.hpp>
#include <boost_rkntfc/step/tuning.hpp>

#include <algorithm>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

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
