#include "uses.hpp"

void benchmark::enter_arrays(field& all) {
    for_each_problem([&](auto problem) {
        all[problem.name].steppers["array"] =
            flat<boost_rkntfc::first_order_tfc<array_of<decltype(problem)>>>(problem);
    });
}
