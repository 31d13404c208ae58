#include "field.hpp"
#include "problems/reference.hpp"

#include <algorithm>
#include <stdexcept>

namespace {

namespace odeint = boost::numeric::odeint;

/// Far more than any run that counts; Bulirsch-Stoer can stall near round-off.
constexpr int most_steps = 100000;

template <class Problem, class Make>
benchmark::runner peer(const Problem& problem, Make make) {
    return benchmark::entrant(problem, [=](auto& states, double tolerance) {
        for (auto& x : states) {
            auto y = problems::joined(x);
            int steps = 0;
            odeint::integrate_adaptive(make(tolerance), problems::first_order{problem}, y, 0.0,
                                       Problem::end, benchmark::first_step * Problem::end,
                                       [&](const auto& /*y*/, double /*t*/) {
                                           if (++steps > most_steps)
                                               throw std::runtime_error("stalled");
                                       });
            std::copy_n(y.begin(), x.first.size(), x.first.begin());
        }
    });
}

} // namespace

void benchmark::enter_peers(field& all) {
    problems::everyday::for_each_problem([&](const auto& problem) {
        using state = decltype(problems::joined(problem.start()));
        auto& race = all[problem.name];
        race["truth"] = entrant(problem, [=](auto& states, double /*tolerance*/) {
            for (auto& x : states) {
                const auto q = problems::reference_positions(problem, x, problem.end);
                std::copy(q.begin(), q.end(), x.first.begin());
            }
        });
        race["dopri5"] = peer(problem, [](double tolerance) {
            return odeint::make_controlled<odeint::runge_kutta_dopri5<state>>(tolerance, tolerance);
        });
        race["fehlberg78"] = peer(problem, [](double tolerance) {
            return odeint::make_controlled<odeint::runge_kutta_fehlberg78<state>>(tolerance,
                                                                                  tolerance);
        });
        race["bulirsch_stoer"] = peer(problem, [](double tolerance) {
            return odeint::bulirsch_stoer<state>(tolerance, tolerance);
        });
    });
}
