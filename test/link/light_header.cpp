// A program that includes only fixed_steps.hpp, linked with a file that includes rkntfc.hpp.

#include <boost_rkntfc/fixed_steps.hpp>

#include "other_file.hpp"

#include <boost/test/unit_test.hpp>

#include <array>
#include <cmath>
#include <tuple>
#include <vector>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using coor = std::array<double, 2>;
using state = std::pair<coor, coor>;
using solvers = std::tuple<rk::fixed_point, rk::newton<>, rk::blended<>>;

const auto spring = [](const auto& q, auto& a) { a = {-q[0], -q[1]}; };
const state start{{1, 0}, {0, 1}};

/// From the unit circle at the angle t.
double distance(const state& x, double t) {
    return std::hypot(x.first[0] - std::cos(t), x.first[1] - std::sin(t));
}

} // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(each_solver_takes_a_vectorised_force_and_a_jacobian, Solver,
                              solvers) {
    const auto jacobian = [](const coor& /*q*/, Eigen::MatrixXd& J) { J.diagonal().fill(-1); };
    rk::rkn_tfc<coor, rk::fourier<4, 4>, Solver> stepper;
    state x = start;
    odeint::integrate_const(std::ref(stepper), rk::with_jacobian(rk::vectorized(spring), jacobian),
                            x, 0.0, 2.3, 0.1);
    BOOST_TEST(distance(x, 2.3) < 1e-13);
    BOOST_TEST(stepper.stats().steps == 23U);
}

BOOST_AUTO_TEST_CASE(the_drivers_and_the_estimate_work) {
    rk::rkn_tfc<coor, rk::fourier<4, 2>, rk::fixed_point> stepper;
    const auto check = [](const state& x, double t) { BOOST_TEST(distance(x, t) < 1e-6); };
    state x = start;
    odeint::integrate_adaptive(stepper, spring, x, 0.0, 0.95, 0.1, check);
    odeint::integrate_n_steps(stepper, spring, x, 0.95, 0.1, 3, check);
    odeint::integrate_times(stepper, spring, x, std::vector{1.25, 1.5, 2.0}, 0.1, check);
    BOOST_TEST(distance(x, 2) < 1e-6);

    x = start;
    state error{};
    stepper.do_step(spring, x, 0.0, 0.5, error);
    const double estimate = std::hypot(error.first[0], error.first[1]);
    BOOST_TEST(estimate > distance(x, 0.5) / 10);
    BOOST_TEST(estimate < distance(x, 0.5) * 100);
}

BOOST_AUTO_TEST_CASE(a_stepper_is_the_same_through_either_header) {
    rk::rkn_tfc<double, rk::gauss<6>, rk::fixed_point> stepper;
    std::pair<double, double> x{1, 0};
    stepper.do_step([](double q, double& a) { a = -q; }, x, 0, 0.5);
    BOOST_TEST(x.first == cosine_from_the_other_file(0.5));
}
