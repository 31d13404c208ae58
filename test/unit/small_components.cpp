// Components that are zero, at rest, nothing but round-off, or far below their tolerance.

#include "dice.hpp"
#include "support.hpp"

#include <cfenv>
#include <cstdint>

namespace {

using force = any_velocity_force<line>;
using rates = std::function<void(const line&, line&, double)>;
using second_order = rk::rkn_auto<line>;
using first_order = rk::first_order_tfc<line>;

/// Integrates x from time 0, and returns the calls of the force.
template <class Stepper, class System, class State>
std::uint64_t run(double absolute, double relative, const System& system, State& x, double end,
                  double dt = 0.01, int outputs = 1) {
    auto controlled = odeint::make_controlled(absolute, relative, Stepper{});
    odeint::max_step_checker no_crawl(100000);
    for (int n = 0; n < outputs; ++n)
        odeint::integrate_adaptive(std::ref(controlled), system, x, end * n / outputs,
                                   end * (n + 1) / outputs, dt,
                                   [&](const State& /*x*/, double /*t*/) { no_crawl(); });
    return controlled.stats().force_evaluations;
}

/// Zero, but for round-off.
double cancelling(double x) {
    return 0.7 * x - 0.3 * x - 0.4 * x;
}

} // namespace

BOOST_AUTO_TEST_CASE(a_component_of_round_off_costs_little) {
    for (const double absolute : {0.0, 1e-20}) {
        line_state x{{2, 0}, {0, 0}};
        const auto springs = [](double sideways) -> force {
            return [=](const line& q, const line& /*v*/, line& a, double /*t*/) {
                a = {-4 * q[0], sideways * cancelling(q[0]) - q[1]};
            };
        };
        line_state y = x;
        BOOST_TEST(run<second_order>(absolute, 1e-9, springs(1), x, 10) <
                   5 * run<second_order>(absolute, 1e-9, springs(0), y, 10));
        BOOST_TEST(distance(x.first, line{2 * std::cos(20.0), 0}) < 1e-7);
    }
}

BOOST_AUTO_TEST_CASE(so_does_one_that_depends_on_the_time_alone) {
    const rates system = [](const line& x, line& rate, double t) {
        rate = {-x[0], std::pow(std::sin(t), 2) + std::pow(std::cos(t), 2) - 1};
    };
    line x{1, 0};
    BOOST_TEST(run<first_order>(0, 1e-8, system, x, 10) < 5000U);
    BOOST_TEST(distance(x, line{std::exp(-10.0), 0}) < 1e-11);
}

BOOST_AUTO_TEST_CASE(so_does_one_whose_round_off_starts_late_and_grows) {
    // A rotating load, seen from the rotating frame.
    const rates system = [](const line& x, line& rate, double t) {
        const double c = std::cos(t);
        const double s = std::sin(t);
        rate = {x[2], x[3], 3 * c * c + 3 * s * s - x[0], 3 * s * c - 3 * c * s - x[1]};
    };
    for (const double absolute : {1e-18, 1e-20, 0.0}) {
        line x{1, 0, 0, 0};
        BOOST_TEST(run<first_order>(absolute, 1e-9, system, x, 10) < 10000U);
        BOOST_TEST(std::abs(x[0] - 3 + 2 * std::cos(10.0)) < 1e-7);
    }
}

BOOST_AUTO_TEST_CASE(a_stiff_motion_beside_a_huge_neighbour_is_not_taken_for_round_off) {
    for (const double rate : {1e2, 1e4, 1e6, 1e9}) {
        const rates follower = [=](const line& x, line& dxdt, double t) {
            dxdt = {0, std::cos(t) - rate * std::sinh(x[1] - std::sin(t))};
        };
        line x{1e15, 1};
        double worst = 0;
        odeint::integrate_const(odeint::make_dense_output(1e-6, 1e-6, first_order{}), follower, x,
                                0.0, 8.0, 0.25, [&](const line& now, double t) {
                                    worst =
                                        std::max(worst, t > 0 ? std::abs(now[1] - std::sin(t)) : 0);
                                });
        BOOST_TEST(worst < 3e-5);
    }
}

