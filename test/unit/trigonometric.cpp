#include "support.hpp"

#include "problems/oscillatory.hpp"

#include <boost/math/quadrature/gauss.hpp>
#include <boost/multiprecision/cpp_bin_float.hpp>

#include <random>

namespace {

using matrix = Eigen::MatrixXd;
using fifty_digits = boost::multiprecision::number<boost::multiprecision::cpp_bin_float<50>,
                                                   boost::multiprecision::et_off>;
using any_timed_force = std::function<void(const line&, line&, double)>;

template <std::size_t K = 8, std::size_t R = K>
using stepper = rk::rkn_tfc<line, rk::trigonometric<K, R>, rk::fixed_point>;

constexpr double eps = std::numeric_limits<double>::epsilon();
const any_timed_force nothing = [](const line& /*q*/, line& /*a*/, double /*t*/) {};
const any_timed_force cubic = [](const line& q, line& a, double t) {
    for (std::size_t i = 0; i < q.size(); ++i)
        a[i] = std::cos(t) - q[i] * q[i] * q[(i + 1) % q.size()];
};

/// Its eigenvalues are `slow` along (1, 1) and `fast` along (1, -1).
matrix coupled(double slow, double fast) {
    return matrix{{slow + fast, slow - fast}, {slow - fast, slow + fast}} / 2;
}

auto diagonal(const any_timed_force& g, const line& squares) {
    return rk::with_linear_part(g, Eigen::Map<const Eigen::VectorXd>(
                                       squares.data(), static_cast<Eigen::Index>(squares.size()))
                                       .asDiagonal());
}

/// By odeint's Fehlberg 7(8) in small steps, from time 0.
line_state reference(const any_timed_force& g, const matrix& M, const line_state& start, double end,
                     int steps) {
    const std::size_t size = start.first.size();
    line x = start.first;
    x.insert(x.end(), start.second.begin(), start.second.end());
    const auto system = [&](const line& y, line& rate, double t) {
        const line q(y.begin(), y.begin() + M.rows());
        line a(size);
        g(q, a, t);
        for (std::size_t i = 0; i < size; ++i) {
            rate[i] = y[size + i];
            rate[size + i] = a[i];
            for (std::size_t j = 0; j < size; ++j)
                rate[size + i] -=
                    M(static_cast<Eigen::Index>(i), static_cast<Eigen::Index>(j)) * q[j];
        }
    };
    x = advanced(odeint::runge_kutta_fehlberg78<line>{}, system, x, end, steps);
    return {{x.begin(), x.begin() + M.rows()}, {x.begin() + M.rows(), x.end()}};
}

/// The integrals over [0, tau] of the eight Legendre polynomials times cos(nu (tau - x)), and times
/// sin(nu (tau - x)) / nu, for nu^2 = `square`. Beyond quadrature's reach they are taken by parts.
std::array<std::array<fifty_digits, 8>, 2> integrals(const fifty_digits& square,
                                                     const fifty_digits& tau) {
    const fifty_digits nu = sqrt(abs(square));
    const auto cosine = [&](const fifty_digits& x) {
        return square < 0 ? cosh(nu * x) : cos(nu * x);
    };
    const auto sine = [&](const fifty_digits& x) {
        return square == 0 ? x : (square < 0 ? sinh(nu * x) : sin(nu * x)) / nu;
    };
    // Derivative n of P_k(x) = sqrt(2k + 1) times the sum of (-1)^(k + i) C(k, i) C(k + i, i) x^i.
    const auto legendre = [](int k, int n, const fifty_digits& x) {
        fifty_digits sum = 0;
        fifty_digits power = 1;
        for (long long i = 0, term = k % 2 == 0 ? 1 : -1; i <= k;
             term = -term * (k - i) * (k + i + 1) / ((i + 1) * (i + 1)), ++i) {
            long long factor = term;
            for (int done = 0; done < n; ++done)
                factor *= i - done;
            sum += factor * power;
            power *= i < n ? 1 : x;
        }
        return sum * sqrt(fifty_digits(2 * k + 1));
    };
    std::array<std::array<fifty_digits, 8>, 2> found{};
    using rule = boost::math::quadrature::gauss<fifty_digits, 30>;
    for (std::size_t node = 0; nu <= 30 && node < 30; ++node) {
        const fifty_digits x =
            tau * (1 + rule::abscissa()[node / 2] * (node % 2 == 0 ? 1 : -1)) / 2;
        const std::array kernels{cosine(tau - x), sine(tau - x)};
        for (std::size_t k = 0; k < 8; ++k)
            for (std::size_t which = 0; which < 2; ++which)
                found[which][k] += rule::weights()[node / 2] * tau / 2 * kernels[which] *
                                   legendre(static_cast<int>(k), 0, x);
    }
    const fifty_digits c = cosine(tau);
    const fifty_digits s = sine(tau);
    for (int k = 0; nu > 30 && k < 8; ++k) {
        for (int n = 0; n <= k; n += 2) {
            const fifty_digits scale = -pow(-1 / square, n / 2 + 1);
            const auto at = static_cast<std::size_t>(k);
            found[0][at] += scale * (legendre(k, n + 1, tau) + square * s * legendre(k, n, 0) -
                                     c * legendre(k, n + 1, 0));
            found[1][at] +=
                scale * (legendre(k, n, tau) - c * legendre(k, n, 0) - s * legendre(k, n + 1, 0));
        }
    }
    return found;
}

} // namespace

