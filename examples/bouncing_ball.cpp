// A ball with air resistance that keeps 80 % of its speed at each bounce, as CSV.

#include <boost_rkntfc/rkntfc.hpp>

#include <cmath>
#include <iostream>
#include <utility>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

int main() {
    const auto fall = [](double /*height*/, double v, double& a, double /*t*/) {
        a = -9.81 - 0.02 * v * std::abs(v);
    };
    const auto dense = odeint::make_dense_output(
        1e-10, 1e-10, 0.02, rk::rkn_tfc<double, rk::fourier<4, 4>, rk::fixed_point>{});
    const rk::trajectory<double> path;

    // [bounce]
    const rk::event<double> ground{[](double height, double /*v*/, double /*t*/) { return height; },
                                   rk::crossing::falling};
    const auto bounce = [](double& /*height*/, double& v, double /*t*/) { v *= -0.8; };
    std::pair<double, double> x{10.0, 0.0};
    rk::integrate_events(dense, fall, x, 0.0, 9.0, 0.01, {ground.handled_by(bounce)}, path);
    // [/bounce]
    path.write_csv(std::cout);
}
