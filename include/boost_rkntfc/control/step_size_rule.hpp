#pragma once

#include <algorithm>
#include <cmath>

namespace boost_rkntfc::detail {

/// Turns errors, in units of the tolerance, into factors for the step size. It follows the trend of
/// the error (Gustafsson), which spares the rejections on the way into a close encounter.
class step_size_rule {
public:
    /// For an error that goes as the step size to this power. Aiming below a hundredth of the
    /// tolerance would chase round-off.
    explicit step_size_rule(double exponent)
        : root_(1 / exponent), safety_(std::max(0.75, std::pow(0.01, root_))) {}

    void forget() { last_size_ = 0; }

    /// The powers are empirical: long steps feel a trend more strongly than their error's power law
    /// says, and an error that is small by chance must not be believed in full.
    double accept(double error, double size) {
        const double allowed = headroom(error);
        double factor = allowed;
        if (last_size_ > 0 && allowed < max_growth && last_allowed_ < max_growth)
            if (const double trend = (size / last_size_) * (allowed / last_allowed_); trend < 1)
                factor *= std::pow(trend, 1.2);
        if (factor > 1)
            factor = factor < max_growth ? std::pow(factor, 0.7) : blind_growth_;
        blind_growth_ = std::min(1.05 * blind_growth_, max_growth);
        factor = std::clamp(factor, 0.2, just_rejected_ ? 1.0 : max_growth);
        last_size_ = size;
        last_allowed_ = allowed;
        just_rejected_ = false;
        return factor;
    }

    /// The error is infinite if the step's equations were not solved.
    double reject(double error) {
        // A second rejection means that the error does not yet follow its power law.
        const double factor = std::isfinite(error)
                                  ? std::clamp(headroom(error), 0.1, just_rejected_ ? 0.5 : 0.9)
                                  : 0.25;
        just_rejected_ = true;
        blind_growth_ = 1;
        return factor;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(last_size_, last_allowed_, blind_growth_, just_rejected_);
    }

private:
    static constexpr double max_growth = 10;

    [[nodiscard]] double headroom(double error) const {
        return error > 0 ? std::min(safety_ * std::pow(error, -root_), max_growth) : max_growth;
    }

    double root_;
    double safety_;
    double last_size_ = 0;
    double last_allowed_ = 0;
    /// For when the error is hidden by round-off. It recovers slowly from a rejection, or the step
    /// would leap over the same edge again and again.
    double blind_growth_ = max_growth;
    bool just_rejected_ = false;
};

} // namespace boost_rkntfc::detail
