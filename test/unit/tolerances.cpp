// Whoever gives a tolerance gets it, or a clear error, in bounded work.

#include "support.hpp"

#include <complex>
#include <cstdint>
#include <random>

namespace {

using force = any_velocity_force<line>;
constexpr double epsilon = std::numeric_limits<double>::epsilon();

template <class Method, class Solver = rk::newton<>>
using stepper = rk::rkn_tfc<line, Method, Solver>;
using stiff_steppers =
    std::tuple<stepper<rk::radau<5>>, stepper<rk::gauss<4>>, stepper<rk::radau<3>, rk::blended<>>>;

/// How many tolerances a whole run may be off. A low order takes ten times the steps.
template <class Stepper>
double tolerances_for() {
    return Stepper::order() >= 8 ? 100 : 1000;
}

/// Integrates x, and returns the force calls. More than `most` of them is a `std::length_error`.
template <class Controlled>
std::uint64_t run(Controlled controlled, const force& f, line_state& x, double start, double end,
                  double dt, std::uint64_t most) {
    std::uint64_t calls = 0;
    const force counted = [&](const line& q, const line& v, line& a, double t) {
        if (++calls > most)
            throw std::length_error("too many force calls, at t = " + std::to_string(t - start));
        f(q, v, a, t);
    };
    odeint::integrate_adaptive(controlled, counted, x, start, end, dt);
    return calls;
}

std::uint64_t calls_of_dopri5(const force& f, const line_state& x, double end, double tolerance) {
    std::uint64_t calls = 0;
    plane y{x.first[0], x.second[0]};
    line a(1);
    odeint::integrate_adaptive(
        odeint::make_controlled<odeint::runge_kutta_dopri5<plane>>(tolerance, tolerance),
        [&](const plane& s, plane& rate, double t) {
            ++calls;
            f({s[0]}, {s[1]}, a, t);
            rate = {s[1], a[0]};
        },
        y, 0.0, end, 1e-3);
    return calls;
}

/// An oscillator; a follower, tied to it by a spring and a damper, whose lag obeys a linear
/// equation or stays at zero; and a bystander that is coupled to neither.
struct random_system {
    double leader, follower, bystander, offset, stiffness, damping, lag, cubic;

    void operator()(const line& q, const line& v, line& a, double /*t*/) const {
        const double gap = (q[1] - offset) / follower - q[0] / leader;
        const double slip = v[1] / follower - v[0] / leader;
        a = {-q[0],
             follower *
                 (-q[0] / leader - stiffness * gap * (1 + cubic * gap * gap) - damping * slip),
             -9 * q[2]};
    }

    /// The slower and the faster rate of the lag.
    [[nodiscard]] std::pair<std::complex<double>, std::complex<double>> rates() const {
        const auto fast =
            -(damping + std::sqrt(std::complex<double>(damping * damping - 4 * stiffness))) / 2.0;
        return {stiffness / fast, fast};
    }