BOOST_AUTO_TEST_CASE(relative_accuracy_returns_when_round_off_ends) {
    // The second component is round-off until t = 1, is then fed for a while, and decays.
    const rates system = [](const line& x, line& rate, double t) {
        rate = {1, t < 1 ? cancelling(x[0]) : t < 2 ? 1 : -x[1]};
    };
    line x{1, 0};
    run<first_order>(0, 1e-8, system, x, 82);
    BOOST_TEST(std::abs(x[1] / std::exp(-80.0) - 1) < 1e-5);
}

BOOST_AUTO_TEST_CASE(a_relative_tolerance_starts_from_rest) {
    const force loaded = [](const line& q, const line& /*v*/, line& a, double t) {
        a[0] = 1 - std::cos(2 * t) - q[0];
    };
    for (const double dt : {1e-4, 0.1, 6.2}) {
        line_state x{{0}, {0}};
        run<second_order>(0, 1e-8, loaded, x, 10, dt);
        BOOST_TEST(std::abs(x.first[0] - (1 + std::cos(20.0) / 3 - 4 * std::cos(10.0) / 3)) < 1e-6);
    }

    const force late = [](const line& q, const line& /*v*/, line& a, double t) {
        a[0] = std::max(t - 0.62, 0.0) - q[0];
    };
    for (const double tolerance : {1e-5, 1e-10}) {
        line_state x{{0}, {0}};
        run<second_order>(0, tolerance, late, x, 3.62);
        BOOST_TEST(std::abs(x.first[0] - (3 - std::sin(3.0))) < 30 * tolerance);
    }

    // The last of four masses starts as t^6, which order 4 cannot follow at any step size.
    const force chain = [](const line& q, const line& /*v*/, line& a, double /*t*/) {
        for (std::size_t i = 0; i < 4; ++i)
            a[i] = (i > 0 ? q[i - 1] : 0) - 2 * q[i] + (i < 3 ? q[i + 1] : 0);
    };
    double right = 0;
    for (int mode = 1; mode <= 4; ++mode)
        right += 0.4 * std::pow(std::sin(mode * two_pi / 10), 2) *
                 std::cos(20 * std::sin(mode * two_pi / 20));
    line_state x{{1, 0, 0, 0}, line(4)};
    run<rk::rkn_tfc<line, rk::fourier<4, 2>, rk::fixed_point>>(0, 1e-6, chain, x, 10);
    BOOST_TEST(std::abs(x.first[0] - right) < 1e-4);
}

BOOST_AUTO_TEST_CASE(a_mode_grows_from_below_the_tolerance_under_short_steps) {
    const force unstable = [](const line& q, const line& /*v*/, line& a, double /*t*/) {
        a = {q[0], 0};
    };
    line_state alone{{1e-10, 0}, {0, 0}};
    run<second_order>(1e-6, 1e-6, unstable, alone, 32, 0.5, 64);
    BOOST_TEST(std::abs(alone.first[0] / (1e-10 * std::cosh(32.0)) - 1) < 2e-4);

    line_state beside_another{{1e-10, 1}, {1e-10, 1}};
    run<second_order>(1e-6, 1e-6, unstable, beside_another, 16, 0.25, 64);
    BOOST_TEST(std::abs(beside_another.first[0] - 1e-10 * std::exp(16.0)) < 3e-5);
}

BOOST_AUTO_TEST_CASE(a_front_is_not_taken_for_a_growing_mode) {
    const rates heat = [](const line& u, line& rate, double t) {
        for (std::size_t i = 0; i < u.size(); ++i)
            rate[i] = 1e3 * ((i > 0 ? u[i - 1] : std::sin(t)) - 2 * u[i] +
                             (i + 1 < u.size() ? u[i + 1] : 0));
    };
    // The front does not reach the end of either rod.
    line longer(400);
    line shorter(80);
    BOOST_TEST(run<first_order>(1e-6, 1e-6, heat, longer, 0.1, 0.1) < 2000U);
    run<first_order>(1e-9, 1e-9, heat, shorter, 0.1, 0.1);
    BOOST_TEST(distance(longer.data(), shorter) < 1e-5);
}

BOOST_AUTO_TEST_CASE(a_tank_drains_through_an_orifice_and_stays_empty) {
    const rates orifice = [](const line& level, line& rate, double /*t*/) {
        rate[0] = -std::copysign(std::sqrt(std::abs(level[0])), level[0]);
    };
    for (const double tolerance : {1e-6, 1e-8, 1e-10}) {
        line level{2};
        BOOST_TEST(run<first_order>(tolerance, tolerance, orifice, level, 10) < 20000U);
        BOOST_TEST(std::abs(level[0]) < tolerance);
    }
}

