// Under step control a derivative meets the tolerance, each column at its own scale.

#include "closed_forms.hpp"
#include "dice.hpp"

namespace {

using four = std::array<double, 4>;

/// x0' = -a x0 and x1' = k (x0^2 - x1) + u. The parameters are a in some unit, k, u and one unused.
struct relaxation {
    double unit;

    template <class Parameters, class State>
    void operator()(const Parameters& p, const State& x, State& rate, double /*t*/) const {
        rate[0] = -unit * p[0] * x[0];
        rate[1] = p[1] * (x[0] * x[0] - x[1]) + p[2];
    }

    [[nodiscard]] matrix derivative(const plane& start, const four& p, long double t) const {
        const auto flow = [&](const auto& z) {
            const wide_complex a = static_cast<long double>(unit) * z[2];
            const wide_complex slaved = z[3] * z[0] * z[0] / (z[3] - a - a);
            return std::array{z[0] * exp(-a * t),
                              z[4] / z[3] + slaved * exp(-(a + a) * t) +
                                  (z[1] - z[4] / z[3] - slaved) * exp(-z[3] * t)};
        };
        return jacobian_of(flow, {start[0], start[1], p[0], p[1], p[2], p[3]});
    }
};

/// A spring of frequency p0, and a thrust p2 from the time p1 on or from the position p1 on.
struct switched_thrust {
    bool by_position;

    template <class Parameters, class Number>
    void operator()(const Parameters& p, const Number& q, const Number& /*v*/, Number& a,
                    const Number& t) const {
        a = -p[0] * p[0] * q + rk::select((by_position ? q : t) > p[1], p[2], 0.0);
    }

    /// By position, the motion must start below p1 and rising, and cross it once.
    [[nodiscard]] matrix derivative(const plane& start, const four& p, long double t) const {
        const auto flow = [&](const auto& z) {
            const wide_complex w = z[2];
            const wide_complex swing = sqrt(z[0] * z[0] + z[1] * z[1] / (w * w));
            const wide_complex onset =
                by_position ? (arcsine(z[3] / swing) - arcsine(z[0] / swing)) / w : z[3];
            return std::array{z[0] * cos(w * t) + z[1] / w * sin(w * t) +
                                  z[4] / (w * w) * (1.0L - cos(w * (t - onset))),
                              z[1] * cos(w * t) - z[0] * w * sin(w * t) +
                                  z[4] / w * sin(w * (t - onset))};
        };
        return jacobian_of(flow, {start[0], start[1], p[0], p[1], p[2], p[3]});
    }

    /// For a tiny imaginary part, which some libraries' complex function loses.
    static wide_complex arcsine(const wide_complex& z) {
        return {std::asin(z.real()), z.imag() / std::sqrt(1 - z.real() * z.real())};
    }
};

} // namespace

BOOST_AUTO_TEST_CASE(smooth_stiff_and_resting_systems) {
    for (unsigned seed = 0; seed < 60; ++seed) {
        dice roll(seed);
        const bool rests = seed % 3 == 0;
        const double tolerance = roll.decades(-10, -4);
        const relaxation system{roll.decades(-9, 9)};
        const plane start = rests ? plane{} : plane{roll.between(0.5, 2), roll.between(-1, 1)};
        const four p{roll.between(-0.4, 0.4) / system.unit,
                     seed % 2 == 0 ? roll.between(1, 3) : roll.decades(2, 7),
                     rests ? 0 : roll.between(-1, 1), roll.decades(-9, 9)};
        const double end = seed % 5 == 0 ? 6.2 : roll.between(0.1, 4);
        BOOST_TEST_INFO_SCOPE("seed " << seed << ", tolerance " << tolerance << ", k " << p[1]);
        const auto stepper =
            odeint::make_controlled(tolerance, tolerance, rk::first_order_tfc<plane>{});
        const auto given = rk::with_parameters(system, p);
        // A column that has died away is as accurate as the round-off of its peak allows.
        const double least = 1e-14 / tolerance;
        const auto error = [&](matrix found, double t) {
            matrix truth = system.derivative(start, p, t);
            const Eigen::Vector<double, 6> units(1, 1, 1 / system.unit, p[1], p[1], 1);
            return column_error(found *= units.asDiagonal(), truth *= units.asDiagonal(), least);
        };
        BOOST_TEST(error(rk::transition_matrix(stepper, given, plane(start), 0, end, 0.1), end) <
                   100 * tolerance);
        const auto solved = rk::solve(rk::variational(stepper), given, start, 0, end);
        for (const double t : {0.0, 0.1, roll.between(0, end), end})
            BOOST_TEST(error(solved.derivative(t), t) < 100 * tolerance);
    }
}