    [[nodiscard]] line_state exact(double t) const {
        const auto [slow, fast] = rates();
        const double gap =
            lag * ((fast * std::exp(slow * t) - slow * std::exp(fast * t)) / (fast - slow)).real();
        const double slip =
            lag * (stiffness * (std::exp(slow * t) - std::exp(fast * t)) / (fast - slow)).real();
        return {{leader * std::cos(t + 1), offset + follower * (std::cos(t + 1) + gap),
                 bystander * std::cos(3 * t)},
                {-leader * std::sin(t + 1), follower * (slip - std::sin(t + 1)),
                 -3 * bystander * std::sin(3 * t)}};
    }
};

/// Stiffness and damping go up to `hardest`.
template <class Stepper>
void check_random_systems(double hardest, int trials) {
    const double multiple = tolerances_for<Stepper>();
    std::mt19937 random(11);
    const auto decades = [&](double low, double high) {
        return low * std::pow(high / low, std::uniform_real_distribution<double>()(random));
    };
    const auto maybe = [&](double value) { return random() % 2 == 0 ? value : 0; };
    for (int trial = 0; trial < trials; ++trial) {
        random_system system{decades(1e-10, 1e10),
                             decades(1e-10, 1e10),
                             decades(1e-10, 1e10),
                             0,
                             decades(1, hardest),
                             0,
                             0,
                             0};
        system.offset = maybe(decades(1, 1e9)) * system.follower;
        system.damping = maybe(decades(0.1, hardest));
        // A lag that rings for ever at a high frequency is true work, which no bound could cover.
        const bool rings =
            system.stiffness > 1e3 && system.stiffness > 100 * system.damping * system.damping;
        system.lag = rings ? 0 : maybe(decades(1e-9, 1));
        system.cubic = system.lag == 0 ? 1 : 0;
        const double epoch = maybe(decades(1e3, 2e9));
        const double tolerance = decades(1e-10, 1e-4);
        const double dt = decades(1e-6, 10);
        BOOST_TEST_INFO_SCOPE("trial " << trial << ": k " << system.stiffness << ", c "
                                       << system.damping << ", lag " << system.lag << ", offset "
                                       << system.offset / system.follower << ", tolerance "
                                       << tolerance);

        const line scales{system.leader, system.follower, system.bystander};
        const double end = epoch + 6.2;
        line_state x = system.exact(0);
        const double absolute = tolerance * *std::min_element(scales.begin(), scales.end());
        BOOST_CHECK_NO_THROW(run(odeint::make_controlled(absolute, tolerance, Stepper{}), system, x,
                                 epoch, end, dt, 400000));
        const double rate = std::abs(system.rates().first);
        const line_state truth = system.exact(end - epoch);
        for (std::size_t i = 0; i < 3; ++i) {
            // The follower cannot know its place better than its offset is rounded.
            const double blur = i == 1 ? 1000 * epsilon * (1 + system.offset / system.follower) : 0;
            BOOST_TEST(std::abs(x.first[i] - truth.first[i]) / scales[i] <
                       multiple * tolerance + blur);
            BOOST_TEST(std::abs(x.second[i] - truth.second[i]) / scales[i] <
                       (multiple * tolerance * (1 + (i == 1 ? system.lag * rate : 0)) +
                        blur * (1 + rate)));
        }
    }
}

} // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(random_stiff_systems_meet_their_tolerance, Stepper, stiff_steppers) {
    check_random_systems<Stepper>(1e9, 300);
}

