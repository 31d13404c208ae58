// The smallest ordinary program, whose time to compile is compared with that of dopri5's.

#include <boost/numeric/odeint.hpp>
#ifndef WITH_DOPRI5
#include <boost_rkntfc/rkntfc.hpp>
#endif

#include <array>
#include <cstdio>
#include <vector>

namespace odeint = boost::numeric::odeint;

#ifdef ON_VECTOR
using state = std::vector<double>;
#else
using state = std::array<double, 3>;
#endif

#ifdef WITH_DOPRI5
using stepper = odeint::runge_kutta_dopri5<state>;
#else
using stepper = boost_rkntfc::first_order_tfc<state>;
#endif

int main() {
    const auto lorenz = [](const state& x, state& rate, double /*t*/) {
        rate[0] = 10 * (x[1] - x[0]);
        rate[1] = x[0] * (28 - x[2]) - x[1];
        rate[2] = x[0] * x[1] - 8 * x[2] / 3;
    };
    state x{1, 1, 1};
    odeint::integrate_const(odeint::make_controlled(1e-6, 1e-6, stepper()), lorenz, x, 0.0, 10.0,
                            0.1,
                            [](const state& at, double t) { std::printf("%g %g\n", t, at[0]); });
}
