// Compiles as it stands. Each macro turns on one mistake, whose message CMakeLists.txt checks.

#ifdef MAX_AS_A_MACRO
#include <cstddef> // The first standard header may undefine it.
#define max(a, b) ((a) > (b) ? (a) : (b))
#endif

#include <boost_rkntfc/rkntfc.hpp>
#ifdef DISTRIBUTED_IMPLICIT_SOLVER
#include <boost_rkntfc/mpi.hpp>
#endif

#include <vector>

namespace rk = boost_rkntfc;
using coor = std::vector<double>;

void step(std::pair<coor, coor>& x) {
    [[maybe_unused]] const auto force = [](const coor& q, coor& a) { a = q; };
    [[maybe_unused]] rk::rkn_tfc<coor, rk::fourier<4, 2>, rk::fixed_point> stepper;
#if defined(TOO_MANY_TERMS)
    rk::rkn_tfc<coor, rk::fourier<2, 3>, rk::fixed_point>{}.do_step(force, x, 0, 1);
#elif defined(TOO_FEW_TERMS)
    rk::rkn_tfc<coor, rk::gauss<1>, rk::fixed_point>{}.do_step(force, x, 0, 1);
#elif defined(NOT_A_SOLVER)
    rk::rkn_tfc<coor, rk::gauss<2>, rk::sparse>{}.do_step(force, x, 0, 1);
#elif defined(FORCE_RETURNS_ITS_RESULT)
    stepper.do_step([](const coor& q) { return q; }, x, 0, 1);
#elif defined(OUTPUT_BY_VALUE)
    stepper.do_step([](const coor& q, coor a) { a = q; }, x, 0, 1);
#elif defined(VECTORIZED_BUT_NOT_GENERIC)
    stepper.do_step(rk::vectorized(force), x, 0, 1);
#elif defined(FLAT_STATE)
    stepper.do_step(force, x.first, 0, 1);
#elif defined(BRANCH_ON_A_MASK)
    stepper.do_step(rk::vectorized([](const auto& q, auto& a) { a[0] = q[0] < 1 ? q[0] : q[1]; }),
                    x, 0, 1);
#elif defined(PACK_AS_A_NUMBER)
    stepper.do_step(rk::vectorized([](const auto& q, auto& a) {
                        const double r = q[0];
                        a[0] = r;
                    }),
                    x, 0, 1);
#elif defined(NOTHING_TO_DIFFERENTIATE)
    rk::transition_matrix(stepper, force, x, 0, 1, 0.1);
#elif defined(PARAMETERS_IN_A_STRUCT)
    struct spring {
        double k;
    };
    const auto pull = [](const auto& p, const auto& q, auto& a) { a[0] = -p.k * q[0]; };
    rk::transition_matrix(stepper, rk::with_parameters(pull, spring{1}), x, 0, 1, 0.1);
#elif defined(SOLVE_WITH_FIXED_STEPS)
    rk::solve(stepper, force, x, 0, 1);
#elif defined(EVENTS_WITH_A_FOREIGN_STEPPER)
    rk::integrate_events(boost::numeric::odeint::runge_kutta4<coor>{}, force, x.first, 0, 1, 0.1,
                         {});
#elif defined(TRIGONOMETRIC_WITH_A_JACOBIAN)
    rk::rkn_tfc<coor, rk::trigonometric<2, 2>>{}.do_step(force, x, 0, 1);
#elif defined(MASS_WITH_A_PAIR)
    stepper.do_step(rk::with_mass_matrix(std::pair{force, force}, x.first), x, 0, 1);
#elif defined(MASS_WITH_TANGENTS)
    const auto spring = [](const auto& q, auto& f) { f[0] = -q[0]; };
    rk::transition_matrix(stepper, rk::with_mass_matrix(spring, x.first), x, 0, 1, 0.1);
#elif defined(MASS_WITH_A_USERS_SOLVER)
    struct own : rk::newton<> {
        using rk::newton<>::newton;
    };
    rk::rkn_tfc<coor, rk::gauss<2>, own>{}.do_step(rk::with_mass_matrix(force, x.first), x, 0, 1);
#elif defined(DISTRIBUTED_IMPLICIT_SOLVER)
    rk::rkn_tfc<coor>{}.do_step(rk::distributed(force), x, 0, 1);
#else
    stepper.do_step(force, x, 0, 1);
#endif
}
