#include "ours.hpp"

void benchmark::enter_plain(field& all) {
    problems::everyday::for_each_problem(
        enter(all, "plain", [](auto stepper, auto force, auto& states, double end, double dt) {
            rk::integrate_ensemble(stepper, force, states, 0.0, end, dt);
        }));
}
