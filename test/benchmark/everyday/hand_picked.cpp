#include "ours.hpp"

void benchmark::enter_hand_picked(field& all) {
    namespace rk = boost_rkntfc;
    for_each_problem([&](auto problem) {
        using stepper = rk::rkn_tfc<coor_of<decltype(problem)>, rk::fourier<8, 8>, rk::fixed_point>;
        all[problem.name].steppers["plain"] = ours<stepper>(problem, problem);
        all[problem.name].steppers["vectorised"] = ours<stepper>(problem, rk::vectorized(problem));
    });
}
