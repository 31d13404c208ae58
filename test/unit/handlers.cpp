// Events that act, and the solution that `solve` returns.

#include "problems/hard_discs.hpp"
#include "support.hpp"

#include <random>

namespace {

using event = rk::event<line>;
using force = any_velocity_force<line>;
const force fall = [](const line& /*q*/, const line& /*v*/, line& a, double /*t*/) {
    a.assign(a.size(), -2);
};
const force no_force = [](const line& /*q*/, const line& /*v*/, line& /*a*/, double /*t*/) {};
const force spring = [](const line& q, const line& /*v*/, line& a, double /*t*/) { a[0] = -q[0]; };

auto dense(double tolerance = 1e-12) {
    return odeint::make_dense_output(tolerance, tolerance, order_16<line>{});
}

event bounce(std::size_t ball, double floor, double restitution,
             rk::crossing direction = rk::crossing::falling) {
    return event{[=](const line& q, const line& /*v*/, double /*t*/) { return q[ball] - floor; },
                 direction}
        .handled_by([=](line& /*q*/, line& v, double /*t*/) { v[ball] *= -restitution; });
}

event at_time(double when) {
    return {[=](const line& /*q*/, const line& /*v*/, double t) { return t - when; }};
}

/// Of a ball dropped from `height` under the force `fall`, counted from 0.
double landing(double height, double restitution, int n) {
    return std::sqrt(height) *
           (1 + 2 * restitution * (1 - std::pow(restitution, n)) / (1 - restitution));
}

} // namespace

BOOST_AUTO_TEST_CASE(random_balls_land_at_the_times_of_the_closed_form) {
    std::mt19937 random(4);
    const auto uniform = [&] { return std::uniform_real_distribution<double>()(random); };
    for (int trial = 0; trial < 300; ++trial) {
        const double restitution = 0.9 * std::pow(1e-3 / 0.9, uniform());
        const double floor = trial % 2 == 0 ? 0 : 0.3;
        const line heights{1, 1 + std::pow(1e-17, 0.7 + 0.3 * uniform())};
        const rk::crossing direction =
            trial % 3 == 0 ? rk::crossing::either : rk::crossing::falling;
        const std::vector events{bounce(0, floor, restitution, direction),
                                 bounce(1, floor, restitution, direction)};
        // The last hop is still a million ulp high.
        const int hops = static_cast<int>(std::log(1e-5) / std::log(restitution));
        const double end = (landing(1, restitution, hops - 1) + landing(1, restitution, hops)) / 2;
        line_state x{{floor + heights[0], floor + heights[1]}, {0, 0}};
        std::array<line, 2> times;
        for (double t = 0; t < end;) {
            const double cut = std::min(
                end, random() % 2 == 0
                         ? t + uniform()
                         : std::max(t, landing(1, restitution, static_cast<int>(times[0].size()))));
            for (const auto& hit :
                 rk::integrate_events(dense(), fall, x, t, cut, 0.01, events).hits)
                times[hit.index].push_back(hit.time);
            t = cut;
        }
        for (std::size_t ball = 0; ball < 2; ++ball) {
            BOOST_TEST_REQUIRE(times[ball].size() == static_cast<std::size_t>(hops),
                               "trial " << trial);
            for (int n = 0; n < hops; ++n)
                BOOST_TEST(std::abs(times[ball][static_cast<std::size_t>(n)] -
                                    landing(heights[ball], restitution, n)) < 1e-8);
        }
    }
}

