#include "support.hpp"

#include <numeric>

namespace {

using problems::beam;
using problems::half_sine;
using sparse_matrix = Eigen::SparseMatrix<double>;
using sparse_solvers = std::tuple<rk::newton<rk::sparse>, rk::blended<rk::sparse>>;
using sparse_jacobian = std::function<void(const line&, sparse_matrix&)>;

template <class Solver = rk::newton<rk::sparse>>
using stepper = rk::rkn_tfc<line, rk::gauss<4>, Solver>;

auto exact_system(const beam& problem) {
    return rk::with_jacobian(any_force<line>(problem), sparse_jacobian(problem.jacobian()));
}

/// The beam at t = 2, by an explicit method at a step that resolves every mode.
const line& small_beam_at_2() {
    static const line positions = [] {
        line_state x = half_sine(20);
        odeint::integrate_n_steps(odeint::symplectic_rkn_sb3a_mclachlan<line>{}, beam{20}, x, 0.0,
                                  1e-4, 20000);
        return x.first;
    }();
    return positions;
}

/// The beam's linear part by its five-point formula, which has the round-off of its largest term.
struct noisy_beam : beam {
    void operator()(const line& q, line& a) const {
        derivatives(line(size),
                    [&](std::size_t i, std::size_t j, double entry) { a[i] += entry * q[j]; });
    }
};

} // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(every_source_of_a_sparse_jacobian_gives_one_answer, Solver,
                              sparse_solvers) {
    const beam problem{20};
    const line_state expected =
        advanced(stepper<rk::newton<>>{}, exact_system(problem), half_sine(20), 2, 20);
    BOOST_TEST(distance(expected.first, small_beam_at_2()) < 1e-7);
    sparse_matrix pattern(20, 20);
    problem.jacobian()(line(20), pattern);
    const auto check = [&](auto system) {
        BOOST_TEST(state_distance(advanced(stepper<Solver>{}, system, half_sine(20), 2, 20),
                                  expected) < 1e-11);
    };
    check(exact_system(problem));
    check(rk::with_sparsity(problem, pattern));
    check(rk::vectorized(rk::with_bandwidth(problem, 2)));
    BOOST_TEST(refuses("pattern is 20 x 20", [&] {
        advanced(stepper<Solver>{}, rk::with_sparsity(beam{9}, pattern), half_sine(9), 1, 1);
    }));
}

BOOST_AUTO_TEST_CASE(a_large_system_costs_few_force_calls_and_one_factorisation) {
    stepper<> method;
    const line_state x =
        advanced(method, rk::vectorized(rk::with_bandwidth(beam{1000}, 2)), half_sine(1000), 2, 20);
    BOOST_TEST(std::abs(x.first[500] - small_beam_at_2()[10]) < 0.01);
    BOOST_TEST(method.stats().factorizations <= 2U);
    BOOST_TEST(method.stats().force_evaluations < 250U);
}

BOOST_AUTO_TEST_CASE(factorisations_follow_the_step_size_and_survive_a_copy) {
    stepper<> method;
    line_state x = advanced(method, exact_system(beam{50}), half_sine(50), 1, 10);
    BOOST_TEST(method.stats().factorizations == 1U);
    x = advanced(method, exact_system(beam{50}), x, 1, 20);
    BOOST_TEST(method.stats().factorizations == 2U);
    BOOST_TEST(method.stats().jacobian_evaluations == 1U);
    stepper<> copy = method;
    BOOST_TEST(state_distance(advanced(copy, exact_system(beam{50}), x, 1, 20),
                              advanced(method, exact_system(beam{50}), x, 1, 20)) == 0);
}

