// What two smooth events that seldom fire cost on a Kepler orbit: its time with them over its time
// without, under the same driver. One event is a distance, and the other a plane.

#include "problems/kepler.hpp"
#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <vector>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using problems::plane;
using event = rk::event<plane>;

/// The median of several turns, so that a change of clock speed falls on both alike.
template <class Stepper, class System>
double cost(const Stepper& stepper, System system, double dt) {
    const std::vector<event> none;
    const std::vector<event> two{
        {[](const plane& q, const plane& /*v*/, double /*t*/) {
             return std::sqrt(q[0] * q[0] + q[1] * q[1]) - 0.1;
         },
         rk::crossing::falling, rk::action::stop},
        {[](const plane& q, const plane& /*v*/, double /*t*/) { return q[0] - 2; }}};
    const auto seconds = [&](const std::vector<event>& events) {
        return problems::best_seconds(
            [&] {
                auto x = problems::kepler::exact(0.6, 0);
                rk::integrate_events(stepper, system, x, 0, 200, dt, events);
            },
            0.02);
    };
    std::vector<double> ratios(7);
    for (double& ratio : ratios)
        ratio = seconds(two) / seconds(none);
    std::sort(ratios.begin(), ratios.end());
    return ratios[ratios.size() / 2];
}

template <class System>
void print_row(const char* name, System system) {
    std::printf("| %s |", name);
    for (const double tolerance : {1e-6, 1e-9, 1e-12})
        std::printf(" %.2f |",
                    cost(odeint::make_dense_output(tolerance, tolerance, rk::rkn_auto<plane>{}),
                         system, 0.1));
    std::printf(" %.2f |\n",
                cost(rk::rkn_tfc<plane, rk::gauss<8>, rk::fixed_point>{}, system, 0.2));
}

} // namespace

int main() {
    std::puts("| force | `rkn_auto` at 1e-6 | 1e-9 | 1e-12 | `gauss<8>`, fixed steps |\n"
              "|---|---|---|---|---|");
    print_row("plain", problems::kepler{});
    print_row("vectorised", rk::vectorized(problems::kepler{}));
}