BOOST_AUTO_TEST_CASE(the_coefficients_agree_with_fifty_digits) {
    using point = rk::detail::harmonic_point<double, rk::trigonometric<8, 8>>;
    const auto rule = rk::gauss_legendre::rule<fifty_digits>(8);
    const auto values = rk::detail::legendre_values(rule.nodes, 8);
    std::vector<double> angles{0,  1e-9, 1e-3, 0.1,      1,   3.14159, 6.2, 15.9, 16.1,
                               29, 100,  1000, 123456.7, 1e6, -1e-3,   -1,  -25,  -140};
    std::mt19937 random(15);
    for (int n = 0; n < 12; ++n)
        angles.push_back(std::exp(std::uniform_real_distribution<>(0, 5)(random)));
    const double h = 0.1;
    double worst = 0;
    for (const double angle : angles) {
        const double lambda = angle * std::abs(angle) / (h * h);
        for (const std::size_t stage : {0U, 3U, 7U, 8U}) {
            const auto found =
                (stage < 8 ? point::standard().stages[stage] : point::standard().end[0])
                    .weights(h, lambda, rk::detail::frequency_of(lambda));
            const auto exact = integrals(fifty_digits(lambda) * h * h,
                                         stage < 8 ? static_cast<double>(rule.nodes[stage]) : 1);
            for (std::size_t which = 0; which < 2; ++which) {
                double error = 0;
                double largest = 0;
                for (std::size_t j = 0; j < 8; ++j) {
                    fifty_digits weight = 0;
                    for (std::size_t k = 0; k < 8; ++k)
                        weight += values(j, k) * exact[which][k] * (which == 0 ? 1 : h);
                    largest = std::max(largest, static_cast<double>(abs(weight)));
                    error = std::max(
                        error, static_cast<double>(abs(
                                   weight - (which == 0 ? found.velocity : found.position)[j])));
                }
                BOOST_TEST(error < 8 * eps * largest, "angle " << angle << ", stage " << stage
                                                               << ": " << error / (eps * largest));
                worst = std::max(worst, error / (eps * largest));
            }
        }
    }
    BOOST_TEST_MESSAGE("the worst coefficient is off by " << worst << " epsilon");
}

