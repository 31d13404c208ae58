#include "ours.hpp"
#include "problems/first_order.hpp"

void benchmark::enter_flat(field& all) {
    namespace rk = boost_rkntfc;
    for_each_problem([&](auto problem) {
        using state = decltype(problems::joined(problem.start()));
        using stepper = rk::first_order_tfc<state>;
        const problems::first_order generic{problem};
        const auto plain = [generic](const state& x, state& dxdt, double t) {
            generic(x, dxdt, t);
        };
        all[problem.name].steppers["flat plain"] = ours<stepper>(problem, plain);
        all[problem.name].steppers["flat vectorised"] =
            ours<stepper>(problem, rk::vectorized(generic));
    });
}
