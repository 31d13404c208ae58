// Step control where the force has kinks and jumps, or drives a stiff mode.

#include "piecewise_linear.hpp"
#include "support.hpp"

#include <cstdint>

namespace {

using state = std::pair<double, double>;
using force = std::function<void(double, double, double&, double)>;
using stepper = rk::rkn_auto<double>;

enum class stepping { free, to_outputs, dense };
constexpr std::array all_steppings{stepping::free, stepping::to_outputs, stepping::dense};

/// Shows the start and each accepted step to `observe`, and returns the calls of the force.
std::uint64_t run(const force& f, state x, double end, double tolerance, stepping how,
                  const std::function<void(const state&, double)>& observe) {
    if (how == stepping::dense) {
        auto dense = odeint::make_dense_output(tolerance, tolerance, stepper{});
        for (dense.initialize(x, 0, 0.01); dense.current_time() < end; dense.do_step(f))
            observe(dense.current_state(), dense.current_time());
        return dense.stats().force_evaluations;
    }
    auto controlled = odeint::make_controlled(tolerance, tolerance, stepper{});
    const int outputs = how == stepping::free ? 1 : 180;
    for (int n = 0; n < outputs; ++n)
        odeint::integrate_adaptive(std::ref(controlled), f, x, end * n / outputs,
                                   end * (n + 1) / outputs, 0.01, observe);
    return controlled.stats().force_evaluations;
}

/// The largest error of a step from its own start, in tolerances.
double worst_step(const piecewise_linear& system, double tolerance, stepping how) {
    state from = system.start;
    double start = 0;
    double worst = 0;
    run(system, system.start, system.end, tolerance, how, [&](const state& x, double t) {
        const state right = system.exact(from, start, t);
        for (const auto half : {&state::first, &state::second}) {
            const double size = std::max(std::abs(from.*half), std::abs(right.*half));
            worst = std::max(worst, std::abs(x.*half - right.*half) / (tolerance * (1 + size)));
        }
        from = x;
        start = t;
    });
    return worst;
}

} // namespace

BOOST_AUTO_TEST_CASE(the_exact_solution_of_a_bounce_is_the_closed_form) {
    piecewise_linear ball;
    ball.low = 0;
    ball.outer = 1e4;
    ball.rows = {-10, -10};
    ball.end = 10;
    // It falls for 1 s, and swings about q = -1e-3 through more than half a period.
    const double contact = 2 * (two_pi / 4 + std::atan(1e-3 * 100 / 10)) / 100;
    const state top = ball.exact({5, 0}, 0, 2 + contact);
    BOOST_TEST(std::abs(top.first - 5) < 1e-12);
    BOOST_TEST(std::abs(top.second) < 1e-12);
}

BOOST_AUTO_TEST_CASE(a_step_across_a_kink_stays_near_its_tolerance) {
    constexpr unsigned runs = 108;
    const std::array families{piecewise_linear::contact, piecewise_linear::free_play,
                              piecewise_linear::table};
    unsigned over_100 = 0;
    for (unsigned seed = 0; seed < runs; ++seed) {
        dice roll(seed);
        const piecewise_linear system = families[seed % 3](roll);
        const double worst = worst_step(system, roll.decades(-11, -4), all_steppings[seed / 3 % 3]);
        BOOST_TEST(worst < 1000, "seed " << seed << " errs by " << worst);
        over_100 += worst > 100 ? 1 : 0;
    }
    BOOST_TEST(over_100 <= runs / 100);
}

BOOST_AUTO_TEST_CASE(small_jumps_beneath_a_large_force_are_not_taken_for_round_off) {
    // Stairs of 1e-9, each 0.1 long, under a swing of 1. Each adds a response of 1 - cos.
    const force stairs = [](double q, double /*v*/, double& a, double t) {
        a = 1e-9 * std::floor(t / 0.1) - q;
    };
    double right = std::cos(6.25);
    for (int n = 1; n <= 62; ++n)
        right += 1e-9 * (1 - std::cos(6.25 - 0.1 * n));
    for (const double tolerance : {1e-13, 1e-14, 1e-15}) {
        double q = 0;
        run(stairs, {1, 0}, 6.25, tolerance, stepping::free,
            [&](const state& x, double /*t*/) { q = x.first; });
        BOOST_TEST(std::abs(q - right) < 100 * tolerance);
    }
}

