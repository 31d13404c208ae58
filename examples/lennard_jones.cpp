// A Lennard-Jones fluid of 64 atoms in a periodic box, with a cut-off and a tabulated outer field.
// One source runs as a plain force and as a vectorised one.

#include "problems/distance.hpp"
#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <array>
#include <cmath>
#include <cstdio>
#include <random>
#include <utility>
#include <vector>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using coor = std::vector<double>;

constexpr double box = 5.2;
constexpr double cut_off = 2.5;

/// A weak periodic field along x, by linear interpolation in a table.
double field(double x) {
    static const std::vector<double> table = [] {
        std::vector<double> values(100002);
        for (std::size_t n = 0; n < values.size(); ++n)
            values[n] = 0.1 * std::sin(6.283185307179586e-5 * static_cast<double>(n));
        return values;
    }();
    const double place = 1e5 * (x / box - std::floor(x / box));
    const auto n = static_cast<std::size_t>(place);
    return table[n] + (place - static_cast<double>(n)) * (table[n + 1] - table[n]);
}

// [force]
const auto fluid = [](const auto& q, auto& a) {
    using std::nearbyint; // unqualified, so that the packs' own is found too
    for (std::size_t i = 0; i < q.size(); i += 3) {
        a[i] += rk::lanewise(field, q[i]); // was: field(q[i])
        for (std::size_t j = 0; j < i; j += 3) {
            auto gap = std::array{q[i] - q[j], q[i + 1] - q[j + 1], q[i + 2] - q[j + 2]};
            for (auto& side : gap)
                side -= box * nearbyint(side * (1 / box));
            const auto r2 = gap[0] * gap[0] + gap[1] * gap[1] + gap[2] * gap[2]; // was: double
            const auto inverse = 1 / r2;
            const auto sixth = inverse * inverse * inverse;
            const auto fade = 1 - r2 * r2 * (1 / (cut_off * cut_off * cut_off * cut_off));
            const auto inside = 24 * inverse * sixth * (2 * sixth - 1) * fade * fade * fade;
            const auto push = rk::select(r2 < cut_off * cut_off, inside, 0); // was: ?:
            for (std::size_t k = 0; k < 3; ++k) {
                a[i + k] += push * gap[k];
                a[j + k] -= push * gap[k];
            }
        }
    }
};
// [/force]

int main() {
    std::mt19937 random(1);
    std::normal_distribution<double> thermal;
    std::pair<coor, coor> start;
    for (int atom = 0; atom < 64; ++atom) {
        for (const int cell : {atom % 4, atom / 4 % 4, atom / 16}) {
            start.first.push_back(cell * box / 4);
            start.second.push_back(thermal(random));
        }
    }
    const auto run = [&](auto force, std::pair<coor, coor>& x) {
        const auto stepper = odeint::make_controlled(1e-8, 1e-8, rk::rkn_auto<coor>{});
        return problems::best_seconds(
            [&] { odeint::integrate_adaptive(stepper, force, x = start, 0.0, 1.0, 0.01); });
    };
    std::pair<coor, coor> plain;
    std::pair<coor, coor> packed;
    const double ratio = run(fluid, plain) / run(rk::vectorized(fluid), packed);
    const double gap = problems::state_distance(plain, packed);
    std::printf("vectorised is %.1f times as fast as plain, and ends %.1e from it\n", ratio, gap);
    return gap < 1e-5 ? 0 : 1;
}
