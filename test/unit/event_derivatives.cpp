#include "closed_forms.hpp"

namespace {

using two = std::array<double, 2>;
using ball = std::pair<double, double>;

const auto dense = odeint::make_dense_output(1e-11, 1e-11, rk::rkn_auto<double>{});

/// Gravity is p0, or `thrust` times that. The handlers read p1.
struct fall {
    const double* thrust = nullptr;

    template <class Parameters, class Number>
    void operator()(const Parameters& p, const Number& /*q*/, Number& a) const {
        a = (thrust != nullptr ? *thrust : -1) * p[0];
    }
};

rk::event<double> at_height(const double& height) {
    return {[&](double q, double /*v*/, double /*t*/) { return q - height; },
            rk::crossing::falling};
}

/// From the height, velocity, gravity and restitution: the time and the velocity of bounce number
/// `count`, and the state at t after it.
std::array<wide_complex, 4> bounced(const std::vector<wide_complex>& z, int count, long double t) {
    wide_complex speed = sqrt(z[1] * z[1] + 2.0L * z[2] * z[0]);
    wide_complex when = (z[1] + speed) / z[2];
    for (int n = 1; n < count; ++n)
        when += 2.0L * (speed *= z[3]) / z[2];
    const wide_complex flight = t - when;
    return {when, -speed, z[3] * speed * flight - z[2] * flight * flight / 2.0L,
            z[3] * speed - z[2] * flight};
}

const double floor_height = 0;

} // namespace

BOOST_AUTO_TEST_CASE(a_ball_has_its_closed_form_after_five_bounces) {
    two p{9.81, 0.8};
    const auto bounce =
        at_height(floor_height).handled_by([&](double&, double& v, double) { v *= -p[1]; });
    const auto truth = [](int count) {
        return jacobian_of([&](const auto& z) { return bounced(z, count, 8.6L); },
                           {10, 0.1, 9.81, 0.8});
    };
    const auto solved = rk::solve(rk::variational(dense), rk::with_parameters(fall{}, std::ref(p)),
                                  ball{10, 0.1}, 0, 8.6, {bounce});
    BOOST_TEST_REQUIRE(solved.hits().size() == 5U);
    for (int count = 1; count <= 5; ++count) {
        const auto& hit = solved.hits()[static_cast<std::size_t>(count - 1)];
        BOOST_TEST(column_error(hit.time_derivative, truth(count).row(0), 1e-2) < 1e-9);
        BOOST_TEST(column_error(hit.state_derivative.row(1), truth(count).row(1), 1e-2) < 1e-9);
        BOOST_TEST(hit.state_derivative.row(0).norm() < 1e-9);
    }
    BOOST_TEST(column_error(solved.derivative(8.6), truth(5).bottomRows(2)) < 1e-9);
    BOOST_TEST((p == two{9.81, 0.8}));

    // Of parameters that are passed by value, an event with captures may hold the original.
    rk::tangent_state x{ball{10, 0.1}, matrix::Identity(4, 4)};
    const auto run_with = [&](const rk::event<double>& happening) {
        x = {ball{10, 0.1}, matrix::Identity(4, 4)};
        rk::integrate_events(dense, rk::with_parameters(fall{}, p), x, 0, 8.6, 0.1, {happening});
    };
    BOOST_TEST(refuses("std::ref(p)", [&] { run_with(bounce); }));
    const rk::event<double> ground{[](double q, double /*v*/, double /*t*/) { return q; },
                                   rk::crossing::falling};
    run_with(ground.handled_by([](double& /*q*/, double& v, double /*t*/) { v *= -0.8; }));
    BOOST_TEST(column_error(x.tangents.topLeftCorner(2, 3), truth(5).bottomLeftCorner(2, 3)) <
               1e-9);
    BOOST_TEST((x.tangents - matrix::Identity(4, 4)).bottomRows(2).norm() < 1e-9);
}

BOOST_AUTO_TEST_CASE(a_handler_that_switches_the_force_moves_with_its_event) {
    // Below the height p1, the acceleration is 2 p0 upwards.
    for (const double epoch : {0.0, 2460000.5}) {
        two p{1.62, 6.2};
        double thrust = -1;
        const auto ignite =
            at_height(p[1]).handled_by([&](double&, double&, double) { thrust = 2; });
        const auto solved =
            rk::solve(rk::variational(dense), rk::with_parameters(fall{&thrust}, std::ref(p)),
                      ball{10, 0}, epoch, epoch + 3, {ignite});
        const auto landing = [](const auto& z) {
            const wide_complex speed = sqrt(z[1] * z[1] + 2.0L * z[2] * (z[0] - z[3]));
            const wide_complex burn = 3.0L - (z[1] + speed) / z[2];
            return std::array{z[3] - speed * burn + z[2] * burn * burn, 2.0L * z[2] * burn - speed};
        };
        BOOST_TEST(column_error(solved.derivative(epoch + 3),
                                jacobian_of(landing, {10, 0, 1.62, 6.2})) < 1e-9);
    }
}

