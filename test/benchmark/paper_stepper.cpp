// The smallest program with the paper's stepper, whose time to compile is compared with that of
// odeint's.

#ifdef WITH_ODEINT
#include <boost/numeric/odeint.hpp>
#else
#include <boost_rkntfc/fixed_steps.hpp>
#endif

#include <array>
#include <cmath>
#include <cstdio>

#ifndef SOLVER
#define SOLVER fixed_point
#endif

namespace odeint = boost::numeric::odeint;
using coor = std::array<double, 2>;

#ifdef WITH_ODEINT
using stepper = odeint::symplectic_rkn_sb3a_mclachlan<coor>;
#else
using stepper = boost_rkntfc::rkn_tfc<coor, boost_rkntfc::fourier<4, 2>, boost_rkntfc::SOLVER>;
#endif

int main() {
    const auto gravity = [](const coor& q, coor& a) {
        const double r = std::hypot(q[0], q[1]);
        a = {-q[0] / (r * r * r), -q[1] / (r * r * r)};
    };
    std::pair<coor, coor> x{{1.0, 0.0}, {0.0, 1.0}};
    odeint::integrate_const(stepper(), gravity, x, 0.0, 4.0, 0.25, [](const auto& at, double t) {
        std::printf("%g %g\n", t, at.first[0]);
    });
}
