// The relativistic advance of Mercury's perihelion over 100,000 years: symplectic fixed steps, an
// event at each perihelion, outputs on a grid and a progress bar, all in one run.

#include <boost_rkntfc/progress.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <vector>

namespace rk = boost_rkntfc;
using coor = std::array<double, 2>;
using state = std::pair<coor, coor>;

int main() {
    // In astronomical units and years.
    const double pi = 3.141592653589793;
    const double sun = 4 * pi * pi;
    const double light = 63241.077;
    const double axis = 0.387099;
    const double eccentricity = 0.205636;
    const double latus = axis * (1 - eccentricity * eccentricity);
    const double relativity = sun * latus / (light * light);

    const auto gravity = rk::vectorized([=](const auto& q, auto& a) {
        using std::sqrt;
        const auto inverse_square = 1 / (q[0] * q[0] + q[1] * q[1]);
        const auto pull =
            sun * inverse_square * sqrt(inverse_square) * (1 + 3 * relativity * inverse_square);
        a = {-pull * q[0], -pull * q[1]};
    });
    const auto energy = [=](const state& now) {
        const double r = std::hypot(now.first[0], now.first[1]);
        return std::pow(std::hypot(now.second[0], now.second[1]), 2) / 2 -
               sun / r * (1 + relativity / (r * r));
    };

    const double nearest = axis * (1 - eccentricity);
    state x{{nearest, 0}, {0, std::sqrt(sun * latus) / nearest}};
    const double start_energy = energy(x);
    double drift = 0;
    const auto watch = [&](const state& now, double /*t*/) {
        drift = std::max(drift, std::abs(energy(now) / start_energy - 1));
    };
    std::vector<double> centuries;
    for (int century = 1; century <= 1000; ++century)
        centuries.push_back(100.0 * century);

    // [run]
    const rk::event<coor> perihelion{
        [](const coor& q, const coor& v, double /*t*/) { return q[0] * v[0] + q[1] * v[1]; },
        rk::crossing::rising};
    const rk::rkn_tfc<coor, rk::gauss<8>, rk::fixed_point> symplectic;
    const auto log =
        rk::integrate_events(symplectic, gravity, x, 0, 1e5, 0.02, {perihelion},
                             rk::progress_bar(0, 1e5, rk::observe_at(centuries, watch)));
    // [/run]

    const auto& last = log.hits.back();
    const double arcseconds = 180 * 3600 / pi;
    const double found =
        std::atan2(last.state.first[1], last.state.first[0]) * arcseconds * 100 / last.time;
    const double theory =
        6 * pi * sun / (light * light * latus) * arcseconds * 100 / std::pow(axis, 1.5);
    std::printf(
        "%zu perihelia advance by %.3f arcseconds a century; Einstein's formula gives %.3f.\n"
        "The energy changed by at most %.1e.\n",
        log.hits.size(), found, theory, drift);
    return std::abs(found - theory) < 1e-2 ? 0 : 1;
}
