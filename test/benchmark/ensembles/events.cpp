#include "ours.hpp"

/// The event reads the state, and stops every member near the end, at a time of its own.
void benchmark::enter_events(field& all) {
    const auto on =
        enter(all, "event", [](auto stepper, auto force, auto& states, double end, double dt) {
            const auto g = [=](const auto& q, const auto& /*v*/, const auto& t) {
                return t / end - 0.999 + 1e-4 * q[0] / (1 + q[0] * q[0]);
            };
            rk::integrate_ensemble(stepper, rk::vectorized(force), states, 0.0, end, dt,
                                   rk::generic_event{g, rk::crossing::rising, rk::action::stop});
        });
    // These take long to compile.
    using namespace problems::everyday;
    on(eccentric_orbit{});
#ifndef __clang_analyzer__
    on(seven_stars{});
    on(orbit_with_drag{});
    on(duffing{});
    on(double_pendulum{});
    on(toda_ring{});
#endif
}
