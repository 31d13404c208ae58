// A map of chaos in the Henon-Heiles system at energy 1/8: the largest Lyapunov exponent for starts
// on a grid of the section q1 = 0, as CSV. The argument is the number of points along each side.

#include "problems/henon_heiles.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <boost/timer/progress_display.hpp>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <iostream>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using problems::plane;

// [lyapunov]
double lyapunov_exponent(const std::pair<plane, plane>& start, double span) {
    rk::variational stepper(rk::rkn_tfc<plane, rk::fourier<8, 8>, rk::fixed_point>{});
    rk::tangent_state x{start, Eigen::Vector4d::Constant(0.5)};
    double growth = 0;
    const auto renormalise = [&](auto& now, double /*t*/) {
        growth += std::log(now.tangents.norm());
        now.tangents.normalize();
    };
    odeint::integrate_const(stepper, rk::vectorized(problems::henon_heiles{}), x, 0.0, span, 1.0,
                            renormalise);
    return growth / span;
}
// [/lyapunov]

int main(int count, char** arguments) {
    const int side = count > 1 ? std::atoi(arguments[1]) : 24;
    std::puts("q2,v2,exponent");
    boost::timer::progress_display bar(static_cast<unsigned long>(side), std::clog);
    for (int row = 0; row < side; ++row, ++bar) {
        for (int column = 0; column < side; ++column) {
            const double q2 = -0.45 + 1.15 * (column + 0.5) / side;
            const double v2 = -0.5 + (row + 0.5) / side;
            const double left = 0.125 - problems::henon_heiles::energy({{0, q2}, {0, v2}});
            if (left > 0)
                std::printf("%.5f,%.5f,%.5f\n", q2, v2,
                            lyapunov_exponent({{0, q2}, {std::sqrt(2 * left), v2}}, 1000));
        }
    }
}
