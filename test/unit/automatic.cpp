// `rkn_auto` and `first_order_tfc`: nothing to choose.

#include "problems/everyday.hpp"
#include "problems/first_order.hpp"
#include "problems/stiff_kinetics.hpp"
#include "support.hpp"

#include <cstdint>

namespace {

using flat_system = std::function<void(const line&, line&, double)>;
using flat_stepper = rk::first_order_tfc<line>;

template <class Stepper, class System, class State>
rk::statistics run(const System& system, State& x, double end, double tolerance, double scale = 1) {
    auto stepper = odeint::make_controlled(tolerance * scale, tolerance, Stepper{});
    odeint::integrate_adaptive(std::ref(stepper), system, x, 0.0, end, 1e-3);
    return stepper.stats();
}

const flat_system rotation = [](const line& x, line& dxdt, double /*t*/) { dxdt = {-x[1], x[0]}; };

line turned(double t) {
    return {std::cos(t), std::sin(t)};
}

} // namespace

BOOST_AUTO_TEST_CASE(a_problem_that_is_not_stiff_gets_no_jacobian) {
    const any_velocity_force<line> chain = [](const line& q, const line& /*v*/, line& a,
                                              double /*t*/) { problems::fpu_chain{}(q, a); };
    line_state x = problems::half_sine(500);
    x.first[250] += 0.3;
    const line_state expected =
        advanced(odeint::symplectic_rkn_sb3a_mclachlan<line>{}, problems::fpu_chain{}, x, 40, 1000);
    BOOST_TEST(state_distance(advanced(rk::rkn_auto<line>{}, chain, x, 40, 80), expected) < 1e-6);
    BOOST_TEST(run<rk::rkn_auto<line>>(chain, x, 40, 1e-8).jacobian_evaluations == 0U);
    BOOST_TEST(state_distance(x, expected) < 1e-6);
}

BOOST_AUTO_TEST_CASE(newton_comes_with_stiffness_and_goes_with_it) {
    // The motion is sin t throughout, but is strongly damped towards that for a while.
    const any_velocity_force<line> force = [](const line& /*q*/, const line& v, line& a, double t) {
        a[0] = -std::sin(t) - 1e7 * std::exp(-(t - 10) * (t - 10)) * (v[0] - std::cos(t));
    };
    const line_state truth{{std::sin(100)}, {std::cos(100)}};
    line_state x{{0}, {1}};
    const rk::statistics work = run<rk::rkn_auto<line>>(force, x, 100, 1e-9);
    BOOST_TEST(state_distance(x, truth) < 1e-7);
    BOOST_TEST((work.solver_switches > 0 && work.solver_switches % 2 == 0));
    BOOST_TEST(work.steps < 400U);

    rk::rkn_auto<line> fixed;
    BOOST_TEST(state_distance(advanced(fixed, force, line_state{{0}, {1}}, 100, 1000), truth) <
               1e-10);
    BOOST_TEST(fixed.stats().solver_switches == 2U);
}

BOOST_AUTO_TEST_CASE(a_pattern_makes_the_jacobian_sparse) {
    const problems::beam beam{5000};
    rk::rkn_auto<line> stepper;
    const line_state x = advanced(stepper, rk::with_bandwidth(any_force<line>(beam), 2),
                                  problems::half_sine(5000), 0.01, 2);
    // The acceleration at the middle is -1 - 1.
    BOOST_TEST(std::abs(x.first[2500] - (1 - 1e-4)) < 1e-5);
    BOOST_TEST(stepper.stats().force_evaluations < 1000U);
}

