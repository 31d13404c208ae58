#pragma once

#include "kepler.hpp"

#include <array>
#include <cmath>
#include <stdexcept>
#include <string>

namespace problems {

/// The second problem of Wang, Meng and Fang.
struct henon_heiles {
    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        a[0] = -q[0] - 2 * q[0] * q[1];
        a[1] = -q[1] - q[0] * q[0] + q[1] * q[1];
    }

    static plane_state start() { return {{std::sqrt(11.0 / 96), 0}, {0, 0.25}}; }

    static double energy(const plane_state& x) {
        const auto& [q, v] = x;
        return (v[0] * v[0] + v[1] * v[1] + q[0] * q[0] + q[1] * q[1]) / 2 + q[0] * q[0] * q[1] -
               q[1] * q[1] * q[1] / 3;
    }

    /// q1, q2, v1 and v2 at t = 50 and t = 100, by a Taylor method in 45 digits.
    static constexpr std::array<const char*, 4> at_50{
        "0.176334708084019729132149761436186771", "0.262000982400856653173237887055804359",
        "-0.21580831077658992886968768845362794", "0.162690921026568908881222047493005385"};
    static constexpr std::array<const char*, 4> at_100{
        "-0.0238042058381542362619596699871951552", "0.240310388132024956304160700912493937",
        "-0.353680424686733867870043621889862732", "-0.051548342194907183119967405278742966"};

    static plane position(double t) {
        if (t != 50 && t != 100)
            throw std::invalid_argument("the reference is known at t = 50 and t = 100");
        const auto& digits = t == 50 ? at_50 : at_100;
        return {std::stod(digits[0]), std::stod(digits[1])};
    }
};

} // namespace problems
