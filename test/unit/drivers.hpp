#pragma once

#include "support.hpp"

#include <cstdint>
#include <ostream>

/// A flat program as people write it for dopri5, with the stepper left open.
namespace program {

using system = std::function<void(const line&, line&, double)>;
using ours = rk::first_order_tfc<line>;
using dopri5 = odeint::runge_kutta_dopri5<line>;

enum class driver { adaptive, dense, by_value, by_reference, ticks };
inline constexpr std::array all_drivers{driver::adaptive, driver::dense, driver::by_value,
                                        driver::by_reference, driver::ticks};

struct settings {
    driver how;
    double tolerance, end;
    int outputs;

    friend std::ostream& operator<<(std::ostream& out, const settings& use) {
        return out << "driver " << static_cast<int>(use.how) << ", tolerance " << use.tolerance
                   << ", " << use.outputs << " outputs";
    }
};

struct result {
    line x;
    std::uint64_t calls = 0;
};

template <class Stepper = ours>
result run(const system& rates, const line& start, const settings& use) {
    constexpr std::uint64_t crawl = 1000000;
    result found{start};
    const system counted = [&](const line& x, line& rate, double t) {
        if (++found.calls > crawl)
            throw std::runtime_error("the run crawls");
        rates(x, rate, t);
    };
    auto controlled = odeint::make_controlled(use.tolerance, use.tolerance, Stepper{});
    const double dt = use.end / use.outputs;
    switch (use.how) {
    case driver::adaptive:
        odeint::integrate_adaptive(controlled, counted, found.x, 0.0, use.end, dt);
        break;
    case driver::dense:
        odeint::integrate_const(odeint::make_dense_output(use.tolerance, use.tolerance, Stepper{}),
                                counted, found.x, 0.0, use.end, dt,
                                [](const line& /*x*/, double /*t*/) {});
        break;
    case driver::by_value:
        odeint::integrate_const(controlled, counted, found.x, 0.0, use.end, dt,
                                [](const line& /*x*/, double /*t*/) {});
        break;
    case driver::by_reference:
        odeint::integrate_const(std::ref(controlled), counted, found.x, 0.0, use.end, dt,
                                [](const line& /*x*/, double /*t*/) {});
        break;
    case driver::ticks:
        for (int n = 0; n < use.outputs; ++n)
            odeint::integrate_adaptive(controlled, counted, found.x, n * dt, (n + 1) * dt, dt);
    }
    return found;
}

} // namespace program
