// A satellite with drag and a thruster that burns its mass, as a program for odeint's dopri5. One
// line chooses the stepper. Units are km, s and kg.

#include <boost_rkntfc/rkntfc.hpp>

#include <array>
#include <cmath>
#include <cstdio>

namespace odeint = boost::numeric::odeint;
using state = std::array<double, 7>; // position, velocity, mass

#ifdef WITH_DOPRI5
using integrator = odeint::runge_kutta_dopri5<state>;
#else
using integrator = boost_rkntfc::first_order_tfc<state>;
#endif

int main() {
    long calls = 0;
    const auto satellite = [&calls](const state& x, state& dxdt, double /*t*/) {
        ++calls;
        const double r = std::hypot(x[0], x[1], x[2]);
        const double speed = std::hypot(x[3], x[4], x[5]);
        const double density = 3e-3 * std::exp((6778 - r) / 60);
        const double thrust = 1e-5;
        const double along = (thrust / speed - 2e-6 * density * speed) / x[6];
        for (std::size_t i = 0; i < 3; ++i) {
            dxdt[i] = x[3 + i];
            dxdt[3 + i] = along * x[3 + i] - 398600.4418 * x[i] / (r * r * r);
        }
        dxdt[6] = -thrust / 20;
    };

    state x{6778, 0, 0, 0, 4.8, 6.0, 100};
    odeint::integrate_adaptive(odeint::make_controlled(1e-12, 1e-12, integrator{}), satellite, x,
                               0.0, 86400.0, 10.0);
    std::printf("after a day: %.5f %.5f %.5f km, %.5f kg, in %ld calls\n", x[0], x[1], x[2], x[6],
                calls);
}
