#include "ours.hpp"

void benchmark::enter_recommended(field& all) {
    namespace rk = boost_rkntfc;
    for_each_problem([&](auto problem) {
        using stepper = rk::rkn_auto<coor_of<decltype(problem)>>;
        all[problem.name].steppers["rkn_auto plain"] = ours<stepper>(problem, problem);
        all[problem.name].steppers["rkn_auto vectorised"] =
            ours<stepper>(problem, rk::vectorized(problem));
    });
}
