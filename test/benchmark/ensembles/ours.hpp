#pragma once

#include "field.hpp"

#include <boost_rkntfc/rkntfc.hpp>

namespace benchmark {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

/// Calls `advance(stepper, force, states, end, dt)` on each problem that it is given.
template <class Advance>
auto enter(field& all, const char* name, Advance advance) {
    return [=, &all](const auto& problem) {
        using stepper = rk::rkn_auto<decltype(problem.start().first)>;
        all[problem.name][name] = entrant(problem, [=](auto& states, double tolerance) {
            advance(odeint::make_controlled(tolerance, tolerance, stepper{}), problem, states,
                    problem.end, first_step * problem.end);
        });
    };
}

} // namespace benchmark