BOOST_AUTO_TEST_CASE(steps_that_differ_by_the_rounding_of_the_time_share_their_factors) {
    stepper<> method;
    line_state x = half_sine(50);
    for (int n = 0; n < 20; ++n)
        method.do_step(exact_system(beam{50}), x, 0.1 * n, 0.1 * (n + 1) - 0.1 * n);
    BOOST_TEST(method.stats().factorizations == 1U);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_stale_jacobian_is_renewed_even_if_its_pattern_changes, Solver,
                              sparse_solvers) {
    const auto coupled = [](std::size_t partner) {
        const any_force<line> force = [=](const line& q, line& a) {
            a[0] = 1e6 * (q[partner] - q[0]);
            a[partner] = -a[0];
        };
        const sparse_jacobian jacobian = [=](const line& /*q*/, sparse_matrix& J) {
            const auto p = static_cast<Eigen::Index>(partner);
            J.insert(0, 0) = -1e6;
            J.insert(p, p) = -1e6;
            J.insert(0, p) = 1e6;
            J.insert(p, 0) = 1e6;
        };
        return rk::with_jacobian(force, jacobian);
    };
    stepper<Solver> method;
    const line_state x = advanced(method, coupled(1), line_state{{1, 2, 3}, {0, 0, 0}}, 0.2, 2);
    BOOST_TEST(distance(advanced(method, coupled(2), x, 0.2, 2).first,
                        advanced(stepper<Solver>{}, coupled(2), x, 0.2, 2).first) < 1e-11);
    BOOST_TEST(method.stats().jacobian_evaluations == 2U);
}

