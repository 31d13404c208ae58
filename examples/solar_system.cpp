// The outer solar system for 200,000 days, beside odeint's Runge-Kutta-Fehlberg 7(8).

#include "problems/distance.hpp"
#include "problems/first_order.hpp"
#include "problems/gravity.hpp"
#include "problems/reference.hpp"
#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cmath>
#include <cstdio>
#include <functional>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

int main() {
    using coor = problems::outer_solar_system::coor;
    const problems::outer_solar_system gravity;
    const double end = 2e5;
    const double goal = 1e-10;
    const auto truth = problems::reference_positions(gravity, gravity.start(), end);

    auto x = gravity.start();
    const rk::rkn_tfc<coor, rk::fourier<8, 8>, rk::fixed_point> order_16;
    // Half a step is added to the end so that rounding cannot drop the last step.
    const auto run_ours = [&](double dt, auto observer) {
        x = gravity.start();
        odeint::integrate_const(order_16, rk::vectorized(gravity), x, 0.0, end + dt / 2, dt,
                                observer);
        return problems::distance(x.first, truth);
    };
    const auto run_fehlberg = [&](double dt) {
        auto y = problems::joined(gravity.start());
        odeint::runge_kutta_fehlberg78<decltype(y)> fehlberg;
        odeint::integrate_const(std::ref(fehlberg), problems::first_order{gravity}, y, 0.0,
                                end + dt / 2, dt);
        return problems::distance(y, truth);
    };

    std::printf("%10s %28s %14s\n", "day", "Jupiter (AU)", "energy error");
    const long double energy = gravity.energy(x);
    run_ours(500, [&](const auto& now, double t) {
        if (std::fmod(t, 25000) == 0)
            std::printf("%10.0f %10.5f%9.5f%9.5f %14.1Le\n", t, now.first[3], now.first[4],
                        now.first[5], gravity.energy(now) / energy - 1);
    });

    std::printf("\nEach at its longest step with a position error under %.0e AU:\n", goal);
    const auto report = [&](const char* name, auto run) {
        double steps = 300;
        while (run(end / steps) > goal && steps < 1e5)
            steps = std::ceil(steps * 1.03);
        double error = 0;
        const double seconds = problems::best_seconds([&] { error = run(end / steps); }, 0.3);
        std::printf("%-26s step %5.1f days, error %.1e AU, %6.3f ms\n", name, end / steps, error,
                    1e3 * seconds);
        return seconds;
    };
    const double ours = report("fourier<8,8>, vectorized",
                               [&](double dt) { return run_ours(dt, odeint::null_observer{}); });
    const double theirs = report("runge_kutta_fehlberg78", run_fehlberg);
    std::printf("%.1f times faster\n", theirs / ours);
}
