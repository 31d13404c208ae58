// A gas of 20 hard discs in a box, for 10,000 collisions in one call. It fails if two discs ever
// overlap, one leaves the box, or the energy moves by 1e-10.

#include "problems/hard_discs.hpp"

#include <cstdio>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using problems::hard_discs;
using coor = hard_discs::coor;

int main() {
    const hard_discs gas{20};
    std::vector<hard_discs::event> events = gas.collisions();
    int collisions = 0;
    for (hard_discs::event& each : events) {
        each = each.handled_by([&collisions, collide = each.handler](coor& q, coor& v, double t) {
            collide(q, v, t);
            return ++collisions < 10000 ? rk::action::record : rk::action::stop;
        });
    }

    hard_discs::state x = gas.start();
    const double energy = hard_discs::energy(x);
    double least_gap = 1;
    const auto watch = [&](const hard_discs::state& now, double t) {
        for (const hard_discs::event& each : events)
            least_gap = std::min(least_gap, each.g(now.first, now.second, t));
    };
    const auto dense = odeint::make_dense_output(
        1e-10, 1e-10, rk::rkn_tfc<coor, rk::fourier<2, 2>, rk::fixed_point>{});
    const auto free_flight = [](const coor& /*q*/, coor& /*a*/) {};
    const auto log = rk::integrate_events(dense, free_flight, x, 0.0, 1e6, 0.01, events, watch);

    const double drift = hard_discs::energy(x) / energy - 1;
    std::printf("%zu collisions by t = %.1f; least gap %.1e; relative change of energy %.1e\n",
                log.hits.size(), log.time, least_gap, drift);
    return log.stopped && least_gap > -1e-15 && std::abs(drift) < 1e-10 ? 0 : 1;
}
