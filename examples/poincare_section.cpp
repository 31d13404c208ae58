// Where Henon-Heiles orbits of energy 1/8 cross q1 = 0, as CSV.

#include "problems/henon_heiles.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cmath>
#include <cstdio>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using coor = problems::plane;

int main() {
    const problems::henon_heiles force;
    const auto dense = odeint::make_dense_output(
        1e-11, 1e-11, rk::rkn_tfc<coor, rk::fourier<8, 8>, rk::fixed_point>{});
    std::puts("orbit,q2,v2");
    for (int orbit = 0; orbit < 14; ++orbit) {
        problems::plane_state x{{0, -0.36 + 0.05 * orbit}, {0, orbit % 4 == 3 ? 0.2 : 0}};
        x.second[0] = std::sqrt(2 * (0.125 - problems::henon_heiles::energy(x)));
        const rk::event<coor> section{
            [](const coor& q, const coor& /*v*/, double /*t*/) { return q[0]; },
            rk::crossing::rising};
        const auto log =
            rk::integrate_events(dense, rk::vectorized(force), x, 0.0, 5000.0, 0.1, {section});
        for (const auto& hit : log.hits)
            std::printf("%d,%.6f,%.6f\n", orbit, hit.state.first[1], hit.state.second[1]);
    }
}