BOOST_AUTO_TEST_CASE(a_flat_system_works_under_every_driver) {
    int calls = 0;
    const auto check = [&](const line& x, double t) {
        ++calls;
        BOOST_TEST(distance(x, turned(t)) < 1e-9);
    };
    const auto drive = [&](auto stepper) {
        line x;
        odeint::integrate_const(stepper, rotation, x = turned(0), 0.0, 4.0, 0.5, check);
        odeint::integrate_n_steps(stepper, rotation, x = turned(0), 0.0, -0.5, 8, check);
        odeint::integrate_times(stepper, rotation, x = turned(0), line{0, 0.1, 6.2}, 0.5, check);
        odeint::integrate_adaptive(stepper, rotation, x = turned(0), 0.0, 6.2, 0.5);
        check(x, 6.2);
    };
    drive(flat_stepper{});
    drive(odeint::make_controlled(1e-10, 1e-10, flat_stepper{}));
    drive(rk::dense_output(line{1e-10, 1e-11}, 0, flat_stepper{}));
    BOOST_TEST(calls == 3 * 22);

    line out(2);
    line error(2);
    flat_stepper{}.do_step(rotation, turned(0), 0, out, 4, error);
    BOOST_TEST(distance(out, turned(4)) < distance(error, line(2)));
    BOOST_TEST(distance(error, line(2)) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_flat_system_has_events_and_a_solution) {
    const rk::first_order_event<line> wall{[](const line& x, double /*t*/) { return x[0]; },
                                           rk::crossing::falling};
    const auto mirror = [](line& x, double /*t*/) { x[1] = -x[1]; };
    const auto path = rk::solve(odeint::make_dense_output(1e-12, 1e-12, flat_stepper{}), rotation,
                                turned(0), 0, 6, {wall.handled_by(mirror)});
    BOOST_TEST(path.hits().size() == 2U);
    BOOST_TEST(distance(path(3), turned(3 - two_pi / 2)) < 1e-11);
}

BOOST_AUTO_TEST_CASE(copies_are_found_in_any_layout_and_change_no_answer) {
    // Kepler's orbit as [q, v], interleaved beside a decaying mass, and with velocities doubled.
    const auto orbit = [](std::array<std::size_t, 4> at, double factor) {
        const flat_system system = [=](const line& x, line& dxdt, double /*t*/) {
            plane a;
            kepler{}(plane{x[at[0]], x[at[1]]}, a);
            for (std::size_t i = 0; i < 2; ++i) {
                dxdt[at[i]] = x[at[2 + i]] / factor;
                dxdt[at[2 + i]] = a[i] * factor;
            }
            dxdt[4] = -0.1 * x[4];
        };
        line x(5, 1);
        const line start{0.5, 0, 0, factor * std::sqrt(3)};
        for (std::size_t i = 0; i < 4; ++i)
            x[at[i]] = start[i];
        flat_stepper stepper;
        x = advanced(stepper, system, x, 6, 30);
        BOOST_TEST(distance(plane{x[at[0]], x[at[1]]}, kepler::exact(0.5, 6).first) < 1e-11);
        BOOST_TEST(std::abs(x[4] - std::exp(-0.6)) < 1e-15);
        return stepper.stats().iterations;
    };
    const std::uint64_t without_copies = orbit({0, 1, 2, 3}, 2);
    BOOST_TEST(orbit({0, 1, 2, 3}, 1) < without_copies * 2 / 3);
    BOOST_TEST(orbit({1, 3, 0, 2}, 1) < without_copies * 2 / 3);

    // The first derivative is a copy only until t = 2.
    const flat_system changing = [](const line& x, line& dxdt, double t) {
        dxdt = {t <= 2 ? x[1] : 0, -x[0]};
    };
    BOOST_TEST(distance(advanced(flat_stepper{}, changing, line{0, 1}, 3, 12),
                        line{std::sin(2), std::cos(2) - std::sin(2)}) < 1e-12);
}

BOOST_AUTO_TEST_CASE(lorenz_and_a_rigid_body_agree_with_odeint) {
    const flat_system lorenz = [](const line& x, line& dxdt, double /*t*/) {
        dxdt = {10 * (x[1] - x[0]), x[0] * (28 - x[2]) - x[1], x[0] * x[1] - 8 * x[2] / 3};
    };
    const flat_system rigid_body = [](const line& x, line& dxdt, double /*t*/) {
        dxdt = {x[1] * x[2], -x[0] * x[2], -0.51 * x[0] * x[1]};
    };
    for (const flat_system& system : {lorenz, rigid_body}) {
        line x{0, 1, 1};
        const line expected = advanced(odeint::runge_kutta_fehlberg78<line>{}, system, x, 5, 5000);
        BOOST_TEST(run<flat_stepper>(system, x, 5, 1e-10).solver_switches == 0U);
        BOOST_TEST(distance(x, expected) < 1e-8);
    }
}

using stiff_problems =
    std::tuple<problems::robertson, problems::relaxation_oscillator, problems::oregonator>;

BOOST_AUTO_TEST_CASE_TEMPLATE(stiff_problems_need_no_jacobian_but_may_have_one, Problem,
                              stiff_problems) {
    const std::function<void(const line&, Eigen::MatrixXd&, double)> jacobian =
        [](const line& x, Eigen::MatrixXd& J, double /*t*/) { Problem::jacobian(x, J); };
    const auto check = [](const auto& system) {
        for (const double tolerance : {1e-4, 1e-6, 1e-9}) {
            const auto start = Problem::start();
            line x(start.begin(), start.end());
            BOOST_TEST(
                run<flat_stepper>(system, x, Problem::end, tolerance, Problem::least_scale).steps <
                1000U);
            BOOST_TEST(problems::relative_error<Problem>(x) < 10 * tolerance);
        }
    };
    check(flat_system(Problem{}));
    check(rk::with_jacobian(flat_system(Problem{}), jacobian));
}

BOOST_AUTO_TEST_CASE(a_scalar_state_may_be_vectorized) {
    double x = 1;
    const auto decay = [](const auto& y, auto& rate, const auto& t) { rate = -2 * t * y; };
    run<rk::first_order_tfc<double, rk::gauss<4>, rk::fixed_point>>(rk::vectorized(decay), x, 2,
                                                                    1e-12);
    BOOST_TEST(std::abs(x - std::exp(-4)) < 1e-11);
}

BOOST_AUTO_TEST_CASE(a_vectorized_run_is_as_thrifty_as_one_of_eight_named_stages) {
    using problem = problems::everyday::duffing;
    using point = std::array<double, 1>;
    const auto flat = [](const plane& x, plane& dxdt, double t) {
        point a{};
        problem{}(point{x[0]}, point{x[1]}, a, t);
        dxdt = {x[1], a[0]};
    };
    plane truth{1, 0};
    odeint::integrate_const(odeint::runge_kutta_fehlberg78<plane>{}, flat, truth, 0.0, problem::end,
                            1.0 / 64);
    for (const double tolerance : {1e-3, 1e-4, 1e-6, 1e-9}) {
        const auto calls = [&](auto method) {
            auto x = problem::start();
            const rk::statistics work =
                run<decltype(method)>(rk::vectorized(problem{}), x, problem::end, tolerance);
            BOOST_TEST(std::abs(x.first[0] - truth[0]) < 10 * tolerance);
            return static_cast<double>(work.force_evaluations);
        };
        BOOST_TEST(calls(rk::rkn_auto<point>{}) <
                   1.25 * calls(rk::rkn_tfc<point, rk::fourier<8, 8>, rk::fixed_point>{}));
    }
}