BOOST_AUTO_TEST_CASE(bounces_that_pile_up_end_the_run_above_the_floor) {
    for (const double restitution : {0.0, 1e-3, 0.5, 0.8}) {
        for (const double floor : {0.0, 0.3, -1e6}) {
            for (const double epoch : {0.0, 2460000.5}) {
                BOOST_TEST_INFO_SCOPE("restitution " << restitution << ", floor " << floor
                                                     << ", epoch " << epoch);
                line_state x{{floor + 1}, {0}};
                const auto watch = [&](const line_state& now, double /*t*/) {
                    BOOST_TEST_REQUIRE(now.first[0] >= floor * (1 - std::copysign(1e-15, floor)));
                };
                BOOST_CHECK_EXCEPTION(
                    rk::integrate_events(dense(), fall, x, epoch, epoch + 50, 0.1,
                                         {bounce(0, floor, restitution)}, watch),
                    rk::convergence_error, [&](const rk::convergence_error& error) {
                        return std::string(error.what()).find("event 0 pile up") !=
                                   std::string::npos &&
                               std::abs(error.time() - epoch - landing(1, restitution, 10000)) <
                                   0.01;
                    });
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(a_blow_passes_along_a_row_of_touching_balls) {
    std::vector<event> events;
    for (std::size_t i = 0; i < 3; ++i)
        events.push_back(event{
            [=](const line& q, const line& /*v*/, double /*t*/) { return q[i + 1] - q[i] - 1; },
            rk::crossing::falling}
                             .handled_by([=](line& /*q*/, line& v, double /*t*/) {
                                 std::swap(v[i], v[i + 1]);
                             }));
    line_state x{{-0.7, 1, 2, 3}, {1, 0, 0, 0}};
    BOOST_TEST(rk::integrate_events(dense(), no_force, x, 0, 2, 0.1, events).hits.size() == 3U);
    BOOST_TEST(state_distance(x, line_state{{0, 1, 2, 4.3}, {0, 0, 0, 1}}) < 1e-14);
}

BOOST_AUTO_TEST_CASE(a_force_that_switches_keeps_its_accuracy) {
    double friction = 0.12;
    bool stuck = false;
    const force dry = [&](const line& q, const line& /*v*/, line& a, double /*t*/) {
        a[0] = stuck ? 0 : friction - q[0];
    };
    const auto turn = [&](line& q, line& /*v*/, double /*t*/) {
        stuck = std::abs(q[0]) < std::abs(friction);
        friction = -friction;
    };
    auto stepper = dense();
    line_state x{{1}, {0}};
    const auto log =
        rk::integrate_events(std::ref(stepper), dry, x, 0, 100, 0.1,
                             {event{[](const line& /*q*/, const line& v, double /*t*/) {
                                  return v[0];
                              }}.handled_by(turn)});
    // Each half swing loses 0.24.
    BOOST_TEST(log.hits.size() == 4U);
    BOOST_TEST(state_distance(x, line_state{{0.04}, {0}}) < 1e-11);
    BOOST_TEST(stepper.stats().rejected_steps < 5U);

    double thrust = 0;
    const force rocket = [&](const line& q, const line& /*v*/, line& a, double /*t*/) {
        a[0] = thrust - q[0];
    };
    const auto toggle = [&](line& /*q*/, line& /*v*/, double /*t*/) { thrust = 1 - thrust; };
    rk::integrate_events(dense(), rocket, x = {{0}, {0}}, 0, 6.2, 0.1,
                         {at_time(0.1).handled_by(toggle), at_time(2.3).handled_by(toggle)});
    BOOST_TEST(std::abs(x.first[0] - (std::cos(6.2 - 2.3) - std::cos(6.2 - 0.1))) < 1e-11);
}

BOOST_AUTO_TEST_CASE(a_handler_may_stop_the_run_but_not_resize_the_state) {
    const auto halt = [](line& /*q*/, line& v, double /*t*/) { return v[0] = 7, rk::action::stop; };
    line_state x{{1}, {0}};
    const auto log =
        rk::integrate_events(dense(), fall, x, 0, 9, 0.1, {at_time(0.5).handled_by(halt)});
    BOOST_TEST((log.stopped && log.time == 0.5 && x.second[0] == 7));
    BOOST_TEST(std::abs(log.hits.at(0).state.second[0] + 1) < 1e-14);
    const auto grow = [](line& q, line& /*v*/, double /*t*/) { q.push_back(0); };
    BOOST_TEST(refuses("resized", [&] {
        rk::integrate_events(dense(), fall, x, 0, 9, 0.1, {at_time(0.5).handled_by(grow)});
    }));
    BOOST_TEST(x.first.size() == 1U);
}

BOOST_AUTO_TEST_CASE(hard_discs_never_overlap) {
    const problems::hard_discs gas{7};
    const std::vector<event> events = gas.collisions();
    line_state x = gas.start();
    const auto run = rk::solve(dense(), no_force, x, 0, 15, events);
    BOOST_TEST(run.hits().size() > 100U);
    for (int n = 0; n <= 1500; ++n) {
        x = run(n / 100.0);
        for (const event& each : events)
            BOOST_TEST_REQUIRE(each.g(x.first, x.second, 0) > -1e-15);
    }
    BOOST_TEST(
        std::abs(problems::hard_discs::energy(x) / problems::hard_discs::energy(gas.start()) - 1) <
        1e-13);
}

BOOST_AUTO_TEST_CASE(a_solution_gives_the_state_at_any_time) {
    for (const double end : {62.0, -6.2, 0.0}) {
        std::uint64_t seen = 0;
        const auto run = rk::solve(dense(), spring, line_state{{1}, {0}}, 0, end, {},
                                   [&](const line_state& /*x*/, double /*t*/) { ++seen; });
        for (int n = 0; n <= 100; ++n) {
            const double t = end * (n / 100.0);
            BOOST_TEST(state_distance(run(t), line_state{{std::cos(t)}, {-std::sin(t)}}) < 1e-11);
        }
        BOOST_TEST((run.end_time() == end && !run.stopped() && seen == run.stats().steps + 1));
        BOOST_TEST(refuses("covers only", [&] { return run(end + std::copysign(1e-9, end)); }));
        BOOST_TEST(refuses("covers only", [&] { return run(not_a_number); }));
    }
    const auto ball = rk::solve(dense(), fall, line_state{{1}, {0}}, 0, 1.9, {bounce(0, 0, 0.5)});
    BOOST_TEST(state_distance(ball(0.5), line_state{{0.75}, {-1}}) < 1e-14);
    BOOST_TEST(state_distance(ball(ball.hits().at(0).time), line_state{{0}, {1}}) < 1e-14);
    BOOST_TEST(state_distance(ball(1.5), line_state{{0.25}, {0}}) < 1e-14);
    BOOST_TEST(throws_with<odeint::no_progress_error>("limit of 10 steps", [] {
        rk::solve(dense(), spring, line_state{{1}, {0}}, 0, 1e3, {}, odeint::null_observer{}, 10);
    }));
}

BOOST_AUTO_TEST_CASE(solve_works_in_any_unit_of_time) {
    const auto check = [](auto unit, double bound) {
        using T = decltype(unit);
        const auto vibration = [=](T q, T& a) { a = -q / unit / unit; };
        const auto run = rk::solve(odeint::make_dense_output(0, T(bound / 100), order_16<T>{}),
                                   vibration, std::pair<T, T>{T(1e-10), 0}, 0, 10 * unit);
        BOOST_TEST(std::abs(run(7 * unit).first / 1e-10 - std::cos(7)) < bound);
    };
    check(1e-15, 1e-10);
    check(1e-18, 1e-10);
    check(1e-9F, 1e-4);
}

BOOST_AUTO_TEST_CASE(outputs_on_a_grid_come_in_order_with_the_handlers_and_may_stop_the_run) {
    for (const double way : {1.0, -1.0}) {
        line order;
        const event floor = bounce(0, 0, 1).handled_by([&](line& /*q*/, line& v, double t) {
            order.push_back(std::round(way * t));
            v[0] = -v[0];
        });
        line times{6.2, 0, 0.1, 0.1, 2.5, 3.5, -1, 9};
        for (double& t : times)
            t *= way;
        const auto see = [&](const line_state& now, double t) {
            order.push_back(way * t);
            BOOST_TEST(std::abs(now.first[0] - 1 + std::pow(std::remainder(t, 2), 2)) < 1e-12);
            return way * t == 3.5 ? rk::action::stop : rk::action::record;
        };
        line_state x{{1}, {0}};
        const auto log =
            rk::integrate_events(dense(), fall, x, 0, 8 * way, way, {floor, at_time(3.6 * way)},
                                 rk::observe_at(times, see));
        BOOST_TEST(order == (line{0, 0.1, 0.1, 1, 2.5, 3, 3.5}), boost::test_tools::per_element());
        BOOST_TEST((log.stopped && log.time == 3.5 * way && log.hits.size() == 2));
        BOOST_TEST(std::abs(x.first[0] - 0.75) < 1e-12);
    }
}

BOOST_AUTO_TEST_CASE(an_empty_span_needs_no_direction) {
    line_state x{{2}, {1}};
    BOOST_TEST(rk::integrate_events(dense(), fall, x, 3, 3, 0, {at_time(3)}).time == 3);
    BOOST_TEST(x.first[0] == 2);
}