BOOST_AUTO_TEST_CASE(switched_systems) {
    for (unsigned seed = 0; seed < 60; ++seed) {
        dice roll(seed);
        const switched_thrust system{seed % 2 == 0};
        const double tolerance = roll.decades(-9, -4);
        const bool rests = seed % 4 == 1;
        const plane start = rests ? plane{} : plane{roll.between(-0.2, 0), roll.between(1, 2)};
        const four p{roll.between(0.5, 1), roll.between(0.1, 0.5),
                     seed % 3 == 0 ? 0 : roll.between(0.1, 1), 6.2};
        const double end = roll.between(1.5, 2.2);
        BOOST_TEST_INFO_SCOPE("seed " << seed << ", tolerance " << tolerance);
        const matrix found = rk::transition_matrix(
            odeint::make_controlled(tolerance, tolerance, rk::rkn_auto<double>{}),
            rk::with_parameters(system, p), std::pair{start[0], start[1]}, 0, end, 0.1);
        BOOST_TEST(column_error(found, system.derivative(start, p, end)) < 100 * tolerance);
    }
}

BOOST_AUTO_TEST_CASE(fixed_steps_refuse_a_jump_that_moves) {
    const auto system = rk::with_parameters(switched_thrust{true}, four{1, 0.3, 0.5, 0});
    BOOST_TEST(refuses("or an event", [&] {
        rk::transition_matrix(rk::rkn_auto<double>{}, system, std::pair{0.0, 1.0}, 0, 2, 0.1);
    }));
}

BOOST_AUTO_TEST_CASE(a_linear_part_keeps_the_tolerance_between_its_steps) {
    // At rest, where the state alone would take one step: q'' = -100 q - 21 q.
    const auto system = rk::with_linear_part([](const auto& q, auto& a) { a[0] = -21 * q[0]; },
                                             Eigen::Matrix<double, 1, 1>(100));
    const auto dense = odeint::make_dense_output(
        1e-9, 1e-9, rk::rkn_tfc<line, rk::trigonometric<4, 4>, rk::fixed_point>{});
    rk::tangent_state x{line_state{{0}, {0}}, matrix::Identity(2, 2)};
    int seen = 0;
    odeint::integrate_const(
        rk::variational(dense), system, x, 0.0, 6.2, 0.1, [&](const auto& now, double t) {
            const double c = std::cos(11 * t);
            const double s = std::sin(11 * t);
            BOOST_TEST(column_error(now.tangents, matrix{{c, s / 11}, {-11 * s, c}}) < 1e-7);
            ++seen;
        });
    BOOST_TEST(seen >= 62);
}

BOOST_AUTO_TEST_CASE(tangents_that_overflow_are_named) {
    BOOST_TEST(throws_with<rk::convergence_error>("tangents have overflowed", [] {
        rk::transition_matrix(odeint::make_controlled(1e-4, 1e-4, rk::first_order_tfc<plane>{}),
                              rk::with_parameters(relaxation{1}, four{-1, 1, 0, 0}), plane{}, 0,
                              1000, 0.1);
    }));
}
