#include "support.hpp"

#include "problems/everyday.hpp"
#include "problems/first_order.hpp"

namespace {

using matrix = Eigen::MatrixXd;

double relative_error(const matrix& found, const matrix& truth) {
    BOOST_TEST_REQUIRE((found.rows() == truth.rows() && found.cols() == truth.cols()));
    return (found - truth).cwiseAbs().maxCoeff<Eigen::PropagateNaN>() / truth.cwiseAbs().maxCoeff();
}

template <class Stepper>
auto within(double tolerance) {
    return odeint::make_controlled(tolerance, tolerance, Stepper{});
}

/// Of q'' = -k q, for k of either sign.
matrix spring_flow(double k, double t) {
    const double rate = std::sqrt(std::abs(k));
    const double c = k > 0 ? std::cos(rate * t) : std::cosh(rate * t);
    const double s = (k > 0 ? std::sin(rate * t) : std::sinh(rate * t)) / rate;
    return matrix{{c, s}, {-k * s, c}};
}

struct spring {
    double k;

    template <class Number>
    void operator()(const Number& q, Number& a) const {
        a = -k * q;
    }
};

/// After whole orbits a neighbour is back at its start, but for the change of its period. That is
/// 2 pi (-2 E)^(-3/2), and the energy E is -1/2.
matrix kepler_flow(double e, int orbits) {
    const auto [q, v] = kepler::start(e);
    const Eigen::Vector4d rates(0, v[1], -1 / (q[0] * q[0]), 0);
    const Eigen::RowVector4d energy_slopes(1 / (q[0] * q[0]), 0, 0, v[1]);
    return matrix::Identity(4, 4) - 3 * two_pi * orbits * rates.lazyProduct(energy_slopes);
}

} // namespace

BOOST_AUTO_TEST_CASE(keplers_matrix_has_its_closed_form) {
    for (const double e : {0.0, 0.3, 0.6, 0.9}) {
        const matrix phi = rk::transition_matrix(within<order_16<plane>>(1e-13), kepler{},
                                                 kepler::start(e), 0, 2 * two_pi, 0.1);
        BOOST_TEST(relative_error(phi, kepler_flow(e, 2)) < 1e-10);
    }
}

BOOST_AUTO_TEST_CASE(arenstorfs_matrix_agrees_with_differences_in_fifty_digits) {
    // From test/reference/arenstorf.py.
    const matrix truth{
        {4.1413721597564501e+3, -1.3734103994766348e+3, 8.7119587374919718e+0,
         -2.5690695218647466e+1},
        {1.3650716604216395e+4, -4.0490499423204567e+3, 2.5690695218066653e+1,
         -8.4980665908830201e+1},
        {2.2202839963458740e+6, -6.6081556298572245e+5, 4.1927535501536470e+3,
         -1.3820677936203214e+4},
        {6.4443471874612842e+5, -2.1376661574508090e+5, 1.3559864819241894e+3,
         -3.9976685517158006e+3},
    };
    using problem = problems::everyday::arenstorf;
    // The orbit magnifies an error in the Moon's place a millionfold, so that is not rounded here.
    const auto force = [](const auto& q, const auto& v, auto& a, const auto& /*t*/) {
        const auto from_earth = q[0] + problem::mu;
        const auto from_moon = (q[0] - 1) + problem::mu;
        const auto r1 = from_earth * from_earth + q[1] * q[1];
        const auto r2 = from_moon * from_moon + q[1] * q[1];
        const auto earth = (1 - problem::mu) / (r1 * sqrt(r1));
        const auto moon = problem::mu / (r2 * sqrt(r2));
        a[0] = q[0] + 2 * v[1] - earth * from_earth - moon * from_moon;
        a[1] = q[1] - 2 * v[0] - (earth + moon) * q[1];
    };
    // Round-off scatters the error, so the median over some first steps is taken.
    std::vector<double> errors;
    for (const double dt : {1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 1.0})
        errors.push_back(relative_error(
            rk::transition_matrix(within<rk::rkn_auto<plane>>(1e-13), rk::vectorized(force),
                                  problem::start(), 0, problem::end, dt),
            truth));
    std::sort(errors.begin(), errors.end());
    BOOST_TEST_MESSAGE("Arenstorf: median " << errors[3] << ", worst " << errors.back());
    BOOST_TEST(errors[3] < 1e-10);
}

