#include "uses.hpp"

namespace {

namespace odeint = boost::numeric::odeint;

/// `run(system, x, tolerance)` integrates a problem in flat form.
template <class Problem, class Run>
benchmark::runner on_array(const Problem& problem, Run run) {
    return [=](const benchmark::use& chosen) {
        auto x = problems::joined(problem.start());
        run(problems::first_order{problem}, x, chosen.tolerance);
        return benchmark::result{{x.begin(), x.begin() + x.size() / 2}, 0};
    };
}

} // namespace

void benchmark::enter_other_peers(field& all) {
    for_each_problem([&](auto problem) {
        using array = array_of<decltype(problem)>;
        constexpr double end = decltype(problem)::end;
        auto& steppers = all[problem.name].other_peers;
        steppers["bulirsch_stoer"] =
            on_array(problem, [=](auto system, array& x, double tolerance) {
                odeint::integrate_adaptive(odeint::bulirsch_stoer<array>(tolerance, tolerance),
                                           system, x, 0.0, end, end / 1000);
            });
        steppers["fehlberg78"] = on_array(problem, [=](auto system, array& x, double tolerance) {
            odeint::integrate_adaptive(
                odeint::make_controlled(tolerance, tolerance,
                                        odeint::runge_kutta_fehlberg78<array>{}),
                system, x, 0.0, end, end / 1000);
        });
    });
}
