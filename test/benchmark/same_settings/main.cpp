// What a user sees who changes the stepper's type and nothing else, as tables of geometric means.
// An argument adds a row for each problem.

#include "problems/distance.hpp"
#include "problems/timing.hpp"
#include "uses.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>

namespace {

using benchmark::driver;
using benchmark::use;

const std::array uses{
    use{"`integrate_adaptive`, 1e-6", driver::adaptive, 1e-6, 1000},
    use{"`integrate_adaptive`, 1e-10", driver::adaptive, 1e-10, 1000},
    use{"dense `integrate_const`, 1e-6, 1000 outputs", driver::dense, 1e-6, 1000},
    use{"dense, 1e-10, 1000 outputs", driver::dense, 1e-10, 1000},
    use{"dense, 1e-6, 10,000 outputs", driver::dense, 1e-6, 10000},
    use{"controlled `integrate_const`, 1e-6, 1000 outputs", driver::controlled, 1e-6, 1000},
    use{"controlled, 1e-10, 1000 outputs", driver::controlled, 1e-10, 1000},
    use{"controlled, 1e-6, 10,000 outputs", driver::controlled, 1e-6, 10000},
    use{"a new stepper for each of 1000 ticks, 1e-6", driver::ticks, 1e-6, 1000},
    use{"10,000 fixed steps, beside RK4", driver::fixed, 1e-15, 10000}};

struct record {
    double seconds, calls, error;
};

/// The steppers take turns, so that a change of clock speed falls on all alike. Errors under the
/// tolerance count as equal.
std::map<std::string, record> race(const benchmark::entrants& entrants, const use& chosen) {
    std::map<std::string, record> records;
    for (const auto& [name, run] : entrants.steppers) {
        const benchmark::result found = run(chosen);
        records[name] = {
            INFINITY, static_cast<double>(found.force_calls),
            std::max(problems::distance(found.positions, entrants.truth), chosen.tolerance)};
    }
    for (int round = 0; round < 3; ++round)
        for (const auto& stepper : entrants.steppers)
            records[stepper.first].seconds =
                std::min(records[stepper.first].seconds,
                         problems::best_seconds([&] { stepper.second(chosen); }, 1e-3));
    return records;
}

using row = std::array<double, 6>;

/// A stepper that was not entered gets NaN.
row ratios(std::map<std::string, record> records) {
    const auto faster = [&](const char* ours, const char* peer) {
        return records.count(ours) > 0 ? records[peer].seconds / records[ours].seconds : NAN;
    };
    return {faster("array", "peer array"),
            faster("vector", "peer vector"),
            faster("pair", "peer array"),
            faster("pair vectorised", "peer array"),
            records["array"].calls / records["peer array"].calls,
            records["array"].error / records["peer array"].error};
}

void print(const char* title, const row& cells) {
    std::printf("| %s |", title);
    for (const double cell : cells)
        std::printf(cell < 0.01 ? " %.1g |" : " %.2f |", cell);
    std::printf("\n");
}

template <class Set>
void print_table(const char* title, const benchmark::field& all, bool each_problem) {
    std::printf("\n| %s | array | vector | pair | vectorised | calls | error |\n"
                "|---|---|---|---|---|---|---|\n",
                title);
    const auto names =
        std::apply([](auto... problem) { return std::array{problem.name...}; }, Set{});
    for (const use& chosen : uses) {
        row means;
        means.fill(1);
        for (const char* name : names) {
            const row cells = ratios(race(all.at(name), chosen));
            for (std::size_t n = 0; n < cells.size(); ++n)
                means[n] *= std::pow(cells[n], 1.0 / static_cast<double>(names.size()));
            if (each_problem)
                print(name, cells);
        }
        print(chosen.name, means);
    }
}

} // namespace

int main(int count, char** /*arguments*/) {
    benchmark::field all;
    benchmark::enter_peers(all);
    benchmark::enter_arrays(all);
    benchmark::enter_vectors(all);
    benchmark::enter_pairs(all);
    print_table<problems::everyday::tuning_set>("tuning set", all, count > 1);
    print_table<problems::everyday::confirmation_set>("confirmation set", all, count > 1);
}
