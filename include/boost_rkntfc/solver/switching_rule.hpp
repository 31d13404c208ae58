#pragma once

#include <algorithm>
#include <cstddef>

namespace boost_rkntfc::detail {

/// Decides between fixed point and Newton by keeping accounts, in units of one fixed-point pass.
/// Newton is tried once fixed point has wasted what the trial would cost, so a trial never more
/// than doubles the work. It is kept while it saves more than it costs.
class switching_rule {
public:
    /// Rough costs of Newton's parts.
    struct costs {
        double pass, factorization;
        /// Of allocating its storage, which counts only beside the passes of a small system.
        double set_up;

        static costs dense(std::size_t size) {
            const auto d = static_cast<double>(size);
            return {3 + d / 4, 10 + d * d / 6, 400 / (1 + d / 2)};
        }
        static costs sparse() { return {8, 60, 0}; }
    };

    [[nodiscard]] bool uses_newton() const { return uses_newton_; }

    /// Whether Newton has yet to save what it has cost.
    [[nodiscard]] bool is_on_trial() const { return uses_newton_ && savings_ <= 0; }

    /// Counts passes that stiffness has cost fixed point. True if Newton is now worth a trial.
    bool waste(double passes, const costs& price) {
        balance_ += passes;
        return balance_ >= price.set_up + patience_ * trial_cost(price);
    }

    /// Fixed point is doing honest work.
    void forgive() { balance_ = 0; }

    void start_newton(const costs& price) {
        uses_newton_ = true;
        balance_ = trial_cost(price);
        savings_ = 0;
    }

    /// Counts a step by Newton, and what fixed point would have spent on it. True if that ends it.
    bool spend(double passes, double factorizations, double by_fixed_point, const costs& price) {
        const double saved =
            by_fixed_point - passes * price.pass - factorizations * price.factorization;
        savings_ += saved;
        balance_ = std::min(balance_ + saved, trial_cost(price));
        if (balance_ >= 0)
            return false;
        // Each trial in vain doubles the wait for the next.
        patience_ = savings_ > 0 ? 1 : 2 * patience_;
        uses_newton_ = false;
        balance_ = 0;
        return true;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(uses_newton_, balance_, savings_, patience_);
    }

private:
    /// Four steps of three passes let the step size grow a hundredfold.
    static double trial_cost(const costs& price) {
        return 4 * (price.factorization + 3 * price.pass);
    }

    bool uses_newton_ = false;
    double balance_ = 0, savings_ = 0, patience_ = 1;
};

} // namespace boost_rkntfc::detail
