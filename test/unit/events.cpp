#include "support.hpp"

namespace {

using event = rk::event<plane>;
const any_force<plane> spring = oscillator{};
const double pi = two_pi / 2;

auto dense() {
    return odeint::make_dense_output(1e-12, 1e-12, order_16<plane>{});
}

event level(std::size_t component, double height, rk::crossing direction = rk::crossing::either,
            rk::action response = rk::action::record) {
    return {[=](const plane& q, const plane& /*v*/, double /*t*/) { return q[component] - height; },
            direction, response};
}

} // namespace

BOOST_AUTO_TEST_CASE(several_events_come_in_time_order) {
    for (const double sense : {1, -1}) {
        plane_state x = circle(0);
        const auto log = rk::integrate_events(dense(), spring, x, 0, 20 * sense, 0.1 * sense,
                                              {level(1, 0), level(0, 0)});
        BOOST_TEST_REQUIRE(log.hits.size() == 12U);
        for (std::size_t n = 0; n < log.hits.size(); ++n) {
            const double expected = sense * static_cast<double>(n + 1) * pi / 2;
            BOOST_TEST(log.hits[n].index == (n + 1) % 2);
            BOOST_TEST(std::abs(log.hits[n].time - expected) < 1e-12);
            BOOST_TEST(state_distance(log.hits[n].state, circle(expected)) < 1e-11);
        }
        BOOST_TEST((!log.stopped && log.time == 20 * sense));
        BOOST_TEST(state_distance(x, circle(20 * sense)) < 1e-11);
    }
}

BOOST_AUTO_TEST_CASE(the_direction_selects_crossings) {
    plane_state x = circle(0);
    const auto log = rk::integrate_events(
        dense(), spring, x, 0, 6, 0.1,
        {level(0, 0, rk::crossing::rising), level(0, 0.5, rk::crossing::falling)});
    BOOST_TEST_REQUIRE(log.hits.size() == 2U);
    BOOST_TEST((log.hits[0].direction == rk::crossing::falling &&
                std::abs(log.hits[0].time - pi / 3) < 1e-12));
    BOOST_TEST((log.hits[1].direction == rk::crossing::rising &&
                std::abs(log.hits[1].time - 3 * pi / 2) < 1e-12));
}

BOOST_AUTO_TEST_CASE(a_stop_ends_the_log_and_a_restart_goes_on) {
    const std::vector events{level(0, -0.01), level(0, 0, rk::crossing::either, rk::action::stop),
                             level(0, 0.01), level(0, 0)};
    plane_state x = circle(0);
    auto log = rk::integrate_events(dense(), spring, x, 0, 20, 0.1, events);
    BOOST_TEST((log.stopped && log.hits.size() == 3 && log.hits[0].index == 2));
    BOOST_TEST(state_distance(x, circle(pi / 2)) < 1e-12);
    log = rk::integrate_events(dense(), spring, x, log.time, 20, 0.1, events);
    BOOST_TEST(log.hits.size() == 4U);
    BOOST_TEST(std::abs(log.time - 3 * pi / 2) < 1e-12);
}

BOOST_AUTO_TEST_CASE(a_ball_bounces_at_the_right_times) {
    const any_force<plane> fall = [](const plane& /*q*/, plane& a) { a = {0, -2}; };
    for (const rk::crossing direction : {rk::crossing::falling, rk::crossing::either}) {
        auto stepper = dense();
        plane_state x{{0, 1}, {}};
        double t = 0;
        for (int bounce = 0; bounce < 20; ++bounce) {
            t = rk::integrate_events(std::ref(stepper), fall, x, t, 100, 1,
                                     {level(1, 0, direction, rk::action::stop)})
                    .time;
            BOOST_TEST(std::abs(t - (3 - std::ldexp(2, -bounce))) <
                       std::ldexp(1e-14, bounce)); // the height's error over the speed
            x.second[1] *= -0.5;
        }
    }
}

BOOST_AUTO_TEST_CASE(two_roots_a_sixteenth_of_a_step_apart_are_both_found) {
    const any_force<plane> no_force = [](const plane& /*q*/, plane& /*a*/) {};
    for (int trial = 0; trial < 90; ++trial) {
        const double first = 0.01 + trial / 100.0;
        const event pair{[&](const plane& /*q*/, const plane& /*v*/, double t) {
            return (t - first) * (t - first - 0.063);
        }};
        auto stepper = dense();
        plane_state x = circle(0);
        BOOST_TEST(
            rk::integrate_events(std::ref(stepper), no_force, x, 0, 1, 1, {pair}).hits.size() ==
            2U);
        BOOST_TEST(stepper.stats().steps == 1U);
    }
}

BOOST_AUTO_TEST_CASE(a_root_on_a_boundary_is_found_once) {
    const std::vector events{
        event{[](const plane& /*q*/, const plane& /*v*/, double t) { return t - 1; }}};
    plane_state x = circle(0);
    BOOST_TEST(rk::integrate_events(dense(), spring, x, 0, 2, 1, events).hits.size() == 1U);
    BOOST_TEST(rk::integrate_events(dense(), spring, x, 0, 1, 1, events).hits.size() == 1U);
    BOOST_TEST(rk::integrate_events(dense(), spring, x, 1, 2, 1, events).hits.empty());
}

BOOST_AUTO_TEST_CASE(roots_are_found_where_the_time_is_coarse) {
    plane_state x = circle(0);
    const auto log = rk::integrate_events(dense(), spring, x, 1e13, 1e13 + 10, 0.1, {level(0, 0)});
    BOOST_TEST_REQUIRE(log.hits.size() == 3U);
    BOOST_TEST(std::abs(log.hits[0].time - 1e13 - pi / 2) < 0.02);
}

BOOST_AUTO_TEST_CASE(bad_events_and_times_are_refused) {
    plane_state x = circle(0);
    BOOST_TEST(refuses("no function",
                       [&] { rk::integrate_events(dense(), spring, x, 0, 1, 0.1, {event{}}); }));
    BOOST_TEST(refuses("not finite", [&] {
        rk::integrate_events(dense(), spring, x, 0, 1, 0.1, {level(0, not_a_number)});
    }));
    BOOST_TEST(
        refuses("must lead", [&] { rk::integrate_events(dense(), spring, x, 0, 1, -0.1, {}); }));
    BOOST_TEST(state_distance(x, circle(0)) == 0);
}
