// Forces that cost far more than a step: our calls and time against odeint's best, as tables.

#include "problems/expensive.hpp"
#include "problems/distance.hpp"
#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using namespace problems::expensive;

constexpr std::array goals{1e-5, 1e-7, 1e-9};
using row = std::array<double, goals.size()>;

struct result {
    space position;
    double calls;
};

/// Takes a tolerance.
using runner = std::function<result(double)>;

struct record {
    row calls, seconds;
};

/// Tolerances go by quarter decades. Errors can cancel by chance, so one counts only if the next
/// two meet the goal too.
record sweep(const runner& run, const space& truth) {
    std::vector<double> tolerances, errors, calls;
    const auto counts = [&](std::size_t n, double goal) {
        return n + 2 < errors.size() && std::max({errors[n], errors[n + 1], errors[n + 2]}) <= goal;
    };
    for (int n = 10; n < 60 && !(errors.size() > 2 && counts(errors.size() - 3, goals.back()));
         ++n) {
        tolerances.push_back(std::pow(10.0, -n / 4.0));
        const result found = run(tolerances.back());
        errors.push_back(problems::distance(found.position, truth));
        calls.push_back(found.calls);
    }
    record best{};
    for (std::size_t g = 0; g < goals.size(); ++g) {
        best.calls[g] = best.seconds[g] = INFINITY;
        for (std::size_t n = 0; n < errors.size(); ++n) {
            if (counts(n, goals[g]) && calls[n] < best.calls[g]) {
                best.calls[g] = calls[n];
                best.seconds[g] = problems::best_seconds([&] { run(tolerances[n]); }, 0.02);
            }
        }
    }
    return best;
}

template <class Problem, class Make>
runner peer(const Problem& problem, Make make) {
    return [&problem, make](double tolerance) {
        using flat = std::array<double, 6>;
        const auto& [q0, v0] = problem.start;
        flat x{q0[0], q0[1], q0[2], v0[0], v0[1], v0[2]};
        double calls = 0;
        const std::function<void(const flat&, flat&, double)> rates = [&](const flat& y, flat& rate,
                                                                          double t) {
            ++calls;
            const space q{y[0], y[1], y[2]};
            const space v{y[3], y[4], y[5]};
            space a{};
            if constexpr (std::is_invocable_v<decltype(problem.force), const space&, space&>)
                problem.force(q, a);
            else
                problem.force(q, v, a, t);
            rate = {v[0], v[1], v[2], a[0], a[1], a[2]};
        };
        odeint::integrate_adaptive(make(x, tolerance), std::ref(rates), x, 0.0, Problem::end, 0.1);
        return result{{x[0], x[1], x[2]}, calls};
    };
}

template <class Stepper = rk::rkn_auto<space>, class Problem, class System>
runner ours(const Problem& problem, System system) {
    return [&problem, system](double tolerance) {
        state x = problem.start;
        auto stepper = odeint::make_controlled(tolerance, tolerance, Stepper{});
        odeint::integrate_adaptive(std::ref(stepper), system, x, 0.0, Problem::end, 0.1);
        return result{x.first, static_cast<double>(stepper.stats().force_evaluations)};
    };
}

using race = std::map<std::string, record>;

template <class Problem>
race contest(const Problem& problem) {
    const auto force = std::cref(problem.force);
    const auto both = rk::with_approximation(force, std::cref(problem.cheap));
    const space truth = ours(problem, rk::vectorized(force))(0).position;
    const std::map<std::string, runner> runners{
        {"dopri5", peer(problem,
                        [](auto x, double tolerance) {
                            return odeint::make_controlled<odeint::runge_kutta_dopri5<decltype(x)>>(
                                tolerance, tolerance);
                        })},
        {"fehlberg78",
         peer(problem,
              [](auto x, double tolerance) {
                  return odeint::make_controlled<odeint::runge_kutta_fehlberg78<decltype(x)>>(
                      tolerance, tolerance);
              })},
        {"bulirsch_stoer", peer(problem,
                                [](auto x, double tolerance) {
                                    return odeint::bulirsch_stoer<decltype(x)>(tolerance,
                                                                               tolerance);
                                })},
        {"plain", ours(problem, force)},
        {"helped", ours(problem, both)},
        {"helped, 16", ours<rk::rkn_tfc<space, rk::radau<16>, rk::automatic>>(problem, both)},
        {"vectorised", ours(problem, rk::vectorized(force))},
        {"vectorised and helped", ours(problem, rk::vectorized(both))}};
    race records;
    for (const auto& [name, run] : runners)
        records[name] = sweep(run, truth);
    record& best = records["odeint"] = records["dopri5"];
    for (const char* name : {"fehlberg78", "bulirsch_stoer"}) {
        for (std::size_t g = 0; g < goals.size(); ++g) {
            best.calls[g] = std::min(best.calls[g], records[name].calls[g]);
            best.seconds[g] = std::min(best.seconds[g], records[name].seconds[g]);
        }
    }
    return records;
}

void print_table(const std::map<std::string, race>& races, row record::*measure,
                 const std::string& over, const std::string& under) {
    std::printf("\n| %s: %s over %s | 1e-5 | 1e-7 | 1e-9 |\n|---|---|---|---|\n",
                measure == &record::calls ? "calls" : "time", over.c_str(), under.c_str());
    row means{1, 1, 1};
    for (const auto& [problem, records] : races) {
        std::printf("| %s |", problem.c_str());
        for (std::size_t g = 0; g < goals.size(); ++g) {
            const double ratio = (records.at(over).*measure)[g] / (records.at(under).*measure)[g];
            means[g] *= std::pow(ratio, 1 / static_cast<double>(races.size()));
            std::printf(" %.2f |", ratio);
        }
        std::printf("\n");
    }
    std::printf("| **mean** | %.2f | %.2f | %.2f |\n", means[0], means[1], means[2]);
}

} // namespace

int main() {
    std::map<std::string, race> races;
    const auto enter = [&](const auto&... problem) {
        ((races[problem.name] = contest(problem)), ...);
    };
    enter(low_orbit{}, transfer_orbit{}, asteroid{}, cluster_star{}, magnetic_mirror{},
          fitted_potential{});
    for (const char* stepper : {"plain", "helped", "helped, 16"})
        print_table(races, &record::calls, "odeint", stepper);
    for (const char* stepper : {"plain", "helped", "vectorised and helped"})
        print_table(races, &record::seconds, "odeint", stepper);
    print_table(races, &record::seconds, "vectorised", "vectorised and helped");
}
