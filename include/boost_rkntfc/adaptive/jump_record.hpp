#pragma once

#include <boost_rkntfc/adaptive/tuning.hpp>

#include <algorithm>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A force that has jumped is expected to jump again, and a pulse that falls between two nodes is
/// not seen. This notes how far apart the jumps were, and says how far apart the nodes may be.
///
/// Steps close in on a jump: those that hold it are rejected, and those that fall short of it are
/// accepted. A step that was merely too long is rejected from one start only.
class jump_record {
public:
    void advance(double size) {
        since_jump_ += size;
        if (to_bracket_end_ > 0)
            close_in(size);
        // One close pair of jumps must not slow the whole run.
        if (since_jump_ > tuning::longest_lull * spacing_)
            spacing_ = std::numeric_limits<double>::infinity();
    }

    /// A rejected step of this size seemed to hold a jump, or a kink that broke its iteration.
    void bracket(double size) {
        starts_ = to_bracket_end_ > 0 ? starts_ + (has_moved_ ? 1 : 0) : 1;
        has_moved_ = false;
        to_bracket_end_ = size;
    }

    /// Whether a jump or a kink seems to lie just ahead.
    [[nodiscard]] bool is_ahead() const { return to_bracket_end_ > 0; }

    /// The same, or whether the force has lately had some.
    [[nodiscard]] bool is_expected() const {
        return is_ahead() || spacing_ < std::numeric_limits<double>::infinity();
    }

    [[nodiscard]] double widest_gap() const { return spacing_; }

    /// The time for which that gap holds, unless the force jumps again.
    [[nodiscard]] double time_left() const { return tuning::longest_lull * spacing_ - since_jump_; }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(since_jump_, to_bracket_end_, spacing_, longest_, starts_, has_moved_);
    }

private:
    /// A step leads to another start if it covers this part of the last rejected one. A failed
    /// iteration may cut a step far more.
    static constexpr double least_move = 1.0 / 64;

    void close_in(double size) {
        has_moved_ = has_moved_ || size > least_move * to_bracket_end_;
        to_bracket_end_ -= size;
        if (to_bracket_end_ <= 0 && starts_ >= tuning::starts_at_a_jump) {
            const double interval = since_jump_ + to_bracket_end_;
            longest_ = std::max(longest_, interval);
            // Far closer than the others, it is the same jump, met again.
            if (tuning::longest_lull * interval > longest_)
                spacing_ = std::min(spacing_, interval);
            since_jump_ = -to_bracket_end_;
        }
    }

    /// The start of a run counts as a jump.
    double since_jump_ = 0;
    /// The time to the end of the last rejected step.
    double to_bracket_end_ = 0;
    /// The least and the greatest time between two jumps.
    double spacing_ = std::numeric_limits<double>::infinity(), longest_ = 0;
    /// The starts from which steps were rejected for this jump, and whether the run has left the
    /// last.
    int starts_ = 0;
    bool has_moved_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
