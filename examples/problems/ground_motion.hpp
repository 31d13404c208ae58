#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <random>
#include <vector>

namespace problems {

/// Ground accelerations in m/s^2: filtered noise that swells and fades.
struct ground_motion {
    ground_motion(std::size_t rows, double interval) : spacing(interval) {
        std::mt19937 random(1);
        double noise = 0;
        for (std::size_t row = 0; row < rows; ++row) {
            const double t = spacing * static_cast<double>(row);
            noise = 0.7 * noise + std::ldexp(static_cast<double>(random()), -31) - 1;
            times.push_back(t);
            values.push_back(0.5 * t * t * std::exp(-t / 2) * noise);
        }
    }

    /// Linear between the rows.
    [[nodiscard]] double at(double t) const {
        const auto row = std::min(static_cast<std::size_t>(t / spacing), times.size() - 2);
        return values[row] + (t - times[row]) / spacing * (values[row + 1] - values[row]);
    }

    double spacing;
    std::vector<double> times, values;
};

} // namespace problems
