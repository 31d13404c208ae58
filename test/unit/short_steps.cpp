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
