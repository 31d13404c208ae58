#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <random>
#include <utility>
#include <vector>

/// Low orbits under the Earth's oblateness and a tabulated atmosphere, in kilometres and seconds.
namespace problems::satellites {

using coor = std::array<double, 3>;
using state = std::pair<coor, coor>;

inline constexpr double mu = 398600.4418, radius = 6378.137, j2 = 1.08263e-3, spin = 7.292115e-5;

struct spacecraft {
    int number;
    /// The drag coefficient times the area over the mass, in square metres a kilogram.
    double drag;
    /// It breaks up at this height.
    double floor;
};

/// A routine as a library has it: the density in kilograms a cubic metre, and the rate at which the
/// air turns. The densities are rounded from the U.S. Standard Atmosphere of 1976, and are
/// exponential between the rows.
inline std::array<double, 2> atmosphere(const coor& q) {
    static constexpr std::array<double, 16> heights{100, 120, 140, 160, 180, 200, 250, 300,
                                                    350, 400, 450, 500, 600, 700, 800, 1000};
    static const auto logs = [] {
        std::array<double, heights.size()> found{
            5.6e-7,  2.2e-8,  3.8e-9,  1.2e-9,  5.2e-10, 2.5e-10, 6.1e-11, 1.9e-11,
            7.0e-12, 2.8e-12, 1.2e-12, 5.2e-13, 1.1e-13, 3.1e-14, 1.1e-14, 3.6e-15};
        for (double& each : found)
            each = std::log(each);
        return found;
    }();
    const double height = std::sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2]) - radius;
    const auto row = static_cast<std::size_t>(
        std::upper_bound(heights.begin() + 1, heights.end() - 1, height) - heights.begin() - 1);
    const double part = (height - heights[row]) / (heights[row + 1] - heights[row]);
    return {std::exp(logs[row] + part * (logs[row + 1] - logs[row])), spin};
}

/// Gravity, and the drag of air that has this density and turns at this rate.
template <class Drag, class Coor, class Number>
void accelerate(const Drag& drag, const Number& density, const Number& rate, const Coor& q,
                const Coor& v, Coor& a) {
    using std::sqrt;
    const Number inverse = 1 / (q[0] * q[0] + q[1] * q[1] + q[2] * q[2]);
    const Number pull = mu * inverse * sqrt(inverse);
    const Number oblate = 1.5 * j2 * radius * radius * inverse;
    const Number across = pull * (1 + oblate * (1 - 5 * q[2] * q[2] * inverse));
    const Coor wind{v[0] + rate * q[1], v[1] - rate * q[0], v[2]};
    const Number braking =
        500 * drag * density * sqrt(wind[0] * wind[0] + wind[1] * wind[1] + wind[2] * wind[2]);
    a[0] = -across * q[0] - braking * wind[0];
    a[1] = -across * q[1] - braking * wind[1];
    a[2] = -(across + 2 * pull * oblate) * q[2] - braking * wind[2];
}

/// Perigees lie between 170 and 600 kilometres, and apogees up to 200 higher.
struct fleet {
    explicit fleet(std::size_t count) {
        std::mt19937 random(1);
        const auto between = [&](double low, double high) {
            return low + (high - low) * std::ldexp(static_cast<double>(random()), -32);
        };
        for (std::size_t n = 0; n < count; ++n) {
            const double low = radius + between(170, 600);
            const double high = low + between(0, 200);
            const double speed = std::sqrt(2 * mu * high / (low * (low + high)));
            const double tilt = between(0, 1.8);
            starts.push_back({{low, 0, 0}, {0, speed * std::cos(tilt), speed * std::sin(tilt)}});
            crafts.push_back({static_cast<int>(n), between(0.005, 0.03), between(110, 120)});
        }
    }

    std::vector<state> starts;
    std::vector<spacecraft> crafts;
};

} // namespace problems::satellites
