// A fixed step gives a sound result or a clear error, whatever the force does within it.

#include "support.hpp"

namespace {

using state = std::pair<double, double>;
using force = any_velocity_force<double>;

} // namespace

using plain_methods = std::tuple<rk::fourier<4, 2>, rk::radau<4>>;

BOOST_AUTO_TEST_CASE_TEMPLATE(slow_convergence_is_not_taken_for_round_off, Method, plain_methods) {
    // A critically damped spring comes to rest, in steps up to where fixed point gives up.
    int solved = 0;
    for (double omega = 100; omega < 400; omega += 6.2) {
        const force spring = [=](double q, double v, double& a, double /*t*/) {
            a = omega * omega * (1 - q) - 2 * omega * v;
        };
        try {
            const state x =
                advanced(rk::rkn_tfc<double, Method, rk::fixed_point>{}, spring, state{}, 2, 256);
            BOOST_TEST(std::abs(x.second) < 1e-11, "omega " << omega << " leaves " << x.second);
            ++solved;
        } catch (const rk::convergence_error&) {
            BOOST_TEST(omega > 150);
        }
    }
    BOOST_TEST(solved > 10);
}
