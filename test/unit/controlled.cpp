#include "support.hpp"

#include <cstdint>

namespace {

using timed_force = std::function<void(const plane&, plane&, double)>;

template <class Force>
timed_force timed(Force force) {
    return [force](const plane& q, plane& a, double /*t*/) { force(q, a); };
}

template <class Stepper = order_16<plane>>
struct run {
    run(double tolerance, const timed_force& force, plane_state start, double end, double dt = 0.01)
        : x(std::move(start)) {
        auto stepper = odeint::make_controlled(tolerance, tolerance, Stepper{});
        odeint::integrate_adaptive(std::ref(stepper), force, x, 0.0, end, dt, path);
        stats = stepper.stats();
    }

    plane_state x;
    rk::trajectory<plane> path;
    rk::statistics stats;
};

/// The error is that of the position. `most_calls` is for the tightest tolerance.
template <class Stepper>
void check_tolerances(const timed_force& force, const plane_state& start, double end,
                      const plane& truth, std::uint64_t most_calls) {
    line errors;
    for (const double tolerance : {1e-6, 1e-8, 1e-10, 1e-12, 1e-14}) {
        BOOST_TEST_INFO_SCOPE("tolerance " << tolerance << " from " << start.first[0]);
        const run<Stepper> result(tolerance, force, start, end);
        errors.push_back(distance(result.x.first, truth));
        BOOST_TEST(errors.back() < 1000 * tolerance);
        BOOST_TEST(5 * result.stats.rejected_steps <
                   result.stats.steps + result.stats.rejected_steps);
        BOOST_TEST(result.stats.force_evaluations < most_calls);
    }
    BOOST_TEST(errors[2] < errors[0] / 10);
    BOOST_TEST(errors[4] < errors[0] / 100);
}

template <class Stepper>
void check_problems(std::uint64_t most_calls) {
    for (const double e : {0.6, 0.9, 0.99})
        check_tolerances<Stepper>(timed(kepler{}), kepler::start(e), two_pi,
                                  kepler::exact(e, two_pi).first, most_calls);
    check_tolerances<Stepper>(timed(henon_heiles{}), henon_heiles::start(), 50,
                              henon_heiles::position(50), 2 * most_calls);
}

} // namespace

// Each bound on the calls is of the size that the order promises: tolerance^(-1 / order) steps for
// each unit of the orbit, of K calls for each of a few iterations.
BOOST_AUTO_TEST_CASE_TEMPLATE(the_error_follows_the_tolerance_at_order_16, Solver, all_solvers) {
    check_problems<order_16<plane, Solver>>(6000);
}

BOOST_AUTO_TEST_CASE(the_error_follows_the_tolerance_at_lower_orders) {
    check_problems<rk::rkn_tfc<plane>>(600000);
    check_problems<rk::rkn_tfc<plane, rk::gauss<4>, rk::fixed_point>>(12000);
    check_problems<rk::rkn_tfc<plane, rk::hbvm<5, 3>, rk::fixed_point>>(50000);
}

BOOST_AUTO_TEST_CASE(the_estimate_sees_errors_when_the_ends_are_nodes) {
    check_problems<rk::rkn_tfc<plane, rk::fourier<6, 6, rk::gauss_lobatto>, rk::fixed_point>>(
        20000);
    check_problems<rk::rkn_tfc<plane, rk::fourier<6, 5, rk::gauss_lobatto>, rk::fixed_point>>(
        20000);
}

BOOST_AUTO_TEST_CASE(the_estimate_has_the_methods_order_and_covers_the_error) {
    using stepper = rk::rkn_tfc<plane, rk::gauss<4>, rk::fixed_point>;
    const auto estimate = [](int steps) {
        plane_state x = kepler::exact(0.6, 0.5);
        plane_state error;
        stepper{}.do_step(timed(kepler{}), x, 0, 1.0 / steps, error);
        BOOST_TEST(state_distance(x, kepler::exact(0.6, 0.5 + 1.0 / steps)) <
                   state_distance(error, plane_state{}));
        return state_distance(error, plane_state{});
    };
    BOOST_TEST(std::abs(measured_order(estimate, 16) - (stepper::error_order() + 1)) < 0.8);
}

