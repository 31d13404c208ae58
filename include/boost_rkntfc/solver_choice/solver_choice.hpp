#pragma once

#include <boost_rkntfc/solver_choice/price_list.hpp>

#include <algorithm>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Whether a run of fixed or controlled steps is on fixed point or on Newton. It changes once the
/// other would have saved what the change costs, so a change in vain at most doubles the work.
class solver_choice {
public:
    explicit solver_choice(bool uses_newton) : uses_newton_(uses_newton) {}

    [[nodiscard]] bool uses_newton() const { return uses_newton_; }

    /// Whether the other solver has lately looked cheaper.
    [[nodiscard]] bool is_in_doubt() const { return regret_ > 0; }

    /// How many times the price of a change the next trial of Newton must promise to save.
    [[nodiscard]] double patience() const { return patience_; }

    /// Counts a step that took the work `spent`, where this solver at its best takes `own` and the
    /// other one `other`. A saving holds for this many `steps`. True if the change is due.
    bool weigh(double spent, double own, double other, double steps, double price_of_change) {
        const double to_beat = uses_newton_ ? own : tuning::clear_stiffness * own;
        const double saving =
            other < to_beat ? (spent - other) * steps : spent * (1 - other / to_beat);
        regret_ = std::max(regret_ + saving, 0.0);
        gain_ -= saving;
        return regret_ > (uses_newton_ ? 1 : patience_) * price_of_change;
    }

    void change(statistics& stats) {
        if (uses_newton_)
            patience_ = gain_ > 0 ? 1 : std::min(2 * patience_, tuning::most_patience);
        uses_newton_ = !uses_newton_;
        regret_ = gain_ = 0;
        ++stats.solver_switches;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(uses_newton_, regret_, gain_, patience_);
    }

private:
    bool uses_newton_;
    /// What the other solver would have saved lately, and what this one has saved in all.
    double regret_ = 0, gain_ = 0;
    double patience_ = 1;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
