#include "uses.hpp"

void benchmark::enter_pairs(field& all) {
    for_each_problem([&](auto problem) {
        using stepper = boost_rkntfc::rkn_auto<decltype(problem.start().first)>;
        const auto by = [problem](auto system) -> runner {
            return [=](const use& chosen) {
                const auto x = problem.start();
                return drive<stepper, stepper>(chosen, system, x, problem.end, x.first.size());
            };
        };
        all[problem.name].steppers["pair"] = by(problem);
        all[problem.name].steppers["pair vectorised"] = by(boost_rkntfc::vectorized(problem));
    });
}
