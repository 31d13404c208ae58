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

using row = std::vector<double>;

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
std::vector<const char*> names_of() {
    return std::apply([](auto... problem) { return std::vector{problem.name...}; }, Set{});
}

/// The geometric means of `cells_of(problem)`.
template <class Cells>
row mean(const benchmark::field& all, const std::vector<const char*>& names, bool print_each,
         Cells cells_of) {
    row means;
    for (const char* name : names) {
        const row cells = cells_of(all.at(name));
        means.resize(cells.size(), 1);
        for (std::size_t n = 0; n < cells.size(); ++n)
            means[n] *= std::pow(cells[n], 1.0 / static_cast<double>(names.size()));
        if (print_each)
            print(name, cells);
    }
    return means;
}

void print_table(const char* title, const benchmark::field& all,
                 const std::vector<const char*>& names, bool print_each) {
    std::printf("\n| %s | array | vector | pair | vectorised | calls | error |\n"
                "|---|---|---|---|---|---|---|\n",
                title);
    for (const use& chosen : uses)
        print(chosen.name, mean(all, names, print_each, [&](const benchmark::entrants& entrants) {
                  return ratios(race(entrants, chosen));
              }));
}

/// `first_order_tfc` on an array, in place of other steppers than dopri5.
void print_recipes(const benchmark::field& all, const std::vector<const char*>& names) {
    std::printf("\n| in place of | times faster | our error over theirs |\n|---|---|---|\n");
    const auto compare = [&](const std::string& title, const use& ours, auto peer_of) {
        print(title.c_str(), mean(all, names, false, [&](const benchmark::entrants& entrants) {
                  auto records =
                      race({entrants.truth,
                            {{"ours", entrants.steppers.at("array")}, {"peer", peer_of(entrants)}},
                            {}},
                           ours);
                  return row{records["peer"].seconds / records["ours"].seconds,
                             records["ours"].error / records["peer"].error};
              }));
    };
    for (const int steps : {1000, 10000})
        compare("RK4 in " + std::to_string(steps) + " steps, by dense output at 1e-8",
                {"", driver::dense, 1e-8, steps}, [&](const benchmark::entrants& entrants) {
                    return [&](const use& /*ours*/) {
                        return entrants.steppers.at("peer array")({"", driver::fixed, 0, steps});
                    };
                });
    for (const std::string peer : {"bulirsch_stoer", "fehlberg78"})
        for (const use& chosen : {uses[0], uses[1]})
            compare(peer + ", " + chosen.name, chosen, [&](const benchmark::entrants& entrants) {
                return entrants.other_peers.at(peer);
            });
}

} // namespace

int main(int count, char** /*arguments*/) {
    benchmark::field all;
    benchmark::enter_peers(all);
    benchmark::enter_other_peers(all);
    benchmark::enter_arrays(all);
    benchmark::enter_vectors(all);
    benchmark::enter_pairs(all);
    std::vector<const char*> names = names_of<problems::everyday::confirmation_set>();
    print_table("confirmation set", all, names, false);
    for (const char* name : names_of<problems::everyday::tuning_set>())
        names.push_back(name);
    print_table("all problems", all, names, count > 1);
    print_recipes(all, names);
}
