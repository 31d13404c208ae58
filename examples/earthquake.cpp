// A five-storey building under a tabulated ground motion, with the table's rows as breakpoints and
// without. It prints the roof's sway and the force calls so far, as CSV.

#include "problems/ground_motion.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdio>
#include <functional>

#include <vector>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

constexpr std::size_t storeys = 5;
using coor = std::array<double, storeys>;
using state = std::pair<coor, coor>;

struct sample {
    double t, roof, calls;
};

template <class System>
std::vector<sample> shake(System system, double end) {
    auto dense = odeint::make_dense_output(1e-8, 1e-8, rk::rkn_auto<coor>{});
    std::vector<sample> samples;
    state x{};
    odeint::integrate_const(
        std::ref(dense), system, x, 0.0, end, 1.0 / 32, [&](const state& now, double t) {
            samples.push_back(
                {t, now.first.back(), static_cast<double>(dense.stats().force_evaluations)});
        });
    return samples;
}

int main() {
    const problems::ground_motion ground(1001, 0.02);
    // Each storey is a spring and a damper between two floors of unit mass.
    const auto building = [&](const coor& q, const coor& v, coor& a, double t) {
        a.fill(-ground.at(t));
        for (std::size_t i = 0; i < storeys; ++i) {
            const double shear =
                i == 0 ? 1500 * q[0] + 6 * v[0] : 1500 * (q[i] - q[i - 1]) + 6 * (v[i] - v[i - 1]);
            a[i] -= shear;
            if (i > 0)
                a[i - 1] += shear;
        }
    };

    // [rows]
    const auto scheduled = rk::with_breakpoints(building, ground.times);
    // [/rows]
    const std::vector<sample> told = shake(scheduled, ground.times.back());
    const std::vector<sample> untold = shake(building, ground.times.back());

    std::puts("t,ground,roof,difference,with breakpoints,without");
    double largest_difference = 0;
    for (std::size_t n = 0; n < told.size(); ++n) {
        const double difference = untold[n].roof - told[n].roof;
        largest_difference = std::max(largest_difference, std::abs(difference));
        std::printf("%g,%.4f,%.9f,%.2e,%.0f,%.0f\n", told[n].t, ground.at(told[n].t), told[n].roof,
                    difference, told[n].calls, untold[n].calls);
    }
    return largest_difference < 1e-6 && told.back().calls < untold.back().calls ? 0 : 1;
}
