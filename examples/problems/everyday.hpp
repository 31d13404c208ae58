#pragma once

#include "gravity.hpp"
#include "henon_heiles.hpp"
#include "kepler.hpp"
#include "lattices.hpp"

#include <array>
#include <cmath>
#include <cstddef>
#include <tuple>
#include <utility>

/// Small, smooth problems of the kinds that people solve with a tolerance. Each has a `name`, a
/// `start()` at time 0, an `end`, and a force that is generic in its scalar.
namespace problems::everyday {

using std::cos, std::exp, std::sin, std::sqrt;

template <std::size_t N>
using state = std::pair<std::array<double, N>, std::array<double, N>>;

/// A periodic orbit between the Earth and the Moon, in the rotating frame.
struct arenstorf {
    static constexpr const char* name = "Arenstorf orbit";
    static constexpr double end = 17.0652165601579625588917206249;
    static constexpr double mu = 0.012277471;
    static state<2> start() { return {{0.994, 0}, {0, -2.00158510637908252240537862224}}; }

    template <class Coor, class Time>
    void operator()(const Coor& q, const Coor& v, Coor& a, const Time& /*t*/) const {
        const auto x1 = q[0] + mu;
        const auto x2 = x1 - 1;
        const auto r1 = x1 * x1 + q[1] * q[1];
        const auto r2 = x2 * x2 + q[1] * q[1];
        const auto earth = (1 - mu) / (r1 * sqrt(r1));
        const auto moon = mu / (r2 * sqrt(r2));
        a[0] = q[0] + 2 * v[1] - earth * x1 - moon * x2;
        a[1] = q[1] - 2 * v[0] - (earth + moon) * q[1];
    }
};

struct eccentric_orbit : kepler {
    static constexpr const char* name = "Kepler e = 0.7";
    static constexpr double end = 30;
    static state<2> start() { return kepler::start(0.7); }
};

struct seven_stars : pleiades {
    static constexpr const char* name = "Pleiades";
    static constexpr double end = 3;
};

struct driven_pendulum {
    static constexpr const char* name = "driven damped pendulum";
    static constexpr double end = 60;
    static state<1> start() { return {{0.2}, {0}}; }

    template <class Coor, class Time>
    void operator()(const Coor& q, const Coor& v, Coor& a, const Time& t) const {
        a[0] = -sin(q[0]) - 0.5 * v[0] + 0.9 * cos(t * (2.0 / 3));
    }
};

struct spring_pendulum {
    static constexpr const char* name = "spring pendulum";
    static constexpr double end = 20;
    static state<2> start() { return {{0.3, -1.4}, {0, 0}}; }

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        const auto pull = -40 * (1 - 1 / sqrt(q[0] * q[0] + q[1] * q[1]));
        a[0] = pull * q[0];
        a[1] = pull * q[1] - 9.81;
    }
};

struct penning_trap {
    static constexpr const char* name = "Penning trap";
    static constexpr double end = 20;
    static state<3> start() { return {{1, 0, 0.5}, {0, 1, 0}}; }

    template <class Coor, class Time>
    void operator()(const Coor& q, const Coor& v, Coor& a, const Time& /*t*/) const {
        a[0] = q[0] / 2 + 5 * v[1];
        a[1] = q[1] / 2 - 5 * v[0];
        a[2] = -q[2];
    }
};

/// Time, radius and angle of a bound orbit round a unit mass, against proper time.
struct geodesic {
    static constexpr const char* name = "Schwarzschild geodesic";
    static constexpr double end = 2000;
    static state<3> start() { return {{0, 25, 0}, {1.0569, 0, 0.0066}}; }

    template <class Coor, class Time>
    void operator()(const Coor& q, const Coor& v, Coor& a, const Time& /*t*/) const {
        const auto inverse = 1 / q[1];
        const auto gap = q[1] - 2;
        const auto redshift = inverse / gap;
        a[0] = -2 * redshift * v[0] * v[1];
        a[1] = gap * (v[2] * v[2] - inverse * inverse * inverse * v[0] * v[0]) +
               redshift * v[1] * v[1];
        a[2] = -2 * inverse * v[1] * v[2];
    }
};

/// A scattering state of the radial Schroedinger equation; the time is the radius.
struct morse_radial {
    static constexpr const char* name = "Morse radial equation";
    static constexpr double end = 20;
    static state<1> start() { return {{0}, {1}}; }

    template <class Coor, class Time>
    void operator()(const Coor& q, Coor& a, const Time& r) const {
        const auto decay = exp(0.7 * (1 - r));
        a[0] = (20 * decay * (decay - 2) - 9) * q[0];
    }
};

struct mathieu {
    static constexpr const char* name = "Mathieu equation";
    static constexpr double end = 50;
    static state<1> start() { return {{1}, {0}}; }

    template <class Coor, class Time>
    void operator()(const Coor& q, Coor& a, const Time& t) const {
        a[0] = (cos(2 * t) - 2.5) * q[0];
    }
};

/// Two sine waves at rest on N points.
template <std::size_t N>
state<N> two_waves(double first, double fifth) {
    state<N> x{};
    for (std::size_t i = 0; i < N; ++i) {
        const double phase = two_pi / 2 * static_cast<double>(i + 1) / (N + 1);
        x.first[i] = first * sin(phase) + fifth * sin(5 * phase);
    }
    return x;
}

