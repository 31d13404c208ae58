#pragma once

#include <algorithm>
#include <chrono>
#include <limits>

namespace problems {

/// The shortest time of `run`, over repetitions that fill about `budget` seconds.
template <class Run>
double best_seconds(Run run, double budget = 0.05) {
    double best = std::numeric_limits<double>::infinity();
    for (double spent = 0; spent < budget;) {
        const auto start = std::chrono::steady_clock::now();
        run();
        const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
        best = std::min(best, taken.count());
        spent += taken.count();
    }
    return best;
}

} // namespace problems
