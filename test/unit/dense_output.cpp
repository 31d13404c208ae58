#include "support.hpp"

#include <random>

namespace {

using timed_force = std::function<void(const plane&, plane&, double)>;
const timed_force spring = [](const plane& q, plane& a, double /*t*/) { oscillator{}(q, a); };
const timed_force gravity = [](const plane& q, plane& a, double /*t*/) { kepler{}(q, a); };

auto dense(double tolerance = 1e-12) {
    return odeint::make_dense_output(tolerance, tolerance, order_16<plane>{});
}

struct on_the_circle {
    int* calls;

    void operator()(const plane_state& x, double t) const {
        ++*calls;
        BOOST_TEST(state_distance(x, circle(t)) < 1e-10);
    }
};

using steppers =
    std::tuple<order_16<plane>, rk::rkn_tfc<plane>, rk::rkn_tfc<plane, rk::gauss<5>, rk::newton<>>,
               rk::rkn_tfc<plane, rk::hbvm<4, 3>, rk::fixed_point>,
               rk::rkn_tfc<plane, rk::fourier<5, 5, rk::gauss_lobatto>, rk::fixed_point>>;

} // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(values_between_steps_meet_the_tolerance, Stepper, steppers) {
    line times;
    for (int n = 0; n < 2000; ++n)
        times.push_back(0.01 * n);
    int calls = 0;
    plane_state x = circle(0);
    odeint::integrate_times(odeint::make_dense_output(1e-12, 1e-12, Stepper{}), spring, x, times,
                            0.1, on_the_circle{&calls});
    BOOST_TEST(calls == 2000);

    auto stepper = odeint::make_dense_output(1e-8, 1e-8, Stepper{});
    for (stepper.initialize(kepler::start(0.6), 0, 0.1); stepper.current_time() < 3;) {
        const auto [from, to] = stepper.do_step(gravity);
        for (const double part : {0.0, 0.1, 0.45, 0.8}) {
            stepper.calc_state(from + part * (to - from), x);
            BOOST_TEST(state_distance(x, kepler::exact(0.6, from + part * (to - from))) < 3e-8);
        }
    }
}

BOOST_AUTO_TEST_CASE(any_end_time_is_reached_from_inside) {
    std::mt19937 random(3);
    std::uniform_real_distribution<double> uniform(0, 30);
    for (int trial = 0; trial < 2000; ++trial) {
        const double sense = trial % 2 == 0 ? 1 : -1;
        const double end = sense * uniform(random);
        int calls = 0;
        bool inside = true;
        const timed_force watched = [&](const plane& q, plane& a, double t) {
            inside = inside && sense * t >= 0 && sense * t <= sense * end;
            if (++calls > 100000)
                throw std::logic_error("the driver does not end");
            spring(q, a, t);
        };
        plane_state x = circle(0);
        odeint::integrate_adaptive(dense(1e-6), watched, x, 0.0, end, 0.1 * sense);
        BOOST_TEST(state_distance(x, circle(end)) < 1e-6);
        x = circle(0);
        odeint::integrate_times(dense(1e-6), watched, x, line{0, end / 3, end}, 0.1 * sense,
                                odeint::null_observer{});
        BOOST_TEST(state_distance(x, circle(end)) < 1e-6);
        BOOST_TEST(inside);
    }
}

BOOST_AUTO_TEST_CASE(integrate_const_arrives_even_if_its_last_step_is_split) {
    for (int trial = 0; trial < 100; ++trial) {
        const double dt = 1.5 + trial / 128.0;
        plane_state x = kepler::start(0.9);
        double last = 0;
        odeint::integrate_const(
            dense(1e-9), gravity, x, 0.0, 4 * dt, dt, [&](const plane_state& now, double t) {
                BOOST_TEST(distance(now.first, kepler::exact(0.9, last = t).first) < 1e-7);
            });
        BOOST_TEST(last == 4 * dt);
    }
}