BOOST_AUTO_TEST_CASE(slow_convergence_renews_the_jacobian) {
    stepper<> method;
    line_state x = half_sine(10);
    for (int n = 0; n < 200; ++n)
        x = advanced(method, exact_system(beam{10, 1e6 * std::pow(1.01, n)}), x, 0.1, 1);
    BOOST_TEST(method.stats().jacobian_evaluations > 5U);
    BOOST_TEST(method.stats().jacobian_evaluations < 100U);
    BOOST_TEST(method.stats().iterations < 200U * 15);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_noise_floor_is_convergence, Solver, sparse_solvers) {
    const noisy_beam problem{{1000}};
    const sparse_jacobian jacobian = [&](const line& q, sparse_matrix& J) {
        problem.jacobian()(line(q.size()), J);
    };
    const line_state x =
        advanced(stepper<Solver>{}, rk::with_jacobian(any_force<line>(problem), jacobian),
                 half_sine(1000), 1, 4);
    BOOST_TEST(std::abs(x.first[500] - std::cos(1)) < 1e-4);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_stalled_iteration_is_not, Solver, sparse_solvers) {
    for (const double wrong : {1e6, 1e10, 1e14, 1e20}) {
        for (const double tolerance : {0.0, 1e-8}) {
            const sparse_jacobian jacobian = [&](const line& /*q*/, sparse_matrix& J) {
                J.insert(0, 0) = -wrong;
            };
            rk::options settings;
            settings.tolerance = tolerance;
            BOOST_CHECK_THROW(advanced(stepper<Solver>(settings),
                                       rk::with_jacobian(any_force<line>(oscillator{}), jacobian),
                                       line_state{{1}, {0}}, 0.5, 1),
                              rk::convergence_error);
        }
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(step_control_ignores_fast_modes_without_amplitude, Solver,
                              sparse_solvers) {
    const line_state expected =
        advanced(stepper<>{}, exact_system(beam{300}), half_sine(300), 2, 50);
    auto controlled = odeint::make_controlled(1e-6, 1e-6, stepper<Solver>{});
    line_state x = half_sine(300);
    odeint::integrate_adaptive(std::ref(controlled), exact_system(beam{300}), x, 0.0, 2.0, 0.01);
    BOOST_TEST(distance(x.first, expected.first) < 1e-6);
    BOOST_TEST(controlled.stats().steps + controlled.stats().rejected_steps < 60U);

    auto dense = odeint::make_dense_output(1e-6, 1e-6, stepper<Solver>{});
    odeint::integrate_times(std::ref(dense), exact_system(beam{300}), x = half_sine(300),
                            line{0, 1, 2}, 0.01, odeint::null_observer{});
    BOOST_TEST(distance(x.first, expected.first) < 1e-6);
    BOOST_TEST(dense.stats().steps + dense.stats().rejected_steps < 120U);
}

BOOST_AUTO_TEST_CASE(step_control_copes_with_a_tolerance_under_a_stiff_forces_noise) {
    auto controlled = odeint::make_controlled(1e-14, 1e-14, stepper<>{});
    line_state x = half_sine(300);
    odeint::integrate_adaptive(std::ref(controlled), exact_system(beam{300}), x, 0.0, 1.0, 0.01);
    BOOST_TEST(controlled.stats().steps < 1000U);
    BOOST_TEST(4 * controlled.stats().rejected_steps < controlled.stats().steps);
}

BOOST_AUTO_TEST_CASE(step_control_resolves_fast_modes_with_amplitude) {
    const sparse_jacobian jacobian = [](const line& /*q*/, sparse_matrix& J) {
        J.insert(0, 0) = -1e6;
    };
    line_state x{{1e-3}, {0}};
    odeint::integrate_adaptive(odeint::make_controlled(1e-8, 1e-8, stepper<>{}),
                               rk::with_jacobian(any_force<line>(oscillator{1e3}), jacobian), x,
                               0.0, 1.0, 1.0);
    BOOST_TEST(std::abs(x.first[0] - 1e-3 * std::cos(1e3)) < 1e-7);
}

BOOST_AUTO_TEST_CASE(a_huge_dense_jacobian_is_refused_at_once) {
    stepper<rk::newton<>> method;
    BOOST_TEST(refuses("newton<sparse>", [&] {
        advanced(method, exact_system(beam{100000}), half_sine(100000), 1, 1);
    }));
    BOOST_TEST(method.stats().force_evaluations == 0U);
    rk::options settings;
    settings.max_dense_size = 19;
    BOOST_TEST(refuses("max_dense_size, 19", [&] {
        advanced(stepper<rk::newton<>>(settings), exact_system(beam{20}), half_sine(20), 1, 1);
    }));
    settings.max_dense_size = 20;
    BOOST_CHECK_NO_THROW(
        advanced(stepper<rk::newton<>>(settings), exact_system(beam{20}), half_sine(20), 0.1, 1));
}

BOOST_AUTO_TEST_CASE(a_sparse_jacobian_may_be_filled_in_any_way_that_works_on_a_new_matrix) {
    constexpr int size = 3;
    constexpr double stiffness = -1e6;
    const std::array<sparse_jacobian, 4> ways{
        [&](const line& /*q*/, sparse_matrix& J) {
            J.reserve(size);
            for (int i = size; i-- > 0;)
                J.insert(i, i) = stiffness;
        },
        [&](const line& /*q*/, sparse_matrix& J) {
            for (int i = 0; i < size; ++i) {
                J.startVec(i);
                J.insertBack(i, i) = stiffness;
            }
            J.finalize();
        },
        [&](const line& /*q*/, sparse_matrix& J) {
            const std::array<Eigen::Triplet<double>, size> entries{
                {{0, 0, stiffness}, {1, 1, stiffness}, {2, 2, stiffness}}};
            J.setFromTriplets(entries.begin(), entries.end());
        },
        [&](const line& /*q*/, sparse_matrix& J) {
            J.resizeNonZeros(size);
            std::iota(J.outerIndexPtr(), J.outerIndexPtr() + size + 1, 0);
            std::iota(J.innerIndexPtr(), J.innerIndexPtr() + size, 0);
            std::fill_n(J.valuePtr(), size, stiffness);
        }};
    // Gauss keeps the amplitude. Each way meets a matrix that another has filled before.
    stepper<> method;
    for (std::size_t n = 0; n < 2 * ways.size(); ++n) {
        const double omega = 1000;
        line_state x;
        for (const double scale : {0.01, 1.0}) {
            const sparse_jacobian scaled = [&](const line& q, sparse_matrix& J) {
                ways[n % ways.size()](q, J);
                J *= scale * scale;
            };
            x = advanced(method,
                         rk::with_jacobian(any_force<line>(oscillator{scale * omega}), scaled),
                         line_state{line(size, 1), line(size, 0)}, 10, 10);
        }
        BOOST_TEST(std::abs(std::hypot(x.first[2], x.second[2] / omega) - 1) < 1e-9);
    }
    BOOST_TEST(method.stats().jacobian_evaluations >= 2 * ways.size());
}