BOOST_AUTO_TEST_CASE(the_iteration_stops_at_the_tolerance_unless_told_otherwise) {
    const auto iterations_a_step = [](bool to_round_off) {
        rk::options settings;
        settings.iterate_to_round_off = to_round_off;
        auto stepper = odeint::make_controlled(1e-6, 1e-6, order_16<plane>(settings));
        plane_state x = kepler::start(0.6);
        odeint::integrate_adaptive(std::ref(stepper), timed(kepler{}), x, 0.0, two_pi, 0.1);
        BOOST_TEST(distance(x.first, kepler::exact(0.6, two_pi).first) < 1e-5);
        return stepper.stats().iterations / stepper.stats().steps;
    };
    BOOST_TEST(iterations_a_step(false) <= 4U);
    BOOST_TEST(iterations_a_step(true) > 4U);
}

BOOST_AUTO_TEST_CASE(a_wild_first_step_is_fine) {
    const run<> usual(1e-10, timed(kepler{}), kepler::start(0.9), two_pi);
    for (const double dt : {1e-8, 1e4}) {
        const run<> wild(1e-10, timed(kepler{}), kepler::start(0.9), two_pi, dt);
        BOOST_TEST(distance(wild.x.first, usual.x.first) < 1e-8);
        BOOST_TEST(wild.stats.force_evaluations < 3 * usual.stats.force_evaluations);
    }
}

BOOST_AUTO_TEST_CASE(a_tolerance_below_round_off_does_not_stall) {
    for (const double tolerance : {1e-30, 0.0}) {
        const run<> result(tolerance, timed(kepler{}), kepler::start(0.6), two_pi);
        BOOST_TEST(state_distance(result.x, kepler::exact(0.6, two_pi)) < 1e-13);
        BOOST_TEST(result.stats.steps < 100U);
        const timed_force balanced = [](const plane& q, plane& a, double /*t*/) {
            a = {2 - q[0] * q[0], 0};
        };
        BOOST_TEST(run<>(tolerance, balanced, {{std::sqrt(2), 0}, {}}, 100).stats.steps < 1000U);
    }
}

BOOST_AUTO_TEST_CASE(nor_does_one_below_the_round_off_of_the_forces_arguments) {
    const auto check = [](auto stepper, double tolerance) {
        const auto steps = [&](double place, double time) {
            const timed_force driven_bond = [&](const plane& q, plane& a, double t) {
                a = {q[1] - q[0], q[0] - q[1] + std::sin(t - time)};
            };
            plane_state x{{place, place + 1}, {}};
            return odeint::integrate_adaptive(odeint::make_controlled(tolerance, 0, stepper),
                                              driven_bond, x, time, time + 10, 0.1);
        };
        BOOST_TEST(steps(1e9, 0) < 2 * steps(0, 0));
        BOOST_TEST(steps(0, 1e9) < 2 * steps(0, 0));
    };
    check(order_16<plane>{}, 1e-13);
    check(rk::rkn_tfc<plane, rk::gauss<2>, rk::fixed_point>{}, 1e-12);
}

BOOST_AUTO_TEST_CASE(a_nan_or_a_jump_only_shrinks_the_step) {
    const timed_force bounded = [](const plane& q, plane& a, double /*t*/) {
        a = {-q[0] + 0 * std::sqrt(1.001 - q[0] * q[0]), -q[1]};
    };
    BOOST_TEST(state_distance(run<>(1e-10, bounded, circle(0), 20, 20).x, circle(20)) < 1e-8);
    for (const double when : {0.001, 0.37, 0.999}) {
        const timed_force switched = [when](const plane& /*q*/, plane& a, double t) {
            a = {t < when ? 0.0 : 1.0, 0};
        };
        BOOST_TEST(std::abs(run<>(1e-10, switched, {}, 1, 1).x.second[0] - (1 - when)) < 1e-8);
    }
}

BOOST_AUTO_TEST_CASE(a_collapse_throws_with_its_time) {
    const auto check = [](const timed_force& force, plane_state x, double when) {
        auto stepper = odeint::make_controlled(1e-10, 1e-10, order_16<plane>{});
        BOOST_CHECK_EXCEPTION(
            odeint::integrate_adaptive(std::ref(stepper), force, x, 0.0, 10.0, 0.1),
            rk::convergence_error, [&](const rk::convergence_error& error) {
                return std::abs(error.time() - when) < 1e-7 &&
                       std::string(error.what()).find("collapsed") != std::string::npos;
            });
        BOOST_TEST(stepper.stats().force_evaluations < 100000U);
    };
    check(timed(kepler{}), {{1, 0}, {}}, two_pi / (4 * std::sqrt(2)));
    check(
        [](const plane& q, plane& a, double /*t*/) {
            a = {2 * std::pow(q[0], 3), 0};
        },
        {{1, 0}, {1, 0}}, 1);
    check(
        [](const plane& /*q*/, plane& a, double t) {
            a = {0, t < 2 ? 1 : not_a_number};
        },
        circle(0), 2);
    check([](const plane& /*q*/, plane& a, double /*t*/) { a = {0, not_a_number}; }, circle(0), 0);
}

