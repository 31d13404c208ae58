// [all]
#include <boost_rkntfc/rkntfc.hpp>
#include <iostream>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using coor = std::array<double, 2>;

int main() {
    const auto gravity = [](const coor& q, coor& a) {
        const double r = std::hypot(q[0], q[1]);
        a = {-q[0] / (r * r * r), -q[1] / (r * r * r)};
    };
    const auto print = [](const auto& x, double t) {
        std::cout << t << ' ' << x.first[0] << ' ' << x.first[1] << '\n';
    };
    std::pair<coor, coor> x{{1.0, 0.0}, {0.0, 1.0}}; // position, velocity
    const auto stepper = odeint::make_controlled(1e-10, 1e-10, rk::rkn_auto<coor>{});
    odeint::integrate_const(stepper, gravity, x, 0.0, 4.0, 0.25, print);
}
// [/all]
