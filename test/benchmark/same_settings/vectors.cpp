#include "uses.hpp"

void benchmark::enter_vectors(field& all) {
    for_each_problem([&](auto problem) {
        all[problem.name].steppers["vector"] =
            flat<boost_rkntfc::first_order_tfc<std::vector<double>>>(problem);
    });
}
