#include "dice.hpp"
#include "drivers.hpp"

#include "problems/stiff_kinetics.hpp"

#include <numeric>

using program::driver;

namespace {

struct problem {
    program::system system;
    line start, answer;
    double end;
};

/// Draws problems and settings, and runs each under every driver.
void check_family(const std::function<problem(dice&)>& draw, std::uint64_t most_calls) {
    // The errors of single steps add up to a few tolerances.
    constexpr double most_tolerances = 30;
    for (unsigned seed = 0; seed < 6; ++seed) {
        dice roll(seed);
        const problem drawn = draw(roll);
        const double tolerance = seed == 0 ? 1e-6 : roll.decades(-9, -3);
        const int outputs = roll.power_of_two(3, 7);
        for (const driver how : program::all_drivers) {
            const program::settings use{how, tolerance, drawn.end, outputs};
            BOOST_TEST_INFO_SCOPE("seed " << seed << ", " << use);
            const program::result found = program::run(drawn.system, drawn.start, use);
            BOOST_TEST(distance(found.x, drawn.answer) < most_tolerances * tolerance);
            BOOST_TEST(found.calls < most_calls);
        }
    }
}

/// A ring's sine of one wavelength, and the rate at which diffusion wears it down.
std::pair<line, double> ring_mode(std::size_t size) {
    const double angle = two_pi / static_cast<double>(size);
    line mode(size);
    for (std::size_t i = 0; i < size; ++i)
        mode[i] = std::sin(angle * static_cast<double>(i));
    return {mode, std::pow(2 * std::sin(angle / 2) / angle, 2)};
}

void ring_diffusion(const line& u, line& rate, double /*t*/) {
    const std::size_t size = u.size();
    const double scale = std::pow(static_cast<double>(size) / two_pi, 2);
    for (std::size_t i = 0; i < size; ++i)
        rate[i] = scale * (u[(i + size - 1) % size] - 2 * u[i] + u[(i + 1) % size]);
}

} // namespace

BOOST_AUTO_TEST_CASE(a_fast_relaxation_is_followed_beside_a_neighbour_of_any_size) {
    check_family(
        [](dice& roll) {
            const double rate = roll.decades(2, 8);
            const double neighbour = roll.decades(0, 15);
            return problem{[=](const line& x, line& d, double t) {
                               d = {0, std::cos(t) - rate * std::sinh(x[1] - std::sin(t))};
                           },
                           {neighbour, 1},
                           {neighbour, std::sin(8.0)},
                           8};
        },
        40000);
}

BOOST_AUTO_TEST_CASE(a_jacobian_from_before_a_switch_opened_freezes_nothing) {
    check_family(
        [](dice& roll) {
            const double conductance = roll.decades(4, 10);
            const double opens = roll.between(1, 3);
            return problem{[=](const line& x, line& d, double t) {
                               d[0] = (t < opens ? conductance * (1 - x[0]) : 0) - x[0];
                           },
                           {0},
                           {conductance / (1 + conductance) * std::exp(opens - 4)},
                           4};
        },
        40000);
}

BOOST_AUTO_TEST_CASE(a_mode_that_grows_from_far_below_the_tolerance_is_followed) {
    check_family(
        [](dice& roll) {
            const double fast = roll.decades(1, 5);
            const double seed = roll.decades(-16, -11);
            return problem{[=](const line& x, line& d, double /*t*/) {
                               d = {x[0] * (1 - x[0]), fast * (x[0] - x[1])};
                           },
                           {seed, 0},
                           {1 / (1 + std::exp(-64.0) / seed), 1 / (1 + std::exp(-64.0) / seed)},
                           64};
        },
        40000);
}

BOOST_AUTO_TEST_CASE(repeated_doses_are_not_stepped_over) {
    for (const double length : {0.5, 2.0, 6.2}) {
        const program::system dosed = [=](const line& x, line& d, double t) {
            d[0] = (std::fmod(t, 16) < length ? 1 : 0) - 0.05 * x[0];
        };
        double exact = 0;
        for (int dose = 0; dose < 16; ++dose)
            exact = (exact + std::expm1(0.05 * length) / 0.05) * std::exp(-0.05 * 16);
        for (const driver how : {driver::adaptive, driver::dense}) {
            BOOST_TEST_INFO_SCOPE("length " << length << ", driver " << static_cast<int>(how));
            // A missed dose, even the second, would leave far more.
            BOOST_TEST(std::abs(program::run(dosed, {0}, {how, 1e-10, 256, 4096}).x[0] - exact) <
                       1e-7);
        }
    }
}

BOOST_AUTO_TEST_CASE(fewer_stages_still_see_a_pulse_of_a_fifth_of_max_dt) {
    for (int trial = 0; trial < 100; ++trial) {
        const double from = 0.061 * trial;
        const program::system kick = [=](const line& /*x*/, line& rate, double t) {
            rate[0] = t >= from && t < from + 0.03 ? 1 : 0;
        };
        line x{0};
        odeint::integrate_adaptive(odeint::make_controlled(1e-8, 1e-8, 0.15, program::ours{}), kick,
                                   x, 0.0, 6.2, 0.15);
        BOOST_TEST(std::abs(x[0] - 0.03) < 1e-6);
    }
}

