#pragma once

#include "field.hpp"
#include "problems/first_order.hpp"

#include <boost_rkntfc/rkntfc.hpp>

namespace benchmark {

template <class Problem>
using coor_of = decltype(std::declval<Problem>().start().first);

template <class Stepper, class Problem, class System>
runner ours(const Problem& problem, System system) {
    return [=](double tolerance, result* out) {
        namespace odeint = boost::numeric::odeint;
        constexpr bool is_flat =
            !std::is_same_v<typename Stepper::state_type, decltype(problem.start())>;
        typename Stepper::state_type x;
        if constexpr (is_flat)
            x = problems::joined(problem.start());
        else
            x = problem.start();
        auto stepper = odeint::make_controlled(tolerance, tolerance, Stepper{});
        odeint::integrate_adaptive(std::ref(stepper), system, x, 0.0, Problem::end,
                                   first_step * Problem::end);
        if constexpr (is_flat)
            report(x, x.size() / 2, stepper.stats().force_evaluations, out);
        else
            report(x.first, x.first.size(), stepper.stats().force_evaluations, out);
    };
}

} // namespace benchmark
