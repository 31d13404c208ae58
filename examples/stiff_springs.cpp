// The Fermi-Pasta-Ulam chain with stiff springs, whose energy passes slowly from one to the next.
// It prints each one's energy as CSV.

#include "problems/oscillatory.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cstdio>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using coor = problems::stiff_chain::coor;

int main() {
    const double omega = 200;
    const problems::stiff_chain soft_springs{omega};
    auto x = soft_springs.start();
    const auto print = [&](const std::pair<coor, coor>& now, double t) {
        std::printf("%g", t);
        for (std::size_t i = 3; i < 6; ++i)
            std::printf(",%.6f",
                        (std::pow(now.second[i], 2) + std::pow(omega * now.first[i], 2)) / 2);
        std::puts("");
    };
    std::puts("t,first,second,third");
    // [split]
    const Eigen::VectorXd squares = omega * omega * Eigen::VectorXd{{0, 0, 0, 1, 1, 1}};
    const auto system = rk::with_linear_part(rk::vectorized(soft_springs), squares.asDiagonal());
    using stepper = rk::rkn_tfc<coor, rk::trigonometric<8, 8>, rk::fixed_point>;
    odeint::integrate_const(odeint::make_dense_output(1e-8, 1e-8, stepper{}), system, x, 0.0,
                            1000.0, 0.5, print);
    // [/split]
}
