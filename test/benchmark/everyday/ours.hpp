#pragma once

#include "field.hpp"

#include <boost_rkntfc/rkntfc.hpp>

namespace benchmark {

template <class Problem>
using coor_of = decltype(std::declval<Problem>().start().first);

template <class Stepper, class Problem, class System>
runner ours(const Problem& problem, System system) {
    return [=](double tolerance, result* out) {
        namespace odeint = boost::numeric::odeint;
        auto x = problem.start();
        auto stepper = odeint::make_controlled(tolerance, tolerance, Stepper{});
        odeint::integrate_adaptive(std::ref(stepper), system, x, 0.0, Problem::end,
                                   first_step * Problem::end);
        report(x.first, x.first.size(), stepper.stats().force_evaluations, out);
    };
}

} // namespace benchmark
