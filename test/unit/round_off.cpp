#include "benchmark/energy_drift.hpp"
#include "support.hpp"

using symplectic_methods = std::tuple<rk::fourier<8, 8>, rk::gauss<8>>;

BOOST_AUTO_TEST_CASE_TEMPLATE(the_energy_error_is_a_random_walk, Method, symplectic_methods) {
    const auto last = benchmark::energy_drift<Method>(24, 200, {20000}).back();
    BOOST_TEST_MESSAGE("mean " << last.mean << " +- " << last.standard_error << ", rms "
                               << last.rms);
    BOOST_TEST(std::abs(last.mean) < 3.5 * last.standard_error);
}

BOOST_AUTO_TEST_CASE(so_is_that_of_a_charge_in_a_magnetic_field) {
    // Gauss's method conserves the speed exactly, so only round-off is left.
    const auto lorentz = [](const plane& /*q*/, const plane& v, plane& a, double /*t*/) {
        a = {v[1], -v[0]};
    };
    constexpr int steps = 200000;
    for (const double phase : {0.0, 0.7, 6.2}) {
        const plane v = advanced(rk::rkn_tfc<plane, rk::gauss<8>, rk::fixed_point>{}, lorentz,
                                 circle(phase), steps, steps)
                            .second;
        BOOST_TEST(std::abs(std::hypot(v[0], v[1]) - 1) <
                   2 * std::numeric_limits<double>::epsilon() * std::sqrt(steps));
    }
}

BOOST_AUTO_TEST_CASE(and_of_a_quaternions_norm) {
    using quaternion = std::array<double, 4>;
    const auto tumble = [](const quaternion& q, quaternion& dqdt, double t) {
        const std::array w{0.1, std::sin(t), 0.62};
        dqdt = {-w[0] * q[1] - w[1] * q[2] - w[2] * q[3], w[0] * q[0] + w[2] * q[2] - w[1] * q[3],
                w[1] * q[0] - w[2] * q[1] + w[0] * q[3], w[2] * q[0] + w[1] * q[1] - w[0] * q[2]};
    };
    constexpr int steps = 100000;
    quaternion q{1, 0, 0, 0};
    odeint::integrate_n_steps(rk::first_order_tfc<quaternion, rk::gauss<4>, rk::fixed_point>{},
                              tumble, q, 0.0, 0.5, steps);
    BOOST_TEST(std::abs(Eigen::Vector4d(q.data()).norm() - 1) <
               2 * std::numeric_limits<double>::epsilon() * std::sqrt(steps));
}
