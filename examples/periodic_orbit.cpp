// Finds the shortest periodic orbit of the Lorenz system, by Newton's method on a Poincare map. It
// prints the orbit as CSV, and its period and multiplier as a message.

#include <boost_rkntfc/rkntfc.hpp>

#include <Eigen/LU>

#include <array>
#include <cmath>
#include <iostream>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using state = std::array<double, 3>;

int main() {
    const auto lorenz = [](const auto& x, auto& dxdt, double /*t*/) {
        dxdt[0] = 10 * (x[1] - x[0]);
        dxdt[1] = x[0] * (28 - x[2]) - x[1];
        dxdt[2] = x[0] * x[1] - 8 * x[2] / 3;
    };
    const auto dense = odeint::make_dense_output(1e-12, 1e-12, rk::first_order_tfc<state>{});
    const rk::first_order_event<state> section{
        [](const state& x, double /*t*/) { return x[2] - 27; }, rk::crossing::rising};
    state start{-13.8, -19.5, 27};
    double period = 0;
    Eigen::Matrix2d map;
    for (int round = 0; round < 6; ++round) {
        // The orbit goes once round each wing, so it closes at its second hit.
        const auto hit =
            rk::solve(rk::variational(dense), lorenz, start, 0, 2, {section}).hits().at(1);
        map = hit.state_derivative.topLeftCorner(2, 2);
        const Eigen::Vector2d miss(hit.state[0] - start[0], hit.state[1] - start[1]);
        const Eigen::Vector2d change = (Eigen::Matrix2d::Identity() - map).inverse() * miss;
        start = {start[0] + change[0], start[1] + change[1], 27};
        period = hit.time;
    }

    // The map's other multiplier is about 1e-10.
    std::cerr.precision(11);
    std::cerr << "period " << period << ", multiplier " << map.trace() << '\n';
    const rk::recorder<state> path;
    odeint::integrate_n_steps(dense, lorenz, start, 0.0, period / 400, 400, path);
    path.write_csv(std::cout);
    // The period is from D. Viswanath, Nonlinearity 16 (2003) 1035.
    return std::abs(period - 1.5586522107) < 1e-9 ? 0 : 1;
}
