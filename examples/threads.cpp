// Two uses of threads: the stages of one expensive force, and an ensemble of orbits.

#include "problems/cluster.hpp"
#include "problems/kepler.hpp"
#include "problems/timing.hpp"

#include <boost_rkntfc/openmp.hpp>

#include <omp.h>

#include <cstddef>
#include <cstdio>
#include <vector>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

bool parallel_stages() {
    const rk::rkn_tfc<problems::line, rk::fourier<8, 8>, rk::fixed_point> stepper;
    const problems::cluster force;
    problems::line_state serial;
    problems::line_state x;
    const double alone = problems::best_seconds(
        [&] {
            serial = problems::cluster::start(500);
            odeint::integrate_n_steps(stepper, force, serial, 0.0, 0.05, 10);
        },
        1);
    const double together = problems::best_seconds(
        [&] {
            x = problems::cluster::start(500);
            // [stages]
            odeint::integrate_n_steps(stepper, rk::parallel_stages(force), x, 0.0, 0.05, 10);
            // [/stages]
        },
        1);
    std::printf("500 bodies on %d threads: %.2f times faster, and %s\n", omp_get_max_threads(),
                alone / together, x == serial ? "identical" : "DIFFERENT");
    return x == serial;
}

void ensemble() {
    std::vector<problems::plane_state> orbits;
    for (const double eccentricity : {0.1, 0.3, 0.5, 0.7, 0.9})
        orbits.push_back(problems::kepler::start(eccentricity));
    const auto force = rk::vectorized(problems::kepler{});
    const auto stepper = odeint::make_controlled(
        1e-12, 1e-12, rk::rkn_tfc<problems::plane, rk::fourier<8, 8>, rk::fixed_point>{});

#pragma omp parallel for schedule(dynamic)
    for (auto& orbit : orbits) // each call takes its own copy of the stepper
        odeint::integrate_adaptive(stepper, force, orbit, 0.0, 1000.0, 0.1);

    for (const auto& orbit : orbits)
        std::printf("energy error %9.1e\n", problems::kepler::energy(orbit) + 0.5);
}

int main() {
    ensemble();
    return parallel_stages() ? 0 : 1;
}
