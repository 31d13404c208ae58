#pragma once

#include <boost_rkntfc/core/rough_math.hpp>
#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/solver/outcome.hpp>

#include <algorithm>
#include <limits>

namespace boost_rkntfc::detail {

/// How long an iteration under step control may try. A shorter step is always a way out.
struct persistence {
    /// The most iterations in all, and in a row without a new least change.
    int iterations, pause;
    /// The error estimate sees the residual, which can be this many times the change.
    double amplification = 1;
};

/// For each component, one over the error that an iteration may leave in the sum of its impulses,
/// and in that of its kicks if it has any.
template <class Scalars>
struct iteration_weights {
    Scalars impulses{}, kicks{};
    /// A bound on the contraction, from the steps before. With it one iteration can be enough.
    double contraction = 1;
};

/// Says when an iteration under step control may stop. It is told each pass's change, in units of
/// the error that is allowed. From how fast the changes shrink it estimates how far the iteration
/// still is from its limit, and it gives up if they do not shrink.
template <class T>
class tolerance_rule {
public:
    tolerance_rule(const persistence& limits, double contraction)
        : limits_(limits), bound_(static_cast<T>(2 * contraction)) {}

    /// If each change is theta times the last, those still to come add up to theta / (1 - theta)
    /// times this one. A change that is small even by twice the known bound needs no such proof.
    BOOST_RKNTFC_INLINE verdict judge(const T& measured) {
        const T change = measured * static_cast<T>(limits_.amplification);
        if (++iterations_ == 1)
            first_ = change;
        else
            bound_ = 2;
        const T last = last_;
        last_ = change;
        if (change * change <= last - change || bound_ * change <= 1)
            return verdict::converged;
        if (!is_finite(change))
            return verdict::not_finite;
        pause_ = change < least_ ? 0 : pause_ + 1;
        least_ = change < least_ ? change : least_;
        if (pause_ > limits_.pause)
            return verdict::stalled;
        return iterations_ < limits_.iterations ? verdict::go_on : verdict::too_slow;
    }

    /// Takes back a verdict of `converged`.
    verdict doubt() {
        return ++doubts_ > limits_.pause || iterations_ >= limits_.iterations ? verdict::stalled
                                                                              : verdict::go_on;
    }

    [[nodiscard]] int iterations() const { return iterations_; }

    /// The mean theta, or 0 if there were too few iterations to tell.
    [[nodiscard]] double contraction() const {
        return iterations_ > 1
                   ? rough_exp2(rough_log2(static_cast<double>(last_ / first_)) / (iterations_ - 1))
                   : 0;
    }

private:
    persistence limits_;
    T bound_;
    T first_ = 0, last_ = 0;
    T least_ = std::numeric_limits<T>::max();
    int iterations_ = 0;
    int pause_ = 0;
    int doubts_ = 0;
};

/// Limits a factor for the step size to what the iteration can bear. If theta grows as the step
/// size, the iterations for each unit of time are least near theta = 1 / e.
inline double limited_by_work(double factor, const outcome& solved) {
    constexpr double best_theta = 0.37;
    // One slow iteration is not trusted with more than halving the step.
    return solved.iterations > 2 && factor * solved.contraction > best_theta
               ? std::min(factor, std::max(best_theta / solved.contraction, 0.5))
               : factor;
}

} // namespace boost_rkntfc::detail
