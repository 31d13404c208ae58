#pragma once

#include "problems/distance.hpp"
#include "problems/everyday.hpp"

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <tuple>
#include <vector>

/// Every stepper on every everyday problem. Each file enters some steppers, so that they compile
/// side by side.
namespace benchmark {

struct result {
    std::vector<double> positions;
    std::uint64_t force_calls = 0;
};

/// Integrates at a tolerance. The result need only be filled in if it is not null, as it is while
/// the run is timed.
using runner = std::function<void(double tolerance, result* out)>;

struct entrants {
    std::vector<long double> truth;
    std::map<std::string, runner> steppers;
};

/// By the problem's name.
using field = std::map<std::string, entrants>;

void enter_peers(field& all);
void enter_hand_picked(field& all);
void enter_recommended(field& all);
void enter_flat(field& all);

using problems::everyday::for_each_problem;

/// The first step of every run, as a fraction of its span.
inline constexpr double first_step = 1e-3;

/// Keeps the optimiser from dropping a timed run.
inline volatile double sink = 0;

template <class Positions>
void report(const Positions& q, std::size_t size, std::uint64_t force_calls, result* out) {
    sink = q[0];
    if (out != nullptr)
        *out = {{q.data(), q.data() + size}, force_calls};
}

} // namespace benchmark