BOOST_AUTO_TEST_CASE(integrate_const_ends_at_its_last_output_however_fast_the_steps_grow) {
    for (const double way : {1.0, -1.0}) {
        for (int outputs = 1; outputs <= 12; ++outputs) {
            for (const double spare : {0.0, 0.3}) {
                const double end = way * (outputs + spare);
                // A brief push just before the end keeps the steps short, and then lets them go.
                const double when = way * (outputs - 1);
                const timed_force push = [=](const plane& /*q*/, plane& a, double t) {
                    BOOST_TEST_REQUIRE(way * t <= way * end + 1e-12);
                    a[0] = way * (t - when) < 0.01 ? 1 : 0;
                };
                plane_state x{};
                line times;
                odeint::integrate_const(dense(1e-9), push, x, 0.0, end, way,
                                        [&](const plane_state&, double t) { times.push_back(t); });
                BOOST_TEST(times.size() == static_cast<std::size_t>(outputs) + 1);
                BOOST_TEST(times.back() == way * outputs);
                const double pushed = outputs - 0.99;
                if (outputs > 1)
                    BOOST_TEST(std::abs(x.first[0] - pushed * (pushed / 2 + 0.99)) < 1e-6);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(integrate_const_obeys_a_limit_on_the_steps_between_outputs) {
    const auto run = [](int most) {
        int calls = 0;
        auto stepper = dense();
        plane_state x = circle(0);
        const std::size_t steps =
            odeint::integrate_const(std::ref(stepper), spring, x, 0.0, 100.0, 10.0,
                                    on_the_circle{&calls}, odeint::max_step_checker(most));
        BOOST_TEST(steps > static_cast<std::size_t>(most));
        BOOST_TEST(calls == 11);
    };
    run(40);
    BOOST_CHECK_THROW(run(2), odeint::no_progress_error);
}

BOOST_AUTO_TEST_CASE(every_driver_and_iterator_works) {
    for (const double dt : {0.25, -0.25}) {
        int calls = 0;
        const on_the_circle watch{&calls};
        const auto each = [&](auto range) {
            for (const auto& [now, t] : boost::make_iterator_range(range))
                watch(now, t);
        };
        plane_state x = circle(0);
        odeint::integrate_const(dense(), spring, x, 0.0, 40 * dt, dt, watch);
        BOOST_TEST(calls == 41);
        odeint::integrate_n_steps(dense(), spring, x = circle(0), 0.0, dt, 40, watch);
        each(odeint::make_const_step_time_range(dense(), spring, x = circle(0), 0.0, 40 * dt, dt));
        each(odeint::make_n_step_time_range(dense(), spring, x = circle(0), 0.0, dt, 40));
        const line times{0, dt, 40 * dt};
        each(odeint::make_times_time_range(dense(), spring, x = circle(0), times.begin(),
                                           times.end(), dt));
        BOOST_TEST(calls >= 4 * 40 + 3);
        calls = 0;
        each(odeint::make_adaptive_time_range(dense(), spring, x = circle(0), 0.0, 40 * dt, dt));
        BOOST_TEST(calls > 3);
    }
}

BOOST_AUTO_TEST_CASE(runs_are_mirrored_and_independent_of_the_end) {
    const auto path_to = [](double end) {
        rk::trajectory<plane> path;
        plane_state x = kepler::start(0.9);
        odeint::integrate_adaptive(dense(), gravity, x, 0.0, end, std::copysign(0.01, end), path);
        return path;
    };
    const auto shorter = path_to(8);
    const auto longer = path_to(16);
    const auto mirrored = path_to(-8);
    for (std::size_t n = 0; n + 1 < shorter.size(); ++n) {
        BOOST_TEST(state_distance(shorter.states()[n], longer.states().at(n)) == 0);
        BOOST_TEST(shorter.times()[n] == -mirrored.times().at(n));
    }
}

BOOST_AUTO_TEST_CASE(calc_state_gives_the_right_state_or_throws) {
    auto stepper = dense();
    plane_state x = circle(0);
    BOOST_TEST(refuses("initialize", [&] { stepper.calc_state(0, x); }));
    BOOST_TEST(refuses("initialize", [&] { stepper.do_step(spring); }));
    int calls = 0;
    odeint::integrate_times(std::ref(stepper), spring, x, line{0, 0, 1, 1}, 0.1,
                            on_the_circle{&calls});
    BOOST_TEST(calls == 4);
    BOOST_TEST(refuses("covers only", [&] { stepper.calc_state(1.5, x); }));

    stepper.initialize(circle(5), 0.9, 0.1);
    BOOST_TEST(refuses("covers only", [&] { stepper.calc_state(0.95, x); }));
    BOOST_TEST(refuses("covers only", [&] { stepper.calc_state(0.9 + 0.1, x); }));
}

BOOST_AUTO_TEST_CASE(a_throwing_step_leaves_the_last_one_readable) {
    auto stepper = dense();
    stepper.initialize(circle(0), 0, 0.5);
    stepper.do_step(spring);
    const timed_force broken = [](const plane& /*q*/, plane& /*a*/, double /*t*/) {
        throw std::domain_error("mine");
    };
    BOOST_CHECK_THROW(stepper.do_step(broken), std::domain_error);
    plane_state x;
    stepper.calc_state(0.3, x);
    BOOST_TEST(state_distance(x, circle(0.3)) < 1e-12);
    stepper.do_step(spring);
    BOOST_TEST(state_distance(stepper.previous_state(), circle(stepper.previous_time())) < 1e-12);
    BOOST_TEST(state_distance(stepper.current_state(), circle(stepper.current_time())) < 1e-12);
}