BOOST_AUTO_TEST_CASE(the_linear_part_alone_is_exact_at_any_step) {
    // The angles are whole numbers, so the C library's functions are right to the last bit.
    const line_state start{{1, 1, 1}, {0, 0.3, 0}};
    const line_state x =
        advanced(stepper<>{}, diagonal(nothing, {1e6, 0, -1.0 / 64}), start, 100, 100);
    BOOST_TEST(std::abs(x.first[0] - std::cos(1e5)) < 100 * eps);
    BOOST_TEST(std::abs(x.second[0] / 1000 + std::sin(1e5)) < 100 * eps);
    BOOST_TEST(std::abs(x.first[1] / 31 - 1) < 2 * eps);
    BOOST_TEST(std::abs(x.first[2] / std::cosh(12.5) - 1) < 20 * eps);

    const line_state y = advanced(stepper<>{}, rk::with_linear_part(nothing, coupled(1, 1e6)),
                                  line_state{{2, 0}, {0, 0}}, -10, 10);
    BOOST_TEST(distance(y.first, line{std::cos(10) + std::cos(1e4), std::cos(10) - std::cos(1e4)}) <
               1e-12);
}

BOOST_AUTO_TEST_CASE(a_free_chains_centre_of_mass_feels_no_spring) {
    const matrix M = 1e6 * matrix{{3, -3, 0}, {-3, 10, -7}, {0, -7, 7}};
    const line_state x = advanced(stepper<>{}, rk::with_linear_part(nothing, M),
                                  line_state{{1, 1, 1}, {0, 0, 0}}, 100, 10);
    BOOST_TEST(distance(x.first, line{1, 1, 1}) < 1e-12);
}

BOOST_AUTO_TEST_CASE(without_a_linear_part_it_is_fourier) {
    const line_state start{{1, 0.5}, {0, 0.3}};
    const line_state fourier =
        advanced(rk::rkn_tfc<line, rk::fourier<4, 2>, rk::fixed_point>{}, cubic, start, 6.2, 31);
    BOOST_TEST(state_distance(advanced(stepper<4, 2>{}, diagonal(cubic, {0, 0}), start, 6.2, 31),
                              fourier) < 2e-14);
    BOOST_TEST(state_distance(advanced(stepper<4, 2>{}, cubic, start, 6.2, 31), fourier) == 0);
}

BOOST_AUTO_TEST_CASE(the_order_is_twice_the_terms) {
    const matrix M = coupled(-0.5, 25);
    const line_state start{{1, 0.5}, {0, 0.3}};
    const line_state truth = reference(cubic, M, start, 2, 400);
    const auto order = [&](auto method, int steps) {
        return measured_order(
            [&](int n) {
                return state_distance(advanced(method, rk::with_linear_part(cubic, M), start, 2, n),
                                      truth);
            },
            steps);
    };
    BOOST_TEST(std::abs(order(stepper<4, 2>{}, 64) - 4) < 0.2);
    BOOST_TEST(std::abs(order(stepper<3>{}, 32) - 6) < 0.2);
}

BOOST_AUTO_TEST_CASE(other_methods_add_the_linear_part_to_the_force_and_its_jacobian) {
    const matrix M = coupled(1, 1e8);
    const auto g = [](const auto& q, auto& a) {
        a[0] = -3 * q[0];
        a[1] = -3 * q[1];
    };
    const auto of_g = [](const line& /*q*/, matrix& J) { J.diagonal().setConstant(-3); };
    const auto of_all = [&](const line& /*q*/, matrix& J) { J = -M - 3 * matrix::Identity(2, 2); };
    const auto check = [](auto system) {
        rk::rkn_auto<line> method;
        const line_state x = advanced(method, system, line_state{{1, 1}, {0, 0}}, 6.2, 31);
        BOOST_TEST(std::abs(x.first[1] - std::cos(12.4)) < 1e-7);
    };
    check(rk::with_linear_part(rk::with_jacobian(g, of_g), M));
    check(rk::with_jacobian(rk::with_linear_part(g, M), of_all));
    check(rk::with_linear_part(rk::with_exact_jacobian(rk::with_bandwidth(g, 0)), M));
}

