#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>

namespace problems {

/// The largest difference over the components of `b`; infinite if any is a NaN.
template <class A, class B>
double distance(const A& a, const B& b) {
    using std::abs;
    double largest = 0;
    for (decltype(b.size()) i = 0; i < b.size(); ++i) {
        const auto gap = static_cast<double>(abs(a[i] - b[i]));
        largest =
            std::isnan(gap) ? std::numeric_limits<double>::infinity() : std::max(largest, gap);
    }
    return largest;
}

/// Over positions and velocities.
template <class A, class B>
double state_distance(const A& a, const B& b) {
    return std::max(problems::distance(a.first, b.first), problems::distance(a.second, b.second));
}

} // namespace problems
