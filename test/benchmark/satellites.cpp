// A thousand low orbits for two days, with an output each half hour and a stop at re-entry, beside
// a loop over Fehlberg 7(8), at the same median error. It prints Markdown.

#include "problems/satellites.hpp"
#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <functional>
#include <string>
#include <vector>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using namespace problems::satellites;

constexpr std::size_t count = 1000, outputs = 96;
constexpr double interval = 1800, two_days = outputs * interval;
/// In kilometres.
constexpr double goal = 3e-3;

/// Each member's position at its last output, and the number of its outputs.
using ends = std::vector<std::pair<coor, std::size_t>>;
/// Takes a tolerance.
using runner = std::function<ends(double)>;

// [plain]
const auto force = [](const spacecraft& craft, const coor& q, const coor& v, coor& a, double) {
    const auto [density, rate] = atmosphere(q);
    accelerate(craft.drag, density, rate, q, v, a);
};
// [/plain]

// [generic]
const auto generic = [](const auto& craft, const auto& q, const auto& v, auto& a, const auto&) {
    const auto [density, rate] = rk::lanewise(atmosphere, q);
    accelerate(rk::lanewise(&spacecraft::drag, craft), density, rate, q, v, a);
};
// [/generic]

// [event]
const auto above_floor = [](const auto& craft, const auto& q, const auto&, const auto&) {
    using std::sqrt;
    return sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2]) - radius -
           rk::lanewise(&spacecraft::floor, craft);
};
// [/event]

/// It stops at the first step that ends below the floor, and looks for no root.
ends by_fehlberg(const fleet& all, double tolerance) {
    using flat = std::array<double, 6>;
    ends found(count);
    for (std::size_t n = 0; n < count; ++n) {
        const spacecraft& craft = all.crafts[n];
        const auto rates = [&](const flat& y, flat& rate, double t) {
            coor a{};
            force(craft, {y[0], y[1], y[2]}, {y[3], y[4], y[5]}, a, t);
            rate = {y[3], y[4], y[5], a[0], a[1], a[2]};
        };
        auto stepper =
            odeint::make_controlled<odeint::runge_kutta_fehlberg78<flat>>(tolerance, tolerance);
        const auto& [q, v] = all.starts[n];
        flat y{q[0], q[1], q[2], v[0], v[1], v[2]};
        double wanted = 60;
        found[n] = {q, 1};
        for (double t = 0; found[n].second <= outputs && above_floor(craft, y, y, t) > 0;) {
            const double next = interval * static_cast<double>(found[n].second);
            const bool reaches = t + wanted >= next;
            double dt = reaches ? next - t : wanted;
            if (stepper.try_step(rates, y, t, dt) == odeint::success && reaches) {
                t = next;
                found[n] = {{y[0], y[1], y[2]}, found[n].second + 1};
            } else {
                wanted = dt;
            }
        }
    }
    return found;
}

template <class Force>
runner ours(const fleet& all, Force given) {
    return [&all, given](double tolerance) {
        std::vector<double> times;
        for (std::size_t n = 0; n <= outputs; ++n)
            times.push_back(interval * static_cast<double>(n));
        ends found(count);
        const auto note = [&](const state& x, double /*t*/, std::size_t n) {
            found[n] = {x.first, found[n].second + 1};
        };
        std::vector<state> members = all.starts;
        // [run]
        rk::integrate_ensemble(
            odeint::make_controlled(tolerance, tolerance, rk::rkn_auto<coor>{}),
            rk::with_member_parameters(given, all.crafts), members, 0.0, two_days, 60.0,
            rk::generic_event{above_floor, rk::crossing::falling, rk::action::stop},
            rk::observe_at(times, note));
        // [/run]
        return found;
    };
}

double median_error(const ends& found, const ends& truth) {
    std::vector<double> errors;
    for (std::size_t n = 0; n < count; ++n) {
        const coor& a = found[n].first;
        const coor& b = truth[n].first;
        errors.push_back(std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]));
    }
    std::sort(errors.begin(), errors.end());
    return errors[count / 2];
}

} // namespace

int main() {
    const fleet all(count);
    const runner peer = [&](double tolerance) { return by_fehlberg(all, tolerance); };
    const ends truth = peer(3e-15);
    std::printf("%td of %zu re-enter.\n\n",
                std::count_if(truth.begin(), truth.end(),
                              [](const auto& each) { return each.second <= outputs; }),
                count);
    std::puts("| | tolerance | median error, m | seconds | times faster |\n|---|---|---|---|---|");
    const std::vector<std::pair<std::string, runner>> runners{
        {"a loop over Fehlberg 7(8)", peer},
        {"the unchanged force", ours(all, force)},
        {"vectorised", ours(all, rk::vectorized(generic))}};
    double peers_seconds = 0;
    for (const auto& entry : runners) {
        double tolerance = 1e-5;
        double error = INFINITY;
        while (error > goal)
            error = median_error(entry.second(tolerance /= std::pow(10, 0.25)), truth);
        const double seconds = problems::best_seconds([&] { entry.second(tolerance); }, 2);
        peers_seconds = peers_seconds > 0 ? peers_seconds : seconds;
        std::printf("| %s | %.1e | %.1f | %.2f | %.2f |\n", entry.first.c_str(), tolerance,
                    1e3 * error, seconds, peers_seconds / seconds);
    }
}
