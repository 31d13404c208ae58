#include "ours.hpp"

void benchmark::enter_loops(field& all) {
    problems::everyday::for_each_problem(
        enter(all, "loop", [](auto stepper, auto force, auto& states, double end, double dt) {
            for (auto& x : states)
                odeint::integrate_adaptive(stepper, rk::vectorized(force), x, 0.0, end, dt);
        }));
}
