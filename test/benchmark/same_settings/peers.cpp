#include "problems/reference.hpp"
#include "uses.hpp"

void benchmark::enter_peers(field& all) {
    namespace odeint = boost::numeric::odeint;
    for_each_problem([&](const auto& problem) {
        using array = array_of<std::decay_t<decltype(problem)>>;
        using vector = std::vector<double>;
        entrants& race = all[problem.name];
        const auto truth = problems::reference_positions(problem, problem.start(), problem.end);
        race.truth.assign(truth.begin(), truth.end());
        race.steppers["peer array"] =
            flat<odeint::runge_kutta_dopri5<array>, odeint::runge_kutta4<array>>(problem);
        race.steppers["peer vector"] =
            flat<odeint::runge_kutta_dopri5<vector>, odeint::runge_kutta4<vector>>(problem);
    });
}
