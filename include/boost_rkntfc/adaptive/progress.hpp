#pragma once

#include <boost_rkntfc/core/instant.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Step control answers every failure with a shorter step, which at a collision would go on for
/// ever. This tells a run that has come to a halt from one that is only passing something hard. It
/// compares steps with the run's own longest one, since the size of t says nothing about the
/// motion.
template <class T>
class progress {
public:
    void forget() {
        longest_ = 0;
        overflows_ = 0;
    }

    [[nodiscard]] const T& longest() const { return longest_; }

    /// Counts a try, at a time whose numbers are about `tick` apart. True if the step size has
    /// collapsed.
    bool has_collapsed(bool accepted, const T& size, const T& tick) {
        failures_ = accepted ? 0 : failures_ + 1;
        longest_ = accepted ? std::max(longest_, size) : longest_;
        const T tiny = epsilon<T>() * std::max<T>(longest_, 4 * tick);
        tiny_tries_ = size > tiny ? 0 : tiny_tries_ + 1;
        // A rejection tells what is wrong, so the run ends on one if it has any.
        return failures_ > most_failures || tiny_tries_ > most_tiny_tries * (accepted ? 2 : 1) ||
               (!accepted && size < std::numeric_limits<T>::min() / epsilon<T>());
    }

    /// Counts a step that was not finite. True if the run's steps have long been so long that their
    /// square, times a Jacobian, overflows.
    bool is_out_of_range() {
        // Jacobians are in double, whatever the scalar.
        const double longest = std::sqrt(std::numeric_limits<double>::max() * epsilon<double>());
        overflows_ += static_cast<double>(longest_) > longest ? 1 : 0;
        return overflows_ > most_failures;
    }

    /// Counts a rejection, and now and then asks `diagnose()` whether the motion chatters. True if
    /// it says so twice running, since a long step looks at places that the motion may never reach.
    template <class Diagnose>
    bool chatters(Diagnose diagnose) {
        rejections_ = (rejections_ + 1) % rejections_a_diagnosis;
        if (rejections_ != 0)
            return false;
        const bool suspected = std::exchange(suspects_chatter_, diagnose());
        return suspected && suspects_chatter_;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(failures_);
        if (visit.version() > 1)
            visit(longest_, tiny_tries_, rejections_, suspects_chatter_);
        if (visit.version() > 3)
            visit(overflows_);
    }

private:
    /// In a row: enough to shrink a step by 70 orders of magnitude.
    static constexpr int most_failures = 100;
    /// A jump in the force is passed, at any tolerance, in far fewer tries below the longest step's
    /// round-off. A collision never is.
    static constexpr int most_tiny_tries = 200;
    /// A diagnosis then adds a few percent to the cost of the rejections.
    static constexpr int rejections_a_diagnosis = 8;

    T longest_ = 0;
    int failures_ = 0;
    int tiny_tries_ = 0;
    int rejections_ = 0;
    int overflows_ = 0;
    bool suspects_chatter_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
