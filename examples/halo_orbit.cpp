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
    const problems::earth_and_moon force;
    // [correct]
    const auto stepper = odeint::make_controlled(1e-13, 1e-13, rk::rkn_auto<space>{});
    std::pair<space, space> start{{0.824, 0, 0.06}, {0, 0.17, 0}};
    double half_period = 1.38;
    Eigen::Vector3d miss = Eigen::Vector3d::Ones();
    for (int round = 0; round < 10 && miss.norm() > 1e-12; ++round) {
        auto x = start;
        const Eigen::MatrixXd phi =
            rk::transition_matrix(stepper, rk::vectorized(force), x, 0, half_period, 0.1);
        // Half way round, the orbit must cross y = 0 at a right angle again.
        miss = {x.first[1], x.second[0], x.second[2]};
        space a{};
        force(x.first, x.second, a, half_period);
        Eigen::Matrix3d slopes; // of y, vx and vz, by the start's x and vy, and by the time
        slopes << phi({1, 3, 5}, {0, 4}), Eigen::Vector3d{x.second[1], a[0], a[2]};
        const Eigen::Vector3d change = slopes.inverse() * miss;
        start.first[0] -= change[0];
        start.second[1] -= change[1];
        half_period -= change[2];
    }
    // [/correct]

    auto x = start;
    const Eigen::MatrixXd monodromy =
        rk::transition_matrix(stepper, rk::vectorized(force), x, 0, 2 * half_period, 0.1);
    std::cerr.precision(10);
    std::cerr << "x " << start.first[0] << ", vy " << start.second[1] << ", period "
              << 2 * half_period << "\neigenvalues of the monodromy matrix:\n"
              << monodromy.eigenvalues() << '\n';

    const rk::trajectory<space> path;
    odeint::integrate_n_steps(stepper, rk::vectorized(force), x, 0.0, half_period / 100, 200, path);
    path.write_csv(std::cout);
    return miss.norm() > 1e-12 ? 1 : 0;
}
