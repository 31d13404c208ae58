#include "support.hpp"

#include <Eigen/Core>

namespace {

template <class Method, class Solver = rk::newton<>>
using stepper = rk::rkn_tfc<plane, Method, Solver>;

/// The factor by which a step can multiply the solution of q'' = -omega^2 q, at h omega = z.
template <class Method>
double growth(double z) {
    const double factor = rk::detail::amplification<double, Method>(z);
    return factor < 1 + 1e-12 ? 1 : factor;
}

/// How far the derivative of one long step is from preserving the symplectic form.
template <class Method>
double symplectic_defect() {
    Eigen::Matrix4d derivative;
    for (std::size_t j = 0; j < 4; ++j) {
        const auto image = [&](double shift) {
            plane_state x = kepler::start(0.3);
            (j < 2 ? x.first : x.second)[j % 2] += shift;
            x = advanced(stepper<Method>{}, any_force<plane>(kepler{}), x, 0.6, 1);
            return Eigen::Vector4d(x.first[0], x.first[1], x.second[0], x.second[1]);
        };
        derivative.col(static_cast<Eigen::Index>(j)) = (image(1e-6) - image(-1e-6)) / 2e-6;
    }
    Eigen::Matrix4d form = Eigen::Matrix4d::Zero();
    form(0, 2) = form(1, 3) = 1;
    form(2, 0) = form(3, 1) = -1;
    return (derivative.transpose() * form * derivative - form).norm();
}

template <class Stepper, class Invariant>
double largest_change(Invariant invariant, const any_force<plane>& force, plane_state x,
                      double dt) {
    const double initial = invariant(x);
    double largest = 0;
    odeint::integrate_n_steps(Stepper{}, force, x, 0.0, dt, 1000,
                              [&](const plane_state& now, double /*t*/) {
                                  largest = std::max(largest, std::abs(invariant(now) - initial));
                              });
    return largest;
}

} // namespace

BOOST_AUTO_TEST_CASE(gauss_is_symplectic_and_the_papers_method_is_not) {
    BOOST_TEST(symplectic_defect<rk::gauss<2>>() < 1e-8);
    BOOST_TEST((symplectic_defect<rk::fourier<4, 2>>() > 1e-4));
}

BOOST_AUTO_TEST_CASE_TEMPLATE(each_family_keeps_its_invariant, Solver, all_solvers) {
    BOOST_TEST((largest_change<stepper<rk::gauss<2>, Solver>>(problems::angular_momentum, kepler{},
                                                              kepler::start(0.5), 0.2) < 1e-14));
    BOOST_TEST((largest_change<stepper<rk::hbvm<3, 2>, Solver>>(
                    henon_heiles::energy, henon_heiles{}, henon_heiles::start(), 0.5) < 2e-15));
    BOOST_TEST((largest_change<stepper<rk::gauss<2>, Solver>>(henon_heiles::energy, henon_heiles{},
                                                              henon_heiles::start(), 0.5) > 1e-7));
}

BOOST_AUTO_TEST_CASE_TEMPLATE(gauss_and_hbvm_are_stable_at_any_step, Solver, implicit_solvers) {
    const double omega = 1e4;
    const auto amplitude = [&](const plane_state& x) {
        return std::hypot(x.first[0], x.second[0] / omega);
    };
    const plane_state start{{1, 0}, {0, omega}};
    BOOST_TEST((largest_change<stepper<rk::gauss<2>, Solver>>(amplitude, oscillator{omega}, start,
                                                              1) < 1e-8));
    BOOST_TEST((largest_change<stepper<rk::hbvm<3, 2>, Solver>>(amplitude, oscillator{omega}, start,
                                                                1) < 1e-8));
    BOOST_TEST((largest_change<stepper<rk::gauss<8>, Solver>>(amplitude, oscillator{omega}, start,
                                                              1) < 1e-8));
}

BOOST_AUTO_TEST_CASE(fourier_has_the_stability_limits_of_the_manual) {
    using order_4 = rk::fourier<4, 2>;
    using high = rk::fourier<8, 8>;
    for (const double z : {1.0, 3.15, 3.48, 5.0, 7.73})
        BOOST_TEST(growth<order_4>(z) == 1, "h omega = " << z);
    for (const double z : {3.17, 3.46, 7.76})
        BOOST_TEST(growth<order_4>(z) > 1.001, "h omega = " << z);
    BOOST_TEST(std::abs(growth<order_4>(1e4) - 5.8) < 0.05);
    for (int tenths = 1; tenths <= 94; ++tenths)
        BOOST_TEST(growth<high>(tenths / 10.0) == 1, "h omega = " << tenths / 10.0);
    BOOST_TEST(growth<high>(9.425) > 1.001);
    BOOST_TEST(std::abs(growth<high>(1e4) - 146) < 0.5);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(fourier_throws_beyond_its_limit_and_lets_a_real_mode_grow, Solver,
                              implicit_solvers) {
    const auto run = [](const any_force<plane>& force, double dt, int steps) {
        return advanced(stepper<rk::fourier<4, 2>, Solver>{}, force, circle(0), dt * steps, steps);
    };
    for (const double omega : {3.3, 10.0, 1e3})
        BOOST_TEST(throws_with<rk::convergence_error>("the limit is 3.16",
                                                      [&] { run(oscillator{omega}, 1, 100); }));
    for (const double omega : {3.1, 5.0})
        BOOST_TEST(std::abs(run(oscillator{omega}, 1, 100).first[0]) < 10);
    const any_force<plane> repelling = [](const plane& q, plane& a) { a = q; };
    BOOST_TEST(std::abs(std::log(run(repelling, 0.1, 300).first[0] / std::cosh(30))) < 1e-4);
}

BOOST_AUTO_TEST_CASE(newton_converges_to_round_off_at_sixteen_terms) {
    stepper<rk::gauss<16>> method;
    BOOST_TEST(state_distance(advanced(method, any_force<plane>(oscillator{}), circle(0), 80, 10),
                              circle(80)) < 1e-12);
    BOOST_TEST(method.stats().iterations < 80U);
    const plane_state x =
        advanced(method, any_force<plane>(oscillator{1e3}), plane_state{{1, 0}, {}}, 10, 10);
    BOOST_TEST(std::abs(std::hypot(x.first[0], x.second[0] / 1e3) - 1) < 1e-11);
    BOOST_TEST(method.stats().iterations < 200U);
}