BOOST_AUTO_TEST_CASE(what_has_no_derivative_is_refused) {
    two p{9.81, 0.8};
    const auto run = [&](const rk::event<double>& event) {
        rk::solve(rk::variational(dense), rk::with_parameters(fall{}, std::ref(p)), ball{10, 0}, 0,
                  2, {event});
    };
    double kick = 1;
    BOOST_TEST(refuses("does not repeat itself", [&] {
        run(at_height(floor_height).handled_by([&](double&, double& v, double) { v = kick += 1; }));
    }));
    BOOST_TEST(refuses("is not smooth", [&] {
        run({[](double q, double /*v*/, double /*t*/) { return q > 1 ? 1.0 : -1.0; }});
    }));
}

BOOST_AUTO_TEST_CASE(a_controlled_stepper_serves_solve_and_the_recorder_keeps_tangents) {
    const auto controlled = odeint::make_controlled(1e-11, 1e-11, rk::rkn_auto<double>{});
    const auto system = rk::with_parameters(fall{}, two{2, 0});
    BOOST_TEST(std::abs(rk::solve(controlled, system, ball{10, 0}, 0, 3)(2).first - 6) < 1e-13);

    rk::tangent_state x{ball{10, 0}, Eigen::Vector4d(0, 0, 1, 0)};
    const rk::recorder<decltype(x)> path;
    const rk::trajectory<double> plain;
    rk::integrate_events(dense, system, x, 0, 3, 0.1, {}, [&](const auto& now, double t) {
        path(now, t);
        plain(now, t);
    });
    BOOST_TEST(column_error(path.states().back().tangents, Eigen::Vector4d(-4.5, -3, 1, 0)) <
               1e-13);
    BOOST_TEST(std::abs(plain.states().back().first - 1) < 1e-13);
    std::ostringstream csv;
    path.write_csv(csv);
    BOOST_TEST(csv.str().find("t,q0,v0,d0_0,d1_0,d2_0,d3_0\n0,10,0,0,0,1,0\n") == 0U);
}

BOOST_AUTO_TEST_CASE(fixed_steps_carry_tangents_through_bounces) {
    two p{9.81, 0.8};
    const auto bounce =
        at_height(floor_height).handled_by([&](double&, double& v, double) { v *= -p[1]; });
    rk::tangent_state x{ball{10, 0.1}, matrix::Identity(4, 4)};
    rk::integrate_events(rk::rkn_auto<double>{}, rk::with_parameters(fall{}, std::ref(p)), x, 0,
                         8.6, 0.3, {bounce});
    const auto truth =
        jacobian_of([&](const auto& z) { return bounced(z, 5, 8.6L); }, {10, 0.1, 9.81, 0.8});
    BOOST_TEST(column_error(x.tangents.topRows(2), truth.bottomRows(2)) < 1e-9);
}

BOOST_AUTO_TEST_CASE(an_observer_may_rescale_the_tangents) {
    using carried = rk::tangent_state<ball>;
    two p{9.81, 0.8};
    const auto system = rk::with_parameters(fall{}, std::ref(p));
    const auto bounce =
        at_height(floor_height).handled_by([&](double&, double& v, double) { v *= -p[1]; });
    double scale = 1;
    const auto halve = [&](carried& x, double /*t*/) { x.tangents /= 2, scale *= 2; };
    const auto check = [&](const matrix& truth, auto run) {
        carried x{ball{10, 0.1}, matrix::Identity(4, 4)};
        scale = 1;
        run(x);
        BOOST_TEST(scale >= 8);
        BOOST_TEST(column_error(matrix(scale * x.tangents.topRows(2)), truth) < 1e-9);
    };

    const matrix bounces =
        jacobian_of([&](const auto& z) { return bounced(z, 5, 8.6L); }, {10, 0.1, 9.81, 0.8})
            .bottomRows(2);
    const auto on_grid = rk::observe_at({0.0, 0.1, 0.2, 3.0, 6.2, 8.6}, halve);
    const auto with_events = [&](auto stepper, auto observer) {
        check(bounces, [&](carried& x) {
            rk::integrate_events(stepper, system, x, 0, 8.6, 0.3, {bounce}, observer);
        });
    };
    with_events(dense, halve);
    with_events(dense, on_grid);
    with_events(rk::rkn_auto<double>{}, halve);
    with_events(rk::rkn_auto<double>{}, on_grid);

    const matrix flight = (matrix(2, 4) << 1, 4, -8, 0, 0, 1, -4, 0).finished();
    const rk::variational both(dense);
    check(flight,
          [&](carried& x) { odeint::integrate_const(both, system, x, 0.0, 4.0, 0.5, halve); });
    check(flight,
          [&](carried& x) { odeint::integrate_n_steps(both, system, x, 0.0, 0.5, 8, halve); });
    check(flight,
          [&](carried& x) { odeint::integrate_adaptive(both, system, x, 0.0, 4.0, 0.1, halve); });
    check(flight, [&](carried& x) {
        odeint::integrate_times(both, system, x, std::vector{0.0, 0.1, 0.2, 4.0}, 0.1, halve);
    });
}