BOOST_AUTO_TEST_CASE(a_changed_linear_part_is_seen_and_an_equal_one_costs_nothing) {
    stepper<> method;
    line_state x{{1}, {0}};
    for (const double square : {4, 4, 4})
        method.do_step(diagonal(nothing, {square}), x, 0, two_pi / 6);
    BOOST_TEST(method.stats().factorizations == 1U);
    method.do_step(diagonal(nothing, {9}), x, 0, two_pi / 6);
    BOOST_TEST(std::abs(x.first[0] + 1) < 1e-14);
    method.do_step(nothing, x, 0, two_pi / 6);
    BOOST_TEST(std::abs(x.first[0] + 1) < 1e-14);
}

BOOST_AUTO_TEST_CASE(a_bad_linear_part_is_refused) {
    BOOST_TEST(refuses("symmetric", [] {
        rk::with_linear_part(nothing, matrix{{1, 0.1}, {0.1000001, 1}});
    }));
    BOOST_TEST(
        refuses("square", [] { rk::with_linear_part(nothing, matrix(matrix::Ones(2, 1))); }));
    BOOST_TEST(refuses("finite", [] { rk::with_linear_part(nothing, coupled(1, not_a_number)); }));
    BOOST_TEST(refuses("finite", [] { diagonal(nothing, {infinity}); }));
    line_state x{{1, 2}, {3, 4}};
    BOOST_TEST(refuses("linear part must have the state's size",
                       [&] { stepper<>{}.do_step(diagonal(nothing, {1}), x, 0, 0.1); }));
    BOOST_TEST(throws_with<rk::convergence_error>("infinity", [&] {
        stepper<>{}.do_step(diagonal(nothing, {1, -1e8}), x, 0, 1);
    }));
    BOOST_TEST((x == line_state{{1, 2}, {3, 4}}));
}

BOOST_AUTO_TEST_CASE(step_control_meets_the_tolerance_and_seldom_changes_the_step) {
    for (const matrix& M : {matrix{{1, 0}, {0, 1e4}}, coupled(0, 2500), coupled(-0.2, 30)}) {
        const line_state start{{0.5, 0.48}, {0.3, -0.4}};
        const line_state truth = reference(cubic, M, start, 6.2, 6000);
        for (const double tolerance : {1e-5, 1e-8, 1e-11}) {
            auto method = odeint::make_controlled(tolerance, tolerance, stepper<>{});
            line_state x = start;
            odeint::integrate_adaptive(std::ref(method), rk::with_linear_part(cubic, M), x, 0.0,
                                       6.2, 0.01);

            BOOST_TEST(distance(x.first, truth.first) < 5 * tolerance);
            BOOST_TEST(method.stats().factorizations < 12 + method.stats().steps / 5);
        }
    }
}

BOOST_AUTO_TEST_CASE(modes_that_hold_only_round_off_do_not_shorten_the_steps) {
    // The solution is analytic, so the modes beyond the first 32 are far below the tolerance.
    const auto attempts = [](std::size_t modes, double tolerance) {
        const problems::klein_gordon g(modes);
        const Eigen::VectorXd squares = g.squares();
        const any_timed_force force = [&](const line& q, line& a, double /*t*/) { g(q, a); };
        auto method = odeint::make_controlled(tolerance, tolerance, stepper<>{});
        line_state x = g.start();
        odeint::integrate_adaptive(std::ref(method),
                                   diagonal(force, line(squares.begin(), squares.end())), x, 0.0,
                                   10.0, 0.01);
        return method.stats().steps + method.stats().rejected_steps;
    };
    std::size_t few = 0;
    std::size_t many = 0;
    for (const double tolerance : {1e-6, 1e-7, 1e-8, 1e-9}) {
        few += attempts(32, tolerance);
        many += attempts(256, tolerance);
    }
    BOOST_TEST(many < 2 * few);
}

