#include "support.hpp"

#include <cstdint>

namespace {

using stepper = rk::rkn_tfc<plane, rk::fourier<6, 6>>;
const any_force<plane> spring = oscillator{};

struct on_the_circle {
    int* calls;

    void operator()(const plane_state& x, double t) const {
        ++*calls;
        BOOST_TEST(state_distance(x, circle(t)) < 1e-13);
    }
};

} // namespace

BOOST_AUTO_TEST_CASE(every_call_form_takes_the_same_step) {
    const plane_state expected = advanced(stepper{}, spring, circle(0), 0.5, 1);
    BOOST_TEST(state_distance(expected, circle(0.5)) < 1e-14);
    const auto check = [&](auto call) {
        plane_state x = circle(0);
        call(stepper{}, x);
        BOOST_TEST(state_distance(x, expected) == 0);
    };
    check([](stepper s, plane_state& x) { s.do_step(spring, x.first, x.second, 0, 0.5); });
    check([](stepper s, plane_state& x) {
        s.do_step(spring, std::make_pair(std::ref(x.first), std::ref(x.second)), 0, 0.5);
    });
    check([](stepper s, plane_state& x) {
        const auto references = std::make_pair(boost::ref(x.first), boost::ref(x.second));
        s.do_step(spring, references, 0, 0.5);
    });
    check([](stepper s, plane_state& x) {
        x = {};
        s.do_step(spring, circle(0), 0, x, 0.5);
    });
    check([](stepper s, plane_state& x) { s.do_step(spring, x, 0, x, 0.5); });
    plane_state error;
    check([&](stepper s, plane_state& x) { s.do_step(spring, x, 0, 0.5, error); });
    check([&](stepper s, plane_state& x) { s.do_step(spring, circle(0), 0, x, 0.5, error); });
}

BOOST_AUTO_TEST_CASE(every_driver_works_in_both_directions) {
    for (const double dt : {0.25, -0.25}) {
        const auto check = [&](int observations, auto drive) {
            int calls = 0;
            plane_state x = circle(0);
            drive(stepper{}, x, on_the_circle{&calls});
            stepper kept;
            x = circle(0);
            drive(std::ref(kept), x, on_the_circle{&calls});
            BOOST_TEST(calls == 2 * observations);
            BOOST_TEST(kept.stats().steps >= 8U);
            BOOST_TEST(state_distance(x, circle(8 * dt)) < 1e-13);
        };
        check(9, [&](auto s, auto& x, auto watch) {
            odeint::integrate_const(s, spring, x, 0.0, 8 * dt, dt, watch);
        });
        check(9, [&](auto s, auto& x, auto watch) {
            odeint::integrate_n_steps(s, spring, x, 0.0, dt, 8, watch);
        });
        check(10, [&](auto s, auto& x, auto watch) {
            odeint::integrate_adaptive(s, spring, x, 0.0, 8 * dt, 0.9 * dt, watch);
        });
        check(3, [&](auto s, auto& x, auto watch) {
            odeint::integrate_times(s, spring, x, line{0, 1.3 * dt, 8 * dt}, dt, watch);
        });
    }
}

BOOST_AUTO_TEST_CASE(iterators_and_ranges_work) {
    int calls = 0;
    const on_the_circle watch{&calls};
    plane_state x = circle(0);
    for (const auto& [now, t] : boost::make_iterator_range(
             odeint::make_const_step_time_range(stepper{}, spring, x, 0.0, 2.0, 0.25)))
        watch(now, t);
    for (const auto& [now, t] : boost::make_iterator_range(
             odeint::make_n_step_time_range(stepper{}, spring, x, 2.0, -0.25, 8)))
        watch(now, t);
    const line times{0, 0.7, 1};
    for (const auto& [now, t] : boost::make_iterator_range(
             odeint::make_times_time_range(stepper{}, spring, x, times.begin(), times.end(), 0.25)))
        watch(now, t);
    BOOST_TEST(calls == 21);
}

BOOST_AUTO_TEST_CASE(a_copy_with_memory_of_an_older_run_is_harmless) {
    stepper original;
    plane_state x = advanced(original, spring, circle(0), 1, 4);
    stepper old_copy = original;
    const plane_state next = advanced(original, spring, x, 1, 4);
    BOOST_TEST(state_distance(advanced(stepper(old_copy), spring, x, 1, 4), next) == 0);
    BOOST_TEST(state_distance(advanced(old_copy, spring, next, 1, 4), circle(3)) < 1e-14);
}

