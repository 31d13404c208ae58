#include "ours.hpp"

void benchmark::enter_loops(field& all) {
    problems::everyday::for_each_problem(
        enter(all, "loop", [](auto stepper, auto system, auto& states, double end, double dt) {
            for (auto& x : states)
                odeint::integrate_adaptive(stepper, system, x, 0.0, end, dt);
        }));
}
