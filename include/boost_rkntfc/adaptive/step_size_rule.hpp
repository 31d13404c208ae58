#pragma once

#include <boost_rkntfc/adaptive/tuning.hpp>
#include <boost_rkntfc/core/rough_math.hpp>

#include <algorithm>
#include <cmath>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An error that goes as the step size to the power `exponent`. It works with binary logarithms: a
/// change of 1 doubles the step.
struct error_law {
    double exponent;

    /// The logarithm of the error that is aimed at.
    [[nodiscard]] double aim() const {
        return std::clamp(tuning::aim_per_order_squared * exponent * exponent, tuning::lowest_aim,
                          tuning::highest_aim);
    }

    /// The change that would bring an error with this logarithm to the aim.
    [[nodiscard]] double headroom(double log_error) const { return (aim() - log_error) / exponent; }
};

/// The change that a step's error allows, the part of any growth that is trusted, and a change
/// whose trend is followed.
struct step_room {
    double allowed, trust, steady;
};

/// Turns errors, in units of the tolerance, into changes of the step size. It follows the trend of
/// the error (Gustafsson), which spares the rejections on the way into a close encounter.
class step_size_rule {
public:
    /// `early_decay()` gives that of the step's force, as a logarithm.
    template <class Decay>
    double accept(const step_room& room, double size, Decay early_decay) {
        using namespace tuning;
        const auto [allowed, trust, steady] = room;
        double change = std::min(allowed, most_growth);
        if (last_size_ > 0 && std::max({allowed, steady, last_steady_}) < most_growth)
            change += std::min(rough_log2(size / last_size_) + steady - last_steady_, 0.0);
        to_obstacle_ -= size;
        unmeasured_growth_ = to_obstacle_ > 0 ? unmeasured_growth_ : most_growth;
        if (change >= most_growth) {
            change = unmeasured_change(early_decay());
            // An error may vanish by chance if the last step's `steady` room was under a doubling.
            if (last_size_ > 0 && last_steady_ < 1)
                change = std::clamp(recovery, trust * change, change);
        } else if (change > 0) {
            change *= trust;
        }
        unmeasured_growth_ = std::min(unmeasured_growth_ + recovery, most_growth);
        change = std::clamp(change, most_shrinking, just_rejected_ ? 0 : most_growth);
        last_size_ = size;
        last_steady_ = steady;
        just_rejected_ = false;
        return change;
    }

    /// After a step whose error is too small to limit the next.
    [[nodiscard]] double unmeasured_change(double early_decay) const {
        return std::min(
            unmeasured_growth_,
            std::max(rough_log2(tuning::slowest_decay) - early_decay, tuning::recovery));
    }

    /// The error is infinite if the step's equations were not solved.
    double reject(const error_law& law, double error, double size) {
        using namespace tuning;
        const double change = std::isfinite(error)
                                  ? std::clamp(law.headroom(rough_log2(error)), most_shrinking,
                                               just_rejected_ ? repeated_cut : 0)
                              : just_rejected_ ? most_shrinking
                                               : repeated_cut;
        to_obstacle_ = size;
        just_rejected_ = true;
        unmeasured_growth_ = 0;
        return change;
    }

    [[nodiscard]] bool has_just_rejected() const { return just_rejected_; }

    [[nodiscard]] bool is_before_obstacle() const { return to_obstacle_ > 0; }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(last_size_, last_steady_, unmeasured_growth_, to_obstacle_, just_rejected_);
    }

private:
    double last_size_ = 0;
    double last_steady_ = 0;
    /// The change after a step whose error is too small to limit it.
    double unmeasured_growth_ = tuning::most_growth;
    /// The time to the end of the last rejected step.
    double to_obstacle_ = 0;
    bool just_rejected_ = false;
};

/// Keeps a large system's step size, and so its factors, until a change pays for new ones. The
/// growth that it puts off adds up, so that one change does for several. Work is in steps.
class step_hold {
public:
    /// Whether new factors cost enough for that.
    static bool applies(double price) { return price > least_price; }

    /// After a step that would grow by `factor`, and whose error allows `most`.
    void put_off(double factor, double most) {
        growth_ = std::max(std::min(growth_ * factor, most), 1.0);
        regret_ += growth_ - 1;
    }

    /// Another number of stages would have saved this many of its own steps.
    void add_regret(double steps) { regret_ += steps; }

    /// The regret counts steps of the new size. A change is thus made once the run is likely to
    /// last long enough: soon for a great gain, and late for a small one.
    [[nodiscard]] bool is_due(double price) const { return regret_ > price; }

    [[nodiscard]] double growth() const { return growth_; }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(growth_, regret_);
    }

private:
    /// Below this, any step that can double repays its factors at once.
    static constexpr double least_price = 2;

    double growth_ = 1, regret_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
