#include "ours.hpp"

void benchmark::enter_lanes(field& all) {
    problems::everyday::for_each_problem(
        enter(all, "lanes", [](auto stepper, auto force, auto& states, double end, double dt) {
            rk::integrate_ensemble(stepper, rk::vectorized(force), states, 0.0, end, dt);
        }));
}