struct chain : fpu_chain {
    static constexpr const char* name = "FPU chain of 32";
    static constexpr double end = 100;
    static state<32> start() { return two_waves<32>(1, 0.5); }
};

/// The problems on which the step control's constants were chosen.
using tuning_set =
    std::tuple<arenstorf, eccentric_orbit, seven_stars, driven_pendulum, spring_pendulum,
               penning_trap, geodesic, morse_radial, mathieu, chain>;

struct orbit_with_drag {
    static constexpr const char* name = "orbit with drag";
    static constexpr double end = 50;
    static state<3> start() { return {{1, 0, 0}, {0, 1, 0.4}}; }

    template <class Coor, class Time>
    void operator()(const Coor& q, const Coor& v, Coor& a, const Time& /*t*/) const {
        const auto r2 = q[0] * q[0] + q[1] * q[1] + q[2] * q[2];
        const auto r = sqrt(r2);
        const auto pull = -1 / (r2 * r);
        const auto drag = 2e-3 * exp(2 * (1 - r)) * sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
        for (std::size_t i = 0; i < 3; ++i)
            a[i] = pull * q[i] - drag * v[i];
    }
};

struct duffing {
    static constexpr const char* name = "forced Duffing";
    static constexpr double end = 60;
    static state<1> start() { return {{1}, {0}}; }

    template <class Coor, class Time>
    void operator()(const Coor& q, const Coor& v, Coor& a, const Time& t) const {
        a[0] = -0.1 * v[0] - q[0] - q[0] * q[0] * q[0] + 0.5 * cos(1.4 * t);
    }
};

struct van_der_pol {
    static constexpr const char* name = "Van der Pol mu = 1";
    static constexpr double end = 30;
    static state<1> start() { return {{2}, {0}}; }

    template <class Coor, class Time>
    void operator()(const Coor& q, const Coor& v, Coor& a, const Time& /*t*/) const {
        a[0] = (1 - q[0] * q[0]) * v[0] - q[0];
    }
};

struct double_pendulum {
    static constexpr const char* name = "double pendulum";
    static constexpr double end = 30;
    static state<2> start() { return {{0.8, 0.3}, {0, 0}}; }

    template <class Coor, class Time>
    void operator()(const Coor& q, const Coor& v, Coor& a, const Time& /*t*/) const {
        const auto s = sin(q[0] - q[1]);
        const auto c = cos(q[0] - q[1]);
        const auto upper = -2 * sin(q[0]) - s * v[1] * v[1];
        const auto lower = s * v[0] * v[0] - sin(q[1]);
        const auto inverse = 1 / (2 - c * c);
        a[0] = (upper - c * lower) * inverse;
        a[1] = (2 * lower - c * upper) * inverse;
    }
};

struct magnetic_bottle {
    static constexpr const char* name = "magnetic bottle";
    static constexpr double end = 40;
    static state<3> start() { return {{0.3, 0, 0}, {0, -0.6, 0.4}}; }

    template <class Coor, class Time>
    void operator()(const Coor& q, const Coor& v, Coor& a, const Time& /*t*/) const {
        const auto along = 2 + q[2] * q[2];
        a[0] = v[1] * along + v[2] * q[1] * q[2];
        a[1] = -v[2] * q[0] * q[2] - v[0] * along;
        a[2] = (v[1] * q[0] - v[0] * q[1]) * q[2];
    }
};

struct star_in_a_galaxy : henon_heiles {
    static constexpr const char* name = "Henon-Heiles";
    static constexpr double end = 100;
};

struct planets : outer_solar_system {
    static constexpr const char* name = "outer solar system";
    static constexpr double end = 5e4;
};

struct airy {
    static constexpr const char* name = "Airy equation";
    static constexpr double end = 25;
    static state<1> start() { return {{1}, {0}}; }

    template <class Coor, class Time>
    void operator()(const Coor& q, Coor& a, const Time& t) const {
        a[0] = -t * q[0];
    }
};

struct toda_ring {
    static constexpr const char* name = "Toda ring of 8";
    static constexpr double end = 30;
    static state<8> start() { return two_waves<8>(1, 0.3); }

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        auto left = exp(q[7] - q[0]);
        const auto closing = left;
        for (std::size_t i = 0; i < 7; ++i) {
            const auto right = exp(q[i] - q[i + 1]);
            a[i] = left - right;
            left = right;
        }
        a[7] = left - closing;
    }
};

struct pendulum_chain : wave {
    static constexpr const char* name = "sine-Gordon chain of 16";
    static constexpr double end = 30;
    static state<16> start() { return two_waves<16>(2, 0.2); }

    pendulum_chain() : wave{16, 2} {}
};

/// Problems of the same kinds, on which nothing was tuned.
using confirmation_set =
    std::tuple<orbit_with_drag, duffing, van_der_pol, double_pendulum, magnetic_bottle,
               star_in_a_galaxy, planets, airy, toda_ring, pendulum_chain>;

template <class Visit>
void for_each_problem(Visit visit) {
    const auto each = [&](auto... problem) { (visit(problem), ...); };
#ifdef __clang_analyzer__
    // The linter would only see the same code twenty times.
    each(arenstorf{});
#else
    std::apply(each, tuning_set{});
    std::apply(each, confirmation_set{});
#endif
}

} // namespace problems::everyday