BOOST_AUTO_TEST_CASE(it_is_the_derivative_of_the_computed_steps) {
    // Steps of 0.7 and a last one of 0.6, so long that the true flow's matrix is far off.
    using stepper = rk::rkn_tfc<plane>;
    const auto end_from = [](plane_state x) {
        x = advanced(stepper{}, henon_heiles{}, x, 5.6, 8);
        return Eigen::Vector4d(
            problems::joined(advanced(stepper{}, henon_heiles{}, x, 0.6, 1)).data());
    };
    matrix differences(4, 4);
    for (std::size_t j = 0; j < 4; ++j) {
        std::array<plane_state, 2> x{henon_heiles::start(), henon_heiles::start()};
        (j < 2 ? x[0].first : x[0].second)[j % 2] += 1e-6;
        (j < 2 ? x[1].first : x[1].second)[j % 2] -= 1e-6;
        differences.col(static_cast<Eigen::Index>(j)) = (end_from(x[0]) - end_from(x[1])) / 2e-6;
    }
    plane_state x = henon_heiles::start();
    BOOST_TEST(relative_error(rk::transition_matrix(stepper{}, henon_heiles{}, x, 0, 6.2, 0.7),
                              differences) < 1e-8);
    BOOST_TEST(
        (Eigen::Vector4d(problems::joined(x).data()) - end_from(henon_heiles::start())).norm() <
        1e-15);
    BOOST_TEST(relative_error(rk::transition_matrix(stepper{}, henon_heiles{}, x, 3, 3, 0.7),
                              matrix::Identity(4, 4)) == 0);
}

BOOST_AUTO_TEST_CASE(a_symplectic_method_gives_a_symplectic_matrix_at_any_tolerance) {
    const problems::outer_solar_system sun;
    using coor = problems::outer_solar_system::coor;
    // In units in which every entry of the form is 1, and a velocity is a distance in 1000 days.
    Eigen::VectorXd unit(36);
    for (Eigen::Index i = 0; i < 36; ++i)
        unit(i) = std::sqrt(sun.gm[static_cast<std::size_t>(i % 18 / 3)]) * (i < 18 ? 1 : 1000);
    matrix form = matrix::Zero(36, 36);
    form.topRightCorner(18, 18).setIdentity();
    form.bottomLeftCorner(18, 18) -= matrix::Identity(18, 18);
    const auto defect = [&](auto stepper) {
        auto x = sun.start();
        const matrix phi = unit.asDiagonal() *
                           rk::transition_matrix(stepper, rk::vectorized(sun), x, 0, 2e4, 1000) *
                           unit.cwiseInverse().asDiagonal();
        const matrix turned = form.lazyProduct(phi);
        const double found = (phi.transpose().lazyProduct(turned) - form).cwiseAbs().maxCoeff() /
                             phi.colwise().squaredNorm().maxCoeff();
        BOOST_TEST_MESSAGE("symplectic defect " << found);
        return found;
    };
    using stepper = rk::rkn_tfc<coor, rk::fourier<4, 4>, rk::fixed_point>;
    BOOST_TEST(defect(stepper{}) < 2e-15);
    BOOST_TEST(defect(within<stepper>(1e-5)) < 2e-15);
}