BOOST_AUTO_TEST_CASE(a_mirrored_run_takes_mirrored_steps) {
    const run<> forwards(1e-10, timed(kepler{}), kepler::start(0.9), 10, 0.01);
    const run<> backwards(1e-10, timed(kepler{}), kepler::start(0.9), -10, -0.01);
    BOOST_TEST_REQUIRE(forwards.path.size() == backwards.path.size());
    for (std::size_t n = 0; n < forwards.path.size(); ++n)
        BOOST_TEST(forwards.path.times()[n] == -backwards.path.times()[n]);
}

BOOST_AUTO_TEST_CASE(the_end_time_affects_only_the_last_step) {
    const run<> shorter(1e-10, timed(kepler{}), kepler::start(0.9), 8);
    const run<> longer(1e-10, timed(kepler{}), kepler::start(0.9), 16);
    for (std::size_t n = 0; n + 1 < shorter.path.size(); ++n)
        BOOST_TEST(state_distance(shorter.path.states()[n], longer.path.states().at(n)) == 0);
}

BOOST_AUTO_TEST_CASE(max_dt_holds_in_both_directions) {
    rk::options settings;
    settings.iterate_to_round_off = true;
    for (const double sense : {1, -1}) {
        plane_state x = circle(0);
        double last = 0;
        odeint::integrate_adaptive(
            odeint::make_controlled(1e-6, 1e-6, 0.25, order_16<plane>(settings)),
            timed(oscillator{}), x, 0.0, 5 * sense, 3 * sense,
            [&](const plane_state& /*x*/, double t) {
                BOOST_TEST(std::abs(t - std::exchange(last, t)) <= 0.25);
            });
        BOOST_TEST(state_distance(x, circle(5 * sense)) < 1e-12);
    }
}

BOOST_AUTO_TEST_CASE(other_drivers_neither_leave_the_interval_nor_waste_steps) {
    const timed_force watched = [](const plane& q, plane& a, double t) {
        BOOST_TEST_REQUIRE((t >= 0.1 && t <= 12.3));
        kepler{}(q, a);
    };
    const auto check = [](const plane_state& x, double t) {
        BOOST_TEST(distance(x.first, kepler::exact(0.9, t).first) < 1e-8);
    };
    auto stepper = odeint::make_controlled(1e-11, 1e-11, order_16<plane>{});
    plane_state x = kepler::exact(0.9, 0.1);
    odeint::integrate_times(std::ref(stepper), watched, x, line{0.1, 3, 3 + 1e-14, 12.3}, 0.1,
                            check);
    BOOST_TEST(5 * stepper.stats().rejected_steps < stepper.stats().steps);
    x = kepler::exact(0.9, 0.1);
    odeint::integrate_const(stepper, watched, x, 0.1, 12.3, 1.0, check);
    x = kepler::exact(0.9, 0.1);
    for (const auto& [now, t] : boost::make_iterator_range(
             odeint::make_adaptive_time_range(stepper, watched, x, 0.1, 12.3, 0.1)))
        check(now, t);
}

BOOST_AUTO_TEST_CASE(a_sliver_does_not_shrink_the_proposal) {
    auto stepper = odeint::make_controlled(1e-10, 1e-10, order_16<plane>{});
    plane_state x = circle(0);
    double t = 0;
    double dt = 0.1;
    for (int n = 0; n < 10; ++n)
        stepper.try_step(timed(oscillator{}), x, t, dt);
    double sliver = 2e-14;
    BOOST_TEST(stepper.try_step(timed(oscillator{}), x, t, sliver) == odeint::success);
    BOOST_TEST(std::abs(sliver / dt - 1) < 1e-9);
}

BOOST_AUTO_TEST_CASE(bad_settings_are_refused) {
    BOOST_TEST(
        refuses("tolerances", [] { return odeint::make_controlled(-1, 0, order_16<plane>{}); }));
    BOOST_TEST(refuses("tolerances",
                       [] { return odeint::make_controlled(0, not_a_number, order_16<plane>{}); }));
    BOOST_TEST(refuses(
        "max_dt", [] { return odeint::make_controlled(1, 1, not_a_number, order_16<plane>{}); }));
    plane_state x = circle(0);
    double zero = 0;
    BOOST_TEST(refuses("other than 0", [&] {
        rk::controlled<order_16<plane>>().try_step(timed(kepler{}), x, zero, zero);
    }));
}
