#include "support.hpp"

namespace {

using method = rk::rkn_tfc<plane, rk::fourier<4, 4>, rk::fixed_point>;

double fall_time(const plane& q) {
    const double r = std::sqrt(q[0] * q[0] + q[1] * q[1]);
    return r * std::sqrt(r);
}

/// The largest energy error in the first and in the last hundredth of 10,000 orbits.
template <class Stepper>
std::pair<double, double> early_and_late_errors(Stepper& stepper) {
    const double end = 1e4 * two_pi;
    std::pair<double, double> errors;
    plane_state x = kepler::start(0.9);
    odeint::integrate_adaptive(std::ref(stepper), rk::vectorized(kepler{}), x, 0.0, end, 1.0,
                               [&](const plane_state& now, double t) {
                                   double& error = t < end / 2 ? errors.first : errors.second;
                                   if (t < 0.01 * end || t > 0.99 * end)
                                       error = std::max(error, std::abs(kepler::energy(now) + 0.5));
                               });
    return errors;
}

} // namespace

BOOST_AUTO_TEST_CASE(the_energy_stays_bounded_where_ordinary_control_drifts) {
    auto reversible = rk::make_reversible(0.25, fall_time, method{});
    const auto [early, late] = early_and_late_errors(reversible);
    BOOST_TEST(late < 1.1 * early);

    auto ordinary = odeint::make_controlled(1e-6, 1e-6, method{});
    const auto [ordinary_early, ordinary_late] = early_and_late_errors(ordinary);
    BOOST_TEST(ordinary_late > 20 * ordinary_early);
    BOOST_TEST(ordinary_late > 20 * late);
    BOOST_TEST(reversible.stats().steps < ordinary.stats().steps);
}

BOOST_AUTO_TEST_CASE(a_reversed_run_retraces_its_steps) {
    auto stepper = rk::make_reversible(0.5, fall_time, method{});
    plane_state x = kepler::start(0.9);
    double t = 0;
    for (double dt : {100.0, -100.0}) {
        for (int steps = 0; steps < 50;)
            steps +=
                stepper.try_step(rk::vectorized(kepler{}), x, t, dt) == odeint::success ? 1 : 0;
        // The steps are so long that only retracing them can bring the state back.
        BOOST_TEST((dt < 0 || distance(x.first, kepler::exact(0.9, t).first) > 1e-6));
    }
    BOOST_TEST(std::abs(t) < 1e-9);
    BOOST_TEST(state_distance(x, kepler::start(0.9)) < 1e-9);
}

BOOST_AUTO_TEST_CASE(it_lands_on_output_times) {
    plane_state x = kepler::start(0.9);
    odeint::integrate_times(rk::make_reversible(0.05, fall_time, method{}),
                            rk::vectorized(kepler{}), x, line{0, 0.01, 3, 7}, 1e-6,
                            [](const plane_state& now, double t) {
                                BOOST_TEST(state_distance(now, kepler::exact(0.9, t)) < 1e-11);
                            });
}

BOOST_AUTO_TEST_CASE(bad_settings_and_collisions_are_reported) {
    plane_state x{{1, 0}, {}};
    const auto run = [&](double fraction, double (*scale)(const plane&)) {
        return [=, &x] {
            odeint::integrate_adaptive(rk::make_reversible(fraction, scale, method{}),
                                       rk::vectorized(kepler{}), x, 0.0, 5.0, 1.0);
        };
    };
    BOOST_TEST(refuses("fraction", run(0, fall_time)));
    BOOST_TEST(
        refuses("time scale must be positive", run(0.1, [](const plane& /*q*/) { return -1.0; })));
    BOOST_TEST(throws_with<rk::convergence_error>("collapsed at t = 1.1107", run(0.1, fall_time)));
}
