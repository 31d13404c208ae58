#pragma once

#include "problems/everyday.hpp"

#include <cmath>
#include <cstddef>
#include <functional>
#include <map>
#include <random>
#include <string>
#include <vector>

/// Ways to integrate an ensemble about each everyday problem. Each file enters some, so that they
/// compile side by side.
namespace benchmark {

inline constexpr std::size_t members = 128;

/// Integrates the first `count` members at a tolerance, and returns their positions in a row.
using runner = std::function<std::vector<double>(double tolerance, std::size_t count)>;
/// By the problem's name, and then the entrant's.
using field = std::map<std::string, std::map<std::string, runner>>;

void enter_peers(field& all);
void enter_loops(field& all);
void enter_lanes(field& all);
void enter_plain(field& all);
void enter_events(field& all);

/// The first step of every run, as a fraction of its span.
inline constexpr double first_step = 1e-3;

/// Each number of the problem's start is changed by up to a thousandth.
template <class Problem>
auto starts_about(const Problem& problem, std::size_t count) {
    std::mt19937 random(1);
    std::vector starts(count, problem.start());
    for (auto& x : starts)
        for (auto* half : {&x.first, &x.second})
            for (double& number : *half)
                number *= 1 + 1e-3 * (std::ldexp(static_cast<double>(random()), -31) - 1);
    return starts;
}

/// `advance(states, tolerance)` integrates them in place.
template <class Problem, class Advance>
runner entrant(const Problem& problem, Advance advance) {
    return [advance, starts = starts_about(problem, members)](double tolerance, std::size_t count) {
        auto states = starts;
        states.resize(count);
        advance(states, tolerance);
        std::vector<double> positions;
        for (const auto& x : states)
            positions.insert(positions.end(), x.first.begin(), x.first.end());
        return positions;
    };
}

} // namespace benchmark
