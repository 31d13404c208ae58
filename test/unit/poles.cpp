// A pole that cannot be integrated ends the run, and a milder singularity does not.

#include "dice.hpp"
#include "support.hpp"

namespace {

using state = std::pair<double, double>;
using force = any_velocity_force<double>;
using ours = rk::rkn_auto<double>;

/// Under step control, dense output, and fixed steps with and without cuts.
constexpr int steppings = 4;

state run(int how, const force& f, double epoch, double tolerance, double dt) {
    state x{1, 0};
    if (how == 0)
        odeint::integrate_adaptive(odeint::make_controlled(tolerance, tolerance, ours{}), f, x,
                                   epoch, epoch + 3, dt);
    else if (how == 1)
        odeint::integrate_const(odeint::make_dense_output(tolerance, tolerance, ours{}), f, x,
                                epoch, epoch + 3, dt);
    else if (how == 2)
        odeint::integrate_const(ours{}, f, x, epoch, epoch + 3, dt);
    else
        odeint::integrate_const(rk::rkn_tfc<double>{}, f, x, epoch, epoch + 3, dt);
    return x;
}

} // namespace

BOOST_AUTO_TEST_CASE(no_stepper_crosses_a_pole_in_time) {
    const std::array<double (*)(double), 4> shapes{
        [](double x) { return 1 / x; }, [](double x) { return 1 / std::abs(x); },
        [](double x) { return 1 / (x * x); }, [](double x) { return std::tan(x + two_pi / 4); }};
    for (unsigned seed = 0; seed < 48; ++seed) {
        dice roll(seed);
        const double place = seed % 3 == 0 ? 1 + 0.1 * (seed % 7) : roll.between(1, 2);
        const double epoch = seed % 5 == 0 ? 2451545 : 0;
        const double tolerance = roll.decades(-10, -3);
        const force f = [&](double q, double /*v*/, double& a, double t) {
            a = shapes[seed % 4](t - epoch - place) - q;
        };
        for (int how = 0; how < steppings; ++how) {
            BOOST_TEST_INFO_SCOPE("seed " << seed << ", stepping " << how);
            BOOST_CHECK_THROW(run(how, f, epoch, tolerance, 0.1), rk::convergence_error);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_head_on_collision_far_from_the_origin_ends_the_run) {
    for (unsigned seed = 0; seed < 20; ++seed) {
        dice roll(seed);
        const double centre = roll.between(-0.5, 0.5);
        const double strength = roll.decades(-3, 0);
        const force f = [=](double q, double /*v*/, double& a, double /*t*/) {
            a = -strength / ((q - centre) * std::abs(q - centre)) - q;
        };
        for (int how = 0; how < steppings; ++how) {
            BOOST_TEST_INFO_SCOPE("seed " << seed << ", stepping " << how);
            BOOST_CHECK_THROW(run(how, f, 0, roll.decades(-9, -4), 0.1), rk::convergence_error);
        }
    }
}

BOOST_AUTO_TEST_CASE(an_inverse_root_is_integrated) {
    for (const double place : {1.0, 1.234, 1.62}) {
        const force f = [=](double /*q*/, double /*v*/, double& a, double t) {
            a = t == place ? 0 : 1 / std::sqrt(std::abs(t - place));
        };
        const double right = 2 * (std::sqrt(place) + std::sqrt(3 - place));
        BOOST_TEST(std::abs(run(0, f, 0, 1e-6, 0.1).second - right) < 1e-3);
        for (int how = 1; how < steppings; ++how)
            BOOST_CHECK_NO_THROW(run(how, f, 0, 1e-6, 0.1));
    }
}

BOOST_AUTO_TEST_CASE(a_thin_wall_on_a_steps_path_is_bounced_off) {
    // This is the radius of an oscillator that passes the origin at the distance `miss`.
    for (const double miss : {1e-2, 1e-3, 1e-4}) {
        const force f = [=](double r, double /*v*/, double& a, double /*t*/) {
            a = miss * miss / (r * r * r) - r;
        };
        BOOST_TEST(std::abs(run(0, f, 0, 1e-8, 0.1).first -
                            std::hypot(std::cos(3), miss * std::sin(3))) < 1e-5);
    }
}
