#pragma once

#include <boost_rkntfc/core/rough_math.hpp>

#include <algorithm>
#include <cmath>
#include <limits>

namespace boost_rkntfc::detail {

/// Turns errors, in units of the tolerance, into factors for the step size. It follows the trend of
/// the error (Gustafsson), which spares the rejections on the way into a close encounter. It works
/// with binary logarithms: a change of 1 doubles the step.
class step_size_rule {
public:
    /// For an error that goes as the step size to this power.
    explicit step_size_rule(double exponent) : root_(1 / exponent), aim_(aim_for(exponent)) {}

    /// Half of the error that it aims at.
    [[nodiscard]] double half_aim() const { return rough_exp2(aim_ - 1); }

    void forget() {
        last_size_ = 0;
        blind_growth_ = most_growth;
    }

    double accept(double error, double size) {
        const double allowed = headroom(error);
        double change = allowed;
        if (last_size_ > 0 && allowed < most_growth && last_allowed_ < most_growth) {
            const double trend = rough_log2(size / last_size_) + allowed - last_allowed_;
            change += weight_of_trend * std::min(trend, 0.0);
        }
        if (change > 0)
            change = change < most_growth ? trust_in_growth * change : blind_growth_;
        blind_growth_ = std::min(blind_growth_ + recovery_, most_growth);
        change = std::clamp(change, most_shrinking, just_rejected_ ? 0 : most_growth);
        last_size_ = size;
        last_allowed_ = allowed;
        just_rejected_ = false;
        return rough_exp2(change);
    }

    /// The error is infinite if the step's equations were not solved.
    double reject(double error) {
        const double change = std::isfinite(error)
                                  ? std::clamp(headroom(error), most_shrinking,
                                               just_rejected_ ? repeated_cut : first_cut)
                              : just_rejected_ ? most_shrinking
                                               : repeated_cut;
        just_rejected_ = true;
        blind_growth_ = 0;
        recovery_ = std::isfinite(error) ? recovery_from_error : recovery_from_failure;
        return rough_exp2(change);
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(last_size_, last_allowed_, blind_growth_, just_rejected_);
        // Format 1 held these as factors, and for another estimate.
        if (visit.version() == 1)
            forget();
        else
            visit(recovery_);
    }

private:
    /// The long steps of a high order differ more in their errors from one to the next, so the aim
    /// falls with the order: from a quarter of the tolerance at order 4 to 1/128 at order 16. Lower
    /// than that it would chase round-off.
    static double aim_for(double exponent) {
        return std::clamp(-exponent * exponent / 32, -7.0, -2.0);
    }

    /// Long steps feel a trend more strongly than their error's power law says.
    static constexpr double weight_of_trend = 1.3;
    /// An error that is small by chance must not be believed in full.
    static constexpr double trust_in_growth = 0.55;
    /// Fivefold. A prediction does not reach further, and longer leaps miss narrow features.
    static constexpr double most_growth = 2.3;
    static constexpr double most_shrinking = -2.5;
    /// A rejection cuts the step by a tenth at least. A second one, or a failed iteration, means
    /// that the error does not yet follow its power law, and halves it at least.
    static constexpr double first_cut = -0.15;
    static constexpr double repeated_cut = -1;
    /// Of the blind growth, in each step. A jump in the force is soon left behind, but the limit at
    /// which the iteration fails is still there.
    static constexpr double recovery_from_error = 0.1;
    static constexpr double recovery_from_failure = 0.015;

    /// The change that would bring this error to the aim.
    [[nodiscard]] double headroom(double error) const {
        return std::min((aim_ - rough_log2(error)) * root_, most_growth);
    }

    double root_;
    double aim_;
    double last_size_ = 0;
    double last_allowed_ = 0;
    /// For when the error is hidden by round-off. It recovers slowly from a rejection, or the step
    /// would leap over the same edge again and again.
    double blind_growth_ = most_growth;
    double recovery_ = recovery_from_error;
    bool just_rejected_ = false;
};

} // namespace boost_rkntfc::detail
