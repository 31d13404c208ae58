// Finds a halo orbit about the Earth-Moon L1 point by differential correction. It prints the orbit
// as CSV, and its period and the eigenvalues of its monodromy matrix as a message.

#include "problems/three_body.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <Eigen/Dense>

#include <iostream>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using problems::space;

int main() {
    const auto force = rk::vectorized(problems::earth_and_moon{});
    const auto stepper = odeint::make_controlled(1e-13, 1e-13, rk::rkn_auto<space>{});
    const rk::event<space> half_way{
        [](const space& q, const space& /*v*/, double /*t*/) { return q[1]; },
        rk::crossing::falling, rk::action::stop};
    std::pair<space, space> start{{0.824, 0, 0.06}, {0, 0.17, 0}};
    double half_period = 0;
    Eigen::Vector2d miss = Eigen::Vector2d::Ones();
    for (int round = 0; round < 10 && miss.norm() > 1e-12; ++round) {
        const auto hit =
            rk::solve(rk::variational(stepper), force, start, 0, 9, {half_way}).hits().at(0);
        // The orbit must cross y = 0 at a right angle. Change the start's x and vy to that end.
        miss = {hit.state.second[0], hit.state.second[2]};
        const Eigen::Matrix2d slopes = hit.state_derivative({3, 5}, {0, 4});
        const Eigen::Vector2d change = slopes.inverse() * miss;
        start.first[0] -= change[0];
        start.second[1] -= change[1];
        half_period = hit.time;
    }

    auto x = start;
    const Eigen::MatrixXd monodromy =
        rk::transition_matrix(stepper, force, x, 0, 2 * half_period, 0.1);
    std::cerr.precision(10);
    std::cerr << "x " << start.first[0] << ", vy " << start.second[1] << ", period "
              << 2 * half_period << "\neigenvalues of the monodromy matrix:\n"
              << monodromy.eigenvalues() << '\n';

    const rk::trajectory<space> path;
    odeint::integrate_n_steps(stepper, force, x, 0.0, half_period / 100, 200, path);
    path.write_csv(std::cout);
    return miss.norm() > 1e-12 ? 1 : 0;
}
