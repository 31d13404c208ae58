// Everyday problems under step control: our time and force calls against odeint's best, as tables.

#include "field.hpp"
#include "problems/timing.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <exception>
#include <limits>

namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr std::array goals{1e-3, 1e-5, 1e-7, 1e-9};
const std::array<std::string, 3> peers{"dopri5", "fehlberg78", "bulirsch_stoer"};

/// Tolerances go from 1e-1 to 1e-15.
constexpr int settings_a_decade = 4;
constexpr int settings = 14 * settings_a_decade + 1;

double tolerance(std::size_t setting) {
    return std::pow(10.0, -1 - static_cast<double>(setting) / settings_a_decade);
}

/// One stepper on one problem.
struct record {
    std::array<double, settings> errors, calls;
    /// At each goal, the best of the settings that count.
    std::array<double, goals.size()> seconds, fewest_calls;
    std::array<std::vector<std::size_t>, goals.size()> finalists;
};

using race = std::map<std::string, record>;

/// Errors can cancel by chance, so a setting counts only if the next two meet the goal too.
record sweep(const benchmark::runner& run, const std::vector<long double>& truth) {
    record found{};
    for (std::size_t n = 0; n < settings; ++n) {
        try {
            benchmark::result result;
            run(tolerance(n), &result);
            found.errors[n] = problems::distance(result.positions, truth);
            found.calls[n] = static_cast<double>(result.force_calls);
        } catch (const std::exception&) {
            found.errors[n] = found.calls[n] = infinity;
        }
    }
    for (std::size_t g = 0; g < goals.size(); ++g) {
        std::vector<std::size_t>& counting = found.finalists[g];
        for (std::size_t n = 0; n + 2 < settings; ++n)
            if (std::max({found.errors[n], found.errors[n + 1], found.errors[n + 2]}) <= goals[g])
                counting.push_back(n);
        std::sort(counting.begin(), counting.end(),
                  [&](std::size_t a, std::size_t b) { return found.calls[a] < found.calls[b]; });
        counting.resize(std::min<std::size_t>(counting.size(), 2));
        found.seconds[g] = infinity;
        found.fewest_calls[g] = counting.empty() ? infinity : found.calls[counting[0]];
    }
    return found;
}

/// The steppers take turns, so that a change of clock speed falls on all alike.
race contest(const benchmark::entrants& entrants) {
    race records;
    for (const auto& [stepper, run] : entrants.steppers)
        records[stepper] = sweep(run, entrants.truth);
    for (int round = 0; round < 3; ++round) {
        for (auto& [stepper, each] : records) {
            const benchmark::runner& run = entrants.steppers.at(stepper);
            for (std::size_t g = 0; g < goals.size(); ++g) {
                for (const std::size_t n : each.finalists[g]) {
                    const auto timed = [&, setting = tolerance(n)] { run(setting, nullptr); };
                    each.seconds[g] =
                        std::min(each.seconds[g], problems::best_seconds(timed, 1e-3));
                }
            }
        }
    }
    return records;
}

template <class Member>
double best_peer(const race& records, Member member, std::size_t goal) {
    double best = infinity;
    for (const std::string& peer : peers)
        best = std::min(best, (records.at(peer).*member)[goal]);
    return best;
}

/// A row for each problem, and the geometric means of each set. A cell that no peer reaches is left
/// out of them.
template <class Cell>
void print_table(const std::string& title, const std::map<std::string, race>& races, Cell cell) {
    std::printf("\n| %s | 1e-3 | 1e-5 | 1e-7 | 1e-9 |\n|---|---|---|---|---|\n", title.c_str());
    const auto print_set = [&](const char* set, const auto&... problem) {
        std::array<double, goals.size()> sums{}, counts{};
        for (const char* name : {problem.name...}) {
            std::printf("| %s |", name);
            for (std::size_t g = 0; g < goals.size(); ++g) {
                const double value = cell(races.at(name), g);
                std::printf(value < 0.1 ? " %.3f |" : " %.2f |", value);
                sums[g] += std::isfinite(value) ? std::log(value) : 0;
                counts[g] += std::isfinite(value) ? 1 : 0;
            }
            std::printf("\n");
        }
        std::printf("| **mean, %s** |", set);
        for (std::size_t g = 0; g < goals.size(); ++g)
            std::printf(" **%.3g** |", std::exp(sums[g] / counts[g]));
        std::printf("\n");
    };
    std::apply([&](const auto&... problem) { print_set("tuning set", problem...); },
               problems::everyday::tuning_set{});
    std::apply([&](const auto&... problem) { print_set("confirmation set", problem...); },
               problems::everyday::confirmation_set{});
}

} // namespace

int main() {
    benchmark::field all;
    benchmark::enter_peers(all);
    benchmark::enter_hand_picked(all);
    benchmark::enter_recommended(all);
    benchmark::enter_flat(all);
    std::map<std::string, race> races;
    for (const auto& [problem, entrants] : all)
        races[problem] = contest(entrants);

    for (const auto& entry : races.begin()->second) {
        const std::string& stepper = entry.first;
        if (std::find(peers.begin(), peers.end(), stepper) != peers.end())
            continue;
        print_table("times faster: " + stepper, races, [&](const race& records, std::size_t g) {
            return best_peer(records, &record::seconds, g) / records.at(stepper).seconds[g];
        });
    }
    print_table("force calls over the thriftiest peer's: plain", races,
                [](const race& records, std::size_t g) {
                    return records.at("plain").fewest_calls[g] /
                           best_peer(records, &record::fewest_calls, g);
                });
    print_table("error over dopri5's at this tolerance: plain", races,
                [](const race& records, std::size_t g) {
                    const auto n = static_cast<std::size_t>(
                        std::lround(-settings_a_decade * (std::log10(goals[g]) + 1)));
                    return records.at("plain").errors[n] / records.at("dopri5").errors[n];
                });
}
