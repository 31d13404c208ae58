#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/core/scalar.hpp>

#include <cmath>
#include <cstddef>
#include <limits>

namespace boost_rkntfc {

/// How a step's equations are solved. The defaults suit any units.
struct options {
    /// Stop once the stages move by less than this fraction of the largest position; 0 iterates to
    /// round-off. Anything else makes the energy drift.
    double tolerance = 0;
    /// The most iterations in one attempt at a step.
    int max_iterations = 500;
    /// Start from the previous step's polynomial; false gives the paper's cold start.
    bool warm_start = true;
    /// Above 1, `blended` takes its outer-inner form, with at most this many inner iterations.
    int inner_iterations = 1;
    /// The most unknowns for which a dense Jacobian is built.
    std::size_t max_dense_size = 4096;
    /// Under step control, iterate to round-off as a fixed step does, and not only as far as the
    /// tolerances need.
    bool iterate_to_round_off = false;
};

} // namespace boost_rkntfc

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Flags that no macro announces can only be known by what they do.
inline void require_exact_arithmetic() {
#if defined(__clang__) && !defined(BOOST_RKNTFC_ALLOW_FAST_MATH)
    const volatile double invalid = std::numeric_limits<double>::quiet_NaN();
    const volatile double infinite = std::numeric_limits<double>::infinity();
    const volatile double one = 1;
    const volatile double tiny = 0x1p-60;
    if (!std::isnan(invalid) || !std::isinf(infinite) ||
        two_sum(double{one}, double{tiny}).residue == 0)
        refuse("a compiler flag such as -fno-honor-nans has removed compensated sums or NaN "
               "checks; drop it, or define BOOST_RKNTFC_ALLOW_FAST_MATH to do without them");
#endif
}

inline const options& validated(const options& given) {
    require_exact_arithmetic();
    if (!(given.tolerance >= 0 && given.tolerance < 1))
        refuse("options::tolerance is ", given.tolerance, " but must lie in [0, 1)");
    if (given.max_iterations < 1)
        refuse("options::max_iterations is ", given.max_iterations, " but must be at least 1");
    if (given.inner_iterations < 1)
        refuse("options::inner_iterations is ", given.inner_iterations, " but must be at least 1");
    if (given.max_dense_size < 1)
        refuse("options::max_dense_size is 0 but must be at least 1");
    return given;
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