BOOST_AUTO_TEST_CASE(published_kinetics_come_out_right_at_any_tolerance) {
    const auto check = [](auto kinetics) {
        const auto start = kinetics.start();
        for (const double tolerance : {1e-4, 1e-7, 1e-10}) {
            BOOST_TEST_INFO_SCOPE(kinetics.name << " at " << tolerance);
            const program::result found =
                program::run(kinetics, {start.begin(), start.end()},
                             {driver::adaptive, tolerance, kinetics.end, 1 << 20});
            BOOST_TEST(distance(found.x, line(kinetics.answer.begin(), kinetics.answer.end())) <
                       10 * tolerance);
            BOOST_TEST(found.calls < 10000U);
        }
    };
    check(problems::hires{});
    check(problems::pollution{});
}

BOOST_AUTO_TEST_CASE(smooth_stiff_kinetics_are_not_taken_for_rough) {
    using problem = problems::robertson;
    for (const double tolerance : {1e-8, 7e-9, 5e-9, 1e-9}) {
        BOOST_TEST_INFO_SCOPE(tolerance);
        auto x = problem::start();
        auto stepper =
            odeint::make_controlled(1e-14, tolerance, rk::first_order_tfc<decltype(x)>{});
        odeint::integrate_adaptive(std::ref(stepper), problem{}, x, 0.0, problem::end, 1e-6);
        BOOST_TEST(problems::relative_error<problem>(x) < 1e-6);
        BOOST_TEST(4 * stepper.stats().rejected_steps < stepper.stats().steps);
    }
}

/// The sine's round-off gives its first point a steady push, which is no seed.
BOOST_AUTO_TEST_CASE(a_pattern_is_found_from_fewer_calls_than_one_dense_jacobian) {
    for (const std::size_t size : {1000U, 1001U, 3000U, 3001U}) {
        auto [mode, rate] = ring_mode(size);
        const program::result found =
            program::run(ring_diffusion, mode, {driver::adaptive, 1e-6, 1, 1024});
        for (double& value : mode)
            value *= std::exp(-rate);
        BOOST_TEST(distance(found.x, mode) < 1e-6);
        BOOST_TEST(found.calls < size);
    }
}

BOOST_AUTO_TEST_CASE(a_dense_stiff_system_over_the_limit_is_told_what_to_do) {
    rk::options small;
    small.max_dense_size = 20;
    const program::system coupled = [](const line& x, line& rate, double t) {
        const double sum = std::accumulate(x.begin(), x.end(), 0.0);
        for (std::size_t i = 0; i < x.size(); ++i)
            rate[i] = 1e6 * (std::cos(t) - x[i] - sum);
    };
    line x(40, 0.1);
    BOOST_TEST(throws_with<std::exception>("max_dense_size", [&] {
        odeint::integrate_adaptive(odeint::make_controlled(1e-6, 1e-6, program::ours(small)),
                                   coupled, x, 0.0, 1.0, 0.1);
    }));
}

/// The first dt is too long for fixed point, which suggests Newton, and its half feels the dose.
BOOST_AUTO_TEST_CASE(a_change_of_solver_does_not_leap_over_a_dose) {
    for (int n = 0; n < 40; ++n) {
        const double from = 4 + 0.25 * n;
        const program::system dosed = [=](const line& x, line& rate, double t) {
            rate[0] = (t > from && t < from + 2.5 ? 1 : 0) - 0.1 * x[0];
        };
        const double right =
            2 * std::exp(-3.2) + 10 * std::expm1(0.25) * std::exp(-0.1 * (32 - from));
        const line x = program::run(dosed, {2}, {driver::adaptive, 1e-7, 32, 1}).x;
        BOOST_TEST(std::abs(x[0] - right) < 1e-5, "the dose from " << from << " is missed");
    }
}

/// The first dt reaches from just before the diode opens to after it has shut, at the peak. Its
/// equations have a solution that conducts throughout.
BOOST_AUTO_TEST_CASE(a_step_does_not_leap_into_a_diode_and_past_its_peak) {
    constexpr double leak = 0.2;
    const auto diode = [](const line& x, line& rate, double t) {
        rate[0] = 1e7 * std::max(std::sin(t) - x[0], 0.0) - leak * x[0];
    };
    const double shuts = two_pi / 4 + std::atan(leak);
    for (int n = 0; n < 20; ++n) {
        const double start = 0.2 + 0.01 * n;
        const double end = start + 1.7;
        line x{std::sin(start + 0.1)};
        odeint::integrate_adaptive(
            odeint::make_controlled(1e-6, 1e-6,
                                    rk::first_order_tfc<line, rk::radau<4>, rk::newton<>>{}),
            diode, x, start, end, end - start);
        BOOST_TEST(std::abs(x[0] - std::sin(shuts) * std::exp(leak * (shuts - end))) < 3e-5, start);
    }
}
