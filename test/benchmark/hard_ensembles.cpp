// Ensembles that do not suit the lanes, beside a loop over the same stepper at the same tolerance.
// It prints Markdown.

#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cmath>
#include <cstdio>
#include <vector>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using line = std::vector<double>;
using std::cos, std::sin;

/// `alone(stepper, force, x)` and `together(stepper, force, members)` integrate in place.
template <class Stepper, class Force, class Alone, class Together>
void race(const char* name, Force force, const std::vector<typename Stepper::state_type>& starts,
          Alone alone, Together together) {
    std::printf("| %s |", name);
    const auto row = [&](auto system) {
        for (const double tolerance : {1e-4, 1e-8}) {
            const auto stepper = odeint::make_controlled(tolerance, tolerance, Stepper{});
            const double loop = problems::best_seconds([&] {
                auto members = starts;
                for (auto& x : members)
                    alone(stepper, system, x);
            });
            const double ensemble = problems::best_seconds([&] {
                auto members = starts;
                together(stepper, system, members);
            });
            std::printf(" %.2f |", loop / ensemble);
        }
    };
    row(force);
    row(rk::vectorized(force));
    std::puts("");
}

template <class Stepper, class Force>
void race(const char* name, Force force, const std::vector<typename Stepper::state_type>& starts,
          double end) {
    race<Stepper>(
        name, force, starts,
        [=](const auto& stepper, auto system, auto& x) {
            odeint::integrate_adaptive(stepper, system, x, 0.0, end, 0.1);
        },
        [=](const auto& stepper, auto system, auto& members) {
            rk::integrate_ensemble(stepper, system, members, 0.0, end, 0.1);
        });
}

/// Near 1.
double start_of(std::size_t n) {
    return 1 + 0.01 * static_cast<double>(n);
}

void relaxations() {
    line starts;
    for (std::size_t n = 0; n < 64; ++n)
        starts.push_back(start_of(n));
    for (const auto& [name, rate] : {std::pair{"a relaxation at a rate of 100", 1e2},
                                     {"at a rate of 1e4", 1e4},
                                     {"at a rate of 1e7", 1e7}})
        race<rk::first_order_tfc<double>>(
            name,
            [rate = rate](const auto& y, auto& slope, const auto& t) {
                slope = rate * (cos(t) - y);
            },
            starts, 6.2);
}

void lattices() {
    const auto ring = [](const auto& q, auto& a) {
        const std::size_t last = q.size() - 1;
        for (std::size_t i = 0; i <= last; ++i)
            a[i] = q[i == 0 ? last : i - 1] + q[i == last ? 0 : i + 1] - (2 + q[i] * q[i]) * q[i];
    };
    for (const auto& [name, size] :
         {std::pair{"a lattice of 64", 64U}, {"of 512", 512U}, {"of 4096", 4096U}}) {
        std::vector starts(16, std::pair{line(size), line(size)});
        for (std::size_t n = 0; n < starts.size(); ++n)
            for (std::size_t i = 0; i < size; ++i)
                starts[n].first[i] = start_of(n) * sin(static_cast<double>(i) + 0.5) / 2;
        race<rk::rkn_auto<line>>(name, ring, starts, 10);
    }
}

void bounces() {
    std::vector<std::pair<double, double>> starts;
    for (std::size_t n = 0; n < 64; ++n)
        starts.emplace_back(start_of(n), 0);
    const std::vector floor{
        rk::event<double>{[](double q, double /*v*/, double /*t*/) { return q; },
                          rk::crossing::falling}
            .handled_by([](double& /*q*/, double& v, double /*t*/) { v = -v; })};
    race<rk::rkn_auto<double>>(
        "a ball with a handler", [](const auto& q, auto& a) { a = -1 - 0.1 * q; }, starts,
        [&](const auto& stepper, auto system, auto& x) {
            rk::integrate_events(stepper, system, x, 0.0, 62.0, 0.1, floor);
        },
        [&](const auto& stepper, auto system, auto& members) {
            rk::integrate_ensemble(stepper, system, members, 0.0, 62.0, 0.1, floor);
        });
    race<rk::rkn_auto<double>>(
        "a ball on a spring floor",
        [](const auto& q, auto& a) { a = -1 - 400 * rk::select(q < 0, q, 0); }, starts, 62);
}

} // namespace

int main() {
    std::puts("| a loop over the ensemble | plain, 1e-4 | 1e-8 | vectorised, 1e-4 | 1e-8 |\n"
              "|---|---|---|---|---|");
    relaxations();
    lattices();
    bounces();
}
