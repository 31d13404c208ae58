// A stiff beam, at a step 100,000 times longer than its fastest motion would allow.

#include "problems/lattices.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cstdio>
#include <functional>
#include <iostream>
#include <vector>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

int main() {
    const problems::beam beam{1000};
    auto x = problems::half_sine(beam.size);
    const auto print = [&](const auto& now, double t) {
        std::printf("t = %4.2f  middle = %13.10f\n", t, now.first[beam.size / 2]);
    };

    // [stiff]
    rk::rkn_tfc<std::vector<double>, rk::gauss<8>, rk::newton<rk::sparse>> stepper;
    const auto system = rk::with_bandwidth(rk::vectorized(beam), 2);
    odeint::integrate_const(std::ref(stepper), system, x, 0.0, 5.0, 0.25, print);
    // [/stiff]

    const rk::statistics& work = stepper.stats();
    std::cout << work.steps << " steps, " << work.iterations << " iterations, "
              << work.factorizations << " factorisations\n";
}
