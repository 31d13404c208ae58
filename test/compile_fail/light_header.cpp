// Compiles as it stands. Each macro uses one name that fixed_steps.hpp lacks.

#include <boost_rkntfc/fixed_steps.hpp>
#ifdef WITH_BOTH_HEADERS
#include <boost_rkntfc/rkntfc.hpp>
#endif

namespace rk = boost_rkntfc;

void step(std::pair<double, double>& x) {
    const auto force = [](double q, double& a) { a = -q; };
    [[maybe_unused]] rk::rkn_tfc<double, rk::gauss<2>, rk::fixed_point> stepper;
#if defined(AUTOMATIC)
    rk::rkn_auto<double>{}.do_step(force, x, 0, 1);
#elif defined(SPARSE_FACTORS)
    rk::rkn_tfc<double, rk::gauss<2>, rk::newton<rk::sparse>>{}.do_step(force, x, 0, 1);
#elif defined(STEP_CONTROL)
    boost::numeric::odeint::make_controlled(1e-6, 1e-6, stepper);
#elif defined(A_WRAPPER)
    stepper.do_step(rk::with_bandwidth(force, 1), x, 0, 1);
#elif defined(WITH_BOTH_HEADERS)
    double t = 0;
    double dt = 1;
    boost::numeric::odeint::make_controlled(1e-6, 1e-6, stepper)
        .try_step(rk::with_breakpoints(force, {0.5}), x, t, dt);
#else
    stepper.do_step(force, x, 0, 1);
#endif
}