BOOST_AUTO_TEST_CASE(modes_that_the_motion_lacks_are_still_resolved) {
    const double epoch = 2460000.5;
    for (const double k : {4.0, 2500.0, -1.0}) {
        for (const double amplitude : {1.0, 1e-11, 0.0}) {
            BOOST_TEST_INFO_SCOPE("k " << k << ", amplitude " << amplitude);
            std::pair x{amplitude, 0.0};
            BOOST_TEST(relative_error(rk::transition_matrix(within<rk::rkn_auto<double>>(1e-13),
                                                            spring{k}, x, epoch, epoch - 20, -0.1),
                                      spring_flow(k, -20)) < 1e-10);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_stiff_first_order_system_has_its_closed_form) {
    // The rates are 1 and 1e7, and the slow direction is (1, 1).
    const auto decay = [](const auto& x, auto& dxdt, double /*t*/) {
        dxdt[0] = -x[0];
        dxdt[1] = 1e7 * (x[0] - x[1]) - x[0];
    };
    for (plane x : {plane{1, 3}, plane{0, 0}}) {
        const matrix phi = rk::transition_matrix(within<rk::first_order_tfc<plane>>(1e-11),
                                                 rk::with_exact_jacobian(decay), x, 0, 2, 0.1);
        BOOST_TEST(relative_error(phi, std::exp(-2) * matrix{{1, 0}, {1, 0}}) < 1e-9);
    }
}

BOOST_AUTO_TEST_CASE(a_pair_is_differentiated_by_its_momenta) {
    const auto velocity = [](const double& p, double& dqdt) { dqdt = p / 5; };
    const auto force = [](const double& q, double& dpdt) { dpdt = -20 * q; };
    const auto jacobian = [](const double& /*q*/, matrix& J) { J(0, 0) = -4; };
    const auto check = [](auto system) {
        std::pair x{1.0, 0.3};
        matrix truth = spring_flow(4, 6.2);
        truth(0, 1) /= 5;
        truth(1, 0) *= 5;
        BOOST_TEST(relative_error(rk::transition_matrix(order_16<double>{}, system, x, 0, 6.2, 0.1),
                                  truth) < 1e-14);
    };
    check(std::pair{velocity, spring{20}});
    check(rk::with_jacobian(std::pair{velocity, force}, jacobian));
}

BOOST_AUTO_TEST_CASE(parameters_add_columns) {
    // With k = 4, q is cos 2t + (f / k) (1 - cos 2t).
    const auto force = [](const auto& p, const auto& q, auto& a) { a = p[1] - p[0] * q; };
    std::pair x{1.0, 0.0};
    const double t = 6.2;
    const matrix phi =
        rk::transition_matrix(within<order_16<double>>(1e-13),
                              rk::with_parameters(rk::vectorized(force), line{4, 0}), x, 0, t, 0.1);
    const double c = std::cos(2 * t);
    const double s = std::sin(2 * t);
    BOOST_TEST(relative_error(phi, matrix{{c, s / 2, -t * s / 4, (1 - c) / 4},
                                          {-2 * s, c, -s / 4 - t * c / 2, s / 2}}) < 1e-12);
}

BOOST_AUTO_TEST_CASE(one_tangent_of_a_large_system_runs_under_the_drivers) {
    // The matrix would take 80 GB. The flow is linear, so a tangent moves as a state does.
    const std::size_t size = 50000;
    const auto string = [](const auto& q, auto& a) {
        for (std::size_t i = 1; i + 1 < q.size(); ++i)
            a[i] = q[i - 1] - 2 * q[i] + q[i + 1];
    };
    rk::tangent_state x{line_state{line(size), line(size)}, matrix::Zero(2 * size, 1)};
    x.state.first[7] = x.tangents(7) = 1;
    rk::variational stepper(rk::rkn_tfc<line, rk::fourier<2, 2>, rk::fixed_point>{});
    int seen = 0;
    odeint::integrate_const(
        std::ref(stepper), string, x, 0.0, 0.25, 0.125, [&](const auto& now, double /*t*/) {
            BOOST_TEST(std::abs(now.tangents(size + 8) - now.state.second[8]) < 1e-15);
            ++seen;
        });
    BOOST_TEST(seen == 3);
    BOOST_TEST(x.state.second[8] > 0.2);

    const auto before = x.state;
    x.tangents.setOnes(size, 1);
    BOOST_TEST(refuses("rows", [&] { stepper.do_step(string, x, 0, 0.1); }));
    BOOST_TEST(state_distance(x.state, before) == 0);
}

BOOST_AUTO_TEST_CASE(a_failure_of_the_tangents_leaves_the_state_as_it_was) {
    const auto force = [](const double& q, double& a) { a = -q; };
    const auto broken = [](const double& q, matrix& J) { J(0, 0) = q > 0 ? -1 : not_a_number; };
    const auto system = rk::with_jacobian(force, broken);
    std::pair x{1.0, 0.0};
    BOOST_TEST(throws_with<rk::convergence_error>(
        "NaN", [&] { rk::transition_matrix(order_16<double>{}, system, x, 0, 3, 0.1); }));
    BOOST_TEST(throws_with<rk::convergence_error>("tangents cannot follow", [&] {
        rk::transition_matrix(within<order_16<double>>(1e-9), system, x, 0, 3, 0.1);
    }));
    BOOST_TEST(refuses("must lead",
                       [&] { rk::transition_matrix(order_16<double>{}, system, x, 0, 3, -0.1); }));
    BOOST_TEST((x == std::pair{1.0, 0.0}));
}
