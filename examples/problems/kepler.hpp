#pragma once

#include <boost/math/constants/constants.hpp>

#include <array>
#include <cmath>
#include <utility>

namespace problems {

inline constexpr double two_pi = boost::math::double_constants::two_pi;

using plane = std::array<double, 2>;
using plane_state = std::pair<plane, plane>;

/// q'' = -q / |q|^3, with period 2 pi.
struct kepler {
    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using std::sqrt;
        const auto r2 = q[0] * q[0] + q[1] * q[1];
        const auto pull = -1 / (r2 * sqrt(r2));
        a[0] = pull * q[0];
        a[1] = pull * q[1];
    }

    /// At the closest approach of an orbit with eccentricity e.
    static plane_state start(double e) { return {{1 - e, 0}, {0, std::sqrt((1 + e) / (1 - e))}}; }

    static double energy(const plane_state& x) {
        const auto& [q, v] = x;
        return (v[0] * v[0] + v[1] * v[1]) / 2 - 1 / std::hypot(q[0], q[1]);
    }

    /// The orbit through `start(e)` as it is rounded, by Kepler's equation.
    static plane_state exact(double e, double t) {
        using real = long double;
        const real r = start(e).first[0];
        const real v = start(e).second[1];
        const real axis = 1 / (2 / r - v * v);
        const real eccentricity = 1 - r / axis;
        const real rate = 1 / (axis * std::sqrt(axis));
        real low = rate * t - 1;
        real high = rate * t + 1;
        for (int halving = 0; halving < 80; ++halving) {
            const real middle = (low + high) / 2;
            (middle - eccentricity * std::sin(middle) < rate * t ? low : high) = middle;
        }
        const real minor = axis * std::sqrt(1 - eccentricity * eccentricity);
        const real turning = rate / (1 - eccentricity * std::cos(low));
        const auto rounded = [](real x, real y) {
            return plane{static_cast<double>(x), static_cast<double>(y)};
        };
        return {rounded(axis * (std::cos(low) - eccentricity), minor * std::sin(low)),
                rounded(-axis * turning * std::sin(low), minor * turning * std::cos(low))};
    }
};

inline double angular_momentum(const plane_state& x) {
    return x.first[0] * x.second[1] - x.first[1] * x.second[0];
}

/// The first problem of Wang, Meng and Fang: a circular orbit under an extra r^-4 force.
struct perturbed_kepler {
    static constexpr double epsilon = 1e-3;
    static constexpr double strength = 2 * epsilon + epsilon * epsilon;

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using std::sqrt;
        const auto r2 = q[0] * q[0] + q[1] * q[1];
        const auto pull = -(1 + strength / r2) / (r2 * sqrt(r2));
        a[0] = pull * q[0];
        a[1] = pull * q[1];
    }

    static plane_state start() { return {{1, 0}, {0, 1 + epsilon}}; }
    static plane position(double t) {
        return {std::cos((1 + epsilon) * t), std::sin((1 + epsilon) * t)};
    }

    static double energy(const plane_state& x) {
        return kepler::energy(x) - strength / (3 * std::pow(std::hypot(x.first[0], x.first[1]), 3));
    }
};

} // namespace problems
