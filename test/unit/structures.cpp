#include "membrane.hpp"
#include "memory_cap.hpp"

#include "problems/solid.hpp"

namespace {

using ours = rk::rkn_auto<field>;
using by_blended = rk::rkn_tfc<field, rk::radau<3>, rk::blended<rk::sparse>>;
using by_newton = rk::rkn_tfc<field, rk::gauss<2>, rk::newton<rk::sparse>>;
using by_fixed_point = rk::rkn_tfc<field, rk::fourier<4, 2>, rk::fixed_point>;

/// Wide enough for Eigen's factorisations.
const membrane wide(22);

/// The solution of M x = f by Gauss's elimination, which the library has no part in.
field solved(Eigen::MatrixXd M, field f) {
    for (Eigen::Index k = 0; k < f.size(); ++k) {
        for (Eigen::Index i = 0; i < f.size(); ++i) {
            const double factor = i == k ? 0 : M(i, k) / M(k, k);
            M.row(i) -= factor * M.row(k);
            f(i) -= factor * f(k);
        }
    }
    return f.cwiseQuotient(M.diagonal());
}

/// A square net of taut cables, moving across its plane. A cable's tension grows as it stretches.
void cable_net(const field& q, const field& v, field& f, double t) {
    const auto side = static_cast<Eigen::Index>(std::sqrt(q.size()));
    const auto pull = [](double rise) { return 400 * rise * (1 - 0.98 / std::hypot(1, rise)); };
    for (Eigen::Index i = 0; i < q.size(); ++i)
        f(i) = pull((i % side > 0 ? q(i - 1) : 0) - q(i)) +
               pull((i % side < side - 1 ? q(i + 1) : 0) - q(i)) +
               pull((i >= side ? q(i - side) : 0) - q(i)) +
               pull((i + side < q.size() ? q(i + side) : 0) - q(i)) - 0.1 * v(i) +
               (i == 1 ? 9.81 * std::sin(6.2 * t) : 0);
}

/// By odeint's own stepper, on the accelerations.
field net_reference(const Eigen::MatrixXd& M, double end) {
    const Eigen::Index size = M.rows();
    Eigen::MatrixXd inverse(size, size);
    for (Eigen::Index j = 0; j < size; ++j)
        inverse.col(j) = solved(M, field::Unit(size, j));
    line x(static_cast<std::size_t>(2 * size));
    const auto flat = [&](const line& y, line& rate, double t) {
        const Eigen::Map<const field> both(y.data(), 2 * size);
        field f(size);
        cable_net(both.head(size), both.tail(size), f, t);
        Eigen::Map<field>(rate.data(), 2 * size) << both.tail(size), inverse.lazyProduct(f);
    };
    odeint::integrate_const(odeint::runge_kutta4<line>{}, flat, x, 0.0, end, end / 4096);
    return Eigen::Map<const field>(x.data(), size);
}

} // namespace

BOOST_AUTO_TEST_CASE(each_mode_swings_at_its_natural_frequency) {
    for (const auto& [m, n] : {std::pair{1, 1}, {2, 5}, {22, 21}}) {
        const double end = 6.2 / wide.frequency(m, n);
        field_state x = wide.at_rest(wide.mode(m, n));
        odeint::integrate_adaptive(odeint::make_controlled(1e-9, 1e-9, ours{}), wide.model(), x,
                                   0.0, end, end);
        BOOST_TEST(largest(x.first - std::cos(6.2) * wide.mode(m, n)) < 1e-8);
    }
}

BOOST_AUTO_TEST_CASE(each_solver_converges_at_its_methods_order) {
    const auto order = [](auto stepper, const membrane& sheet, double beta, int steps) {
        return measured_order(
            [&](int count) {
                const field_state x =
                    advanced(stepper, sheet.model(beta), sheet.at_rest(sheet.mode(1, 1)), 1, count);
                const double speed =
                    (sheet.swing(1, 1, 1 + 1e-5, beta) - sheet.swing(1, 1, 1 - 1e-5, beta)) / 2e-5;
                return std::hypot(largest(x.first - sheet.swing(1, 1, 1, beta) * sheet.mode(1, 1)),
                                  largest(x.second - speed * sheet.mode(1, 1)) /
                                      sheet.frequency(1, 1));
            },
            steps);
    };
    BOOST_TEST(std::abs(order(by_newton{}, wide, 0.01, 8) - 4) < 0.2);
    BOOST_TEST(std::abs(order(by_blended{}, wide, 0.01, 8) - 5) < 0.3);
    BOOST_TEST(std::abs(order(by_fixed_point{}, membrane(3), 0.001, 16) - 4) < 0.2);
    rk::options papers;
    papers.inner_iterations = 3;
    papers.warm_start = false;
    BOOST_TEST(std::abs(order(by_blended(papers), membrane(3), 0, 8) - 5) < 0.3);
}