BOOST_AUTO_TEST_CASE(no_step_ends_where_the_force_is_not_a_number) {
    for (unsigned seed = 0; seed < 20; ++seed) {
        dice roll(seed);
        const double tolerance = roll.decades(-6, -3);
        const rates washout = [rate = roll.decades(-1, 1)](const line& y, line& dy, double /*t*/) {
            dy = {-rate * y[0], 1 + std::pow(y[0], 2.5) - 0.5 * y[1]};
        };
        line y{3, 0};
        double least = 0;
        odeint::integrate_adaptive(
            odeint::make_controlled(tolerance, tolerance, first_order{}), washout, y, 0.0, 300.0,
            0.01, [&](const line& now, double /*t*/) { least = std::min(least, now[0]); });
        BOOST_TEST(least == 0);
        BOOST_TEST(std::abs(y[1] - 2) < 10 * tolerance);
    }
}

BOOST_AUTO_TEST_CASE(the_cost_does_not_depend_on_an_idle_body_or_a_distant_end) {
    const force block = [](const line& q, const line& v, line& a, double t) {
        a = {15.5 * (std::sin(0.47 * t) - q[0] - 0.79 * std::tanh(v[0] / 3.5e-6)), 0};
    };
    const auto calls_beside = [&](double place) {
        line_state x{{0, place}, {0, 0}};
        return run<second_order>(1e-5, 1e-5, block, x, 16, 0.0625, 256);
    };
    BOOST_TEST(2 * calls_beside(1.5e11) < 3 * calls_beside(0));

    const force spring = [](const line& q, const line& v, line& a, double /*t*/) {
        a[0] = 1 - 3 * q[0] - v[0];
    };
    line_state x{{1}, {0}};
    BOOST_TEST(run<second_order>(1e-10, 1e-8, spring, x, 1e150, 0.1) < 5000U);
    // Steps beyond 1e154 succeed only where the force happens to be exactly zero.
    try {
        BOOST_TEST(run<second_order>(1e-10, 1e-8, spring, x = {{1}, {0}}, 1e300, 0.1) < 100000U);
    } catch (const rk::convergence_error& error) {
        BOOST_TEST(std::string(error.what()).find("square overflows") != std::string::npos);
    }
    BOOST_TEST(std::abs(x.first[0] - 1.0 / 3) < 1e-8);
}

BOOST_AUTO_TEST_CASE(a_projection_within_the_tolerance_keeps_the_history) {
    const force rod = [](const line& q, const line& v, line& a, double /*t*/) {
        const double pull = (v[0] * v[0] + v[1] * v[1] - 9.81 * q[1]) / (q[0] * q[0] + q[1] * q[1]);
        a = {-pull * q[0], -9.81 - pull * q[1]};
    };
    const auto calls = [&](bool projects) {
        auto controlled = odeint::make_controlled(1e-6, 1e-6, second_order{});
        line_state x{{1, 0}, {0, 0}};
        double dt = 1e-3;
        for (double t = 0; t < 20;) {
            if (controlled.try_step(rod, x, t, dt) == odeint::success && projects) {
                const double length = std::hypot(x.first[0], x.first[1]);
                x.first = {x.first[0] / length, x.first[1] / length};
            }
        }
        return controlled.stats().force_evaluations;
    };
    BOOST_TEST(5 * calls(true) < 6 * calls(false));
}

// Clang keeps no promise about these flags unless it is told to, so it may divide ahead of a test.
#ifndef __clang__
BOOST_AUTO_TEST_CASE(no_floating_point_exception_is_raised) {
    const rates van_der_pol = [](const line& x, line& rate, double /*t*/) {
        rate = {x[1], 1000 * ((1 - x[0] * x[0]) * x[1] - x[0])};
    };
    const force late_load = [](const line& q, const line& v, line& a, double t) {
        a[0] = std::max(t - 1, 0.0) - 100 * q[0] - v[0];
    };
    for (const double absolute : {0.0, 1e-6}) {
        line flat{1, 0};
        line_state x{{0}, {0}};
        std::feclearexcept(FE_ALL_EXCEPT);
        run<first_order>(absolute, 1e-6, van_der_pol, flat, 3);
        run<second_order>(absolute, 1e-6, late_load, x, 3);
        BOOST_TEST(std::fetestexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW) == 0);
    }
}
#endif
