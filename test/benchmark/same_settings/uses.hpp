#pragma once

#include "problems/everyday.hpp"
#include "problems/first_order.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <tuple>
#include <vector>

/// The ways in which programs drive a stepper. Each file enters some steppers, so that they compile
/// side by side.
namespace benchmark {

enum class driver { adaptive, dense, controlled, ticks, fixed };

struct use {
    const char* name;
    driver how;
    double tolerance;
    int outputs;
};

struct result {
    std::vector<double> positions;
    std::uint64_t force_calls;
};

using runner = std::function<result(const use&)>;

struct entrants {
    std::vector<long double> truth;
    std::map<std::string, runner> steppers, other_peers;
};

/// By the problem's name.
using field = std::map<std::string, entrants>;

void enter_peers(field& all);
void enter_other_peers(field& all);
void enter_arrays(field& all);
void enter_vectors(field& all);
void enter_pairs(field& all);

using problems::everyday::for_each_problem;

template <class Problem>
using array_of = decltype(problems::joined(Problem{}.start()));

template <class State>
const auto& positions(const State& x) {
    return x;
}
template <class Coor>
const auto& positions(const std::pair<Coor, Coor>& x) {
    return x.first;
}

/// Every stepper counts its calls here, so that counting costs them all alike.
inline std::uint64_t calls = 0;

/// Keeps the optimiser from dropping the outputs.
inline volatile double seen = 0;

/// `Fixed` takes the fixed steps, and `Stepper` all others.
template <class Stepper, class Fixed, class System, class State>
result drive(const use& chosen, System system, State x, double end, std::size_t size) {
    namespace odeint = boost::numeric::odeint;
    const double tolerance = chosen.tolerance;
    const double dt = end / chosen.outputs;
    const auto controlled = [&] {
        return odeint::make_controlled(tolerance, tolerance, Stepper{});
    };
    const auto observer = [](const auto& now, double /*t*/) { seen = seen + positions(now)[0]; };
    // Half an interval more keeps rounding from dropping the last output.
    const double past_end = end + dt / 2;
    calls = 0;
    switch (chosen.how) {
    case driver::dense:
        odeint::integrate_const(odeint::make_dense_output(tolerance, tolerance, Stepper{}), system,
                                x, 0.0, past_end, dt, observer);
        break;
    case driver::controlled:
        odeint::integrate_const(controlled(), system, x, 0.0, past_end, dt, observer);
        break;
    case driver::fixed:
        odeint::integrate_const(Fixed{}, system, x, 0.0, past_end, dt, observer);
        break;
    default:
        for (int n = 0, ticks = chosen.how == driver::ticks ? chosen.outputs : 1; n < ticks; ++n)
            odeint::integrate_adaptive(controlled(), system, x, n * end / ticks,
                                       (n + 1) * end / ticks, dt);
    }
    return {{positions(x).data(), positions(x).data() + size}, calls};
}

/// A problem in flat form, with a plain right-hand side.
template <class Stepper, class Fixed = Stepper, class Problem>
runner flat(const Problem& problem) {
    using state = typename Stepper::state_type;
    return [problem](const use& chosen) {
        const auto system = [rates = problems::first_order{problem}](const state& x, state& dxdt,
                                                                     double t) {
            ++calls;
            array_of<Problem> in;
            array_of<Problem> out;
            std::copy_n(x.begin(), in.size(), in.begin());
            rates(in, out, t);
            std::copy(out.begin(), out.end(), dxdt.begin());
        };
        const auto start = problems::joined(problem.start());
        state x{};
        if constexpr (std::is_same_v<state, std::vector<double>>)
            x.resize(start.size());
        std::copy(start.begin(), start.end(), x.begin());
        return drive<Stepper, Fixed>(chosen, system, x, Problem::end, start.size() / 2);
    };
}

} // namespace benchmark