BOOST_AUTO_TEST_CASE(gauss_keeps_a_linear_models_energy_to_round_off) {
    const auto energy = [](const field_state& x) {
        return x.first.dot(wide.K * x.first) + x.second.dot(wide.M * x.second);
    };
    const field_state start = wide.at_rest(wide.mode(1, 2) + 0.1 * wide.mode(20, 17));
    by_newton stepper;
    BOOST_TEST(std::abs(energy(advanced(stepper, wide.model(), start, 6.2, 40)) / energy(start) -
                        1) < 1e-13);
    BOOST_TEST(stepper.stats().factorizations == 1U);
}

BOOST_AUTO_TEST_CASE(a_cable_net_agrees_with_an_explicit_method_under_each_kind_of_mass) {
    const membrane small(6);
    const auto check = [&](const auto& given, const Eigen::MatrixXd& M) {
        const field expected = net_reference(M, 1);
        const auto model = rk::with_mass_matrix(&cable_net, given);
        const field_state start = small.at_rest(field::Zero(small.size()));
        field_state x = start;
        odeint::integrate_adaptive(odeint::make_controlled(1e-10, 1e-10, ours{}), model, x, 0.0,
                                   1.0, 0.1);
        BOOST_TEST(largest(x.first - expected) < 1e-8);
        BOOST_TEST(largest(advanced(by_blended{}, model, start, 1, 100).first - expected) < 1e-5);
    };
    Eigen::MatrixXd M = 49 * small.M;
    check(M, M);
    const field lumps = field::LinSpaced(small.size(), 0.5, 1.5);
    check(lumps, lumps.asDiagonal());
    check(lumps.asDiagonal(), lumps.asDiagonal());
    check(line(lumps.begin(), lumps.end()), lumps.asDiagonal());
    M(0, 7) += 0.1;
    check(Eigen::SparseMatrix<double, Eigen::RowMajor>(M.sparseView()), M);
}

BOOST_AUTO_TEST_CASE(heat_decays_at_its_modes_rate_whatever_the_units) {
    for (const double unit : {1e-12, 1.0, 1e9}) {
        const auto flow = [&](const field& u, field& f, double /*t*/) { f = -unit * (wide.K * u); };
        field u = wide.mode(1, 1) + wide.mode(9, 22);
        auto stepper = odeint::make_controlled(1e-8, 1e-8, rk::first_order_tfc<field>{});
        odeint::integrate_adaptive(std::ref(stepper), rk::with_mass_matrix(flow, unit * wide.M), u,
                                   0.0, 0.1, 0.1);
        BOOST_TEST(largest(u - std::exp(-0.1 * std::pow(wide.frequency(1, 1), 2)) *
                                   wide.mode(1, 1)) < 1e-7);
        BOOST_TEST(stepper.stats().force_evaluations < 1500U);
    }
}

BOOST_AUTO_TEST_CASE(a_vectorized_force_is_differentiated_without_its_mass) {
    using pair = std::array<float, 2>;
    const auto springs = [](const auto& q, auto& f) {
        f[0] = -1e6F * (q[0] - q[1]) - 3 * q[0];
        f[1] = -1e6F * (q[1] - q[0]) - 3 * q[1];
    };
    const Eigen::Matrix2f M{{2, 1}, {1, 2}};
    const std::pair<pair, pair> x =
        advanced(rk::rkn_tfc<pair, rk::radau<3>, rk::newton<>>{},
                 rk::with_exact_jacobian(rk::with_mass_matrix(rk::vectorized(springs), M)),
                 std::pair<pair, pair>{{1, 1}, {0, 0}}, 2, 8);
    BOOST_TEST(std::abs(x.first[1] - std::cos(2.0F)) < 0.02F);
}

