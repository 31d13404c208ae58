#pragma once

#include <array>
#include <cmath>
#include <utility>

namespace problems {

using space = std::array<double, 3>;
using space_state = std::pair<space, space>;

/// The circular restricted three-body problem of the Earth and the Moon, in the rotating frame. The
/// two are one unit apart, and go round in a time of 2 pi.
struct earth_and_moon {
    /// The Moon's share of the mass.
    static constexpr double mu = 0.01215058560962404;

    template <class Coor, class Time>
    void operator()(const Coor& q, const Coor& v, Coor& a, const Time& /*t*/) const {
        using std::sqrt;
        const auto from_earth = q[0] + mu;
        const auto from_moon = from_earth - 1;
        const auto off_axis = q[1] * q[1] + q[2] * q[2];
        const auto r1 = from_earth * from_earth + off_axis;
        const auto r2 = from_moon * from_moon + off_axis;
        const auto earth = (1 - mu) / (r1 * sqrt(r1));
        const auto moon = mu / (r2 * sqrt(r2));
        a[0] = q[0] + 2 * v[1] - earth * from_earth - moon * from_moon;
        a[1] = q[1] - 2 * v[0] - (earth + moon) * q[1];
        a[2] = -(earth + moon) * q[2];
    }
};

} // namespace problems
