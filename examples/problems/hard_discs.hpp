#pragma once

#include <boost_rkntfc/rkntfc.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <random>
#include <utility>
#include <vector>

namespace problems {

/// Equal elastic discs in the unit square, with coordinates x0, y0, x1, y1, ...
struct hard_discs {
    using coor = std::vector<double>;
    using state = std::pair<coor, coor>;
    using event = boost_rkntfc::event<coor>;

    std::size_t count;
    double radius = 0.05;

    /// On a grid of five columns, with seeded random velocities.
    [[nodiscard]] state start() const {
        std::mt19937 random(1);
        std::uniform_real_distribution<double> speed(-1, 1);
        state x;
        for (std::size_t i = 0; i < count; ++i) {
            for (const std::size_t cell : {i % 5, i / 5}) {
                x.first.push_back(0.1 + 0.2 * static_cast<double>(cell));
                x.second.push_back(speed(random));
            }
        }
        return x;
    }

    /// One for each wall and disc, and one for each pair. Each g is positive while they are apart.
    [[nodiscard]] std::vector<event> collisions() const {
        std::vector<event> events;
        for (std::size_t k = 0; k < 2 * count; ++k) {
            const auto rebound = [k](coor& /*q*/, coor& v, double /*t*/) { v[k] = -v[k]; };
            events.push_back(contact([k, r = radius](const coor& q) {
                                 return (q[k] - r) * (1 - r - q[k]);
                             }).handled_by(rebound));
        }
        for (std::size_t i = 0; i < 2 * count; i += 2)
            for (std::size_t j = 0; j < i; j += 2)
                events.push_back(pair(i, j));
        return events;
    }

    static double energy(const state& x) {
        double sum = 0;
        for (const double v : x.second)
            sum += v * v / 2;
        return sum;
    }

private:
    template <class Gap>
    static event contact(Gap gap) {
        return {[gap](const coor& q, const coor& /*v*/, double /*t*/) { return gap(q); },
                boost_rkntfc::crossing::falling};
    }

    [[nodiscard]] event pair(std::size_t i, std::size_t j) const {
        const auto squared_distance = [i, j](const coor& q) {
            return (q[i] - q[j]) * (q[i] - q[j]) + (q[i + 1] - q[j + 1]) * (q[i + 1] - q[j + 1]);
        };
        const auto exchange = [=](coor& q, coor& v, double /*t*/) {
            const double dx = q[i] - q[j];
            const double dy = q[i + 1] - q[j + 1];
            const double along =
                ((v[i] - v[j]) * dx + (v[i + 1] - v[j + 1]) * dy) / squared_distance(q);
            v[i] -= along * dx;
            v[j] += along * dx;
            v[i + 1] -= along * dy;
            v[j + 1] += along * dy;
        };
        return contact([=, r = radius](const coor& q) { return squared_distance(q) - 4 * r * r; })
            .handled_by(exchange);
    }
};

} // namespace problems
