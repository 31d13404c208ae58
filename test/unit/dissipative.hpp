#pragma once

#include "dice.hpp"
#include "support.hpp"

/// Mechanical systems that can only lose energy, with stiffnesses from 1e2 to 1e10.
namespace dissipative {

inline constexpr double gravity = 9.81;

struct system {
    any_velocity_force<line> force;
    /// It is never negative, but for the little that a load stretches a spring.
    std::function<double(const line&, const line&)> energy;
    line_state start;
};

inline double kinetic(const line& v) {
    double sum = 0;
    for (const double each : v)
        sum += each * each / 2;
    return sum;
}

/// Balls above each other on a floor, with linear or Hertz's contact. A linear one's damper acts
/// from the first touch, so that its force jumps.
inline system contacts(dice& roll) {
    const double k = roll.decades(2, 10);
    const double loss = roll.decades(-2.5, 0);
    const double floor = roll.between(0, 1) < 0.5 ? 0 : roll.decades(-1, 3);
    const double power = roll.between(0, 1) < 0.5 ? 1 : 1.5;
    const auto balls = static_cast<std::size_t>(roll.between(1, 4));
    const auto overlap = [=](const line& q, std::size_t i) {
        return std::max((i > 0 ? q[i - 1] + 0.1 : floor) - q[i], 0.0);
    };
    line_state start{line(balls), line(balls)};
    for (std::size_t i = 0; i < balls; ++i)
        start.first[i] = (i > 0 ? start.first[i - 1] : floor) + roll.between(0.2, 1);
    return {[=](const line& q, const line& v, line& a, double /*t*/) {
                for (std::size_t i = 0; i < balls; ++i) {
                    const double depth = overlap(q, i);
                    const double closing = (i > 0 ? v[i - 1] : 0) - v[i];
                    const double push = power > 1
                                            ? k * depth * std::sqrt(depth) * (1 + loss * closing)
                                        : depth > 0 ? k * depth + loss * std::sqrt(k) * closing
                                                    : 0;
                    a[i] = push - gravity;
                    if (i > 0)
                        a[i - 1] -= push;
                }
            },
            [=](const line& q, const line& v) {
                double sum = kinetic(v);
                for (std::size_t i = 0; i < balls; ++i)
                    sum += gravity * (q[i] - floor) +
                           k * std::pow(overlap(q, i), power + 1) / (power + 1);
                return sum;
            },
            start};
}

/// Two blocks on springs, under dry friction that is smoothed to a slope of up to 1e10, or not at
/// all.
inline system frictions(dice& roll) {
    const double slope = roll.between(0, 1) < 0.25 ? 1e300 : roll.decades(2, 10);
    const double k = roll.decades(0, 3);
    const double grip = k * roll.decades(-2, -0.5);
    const auto rub = [=](double v) { return grip * std::tanh(slope / grip * v); };
    return {[=](const line& q, const line& v, line& a, double /*t*/) {
                a = {k * (q[1] - 2 * q[0]) - rub(v[0]), k * (q[0] - q[1]) - rub(v[1])};
            },
            [=](const line& q, const line& v) {
                return kinetic(v) + k * (q[0] * q[0] + std::pow(q[1] - q[0], 2)) / 2;
            },
            {{roll.between(-1, 1), 1}, {0, roll.between(-1, 1)}}};
}

/// A rope of damped links swings down. The links of half of the ropes go slack when they are
/// pushed.
inline system ropes(dice& roll) {
    const double k = roll.decades(2, 10);
    const double damping = std::sqrt(k) * roll.decades(-2, 0);
    const bool goes_slack = roll.between(0, 1) < 0.5;
    const auto links = static_cast<std::size_t>(roll.between(1, 7));
    const double angle = roll.between(-0.5, 0.5);
    constexpr double length = 0.2;
    const auto link = [](const line& x, std::size_t i) {
        return plane{x[2 * i] - (i > 0 ? x[2 * i - 2] : 0),
                     x[2 * i + 1] - (i > 0 ? x[2 * i - 1] : 0)};
    };
    line_state start{line(2 * links), line(2 * links)};
    for (std::size_t i = 0; i < links; ++i) {
        start.first[2 * i] = length * static_cast<double>(i + 1) * std::cos(angle);
        start.first[2 * i + 1] = length * static_cast<double>(i + 1) * std::sin(angle);
    }
    return {[=](const line& q, const line& v, line& a, double /*t*/) {
                for (std::size_t i = 0; i < links; ++i) {
                    const plane d = link(q, i);
                    const plane w = link(v, i);
                    const double r = std::sqrt(d[0] * d[0] + d[1] * d[1]);
                    const double pull =
                        goes_slack && r < length
                            ? 0
                            : k * (r - length) + damping * (d[0] * w[0] + d[1] * w[1]) / r;
                    for (std::size_t j = 0; j < 2; ++j) {
                        a[2 * i + j] = -pull * d[j] / r - (j == 1 ? gravity : 0);
                        if (i > 0)
                            a[2 * i - 2 + j] += pull * d[j] / r;
                    }
                }
            },
            [=](const line& q, const line& v) {
                double sum = kinetic(v);
                for (std::size_t i = 0; i < links; ++i) {
                    const double stretch = std::hypot(link(q, i)[0], link(q, i)[1]) - length;
                    sum += gravity * (q[2 * i + 1] + length * static_cast<double>(i + 1)) +
                           (goes_slack && stretch < 0 ? 0 : k * stretch * stretch / 2);
                }
                return sum;
            },
            start};
}

} // namespace dissipative
