#include "support.hpp"

#include <boost_rkntfc/progress.hpp>

#include <algorithm>
#include <sstream>
#include <vector>

namespace {

using event = rk::event<plane>;
using force = any_velocity_force<plane>;
using automatic = rk::rkn_auto<plane>;
const force gravity = [](const plane& q, const plane& /*v*/, plane& a, double /*t*/) {
    kepler{}(q, a);
};
const force fall = [](const plane& /*q*/, const plane& /*v*/, plane& a, double /*t*/) {
    a = {0, -10};
};
const plane_state pericentre{{0.4, 0}, {0, 2}};
const event apsis{[](const plane& q, const plane& v, double) { return q[0] * v[0] + q[1] * v[1]; }};

event height(double level, rk::crossing direction, rk::action response = rk::action::record) {
    return {[=](const plane& q, const plane& /*v*/, double /*t*/) { return q[1] - level; },
            direction, response};
}

const event floor_bounce =
    height(0, rk::crossing::falling).handled_by([](plane& /*q*/, plane& v, double) {
        v[1] = -v[1];
    });

auto reversible() {
    return rk::make_reversible(
        0.2, [](const plane& q) { return std::pow(std::hypot(q[0], q[1]) + 1e-3, 1.5); },
        order_16<plane>{});
}

struct recording {
    std::vector<std::pair<double, plane_state>> seen;
    void operator()(const plane_state& x, double t) { seen.emplace_back(t, x); }
};

/// The orbit's period is 2 pi.
template <class Log>
void check_apsides(const Log& log, std::size_t count, double start, double sense, double bound) {
    BOOST_TEST_REQUIRE(log.hits.size() == count);
    for (std::size_t n = 0; n < count; ++n)
        BOOST_TEST(std::abs(log.hits[n].time - start -
                            sense * static_cast<double>(n + 1) * two_pi / 2) < bound);
}

} // namespace

using fixed_steppers = std::tuple<order_16<plane>, automatic>;
BOOST_AUTO_TEST_CASE_TEMPLATE(recording_leaves_fixed_steps_as_they_are, Stepper, fixed_steppers) {
    for (const auto& [start, dt] : {std::pair{0.0, 0.1}, {6.2, -0.1}, {2460000.5, 0.125}}) {
        recording alone, watched;
        plane_state x = pericentre, y = pericentre;
        odeint::integrate_n_steps(Stepper{}, gravity, x, start, dt, 200, std::ref(alone));
        const auto log = rk::integrate_events(Stepper{}, gravity, y, start, start + 200 * dt, dt,
                                              {apsis}, std::ref(watched));
        BOOST_TEST((alone.seen == watched.seen && x == y));
        check_apsides(log, static_cast<std::size_t>(400 * std::abs(dt) / two_pi), start,
                      dt > 0 ? 1 : -1, 1e-8);
    }
}

BOOST_AUTO_TEST_CASE(recording_leaves_reversible_steps_as_they_are) {
    for (const double sense : {1, -1}) {
        recording alone, watched;
        plane_state x = pericentre, y = pericentre;
        odeint::integrate_adaptive(reversible(), gravity, x, 0.0, 20 * sense, sense,
                                   std::ref(alone));
        const auto log = rk::integrate_events(reversible(), gravity, y, 0, 20 * sense, sense,
                                              {apsis}, std::ref(watched));
        BOOST_TEST((alone.seen == watched.seen && x == y));
        check_apsides(log, 6, 0, sense, 1e-9);
    }
}

BOOST_AUTO_TEST_CASE(after_a_handler_fixed_steps_keep_their_grid) {
    // The ball lands at t = 1, 3 and 5: on the first grid, and off the others.
    for (const double dt : {0.1, 0.3, 1.0 / 60, 4.5}) {
        recording watched;
        plane_state x{{0, 5}, {1, 0}};
        const auto log = rk::integrate_events(automatic{}, fall, x, 0, 6.2, dt, {floor_bounce},
                                              std::ref(watched));
        BOOST_TEST_REQUIRE(log.hits.size() == 3U);
        BOOST_TEST(std::abs(log.hits[2].time - 5) < 1e-13);
        BOOST_TEST(state_distance(x, plane_state{{6.2, 4.8}, {1, -2}}) < 1e-12);
        std::vector<double> expected{6.2}, times;
        for (int n = 0; n * dt < 6.2 - 1e-9; ++n)
            expected.push_back(n * dt);
        for (const auto& hit : log.hits)
            expected.push_back(hit.time);
        std::sort(expected.begin(), expected.end());
        expected.erase(std::unique(expected.begin(), expected.end()), expected.end());
        for (const auto& [t, state] : watched.seen)
            if (times.empty() || t != times.back())
                times.push_back(t);
        BOOST_TEST(times == expected, boost::test_tools::per_element());
    }
}

BOOST_AUTO_TEST_CASE(reversible_steps_go_on_after_a_handler) {
    plane_state x = pericentre;
    const event turn =
        event{apsis.g, rk::crossing::falling}.handled_by([](plane& /*q*/, plane& v, double) {
            v = {-v[0], -v[1]};
        });
    const auto log = rk::integrate_events(reversible(), gravity, x, 0, two_pi, 1, {turn});
    BOOST_TEST(log.hits.size() == 1U);
    BOOST_TEST(state_distance(x, plane_state{{0.4, 0}, {0, -2}}) < 1e-9);
}

