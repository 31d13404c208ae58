// A day of a low orbit in a gravity field of degree 40, with a point mass and J2 as its
// approximation. It prints each run's error and calls along the day as CSV, and their totals and
// times beside Fehlberg 7(8).

#include "problems/distance.hpp"
#include "problems/expensive.hpp"
#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cstdio>
#include <functional>
#include <vector>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using problems::expensive::space;
using problems::expensive::state;

namespace {

/// The units are the Earth's radius, and the time in which an orbit at that radius turns by a
/// radian.
constexpr double metres = 6378137, hours = 0.22411;
constexpr double day = 24 / hours;
constexpr int outputs = 12;

struct sample {
    space position;
    std::uint64_t calls;
};
using path = std::vector<sample>;

const problems::expensive::earth_field full_field;
const problems::expensive::oblate_earth point_mass_and_j2;

template <class System>
path by_collocation(System gravity, double tolerance) {
    state x = problems::expensive::low_orbit{}.start;
    auto stepper = odeint::make_controlled(tolerance, tolerance, rk::rkn_auto<space>{});
    path samples;
    odeint::integrate_const(std::ref(stepper), gravity, x, 0.0, day, day / outputs,
                            [&](const state& now, double /*t*/) {
                                samples.push_back({now.first, stepper.stats().force_evaluations});
                            });
    return samples;
}

path by_fehlberg(double tolerance) {
    using flat = std::array<double, 6>;
    const auto [q, v] = problems::expensive::low_orbit{}.start;
    flat x{q[0], q[1], q[2], v[0], v[1], v[2]};
    std::uint64_t calls = 0;
    const auto rates = [&](const flat& y, flat& rate, double /*t*/) {
        ++calls;
        space a{};
        full_field(space{y[0], y[1], y[2]}, a);
        rate = {y[3], y[4], y[5], a[0], a[1], a[2]};
    };
    path samples;
    odeint::integrate_n_steps(
        odeint::make_controlled<odeint::runge_kutta_fehlberg78<flat>>(tolerance, tolerance), rates,
        x, 0.0, day / outputs, outputs, [&](const flat& now, double /*t*/) {
            samples.push_back({{now[0], now[1], now[2]}, calls});
        });
    return samples;
}

} // namespace

int main() {
    // [wrap]
    const auto gravity = rk::with_approximation(std::cref(full_field), point_mass_and_j2);
    // [/wrap]
    const path truth = by_collocation(rk::vectorized(gravity), 1e-14);
    const auto show = [&](const char* name, const std::function<path()>& run) {
        const path found = run();
        for (std::size_t n = 1; n < found.size(); ++n)
            std::printf("%s,%g,%g,%g\n", name, 24.0 * static_cast<double>(n) / outputs,
                        metres * problems::distance(found[n].position, truth[n].position),
                        static_cast<double>(found[n].calls));
        const double error =
            metres * problems::distance(found.back().position, truth.back().position);
        std::fprintf(stderr, "%-32s %6.3f m off, %6g calls, %5.1f ms\n", name, error,
                     static_cast<double>(found.back().calls), 1e3 * problems::best_seconds(run));
        return error < 1;
    };
    std::printf("stepper,hours,error,calls\n");
    bool is_right = show("Fehlberg 7(8)", [] { return by_fehlberg(3e-12); });
    is_right &= show("rkn_auto", [] { return by_collocation(std::cref(full_field), 1e-8); });
    is_right &= show("with the approximation", [&] { return by_collocation(gravity, 1e-8); });
    is_right &=
        show("vectorised too", [&] { return by_collocation(rk::vectorized(gravity), 1e-8); });
    return is_right ? 0 : 1;
}
