#pragma once

namespace boost_rkntfc::detail {

enum class verdict { go_on, converged, not_finite, stalled, too_slow, singular, too_large };

/// How an attempt at a step ended.
struct outcome {
    verdict cause = verdict::converged;
    int iterations = 0;
    double residual = 0;
    /// The mean ratio of each iteration's change to the one before, or 0 if that is not known.
    double contraction = 0;

    explicit operator bool() const { return cause == verdict::converged; }
};

} // namespace boost_rkntfc::detail