BOOST_AUTO_TEST_CASE(events_breakpoints_and_dense_output_see_the_mass) {
    const double omega = wide.frequency(1, 1);
    const rk::event<field> level{
        [](const field& q, const field& /*v*/, double /*t*/) { return q(0); }};
    const auto run = rk::solve(odeint::make_dense_output(1e-8, 1e-8, ours{}),
                               rk::with_breakpoints(wide.model(), {0.1, 0.62}),
                               wide.at_rest(wide.mode(1, 1)), 0.0, 1.0, {level});
    BOOST_TEST_REQUIRE(run.hits().size() == 1U);
    BOOST_TEST(std::abs(run.hits()[0].time - two_pi / 4 / omega) < 1e-7);
    BOOST_TEST(largest(run(0.7).first - std::cos(0.7 * omega) * wide.mode(1, 1)) < 1e-7);
}

BOOST_AUTO_TEST_CASE(a_stepper_follows_a_change_of_mass) {
    const membrane light(4);
    membrane heavy(4);
    heavy.M *= 4;
    by_newton stepper;
    const field_state start = light.at_rest(light.mode(1, 1));
    advanced(stepper, light.model(), start, 1, 50);
    BOOST_TEST(largest(advanced(stepper, heavy.model(), start, 1, 50).first -
                       light.swing(1, 1, 0.5) * start.first) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_buckling_mode_is_not_damped_by_a_long_step) {
    for (const int side : {3, 22}) {
        membrane sheet(side);
        sheet.K -= (std::pow(sheet.frequency(1, 1), 2) + 4) * sheet.M;
        field_state x = sheet.at_rest(1e-12 * sheet.mode(1, 1));
        odeint::integrate_adaptive(odeint::make_controlled(1e-6, 1e-6, ours{}), sheet.model(), x,
                                   0.0, 12.0, 1.0);
        BOOST_TEST(largest(x.first - 1e-12 * std::cosh(24) * sheet.mode(1, 1)) < 1e-4);
    }
}

BOOST_AUTO_TEST_CASE(a_solid_keeps_its_factors_and_takes_blended_where_newtons_are_too_large) {
    const problems::solid block({8, 3, 3}, {1, 0.2, 0.2});
    membrane model(1);
    model.M = block.mass;
    model.K = block.stiffness;
    const Eigen::SimplicialLDLT<sparse_matrix> statics(block.stiffness);
    const field bent = statics.solve(1e5 * block.end_load());
    const double omega = block.lowest_frequency();
    const auto run = [&](std::size_t max_dense_size) {
        rk::options settings;
        settings.max_dense_size = max_dense_size;
        rk::controlled stepper(std::pair{1e-8, HUGE_VAL}, 1e-4, ours(settings));
        field_state x{bent, 0 * bent};
        odeint::integrate_adaptive(std::ref(stepper), model.model(0.04 / omega), x, 0.0, 20 / omega,
                                   0.1 / omega);
        BOOST_TEST(3 * stepper.stats().factorizations < stepper.stats().steps);
        BOOST_TEST(stepper.stats().solver_switches == 1U);
        return std::pair{x.first, stepper.stats().iterations / stepper.stats().steps};
    };
    const auto [newton, few] = run(4096);
    const auto [blended, many] = run(50);
    BOOST_TEST(largest(newton - blended) < 1e-3 * largest(bent));
    BOOST_TEST(few <= 4U);
    BOOST_TEST(many > 8U);
}

/// Thousands of small displacements grow there, and some do so steadily by chance.
BOOST_AUTO_TEST_CASE(a_solid_that_is_pushed_from_rest_has_no_seeds) {
    const problems::solid block({12, 4, 4}, {2, 0.5, 0.5});
    const sparse_matrix K = block.stiffness / std::pow(block.lowest_frequency(), 2);
    const sparse_matrix C = 0.01 * (block.mass + K);
    field pull = block.end_load();
    pull /= largest(field(Eigen::SimplicialLDLT<sparse_matrix>(K).solve(pull)));
    const auto pushed = [&](const field& q, const field& v, field& f, double t) {
        f = std::pow(std::sin(0.35 * t), 2) * pull - K * q - C * v;
    };
    for (const double tolerance : {1e-2, 1e-3}) {
        rk::controlled stepper(std::pair{tolerance, HUGE_VAL}, tolerance, ours{});
        field_state x{0 * pull, 0 * pull};
        odeint::integrate_adaptive(std::ref(stepper), rk::with_mass_matrix(pushed, block.mass), x,
                                   0.0, 6.2, 0.1);
        // That is one period of the lowest mode.
        BOOST_TEST(stepper.stats().steps < 20U);
    }
}

BOOST_AUTO_TEST_CASE(a_bad_mass_matrix_is_refused_by_name) {
    const auto wraps = [](const auto& M) { return [M] { rk::with_mass_matrix(&cable_net, M); }; };
    BOOST_TEST(refuses("mass matrix must be square", wraps(Eigen::MatrixXd(2, 3).setOnes())));
    BOOST_TEST(refuses("mass matrix must be finite", wraps(line{1, not_a_number})));
    const membrane huge(45);
    sparse_matrix free = huge.K;
    free.diagonal() -= huge.K * field::Ones(huge.size());
    BOOST_TEST(refuses("links over 2000 unknowns", wraps(free)));
    BOOST_CHECK_NO_THROW(wraps(Eigen::Matrix2d{{1e-20, 1e-6}, {1e-6, 1e10}})());
    field_state x = membrane(2).at_rest(field::Ones(4));
    BOOST_TEST(refuses("mass matrix is 484 x 484 but the state has 4",
                       [&] { by_newton{}.do_step(wide.model(), x, 0, 0.1); }));
}

BOOST_AUTO_TEST_CASE(one_triangle_of_a_mass_matrix_needs_a_view_that_says_what_is_meant) {
    const Eigen::MatrixXd lower{{2, 0}, {1, 2}};
    const sparse_matrix stored = lower.sparseView();
    const sparse_matrix upper = stored.transpose();
    const auto accelerations = [](const auto& M) {
        const any_force<field> push = [](const field& /*q*/, field& f) { f.setConstant(6); };
        return advanced(by_fixed_point{}, rk::with_mass_matrix(push, M),
                        field_state{field::Zero(2), field::Zero(2)}, 1, 1)
            .second;
    };
    BOOST_TEST(refuses("selfadjointView<Eigen::Lower>", [&] { accelerations(lower); }));
    BOOST_TEST(refuses("triangularView<Eigen::Upper>", [&] { accelerations(upper); }));
    for (const field& found : {accelerations(lower.selfadjointView<Eigen::Lower>()),
                               accelerations(stored.selfadjointView<Eigen::Lower>()),
                               accelerations(upper.selfadjointView<Eigen::Upper>())})
        BOOST_TEST(largest(found - Eigen::Vector2d(2, 2)) < 1e-14);
    for (const field& found : {accelerations(lower.triangularView<Eigen::Lower>()),
                               accelerations(stored.triangularView<Eigen::Lower>())})
        BOOST_TEST(largest(found - Eigen::Vector2d(3, 1.5)) < 1e-14);
}

BOOST_AUTO_TEST_CASE(running_out_of_memory_leaves_the_state_and_the_stepper_usable) {
    if (!memory_cap::works)
        return;
    const membrane large(90);
    const field_state start = large.at_rest(large.mode(1, 1));
    const auto model = large.model();
    const auto check = [&](auto stepper) {
        field_state x = start;
        int failures = 0;
        for (bool is_done = false; !is_done; ++failures) {
            try {
                const memory_cap cap(static_cast<std::size_t>(failures) << 21);
                stepper.do_step(model, x, 0, 0.1);
                is_done = true;
            } catch (const std::bad_alloc&) {
                BOOST_TEST_REQUIRE(x.first.cwiseEqual(start.first).all());
            }
        }
        BOOST_TEST(largest(x.first - large.swing(1, 1, 0.1) * start.first) < 1e-4);
        return failures;
    };
    const int by_cholesky = check(by_blended{});
    BOOST_TEST(by_cholesky + check(by_newton{}) > 4);
}