BOOST_AUTO_TEST_CASE(a_stiff_mount_has_the_right_velocity_without_being_resolved) {
    for (const double omega : {1e3, 1e4, 1e5}) {
        for (const double damping : {0.0, 2 * omega}) {
            const force mount = [=](double q, double v, double& a, double t) {
                a = omega * omega * (std::sin(t) - q) + damping * (std::cos(t) - v) - std::sin(t);
            };
            double worst = 0;
            const std::uint64_t calls =
                run(mount, {0, 1}, 16, 1e-9, stepping::free, [&](const state& x, double t) {
                    worst = std::max(worst, std::abs(x.second - std::cos(t)));
                });
            BOOST_TEST_INFO_SCOPE("omega " << omega << ", damping " << damping);
            BOOST_TEST(worst < 3e-8);
            BOOST_TEST(calls < 5000U);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_stiff_mode_that_is_driven_at_resonance_swings) {
    constexpr double omega = 1000;
    constexpr double damping = 100;
    // The static response to the weaker force is a tenth of the tolerance.
    for (const double push : {1.0, 0.1}) {
        const force shaken = [=](double q, double v, double& a, double t) {
            a = (t > 1 ? push * std::sin(omega * (t - 1)) : 0) - omega * omega * q - damping * v;
        };
        double v = 0;
        run(shaken, {0, 0}, 1.7, 1e-6, stepping::free,
            [&](const state& x, double /*t*/) { v = x.second; });
        BOOST_TEST(std::abs(v - push / damping * std::sin(omega * 0.7)) < 3e-5);
    }
}

BOOST_AUTO_TEST_CASE(a_small_kink_or_ripple_beneath_a_swing_costs_a_step_few_tolerances) {
    for (unsigned seed = 0; seed < 200; ++seed) {
        dice roll(seed);
        const double tolerance = roll.decades(-12, -5);
        const double size = tolerance * roll.decades(0, 4);
        const double omega = roll.decades(1, 2.5);
        const double kink = roll.between(1, 11);
        const bool ripples = seed % 2 == 0;
        const force f = [&](double q, double /*v*/, double& a, double t) {
            a = size * (ripples ? std::sin(omega * t) : std::max(t - kink, 0.0)) - q;
        };
        // A particular solution, beside which the motion only turns.
        const auto forced = [&](double t) -> std::complex<double> {
            const double since = std::max(t - kink, 0.0);
            return ripples ? size / (1 - omega * omega) *
                                 std::complex(std::sin(omega * t), omega * std::cos(omega * t))
                           : size * std::complex(since - std::sin(since), 1 - std::cos(since));
        };
        std::complex<double> free = 1.0 - forced(0);
        double start = 0;
        double worst = 0;
        run(f, {1, 0}, 12, tolerance, stepping::free, [&](const state& x, double t) {
            const std::complex<double> found = std::complex(x.first, x.second) - forced(t);
            worst = std::max(worst, std::abs(found - free * std::polar(1.0, start - t)));
            free = found;
            start = t;
        });
        BOOST_TEST(worst < 30 * tolerance, "seed " << seed << " errs by " << worst / tolerance);
    }
}

BOOST_AUTO_TEST_CASE(few_narrow_pulses_fall_between_the_calls) {
    int missed = 0;
    for (int n = 0; n < 100; ++n) {
        const double centre = 3 + 0.137 * n;
        const force f = [=](double q, double /*v*/, double& a, double t) {
            a = 40 / std::sqrt(two_pi / 2) * std::exp(-1600 * (t - centre) * (t - centre)) - q;
        };
        state end;
        run(f, {1, 0}, 20, 1e-6, stepping::free, [&](const state& x, double /*t*/) { end = x; });
        // The pulse has the area 1, and so adds a swing of about 1.
        missed += std::hypot(end.first - std::cos(20), end.second + std::sin(20)) < 0.5 ? 1 : 0;
    }
    BOOST_TEST(missed <= 10);
}