BOOST_AUTO_TEST_CASE(hits_are_found_on_the_pieces_of_a_cut_step) {
    // The contact lasts pi / 1000, well inside one frame.
    const force ground = [](const plane& q, const plane& /*v*/, plane& a, double /*t*/) {
        a = {0, q[1] < 0 ? -1e6 * q[1] : 0};
    };
    recording alone, watched;
    plane_state x{{0, 0.0222}, {0, -1}}, y = x;
    automatic stepper;
    odeint::integrate_n_steps(automatic{}, ground, x, 0.0, 1.0 / 60, 3, std::ref(alone));
    const auto log = rk::integrate_events(std::ref(stepper), ground, y, 0, 3.0 / 60, 1.0 / 60,
                                          {height(0, rk::crossing::either)}, std::ref(watched));
    BOOST_TEST((stepper.stats().cut_steps > 0U && alone.seen == watched.seen));
    BOOST_TEST_REQUIRE(log.hits.size() == 2U);
    BOOST_TEST(std::abs(log.hits[0].time - 0.0222) < 1e-5);
    BOOST_TEST(std::abs(log.hits[1].time - 0.0222 - two_pi / 2000) < 3e-5);
}

BOOST_AUTO_TEST_CASE(an_event_comes_before_a_failure_later_in_its_step) {
    // From rest at distance 1, the distance cos^2 u is reached at (u + sin u cos u) / sqrt 2.
    const plane_state rest{{0, 1}, {0, 0}};
    plane_state x = rest;
    const auto log = rk::integrate_events(automatic{}, gravity, x, 0, 2, 0.5,
                                          {height(0.25, rk::crossing::falling, rk::action::stop)});
    BOOST_TEST(std::abs(log.time - (two_pi / 6 + std::sqrt(3) / 4) / std::sqrt(2)) < 1e-4);
    BOOST_TEST((log.stopped && std::abs(x.first[1] - 0.25) < 1e-14));

    recording watched;
    x = rest;
    BOOST_CHECK_THROW(rk::integrate_events(automatic{}, gravity, x, 0, 2, 0.5,
                                           {height(0.25, rk::crossing::falling)},
                                           std::ref(watched)),
                      rk::convergence_error);
    BOOST_TEST((watched.seen.back() == std::pair{1.0, x}));
}

BOOST_AUTO_TEST_CASE(fixed_steps_give_outputs_and_stop_for_the_observer) {
    recording watched;
    plane_state x{{0, 5}, {1, 0}};
    const auto log = rk::integrate_events(
        automatic{}, fall, x, 0, 6.2, 0.3, {floor_bounce},
        rk::observe_at({0.5, 1.1, 2.9, 3.5}, [&](const plane_state& now, double t) {
            watched(now, t);
            return t > 2 ? rk::action::stop : rk::action::record;
        }));
    BOOST_TEST((log.stopped && log.time == 2.9 && log.hits.size() == 1U));
    BOOST_TEST_REQUIRE(watched.seen.size() == 3U);
    BOOST_TEST(std::abs(watched.seen[1].second.first[1] - 0.95) < 1e-13);
    BOOST_TEST(state_distance(x, plane_state{{2.9, 0.95}, {1, -9}}) < 1e-13);
}

BOOST_AUTO_TEST_CASE(an_event_acts_at_the_edge_of_the_forces_domain) {
    for (const double edge : {0.0, 0.1, -6.2}) {
        // Free fall, but for a force that has no value under the floor.
        const force above = [=](const plane& q, const plane& /*v*/, plane& a, double /*t*/) {
            a = {0, q[1] < edge ? not_a_number : -10};
        };
        const event stop = height(edge, rk::crossing::falling, rk::action::stop);
        const event bounce = event{stop.g, stop.direction}.handled_by(floor_bounce.handler);
        const auto check = [&](auto stepper, double start, double sense, double bound) {
            const plane_state top{{0, edge + 5}, {0, 0}};
            const auto run = [&](plane_state& x, const event& happening) {
                return rk::integrate_events(stepper, above, x = top, start, start + 6 * sense,
                                            0.3 * sense, {happening});
            };
            plane_state x;
            const auto log = run(x, stop);
            BOOST_TEST((log.stopped && std::abs(log.time - start - sense) < bound));
            BOOST_TEST((x.first[1] >= edge && x.first[1] < edge + 1e-14));
            BOOST_TEST(run(x, bounce).hits.size() == 3U);
            BOOST_TEST(state_distance(x, top) < 100 * bound);
            BOOST_CHECK_THROW(run(x, height(edge, rk::crossing::falling)), rk::convergence_error);
        };
        for (const auto& [start, sense] : {std::pair{0.0, 1.0}, {1.0, -1.0}, {2460000.5, 1.0}}) {
            BOOST_TEST_CONTEXT("edge " << edge << ", start " << start) {
                const double bound = 1e-10 + 1e-14 * start;
                check(automatic{}, start, sense, bound);
                check(odeint::make_dense_output(1e-9, 1e-9, automatic{}), start, sense, bound);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(a_progress_bar_follows_the_time) {
    std::ostringstream out;
    const auto stars = [&] {
        const std::string text = out.str();
        return static_cast<double>(std::count(text.begin(), text.end(), '*'));
    };
    plane_state x{};
    odeint::integrate_const(automatic{}, fall, x, 6.2, -3.8, -0.5,
                            rk::progress_bar(
                                6.2, -3.8,
                                [&](const plane_state&, double t) {
                                    BOOST_TEST(std::abs(stars() - 5 * (6.2 - t)) <= 1.5);
                                },
                                out));
    BOOST_TEST((stars() == 51 && out.str().back() == '\n'));

    out.str("");
    const auto halfway =
        rk::observe_at({5.0}, [](const plane_state&, double) { return rk::action::stop; });
    const auto log = rk::integrate_events(automatic{}, fall, x, 0, 10, 0.3, {},
                                          rk::progress_bar(0, 10, halfway, out));
    BOOST_TEST((log.time == 5 && std::abs(stars() - 25) <= 1 && out.str().back() == '\n'));
}
