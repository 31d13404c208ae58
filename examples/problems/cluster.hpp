#pragma once

#include "lattices.hpp"

#include <cmath>
#include <cstddef>
#include <random>

namespace problems {

/// Equal masses in space under softened gravity: an expensive force.
struct cluster {
    void operator()(const line& q, line& a) const {
        const double mass = 3 / static_cast<double>(q.size());
        for (std::size_t i = 0; i < q.size(); i += 3) {
            for (std::size_t j = 0; j < i; j += 3) {
                double r2 = 0.01;
                for (std::size_t k = 0; k < 3; ++k)
                    r2 += (q[j + k] - q[i + k]) * (q[j + k] - q[i + k]);
                const double pull = mass / (r2 * std::sqrt(r2));
                for (std::size_t k = 0; k < 3; ++k) {
                    a[i + k] += pull * (q[j + k] - q[i + k]);
                    a[j + k] -= pull * (q[j + k] - q[i + k]);
                }
            }
        }
    }

    static line_state start(std::size_t bodies) {
        std::mt19937 random(1);
        std::normal_distribution<double> normal;
        line_state x{line(3 * bodies), line(3 * bodies)};
        for (std::size_t i = 0; i < 3 * bodies; ++i) {
            x.first[i] = normal(random);
            x.second[i] = 0.3 * normal(random);
        }
        return x;
    }
};

} // namespace problems