BOOST_AUTO_TEST_CASE(so_do_mild_ones_by_fixed_point) {
    check_random_systems<order_16<line>>(100, 300);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(van_der_pol_meets_100_tolerances, Stepper, stiff_steppers) {
    const force relaxation = [](const line& q, const line& v, line& a, double /*t*/) {
        a[0] = ((1 - q[0] * q[0]) * v[0] - q[0]) / 1e-6;
    };
    for (const double tolerance : {1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10}) {
        line_state x{{2}, {0}};
        const auto calls = run(odeint::make_controlled(tolerance, tolerance, Stepper{}), relaxation,
                               x, 0, 2, 1e-3, 1000000);
        // From the Bari test set.
        const double error = state_distance(x, line_state{{1.706167732170}, {-0.892809701025}});
        BOOST_TEST(error < 100 * tolerance);
        BOOST_TEST_MESSAGE(tolerance << ": " << error / tolerance << " tolerances in " << calls
                                     << " calls");
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_slow_mode_under_strong_damping_is_controlled, Stepper,
                              stiff_steppers) {
    for (const double c : {30.0, 1e3, 1e8}) {
        const force overdamped = [&](const line& q, const line& v, line& a, double /*t*/) {
            a[0] = -(c + 1) * v[0] - c * q[0];
        };
        for (const double dt : {1e-3, 0.1, 1.0}) {
            line_state x{{1}, {-1}};
            run(odeint::make_controlled(1e-9, 1e-9, Stepper{}), overdamped, x, 0, 5, dt, 20000);
            BOOST_TEST(state_distance(x, line_state{{std::exp(-5)}, {-std::exp(-5)}}) < 1e-8);
        }
        line_state x{{1}, {-1}};
        odeint::integrate_const(
            odeint::make_dense_output(1e-9, 1e-9, Stepper{}), overdamped, x, 0.0, 5.0, 0.1,
            [](const line_state& now, double t) {
                BOOST_TEST(state_distance(now, line_state{{std::exp(-t)}, {-std::exp(-t)}}) < 1e-8);
            });
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_velocity_is_controlled_wherever_the_origin_is, Stepper,
                              stiff_steppers) {
    const force drag = [](const line& /*q*/, const line& v, line& a, double /*t*/) {
        a[0] = (0.01 - v[0]) / 3e-6;
    };
    for (const double start : {0.0, 6.4e6, 1e12}) {
        line_state x{{start}, {0}};
        run(odeint::make_controlled(1e-8, 1e-8, Stepper{}), drag, x, 0, 10, 0.1, 20000);
        BOOST_TEST(std::abs(x.second[0] - 0.01) < 1e-7);
    }
}

BOOST_AUTO_TEST_CASE(a_fast_modes_velocity_is_controlled_unless_the_user_says_otherwise) {
    const force spring = [](const line& q, const line& /*v*/, line& a, double /*t*/) {
        a[0] = -1e8 * q[0];
    };
    line_state x{{1e-8}, {0}};
    run(odeint::make_controlled(1e-7, 0, stepper<rk::gauss<4>>{}), spring, x, 0, 0.01, 0.1, 100000);
    BOOST_TEST(std::abs(x.second[0] + 1e-4 * std::sin(100)) <
               tolerances_for<stepper<rk::gauss<4>>>() * 1e-7);
    const rk::controlled positions_only(std::pair{1e-7, infinity}, 0, stepper<rk::gauss<4>>{});
    BOOST_TEST(run(positions_only, spring, x = {{1e-8}, {0}}, 0, 0.01, 0.1, 100000) < 100U);
}

BOOST_AUTO_TEST_CASE(each_component_can_have_its_own_tolerance) {
    const force springs = [](const line& q, const line& /*v*/, line& a, double /*t*/) {
        a = {-q[0], -100 * q[1]};
    };
    const line_state start{{1e11, 1e-9}, {0, 0}};
    const auto calls = [&](const line& absolute, line_state& x) {
        return run(rk::controlled(std::pair{absolute, absolute}, 0, order_16<line>{}), springs,
                   x = start, 0, 10, 0.1, 100000);
    };
    line_state x;
    const std::uint64_t loose = calls({10, 1e-12}, x);
    BOOST_TEST(calls({10, 1e-19}, x) > loose);
    BOOST_TEST(std::abs(x.first[0] - 1e11 * std::cos(10)) < 100);
    BOOST_TEST(std::abs(x.first[1] - 1e-9 * std::cos(100)) < 1e-18);
    BOOST_TEST(refuses("absolute tolerances must have the state's size, 2", [&] {
        calls({1, 1, 1}, x);
    }));
    BOOST_TEST(refuses("tolerances must not be negative", [&] { calls({1, -1}, x); }));
    BOOST_TEST(state_distance(x, start) == 0);
}

BOOST_AUTO_TEST_CASE(a_relative_tolerance_copes_with_the_tail_of_a_pulse) {
    const force chain = [](const line& q, const line& /*v*/, line& a, double /*t*/) {
        problems::fpu_chain{}(q, a);
    };
    line_state start{line(60), line(60)};
    start.first[0] = 1;
    line_state x = start;
    run(odeint::make_controlled(0, 1e-8, order_16<line>{}), chain, x, 0, 5, 0.1, 50000);
    BOOST_TEST(state_distance(x, advanced(odeint::symplectic_rkn_sb3a_mclachlan<line>{},
                                          problems::fpu_chain{}, start, 5, 1000)) < 1e-8);
}

BOOST_AUTO_TEST_CASE(finite_differences_find_steep_friction) {
    for (const double k : {1e3, 1e6, 1e9}) {
        const force friction = [&](const line& q, const line& v, line& a, double /*t*/) {
            a[0] = -q[0] - 0.3 * std::tanh(k * v[0]);
        };
        const auto jacobian = [&](const line& /*q*/, const line& v, Eigen::MatrixXd& Jq,
                                  Eigen::MatrixXd& Jv, double /*t*/) {
            Jq(0, 0) = -1;
            Jv(0, 0) = -0.3 * k / std::pow(std::cosh(k * v[0]), 2);
        };
        auto exact = odeint::make_controlled(1e-6, 1e-6, stepper<rk::gauss<4>>{});
        line_state y{{2}, {0}};
        odeint::integrate_adaptive(std::ref(exact), rk::with_jacobian(friction, jacobian), y, 0.0,
                                   30.0, 0.01);
        line_state x{{2}, {0}};
        BOOST_CHECK_NO_THROW(run(odeint::make_controlled(1e-6, 1e-6, stepper<rk::gauss<4>>{}),
                                 friction, x, 0, 30, 0.01, 3 * exact.stats().force_evaluations));
        // Each half swing loses 0.6, and then the mass creeps at about 1 / k.
        BOOST_TEST(std::abs(x.first[0] + 0.2) < 1e-4 + 30 / k);
    }
}

BOOST_AUTO_TEST_CASE(a_motion_that_has_died_away_is_cheap) {
    for (const double damping : {0.05, 0.4, 1.0, 2.0, 10.0}) {
        for (const double tolerance : {1e-3, 1e-6, 1e-10}) {
            const force damped = [&](const line& q, const line& v, line& a, double /*t*/) {
                a[0] = 1 - q[0] - damping * v[0];
            };
            line_state x{{2}, {0}};
            const std::uint64_t peer = calls_of_dopri5(damped, x, 2000, tolerance);
            BOOST_TEST_INFO_SCOPE("damping " << damping << ", tolerance " << tolerance);
            BOOST_TEST(run(odeint::make_controlled(tolerance, tolerance, order_16<line>{}), damped,
                           x, 0, 2000, 1e-3, 1000000) < 5 * peer);
            BOOST_TEST(state_distance(x, line_state{{1}, {0}}) < 10 * tolerance);
        }
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(sticking_is_named_soon_and_sliding_passes, Stepper, stiff_steppers) {
    const auto check = [](auto method, double tolerance) {
        double friction = 10;
        const force dry = [&](const line& q, const line& v, line& a, double /*t*/) {
            a[0] = -q[0] - (v[0] > 0 ? friction : v[0] < 0 ? -friction : 0);
        };
        const auto controlled = odeint::make_controlled(tolerance, tolerance, method);
        line_state x{{0}, {5}};
        BOOST_TEST(throws_with<rk::convergence_error>(
            "chatters", [&] { run(controlled, dry, x, 0, 3, 0.01, 20000); }));
        BOOST_TEST(std::abs(x.first[0] - (std::sqrt(125) - 10)) < 10 * tolerance);
        friction = 0.01;
        run(controlled, dry, x = {{1}, {0}}, 0, 10 * two_pi, 0.01, 400000);
        BOOST_TEST(std::abs(x.first[0] - 0.6) < tolerances_for<decltype(method)>() * tolerance);
    };
    for (const double tolerance : {1e-3, 1e-9}) {
        check(Stepper{}, tolerance);
        check(order_16<line>{}, tolerance);
    }
}

BOOST_AUTO_TEST_CASE(a_pulse_a_fifth_of_max_dt_wide_is_always_seen) {
    for (int trial = 0; trial < 100; ++trial) {
        const double from = 3 + 0.061 * trial;
        const force kick = [&](const line& /*q*/, const line& /*v*/, line& a, double t) {
            a[0] = t >= from && t < from + 0.03 ? 1 : 0;
        };
        line_state x{{0}, {0}};
        run(odeint::make_controlled(1e-8, 1e-8, 0.15, order_16<line>{}), kick, x, 0, 10, 0.1,
            100000);
        BOOST_TEST(std::abs(x.second[0] - 0.03) < 1e-6);
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(radau_has_its_order_and_damps_stiff_modes, Solver, all_solvers) {
    using order_5 = stepper<rk::radau<3>, Solver>;
    const force damped = [](const line& q, const line& v, line& a, double /*t*/) {
        a[0] = -2 * q[0] - 2 * v[0];
    };
    const auto error = [&](int steps) {
        return std::abs(advanced(order_5{}, damped, line_state{{0}, {1}}, 2, steps).first[0] -
                        std::exp(-2) * std::sin(2));
    };
    BOOST_TEST(order_5::order() == 5);
    BOOST_TEST(std::abs(measured_order(error, 16) - 5) < 0.2);
    if constexpr (!std::is_same_v<Solver, rk::fixed_point>) {
        // A step multiplies a mode by the (2, 3) Pade approximant of exp(z).
        const std::complex<double> z(0, 1e3);
        const auto factor =
            (60.0 + 24.0 * z + 3.0 * z * z) / (60.0 - 36.0 * z + 9.0 * z * z - z * z * z);
        const force spring = [](const line& q, const line& /*v*/, line& a, double /*t*/) {
            a[0] = -1e6 * q[0];
        };
        const line_state x = advanced(order_5{}, spring, line_state{{1}, {0}}, 1, 1);
        BOOST_TEST(std::abs(std::complex<double>(x.first[0], -x.second[0] / 1e3) - factor) < 1e-12);
    }
}
