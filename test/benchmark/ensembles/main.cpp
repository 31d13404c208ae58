// Ensembles about the everyday problems, beside loops over their members, at the same median error.

#include "field.hpp"
#include "problems/timing.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <exception>
#include <limits>

namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr std::array goals{1e-3, 1e-5, 1e-7, 1e-9};
using by_goal = std::array<double, goals.size()>;

/// The errors of this many members give the median.
constexpr std::size_t sample = 16;

double median_error(const std::vector<double>& found, const std::vector<double>& truth) {
    std::array<double, sample> errors{};
    for (std::size_t n = 0; n < truth.size(); ++n) {
        double& error = errors[n * sample / truth.size()];
        error = std::max(std::isnan(found[n]) ? infinity : std::abs(found[n] - truth[n]), error);
    }
    std::sort(errors.begin(), errors.end());
    return errors[sample / 2];
}

/// The loosest for each goal, or 0. Errors can cancel by chance, so the next two must meet it too.
by_goal tolerances_for(const benchmark::runner& run, const std::vector<double>& truth) {
    constexpr int settings_a_decade = 4;
    const auto tolerance = [](int n) { return std::pow(10.0, -1 - 1.0 * n / settings_a_decade); };
    by_goal found{};
    std::array<double, 3> last{infinity, infinity, infinity};
    for (int n = 0; n <= 13 * settings_a_decade && found.back() == 0; ++n) {
        double& error = last[static_cast<std::size_t>(n) % last.size()];
        try {
            error = median_error(run(tolerance(n), sample), truth);
        } catch (const std::exception&) {
            error = infinity;
        }
        for (std::size_t g = 0; g < goals.size(); ++g)
            if (found[g] == 0 && *std::max_element(last.begin(), last.end()) <= goals[g])
                found[g] = tolerance(n - 2);
    }
    return found;
}

/// Seconds, by the entrant's name. They take turns, so that a change of clock speed falls on all.
std::map<std::string, by_goal> race(const std::map<std::string, benchmark::runner>& entrants) {
    const std::vector<double> truth = entrants.at("truth")(0, sample);
    std::map<std::string, by_goal> tolerances;
    std::map<std::string, by_goal> seconds;
    for (const char* name : {"dopri5", "fehlberg78", "bulirsch_stoer", "loop", "lanes", "plain"})
        tolerances[name] = tolerances_for(entrants.at(name), truth);
    tolerances["event"] = entrants.count("event") > 0 ? tolerances["lanes"] : by_goal{};
    for (const auto& entry : tolerances)
        seconds[entry.first].fill(infinity);
    for (int round = 0; round < 3; ++round) {
        for (const auto& entry : tolerances) {
            for (std::size_t g = 0; g < goals.size() && entry.second[g] > 0; ++g) {
                const auto run = [&] {
                    entrants.at(entry.first)(entry.second[g], benchmark::members);
                };
                double& best = seconds[entry.first][g];
                try {
                    best = std::min(best, problems::best_seconds(run, 2e-3));
                } catch (const std::exception&) {
                    // A loop that fails on a member outside the sample has no time.
                    break;
                }
            }
        }
    }
    for (std::size_t g = 0; g < goals.size(); ++g)
        seconds["odeint"][g] = std::min(
            {seconds["dopri5"][g], seconds["fehlberg78"][g], seconds["bulirsch_stoer"][g]});
    return seconds;
}

} // namespace

int main() {
    benchmark::field all;
    benchmark::enter_peers(all);
    benchmark::enter_loops(all);
    benchmark::enter_lanes(all);
    benchmark::enter_plain(all);
    benchmark::enter_events(all);
    std::map<std::string, std::map<std::string, by_goal>> races;
    for (const auto& [problem, entrants] : all)
        races[problem] = race(entrants);

    for (const auto& [other, ours] : {std::pair{"odeint", "plain"},
                                      {"odeint", "lanes"},
                                      {"loop", "lanes"},
                                      {"event", "lanes"}}) {
        std::printf("\n| %s over %s | 1e-3 | 1e-5 | 1e-7 | 1e-9 |\n|---|---|---|---|---|\n", other,
                    ours);
        by_goal sums{};
        by_goal counts{};
        for (const auto& [problem, seconds] : races) {
            if (std::isinf(seconds.at(other)[0]))
                continue;
            std::printf("| %s |", problem.c_str());
            for (std::size_t g = 0; g < goals.size(); ++g) {
                const double ratio = seconds.at(other)[g] / seconds.at(ours)[g];
                std::printf(" %.2f |", ratio);
                sums[g] += std::isnormal(ratio) ? std::log(ratio) : 0;
                counts[g] += std::isnormal(ratio) ? 1 : 0;
            }
            std::puts("");
        }
        std::printf("| **mean** |");
        for (std::size_t g = 0; g < goals.size(); ++g)
            std::printf(" **%.3g** |", std::exp(sums[g] / counts[g]));
        std::puts("");
    }
}
