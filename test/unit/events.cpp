#include "support.hpp"

#include <algorithm>
#include <cstdint>
#include <random>

namespace {

using event = rk::event<plane>;
const any_force<plane> spring = oscillator{};
const any_force<plane> no_force = [](const plane& /*q*/, plane& /*a*/) {};
using scalars = std::tuple<float, double>;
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

BOOST_AUTO_TEST_CASE_TEMPLATE(random_cuts_of_a_run_give_each_root_once, T, scalars) {
    using point = std::array<T, 2>;
    const T epsilon = std::numeric_limits<T>::epsilon();
    const std::function<void(const point&, point&)> springs = [](const point& q, point& a) {
        a = {-q[0], -q[1]};
    };
    std::mt19937 random(9);
    const auto uniform = [&] { return std::uniform_real_distribution<T>()(random); };
    for (int trial = 0; trial < 150; ++trial) {
        // Three levels, from equal to thousands of ulp apart, on two coordinates that move alike.
        const T height = trial % 3 == 0 ? 0 : uniform() - T(0.5);
        const T sense = trial % 2 == 0 ? 1 : -1;
        std::vector<rk::event<point>> events;
        for (std::size_t n = 0; n < 3; ++n) {
            const T target = height + epsilon * std::floor(std::pow(T(1e4), uniform()) / 2);
            events.push_back(
                {[=](const point& q, const point& /*v*/, T /*t*/) { return q[n % 2] - target; },
                 rk::crossing::either, random() % 2 == 0 ? rk::action::stop : rk::action::record});
        }
        std::pair<point, point> x{{1, 1}, {0, 0}};
        std::array<std::vector<T>, 3> times;
        const auto root = [&](int n) {
            return static_cast<T>((n + n % 2) * pi) + (n % 2 == 0 ? 1 : -1) * std::acos(height);
        };
        // Cuts fall anywhere, on each root, and a few ulp to both sides of it.
        std::vector<T> cuts{12};
        for (int n = 0; n < 12; ++n)
            cuts.insert(cuts.end(), {12 * uniform(), root(n % 4),
                                     root(n % 4) * (1 + 20 * epsilon * (uniform() - T(0.5)))});
        std::sort(cuts.begin(), cuts.end());
        T t = 0;
        for (const T cut : cuts) {
            while (sense * t < cut) {
                const auto fresh = odeint::make_dense_output(100 * epsilon, 0, order_16<point>{});
                const auto log =
                    rk::integrate_events(fresh, springs, x, t, sense * cut, sense * T(0.1), events);
                for (const auto& hit : log.hits)
                    times[hit.index].push_back(sense * hit.time);
                t = log.time;
            }
        }
        for (const std::vector<T>& found : times) {
            BOOST_TEST_REQUIRE(found.size() == 4U,
                               "trial " << trial << " has " << found.size() << " hits");
            for (int n = 0; n < 4; ++n)
                BOOST_TEST(std::abs(found[static_cast<std::size_t>(n)] - root(n)) < 2e4 * epsilon);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_graze_is_found_and_a_near_miss_is_not) {
    for (int trial = 0; trial < 40; ++trial) {
        for (const double depth : {1e-8, -1e-8}) {
            const double start = 0.1 + 0.07 * trial;
            plane_state x = circle(start);
            const auto log =
                rk::integrate_events(dense(), spring, x, start, 5, 0.1, {level(0, depth - 1)});
            BOOST_TEST_REQUIRE(log.hits.size() == (depth > 0 ? 2U : 0U));
            if (depth > 0)
                BOOST_TEST(std::abs(log.hits[0].time - (pi - std::sqrt(2e-8))) < 1e-7);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_small_target_is_hit_under_a_huge_step) {
    const std::vector<std::function<double(double)>> shapes{
        [](double r) { return r - 1; }, [](double r) { return r * r - 1; },
        [](double r) { return 1 - 2 / (1 + r); }};
    for (const auto& shape : shapes) {
        for (int trial = 0; trial < 30; ++trial) {
            const double distance = 5 * std::pow(1.3, trial);
            const event touch{[&](const plane& q, const plane& /*v*/, double /*t*/) {
                                  return shape(std::hypot(q[0], q[1]));
                              },
                              rk::crossing::falling, rk::action::stop};
            plane_state x{{-distance, 0.6}, {1, 0}};
            const auto log = rk::integrate_events(dense(), no_force, x, 0, 1e5, 1e5, {touch});
            BOOST_TEST((log.stopped && std::abs(log.time - (distance - 0.8)) < 1e-9));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_function_far_faster_than_the_motion_is_followed) {
    const event fast{
        [](const plane& /*q*/, const plane& /*v*/, double t) { return std::sin(100 * t) - 0.99; }};
    for (const any_force<plane>& force : {spring, no_force}) {
        plane_state x = circle(0);
        BOOST_TEST(rk::integrate_events(dense(), force, x, 0, 10 * pi, 0.1, {fast}).hits.size() ==
                   1000U);
    }
}

BOOST_AUTO_TEST_CASE(the_search_is_cheap_far_from_zero_and_bounded_under_noise) {
    std::mt19937 random(2);
    const auto calls_a_step = [&](const std::function<double(double)>& g, std::size_t hits) {
        std::uint64_t calls = 0;
        const event counted{
            [&](const plane& q, const plane& /*v*/, double /*t*/) { return ++calls, g(q[0]); }};
        auto stepper = dense();
        plane_state x = circle(0);
        BOOST_TEST(rk::integrate_events(std::ref(stepper), spring, x, 0, 100, 0.1, {counted})
                       .hits.size() == hits);
        return calls / stepper.stats().steps;
    };
    BOOST_TEST(calls_a_step([](double q) { return q * q + 0.5; }, 0) <= 16U);
    BOOST_TEST(calls_a_step([](double q) { return q > 0 ? 1 : -1; }, 32) < 1000U);
    BOOST_TEST(calls_a_step([&](double /*q*/) { return 1.0 + static_cast<double>(random() % 100); },
                            0) < 5000U);
}

BOOST_AUTO_TEST_CASE(a_start_at_rest_on_the_surface_is_no_hit) {
    const any_force<plane> pushed = [](const plane& q, plane& a) { a = {1 - q[0], 0}; };
    const auto check = [&](auto method) {
        plane_state x{};
        BOOST_TEST(rk::integrate_events(odeint::make_dense_output(1e-6, 1e-6, method), pushed, x, 0,
                                        5, 1, {level(0, 0)})
                       .hits.empty());
    };
    check(order_16<plane>{});
    check(rk::rkn_tfc<plane, rk::radau<3>, rk::fixed_point>{});
}

BOOST_AUTO_TEST_CASE(a_far_end_does_not_move_a_root) {
    const any_force<plane> fall = [](const plane& /*q*/, plane& a) { a = {-9.81, 0}; };
    for (const double end : {1e3, 1e12, 1e20, 1e30}) {
        const auto run = rk::solve(dense(), fall, plane_state{{1, 0}, {0, 0}}, 0, end,
                                   {level(0, 0, rk::crossing::falling, rk::action::stop)});
        BOOST_TEST(std::abs(run.end_time() - std::sqrt(2 / 9.81)) < 1e-14);
    }
}

BOOST_AUTO_TEST_CASE(a_condition_in_place_of_a_number_is_refused) {
    const event below{[](const plane& q, const plane& /*v*/, double /*t*/) { return q[0] < 0; }};
    BOOST_TEST(
        refuses("a yes or a no", [&] { rk::solve(dense(), spring, circle(0), 0, 9, {below}); }));
}

BOOST_AUTO_TEST_CASE(a_function_is_called_only_at_times_of_the_run) {
    for (const double start : {0.0, 0.1, -6.2, 2460000.5, 8e8}) {
        for (const double span : {10.0, -10.0, 1e-6}) {
            const double end = start + span;
            std::size_t outside = 0;
            const auto watched = [&](const event& inner) {
                return event{[&, inner](const plane& q, const plane& v, double t) {
                    outside += (t - start) * (t - end) > 0 ? 1U : 0U;
                    return inner.g(q, v, t);
                }};
            };
            const event clock{[&](const plane&, const plane&, double t) { return t - end; }};
            // The first is on its surface all along, and the handler of the last runs at the end.
            plane_state x{{1, 0}, {0, 0}};
            const auto log = rk::integrate_events(
                dense(), spring, x, start, end, span / 64,
                {watched(level(1, 0)), watched(level(0, 0)),
                 watched(clock).handled_by([](plane& /*q*/, plane& v, double) { v[0] = 0; })});
            BOOST_TEST(outside == 0U, "from " << start << " for " << span);
            BOOST_TEST(log.hits.size() == (std::abs(span) > 1 ? 4U : 1U));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_function_that_is_zero_but_for_the_solutions_error_is_cheap) {
    for (const double tolerance : {1e-6, 1e-9, 1e-11, 1e-12, 1e-13, 1e-15}) {
        for (const double radius : {1.0, 7e6}) {
            std::uint64_t calls = 0;
            const event apsis{[&](const plane& q, const plane& v, double /*t*/) {
                return ++calls, q[0] * v[0] + q[1] * v[1];
            }};
            auto stepper = odeint::make_dense_output(0.0, tolerance, order_16<plane>{});
            plane_state x{{radius, 0}, {0, radius}};
            rk::integrate_events(std::ref(stepper), spring, x, 0, 100, 0.1, {apsis});
            // The error has a root for each of the 8 terms, and amid rounding TOMS 748 may need
            // two calls for each bit of one.
            BOOST_TEST(calls / stepper.stats().steps < 8U * 2 * 53);
        }
    }
}