BOOST_AUTO_TEST_CASE(a_contact_at_the_turning_points_is_not_stepped_over) {
    // Beyond the gap the spring is twice as fast, about a centre at 3/4 of the gap.
    constexpr double omega = 100;
    for (const double gap : {0.9, 0.97}) {
        const any_timed_force contact = [=](const line& q, line& a, double /*t*/) {
            a[0] = -3 * omega * omega * std::max(q[0] - gap, 0.0);
        };
        const double pressed = std::atan(2 * std::sqrt(1 - gap * gap) / gap);
        const double period = (two_pi - 2 * std::acos(gap) + pressed) / omega;
        for (const double dt : {0.01, 0.1, 0.62}) {
            line_state x{{0}, {-omega}};
            odeint::integrate_adaptive(odeint::make_controlled(1e-8, 1e-8, stepper<>{}),
                                       diagonal(contact, {omega * omega}), x, 0.0, 10 * period, dt);
            BOOST_TEST(std::abs(x.first[0]) < 1e-5);
        }
    }
}

BOOST_AUTO_TEST_CASE(dense_output_and_events_see_every_swing_of_a_long_step) {
    // q = cos(1000 t) + 0.5, under a constant g.
    const any_timed_force push = [](const line& /*q*/, line& a, double /*t*/) { a[0] = 5e5; };
    const double epoch = 2460000.5;
    const auto run =
        rk::solve(odeint::make_dense_output(1e-10, 1e-10, stepper<>{}), diagonal(push, {1e6}),
                  line_state{{1.5}, {0}}, epoch, epoch + 6.25,
                  {{[](const line& q, const line& /*v*/, double /*t*/) { return q[0] - 0.5; }}});
    BOOST_TEST(run.stats().steps < 20U);
    for (const double t : {0.125, 3.0625, 6.0})
        BOOST_TEST(std::abs(run(epoch + t).first[0] - 0.5 - std::cos(1000 * t)) < 1e-10);
    BOOST_TEST_REQUIRE(run.hits().size() == 1989U);
    BOOST_TEST(std::abs(run.hits().back().time - epoch - 1988.5 * two_pi / 2000) < 1e-9);

    const matrix M = coupled(0, 2500);
    const line_state start{{0.5, 0.48}, {0.3, -0.4}};
    const auto forced = rk::solve(odeint::make_dense_output(1e-9, 1e-9, stepper<>{}),
                                  rk::with_linear_part(cubic, M), start, 0, 3);
    for (const double t : {0.1, 0.77, 1.3, 2.9})
        BOOST_TEST(state_distance(forced(t), reference(cubic, M, start, t, 1500)) < 1e-8);
}

BOOST_AUTO_TEST_CASE(g_may_be_vectorized_damped_and_differentiated) {
    // q'' = -101 q - 2 v swings as exp(-t) cos 10t, along either mode.
    const auto damping = [](const auto& /*q*/, const auto& v, auto& a, const auto& /*t*/) {
        a[0] = -2 * v[0];
        a[1] = -2 * v[1];
    };
    plane_state x{{1, -1}, {-1, 1}};
    const matrix phi = rk::transition_matrix(
        odeint::make_controlled(1e-12, 1e-12,
                                rk::rkn_tfc<plane, rk::trigonometric<8, 8>, rk::automatic>{}),
        rk::vectorized(rk::with_linear_part(damping, coupled(5, 101))), x, 0, 2, 0.1);
    BOOST_TEST(std::abs(x.first[0] - std::exp(-2) * std::cos(20)) < 1e-12);
    BOOST_TEST(std::abs(phi(0, 2) - std::exp(-2) * (std::sin(4) / 2 + std::sin(20) / 10) / 2) <
               1e-11);
}

BOOST_AUTO_TEST_CASE(the_klein_gordon_force_is_the_projected_cube) {
    // sin^3 x = (3 sin x - sin 3x) / 4, and likewise for 5x.
    line q(16);
    line a(16);
    line expected(16);
    q[4] = 1;
    expected[4] = -0.75;
    expected[14] = 0.25;
    problems::klein_gordon(16)(q, a);
    BOOST_TEST(distance(a, expected) < 1e-14);
}
