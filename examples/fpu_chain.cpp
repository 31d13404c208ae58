// The Fermi-Pasta-Ulam-Tsingou recurrence: the first mode gives its energy away, and gets it back.

#include "problems/kepler.hpp"
#include "problems/lattices.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cmath>
#include <cstddef>
#include <cstdio>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

double mode_energy(const problems::line_state& x, int mode) {
    const auto springs = static_cast<double>(x.first.size() + 1);
    const double wavenumber = mode * problems::two_pi / (2 * springs);
    double amplitude = 0;
    double speed = 0;
    for (std::size_t i = 0; i < x.first.size(); ++i) {
        const double shape = std::sin(wavenumber * static_cast<double>(i + 1));
        amplitude += shape * x.first[i];
        speed += shape * x.second[i];
    }
    return (speed * speed + std::pow(2 * std::sin(wavenumber / 2) * amplitude, 2)) / springs;
}

int main() {
    auto x = problems::half_sine(31);
    const double total = mode_energy(x, 1);
    std::puts("     t   share of the energy in modes 1 to 4");
    const auto print = [&](const problems::line_state& now, double t) {
        if (std::fmod(t, 500) != 0)
            return;
        std::printf("%6.0f", t);
        for (int mode = 1; mode <= 4; ++mode)
            std::printf(" %8.3f", mode_energy(now, mode) / total);
        std::puts("");
    };
    const rk::rkn_tfc<problems::line, rk::fourier<8, 8>, rk::fixed_point> stepper;
    odeint::integrate_const(stepper, rk::vectorized(problems::fpu_chain{}), x, 0.0, 11000.0, 2.0,
                            print);
}
