#include "dice.hpp"
#include "drivers.hpp"

using program::driver;

namespace {

void orbit(const line& x, line& rate, double /*t*/) {
    const double cube = std::pow(std::hypot(x[0], x[1]), 3);
    rate = {x[2], x[3], -x[0] / cube, -x[1] / cube};
}

line on_orbit(double eccentricity, double t) {
    const plane_state x = kepler::exact(eccentricity, t);
    return {x.first[0], x.first[1], x.second[0], x.second[1]};
}

/// The work of `integrate_times`.
rk::statistics work_through(const line& times, double tolerance, const program::system& rates,
                            line x) {
    auto stepper = odeint::make_controlled(tolerance, tolerance, program::ours{});
    odeint::integrate_times(std::ref(stepper), rates, x, times.begin(), times.end(), 0.1,
                            [](const line& /*x*/, double /*t*/) {});
    return stepper.stats();
}

} // namespace

BOOST_AUTO_TEST_CASE(more_outputs_keep_the_error_of_the_same_order_and_under_dopri5s) {
    dice roll(1);
    for (int round = 0; round < 8; ++round) {
        const double eccentricity = roll.between(0, 0.7);
        const double tolerance = round == 0 ? 1e-6 : roll.decades(-10, -3);
        const auto error = [&](const program::result& run) {
            return distance(run.x, on_orbit(eccentricity, 16));
        };
        const line start = on_orbit(eccentricity, 0);
        const double free =
            error(program::run(orbit, start, {driver::adaptive, tolerance, 16, 1024}));
        for (const driver how : {driver::by_value, driver::by_reference, driver::ticks}) {
            for (const int outputs : {roll.power_of_two(2, 6), roll.power_of_two(7, 11)}) {
                const program::settings use{how, tolerance, 16, outputs};
                BOOST_TEST_INFO_SCOPE(use << ", eccentricity " << eccentricity);
                const double ours = error(program::run(orbit, start, use));
                // Errors differ by chance with the steps, and add up over several turns.
                BOOST_TEST(ours < 10 * std::max(free, tolerance));
                BOOST_TEST(ours < std::max(error(program::run<program::dopri5>(orbit, start, use)),
                                           tolerance));
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(short_steps_take_no_more_calls_than_dopri5s) {
    for (const double tolerance : {1e-3, 1e-6, 1e-10}) {
        const program::settings use{driver::by_value, tolerance, 16, 4096};
        BOOST_TEST_INFO_SCOPE(use);
        BOOST_TEST(program::run(orbit, on_orbit(0.3, 0), use).calls <=
                   program::run<program::dopri5>(orbit, on_orbit(0.3, 0), use).calls);
    }
}

BOOST_AUTO_TEST_CASE(short_steps_under_an_absolute_tolerance_alone_are_as_cheap) {
    auto stepper = odeint::make_controlled(1e-6, 0.0, program::ours{});
    line x = on_orbit(0.5, 0);
    odeint::integrate_const(std::ref(stepper), program::system(orbit), x, 0.0, 8.0, 1.0 / 128,
                            [](const line& /*x*/, double /*t*/) {});
    BOOST_TEST(distance(x, on_orbit(0.5, 8)) < 1e-5);
    // Dopri5 takes six calls a step.
    BOOST_TEST(stepper.stats().force_evaluations < 6 * 8 * 128U);
}

BOOST_AUTO_TEST_CASE(close_outputs_at_the_start_do_not_slow_the_rest_of_a_run) {
    const rk::statistics free = work_through({0, 62}, 1e-11, orbit, on_orbit(0.5, 0));
    const rk::statistics watched = work_through({0, 0.001, 0.002, 0.003, 0.004, 0.005, 0.006, 62},
                                                1e-11, orbit, on_orbit(0.5, 0));
    BOOST_TEST(watched.force_evaluations < 2 * free.force_evaluations);
}

BOOST_AUTO_TEST_CASE(steps_shrink_ahead_of_an_encounter_under_integrate_times) {
    const rk::statistics work = work_through({0, 31, 62}, 1e-11, orbit, on_orbit(0.9, 0));
    BOOST_TEST(20 * work.rejected_steps < work.steps);
}

BOOST_AUTO_TEST_CASE(outputs_that_differ_by_a_rounding_leave_a_stiff_run_on_newton) {
    line times;
    for (int n = 1; n <= 62; ++n)
        times.insert(times.end(), {1.0 * n, std::nextafter(n, infinity)});
    const auto stiff = [](const line& x, line& rate, double t) {
        rate[0] = 1e6 * (std::cos(t) - x[0]);
    };
    BOOST_TEST(work_through(times, 1e-11, stiff, {1}).solver_switches < 10U);
}

BOOST_AUTO_TEST_CASE(an_input_that_changes_between_calls_is_not_taken_for_an_error) {
    double input = 0;
    const program::system spring = [&](const line& x, line& rate, double /*t*/) {
        rate = {x[1], input - x[0]};
    };
    auto stepper = odeint::make_controlled(1e-6, 1e-6, program::ours{});
    line x{1, 0};
    // Under each input, q + i v turns about it.
    std::complex<double> right = 1;
    for (int n = 0; n < 62; ++n) {
        input = n % 2;
        odeint::integrate_adaptive(std::ref(stepper), spring, x, 0.1 * n, 0.1 * (n + 1), 0.1);
        right = input + (right - input) * std::polar(1.0, -0.1);
    }
    BOOST_TEST(distance(x, line{right.real(), right.imag()}) < 1e-5);
    BOOST_TEST(stepper.stats().rejected_steps < 10U);
}

BOOST_AUTO_TEST_CASE(a_stepper_whose_state_is_kicked_does_less_work_than_a_new_one) {
    const auto calls = [](bool renews) {
        auto stepper = odeint::make_controlled(1e-6, 1e-6, program::ours{});
        std::uint64_t count = 0;
        const program::system counted = [&](const line& x, line& rate, double t) {
            ++count;
            orbit(x, rate, t);
        };
        line x = on_orbit(0.1, 0);
        for (int n = 0; n < 62; ++n) {
            if (renews)
                stepper = odeint::make_controlled(1e-6, 1e-6, program::ours{});
            odeint::integrate_adaptive(std::ref(stepper), counted, x, 1.0 * n, n + 1.0, 1.0);
            x[2] += n % 2 == 0 ? 1e-3 : -1e-3;
        }
        return count;
    };
    BOOST_TEST(4 * calls(false) < 3 * calls(true));
}

BOOST_AUTO_TEST_CASE(a_stepper_passed_by_value_keeps_its_history) {
    const program::system stiff = [](const line& x, line& rate, double t) {
        rate[0] = 1e6 * (std::cos(t) - x[0]);
    };
    for (const auto& [system, start] :
         {std::pair{stiff, line{1}}, std::pair{program::system(orbit), on_orbit(0.5, 0)}}) {
        const program::result by_value =
            program::run(system, start, {driver::by_value, 1e-6, 16, 128});
        const program::result by_reference =
            program::run(system, start, {driver::by_reference, 1e-6, 16, 128});
        BOOST_TEST(by_value.calls == by_reference.calls);
        BOOST_TEST(by_value.x == by_reference.x);
    }
}

BOOST_AUTO_TEST_CASE(the_last_call_of_a_step_is_at_its_end) {
    for (const double stiffness : {1.0, 1e6}) {
        line seen;
        double seen_at = 0;
        const program::system logging = [&](const line& x, line& rate, double t) {
            seen = x;
            seen_at = t;
            rate = {x[1], -x[0], stiffness * (x[0] - x[2])};
        };
        auto stepper = odeint::make_controlled(1e-8, 1e-8, program::ours{});
        line x{1, 0, 1};
        for (double t = 0.1, dt = 0.1; t < 6.2;) {
            if (stepper.try_step(logging, x, t, dt) == odeint::success) {
                BOOST_TEST(distance(seen, x) < 1e-8);
                BOOST_TEST(std::abs(seen_at - t) < 1e-12);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(a_fixed_step_crosses_a_switch_and_bears_noise) {
    const auto end_of = [](const program::system& system, double start,
                           std::uint64_t& rough_steps) {
        program::ours stepper;
        line x{start};
        for (int n = 0; n < 200; ++n)
            stepper.do_step(system, x, n * 0.01, 0.01);
        rough_steps = stepper.stats().rough_steps;
        return x[0];
    };
    std::uint64_t rough_steps = 0;
    const auto relay = [](const line& x, line& rate, double /*t*/) { rate[0] = x[0] > 0 ? -1 : 1; };
    BOOST_TEST(std::abs(end_of(relay, 0.995, rough_steps)) < 0.01);
    BOOST_TEST(rough_steps > 0U);

    const auto in_float = [](const line& x, line& rate, double /*t*/) {
        rate[0] = -static_cast<float>(x[0]);
    };
    BOOST_TEST(std::abs(end_of(in_float, 1, rough_steps) - std::exp(-2.0)) < 1e-7);

    const auto smooth = [](const line& x, line& rate, double /*t*/) { rate[0] = -x[0]; };
    BOOST_TEST(std::abs(end_of(smooth, 1, rough_steps) - std::exp(-2.0)) < 1e-15);
    BOOST_TEST(rough_steps == 0U);
}
