// The table that opens doc/from_odeint.md. The test of the manual finds each of its recipes here.

#include "support.hpp"

#include <boost/numeric/ublas/vector.hpp>

namespace {

using odeint::integrate_adaptive, odeint::integrate_const, odeint::make_controlled,
    odeint::make_dense_output;
using rk::first_order_tfc, rk::with_jacobian;
using state = boost::numeric::ublas::vector<double>;
using coor = plane;

void rhs(const state& x, state& dxdt, double /*t*/) {
    dxdt[0] = x[1];
    dxdt[1] = -x[0];
}

struct program {
    state x = boost::numeric::ublas::unit_vector<double>(2, 0);
    double t0 = 0, t1 = 8, dt = 0.125;
    double abs = 1e-8, rel = 1e-8;

    [[nodiscard]] double error() const {
        return std::hypot(x[0] - std::cos(t1), x[1] + std::sin(t1));
    }
};

} // namespace

BOOST_FIXTURE_TEST_CASE(the_same_fixed_steps, program) {
    integrate_const(first_order_tfc<state>{}, rhs, x, t0, t1, dt);
    BOOST_TEST(error() < 1e-14);
}

BOOST_FIXTURE_TEST_CASE(dense_output_on_the_same_grid, program) {
    int outputs = 0;
    const auto observer = [&](const state& now, double t) {
        BOOST_TEST(t == dt * outputs++);
        BOOST_TEST(std::abs(now[0] - std::cos(t)) < 1e-7);
    };
    integrate_const(make_dense_output(1e-8, 1e-8, first_order_tfc<state>{}), rhs, x, t0, t1, dt,
                    observer);
    BOOST_TEST(outputs == 65);
}

BOOST_FIXTURE_TEST_CASE(plain_integrate, program) {
    integrate_adaptive(make_controlled(1e-6, 1e-6, first_order_tfc<state>{}), rhs, x, t0, t1, dt);
    BOOST_TEST(error() < 1e-5);
}

BOOST_FIXTURE_TEST_CASE(a_controlled_stepper_by_its_type, program) {
    const rk::controlled<first_order_tfc<state>> stepper(abs, rel);
    integrate_adaptive(stepper, rhs, x, t0, t1, dt);
    BOOST_TEST(error() < 1e-7);
}

BOOST_FIXTURE_TEST_CASE(rosenbrocks_jacobian, program) {
    const auto jac = [](const state& /*x*/, Eigen::MatrixXd& J, double /*t*/) { J << 0, 1, -1, 0; };
    integrate_adaptive(make_dense_output(abs, rel, first_order_tfc<state>{}),
                       with_jacobian(rhs, jac), x, t0, t1, dt);
    BOOST_TEST(error() < 1e-7);
}

BOOST_AUTO_TEST_CASE(a_symplectic_stepper) {
    const plane_state x = advanced(rk::rkn_tfc<coor, rk::gauss<4>, rk::fixed_point>{}, oscillator{},
                                   circle(0), 100, 400);
    BOOST_TEST(state_distance(x, circle(100)) < 1e-9);
    BOOST_TEST(std::abs(std::hypot(x.first[0], x.second[0]) - 1) < 1e-14);
}

BOOST_FIXTURE_TEST_CASE(one_stepper_for_all_ticks, program) {
    auto stepper = make_controlled(abs, rel, first_order_tfc<state>{});
    for (int tick = 0; tick < 64; ++tick) {
        const double t = tick * dt;
        integrate_adaptive(std::ref(stepper), rhs, x, t, t + dt, dt);
    }
    BOOST_TEST(error() < 1e-7);
}

BOOST_FIXTURE_TEST_CASE(a_loop_of_ones_own, program) {
    auto stepper = make_controlled(abs, rel, first_order_tfc<state>{});
    for (double t = t0; t < t1;) {
        dt = std::min(dt, t1 - t);
        stepper.try_step(rhs, x, t, dt);
    }
    BOOST_TEST(error() < 1e-7);
}
