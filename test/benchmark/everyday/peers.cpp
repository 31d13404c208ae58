#include "field.hpp"
#include "problems/first_order.hpp"
#include "problems/reference.hpp"

#include <stdexcept>

namespace {

namespace odeint = boost::numeric::odeint;

/// Far more than any run that counts; Bulirsch-Stoer can stall near round-off.
constexpr std::uint64_t most_calls = 3000000;

/// Calls are counted in a run of their own, so that counting costs the peer no time.
template <class Problem, class Make>
benchmark::runner peer(const Problem& problem, Make make) {
    return [=](double tolerance, benchmark::result* out) {
        auto y = problems::joined(problem.start());
        const problems::first_order system{problem};
        std::uint64_t calls = 0;
        const auto counted = [&](const auto& x, auto& rate, double t) {
            if (++calls > most_calls)
                throw std::runtime_error("stalled");
            system(x, rate, t);
        };
        auto stepper = make(tolerance);
        const double dt = benchmark::first_step * Problem::end;
        if (out != nullptr)
            odeint::integrate_adaptive(std::ref(stepper), counted, y, 0.0, Problem::end, dt);
        else
            odeint::integrate_adaptive(std::ref(stepper), system, y, 0.0, Problem::end, dt);
        benchmark::report(y, y.size() / 2, calls, out);
    };
}

} // namespace

void benchmark::enter_peers(field& all) {
    for_each_problem([&](const auto& problem) {
        using state = decltype(problems::joined(problem.start()));
        entrants& race = all[problem.name];
        const auto truth = problems::reference_positions(problem, problem.start(), problem.end);
        race.truth.assign(truth.begin(), truth.end());
        race.steppers["dopri5"] = peer(problem, [](double tolerance) {
            return odeint::make_controlled<odeint::runge_kutta_dopri5<state>>(tolerance, tolerance);
        });
        race.steppers["fehlberg78"] = peer(problem, [](double tolerance) {
            return odeint::make_controlled<odeint::runge_kutta_fehlberg78<state>>(tolerance,
                                                                                  tolerance);
        });
        race.steppers["bulirsch_stoer"] = peer(problem, [](double tolerance) {
            return odeint::bulirsch_stoer<state>(tolerance, tolerance);
        });
    });
}