BOOST_AUTO_TEST_CASE(a_changed_state_drops_the_residue_and_the_warm_start) {
    order_16<plane> used;
    plane_state x = advanced(used, spring, plane_state{{1e9, 0}, {0, 1e9}}, 1, 3);
    x = circle(0);
    BOOST_TEST(state_distance(advanced(used, spring, x, 1, 3),
                              advanced(order_16<plane>{}, spring, x, 1, 3)) == 0);
}

BOOST_AUTO_TEST_CASE(an_observer_may_change_the_state) {
    plane_state x = circle(0);
    odeint::integrate_const(stepper{}, spring, x, 0.0, 2.0, 0.25, [](plane_state& now, double t) {
        if (t == 1)
            now.second = {-now.second[0], -now.second[1]};
    });
    BOOST_TEST(distance(x.first, circle(0).first) < 1e-14);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(changed_parameters_cost_no_accuracy, Solver, implicit_solvers) {
    using stable = rk::rkn_tfc<plane, rk::gauss<3>, Solver>;
    for (const auto& [before, after] :
         {std::pair{1e9, 1.0}, {1e6, 1.0}, {1.0, 1e3}, {30.0, 10.0}}) {
        stable used;
        const plane_state x = advanced(used, oscillator{before}, plane_state{{1, 0.5}, {}}, 1, 2);
        const plane_state expected = advanced(stable{}, oscillator{after}, x, 1, 2);
        BOOST_TEST(state_distance(advanced(used, oscillator{after}, x, 1, 2), expected) <
                   1e-13 * state_distance(expected, plane_state{}));
    }
}

BOOST_AUTO_TEST_CASE(a_sliver_spoils_neither_the_start_nor_the_factorisation) {
    stepper method;
    plane_state x = circle(0);
    odeint::integrate_times(std::ref(method), spring, x, line{0, 10, 10 + 2e-14, 20}, 0.1,
                            odeint::null_observer{});
    BOOST_TEST(method.stats().steps > 200U);
    BOOST_TEST(method.stats().iterations < 4 * method.stats().steps);
    BOOST_TEST(method.stats().factorizations < 15U);
    BOOST_TEST(state_distance(x, circle(20)) < 1e-12);
}

BOOST_AUTO_TEST_CASE(the_step_may_change_sign_or_be_zero) {
    stepper method;
    plane_state x = circle(0);
    double t = 0;
    for (const double dt : {0.25, -0.5, 0.0, 0.125, 1e-300, -0.25, 0.5}) {
        method.do_step(spring, x, t, dt);
        t += dt;
        BOOST_TEST(state_distance(x, circle(t)) < 1e-14);
    }
}

BOOST_AUTO_TEST_CASE(counters_are_wide_and_true) {
    static_assert(std::is_same_v<decltype(rk::statistics::steps), std::uint64_t>);
    static_assert(std::is_same_v<decltype(rk::statistics::iterations), std::uint64_t>);
    static_assert(std::is_same_v<decltype(rk::statistics::force_evaluations), std::uint64_t>);
    std::uint64_t forces = 0;
    std::uint64_t jacobians = 0;
    const auto force = [&](const auto& q, auto& a) {
        ++forces;
        oscillator{}(q, a);
    };
    const auto jacobian = [&](const plane& /*q*/, Eigen::Matrix2d& J) {
        ++jacobians;
        J.diagonal().setConstant(-1);
    };
    stepper method;
    advanced(method, force, circle(0), 1, 4);
    method.reset();
    forces = 0;
    advanced(method, rk::with_jacobian(rk::vectorized(force), jacobian), circle(0), 1, 4);
    BOOST_TEST(method.stats().iterations == forces);
    advanced(method, force, circle(0), 1, 4);
    BOOST_TEST(method.stats().steps == 8U);
    BOOST_TEST(method.stats().force_evaluations == forces);
    BOOST_TEST(jacobians >= 1U);
    BOOST_TEST(method.stats().jacobian_evaluations >= jacobians);
}

BOOST_AUTO_TEST_CASE(reset_is_as_good_as_new) {
    const any_force<plane> force = kepler{};
    stepper used;
    const plane_state x = advanced(used, force, kepler::start(0.5), 3, 10);
    used.reset();
    stepper fresh;
    BOOST_TEST(state_distance(advanced(used, force, x, 3, 10), advanced(fresh, force, x, 3, 10)) ==
               0);
    BOOST_TEST(used.stats().force_evaluations == fresh.stats().force_evaluations);
}
