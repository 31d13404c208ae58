#pragma once

#include "dice.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

/// A damped mass on a spring with kinks, under a load that is linear between the rows of a table.
/// Between two kinks the equation is linear, so its Taylor series gives the exact solution.
struct piecewise_linear {
    /// The spring has the stiffness `inner` between `low` and `high`, and `outer` beyond.
    double low = -HUGE_VAL, high = HUGE_VAL, inner = 0, outer = 0;
    double damping = 0;
    /// The rows are evenly spaced from time 0 to `end`.
    std::vector<double> rows{0, 0};
    double end = 1;
    std::pair<double, double> start{0, 0};

    void operator()(double q, double v, double& a, double t) const {
        const std::size_t row = row_at(t);
        a = static_cast<double>(spring(q) + load(row, t)) - damping * v;
    }

    [[nodiscard]] std::vector<double> row_times() const {
        std::vector<double> times(rows.size());
        for (std::size_t row = 0; row < rows.size(); ++row)
            times[row] = static_cast<double>(time_of(row));
        return times;
    }

    /// The state at the time `to` of the motion that passes through x at the time `from`.
    [[nodiscard]] std::pair<double, double> exact(std::pair<double, double> x, double from,
                                                  double to) const {
        point now{x.first, x.second, from};
        for (std::size_t row = row_at(from); now.t < to; ++row) {
            const real stop = row + 2 < rows.size() ? std::min<real>(to, time_of(row + 1)) : to;
            while (now.t < stop)
                now = to_next_kink(now, row, stop);
        }
        return {static_cast<double>(now.q), static_cast<double>(now.v)};
    }

    /// A ball on penalty ground.
    static piecewise_linear contact(dice& roll) {
        piecewise_linear ball;
        ball.low = 0;
        ball.outer = roll.decades(2, 8);
        ball.damping = roll.between(0, 0.1);
        ball.rows = {-9.81, -9.81};
        ball.end = 3;
        ball.start = {roll.between(0.3, 2), 0};
        return ball;
    }

    /// A gap, or a spring that is a little or much softer about its middle.
    static piecewise_linear free_play(dice& roll) {
        piecewise_linear gear;
        gear.low = -roll.between(0, 0.5);
        gear.high = roll.between(0, 0.5);
        gear.outer = roll.decades(0, 4);
        gear.inner = gear.outer * std::max(1 - roll.decades(-3, 1), 0.0);
        gear.end = 20 / std::sqrt(gear.outer);
        gear.damping = roll.between(0, 0.5) / gear.end;
        gear.start = {roll.between(1, 2), 0};
        return gear;
    }

    /// A table of noise, or of a sine.
    static piecewise_linear table(dice& roll) {
        piecewise_linear frame;
        frame.inner = roll.decades(0, 3);
        frame.damping = roll.between(0, 0.1) * std::sqrt(frame.inner);
        frame.end = 6.2;
        frame.rows.resize(static_cast<std::size_t>(roll.decades(0.7, 2)));
        const bool is_noise = roll.between(0, 1) < 0.5;
        const double height = roll.decades(-2, 1);
        for (std::size_t row = 0; row < frame.rows.size(); ++row)
            frame.rows[row] =
                height * (is_noise ? roll.between(-1, 1)
                                   : std::sin(static_cast<double>(frame.time_of(row))));
        frame.start = {roll.between(0, 1), 0};
        return frame;
    }

private:
    using real = long double;
    struct point {
        real q, v, t;
    };

    [[nodiscard]] real time_of(std::size_t row) const {
        return end * static_cast<real>(row) / static_cast<real>(rows.size() - 1);
    }
    [[nodiscard]] std::size_t row_at(double t) const {
        return std::min(static_cast<std::size_t>(t / time_of(1)), rows.size() - 2);
    }
    [[nodiscard]] real slope(std::size_t row) const {
        return (static_cast<real>(rows[row + 1]) - rows[row]) / time_of(1);
    }
    [[nodiscard]] real load(std::size_t row, real t) const {
        return rows[row] + slope(row) * (t - time_of(row));
    }
    [[nodiscard]] real spring(real q) const {
        const real within = std::clamp<real>(q, low, high);
        return -inner * within - outer * (q - within);
    }
    [[nodiscard]] int side(const point& x) const { return x.q < low ? -1 : x.q > high ? 1 : 0; }

    /// Goes a short way, and no further than just past a kink. It also halts where the motion turns
    /// round, lest it step over a graze.
    [[nodiscard]] point to_next_kink(const point& from, std::size_t row, real stop) const {
        const real stiffness = side(from) == 0 ? inner : outer;
        const auto after = [&](real span) {
            point x{from.q + span * from.v, from.v, from.t + span};
            real derivative = from.v;
            real next = spring(from.q) + load(row, from.t) - damping * from.v;
            real power = span;
            for (int n = 2; n < 18; ++n) {
                x.v += power * next;
                power *= span / n;
                x.q += power * next;
                const real push = n == 2 ? slope(row) : 0;
                derivative = std::exchange(next, push - stiffness * derivative - damping * next);
            }
            return x;
        };
        const auto has_passed = [&](const point& x) {
            return side(x) != side(from) || x.v * from.v < 0;
        };
        real late = std::min(stop - from.t, 0.3L / std::sqrt(stiffness + 100));
        if (has_passed(after(late)))
            for (real early = 0; late - early > 1e-11L / std::sqrt(outer + 100);)
                (has_passed(after((early + late) / 2)) ? late : early) = (early + late) / 2;
        return after(late);
    }
};
