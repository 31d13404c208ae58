// A ring of pendulums split across MPI ranks.

#include "problems/split_ring.hpp"

#include <boost_rkntfc/mpi.hpp>

#include <cstddef>
#include <cstdio>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

int main(int argc, char** argv) {
    MPI_Init(&argc, &argv);
    // [distributed]
    const problems::split_ring ring(MPI_COMM_WORLD);
    auto x = ring.start(1000); // this rank's part
    const rk::rkn_tfc<problems::line, rk::fourier<4, 4>, rk::fixed_point> stepper;
    const std::size_t steps =
        odeint::integrate_adaptive(odeint::make_controlled(1e-10, 1e-10, stepper),
                                   rk::distributed(ring, MPI_COMM_WORLD), x, 0.0, 20.0, 0.1);
    // [/distributed]
    if (ring.rank() == 0)
        std::printf("%zu steps; the first pendulum is at %.12f\n", steps, x.first.front());
    MPI_Finalize();
}
