#pragma once

#include <boost_rkntfc/control/tuning.hpp>

#include <algorithm>

namespace boost_rkntfc::detail {

/// Whether `automatic` is on fixed point or on Newton. It changes once the other would have saved
/// what the change costs, so a change in vain never more than doubles the work.
class solver_choice {
public:
    [[nodiscard]] bool uses_newton() const { return uses_newton_; }

    /// Whether the other solver has lately looked cheaper.
    [[nodiscard]] bool is_in_doubt() const { return regret_ > 0; }

    /// How many times the price of a change the next trial of Newton must promise to save.
    [[nodiscard]] double patience() const { return patience_; }

    /// Counts what the other solver would have saved on a step, which may be negative. True if that
    /// changes the solver.
    bool weigh(double saving, double price_of_change) {
        regret_ = std::max(regret_ + saving, 0.0);
        gain_ -= saving;
        if (regret_ <= (uses_newton_ ? 1 : patience_) * price_of_change)
            return false;
        change();
        return true;
    }

    void change() {
        if (uses_newton_)
            patience_ = gain_ > 0 ? 1 : std::min(2 * patience_, tuning::most_patience);
        uses_newton_ = !uses_newton_;
        regret_ = gain_ = 0;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(uses_newton_, regret_, gain_, patience_);
    }

private:
    bool uses_newton_ = false;
    /// What the other solver would have saved lately, and what this one has saved in all.
    double regret_ = 0, gain_ = 0;
    double patience_ = 1;
};

} // namespace boost_rkntfc::detail
