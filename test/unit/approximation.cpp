#include "support.hpp"

#include <random>

namespace {

using force = any_velocity_force<plane>;
using stepper = rk::rkn_auto<plane>;

/// Kepler's force, and a small one that makes its orbits precess: q'' = -q / r^3 - c q / r^4.
struct precessing {
    double c = 0;

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using std::sqrt;
        const auto r2 = q[0] * q[0] + q[1] * q[1];
        const auto pull = (1 / sqrt(r2) + c / r2) / r2;
        a = {-pull * q[0], -pull * q[1]};
    }

    /// The circular orbit of radius 1.
    [[nodiscard]] plane_state circle(double t) const {
        const double rate = std::sqrt(1 + c);
        const auto [q, v] = ::circle(rate * t);
        return {q, {rate * v[0], rate * v[1]}};
    }
};

constexpr precessing real{1e-3}, cheap{0};
const plane_state eccentric{{0.5, 0}, {0, 1.7}};

template <class Force>
force any(Force given) {
    return [given](const plane& q, const plane& /*v*/, plane& a, double /*t*/) { given(q, a); };
}

struct ending {
    plane_state x;
    rk::statistics stats;
};

template <class System>
ending run(System system, plane_state x, double end, double tolerance) {
    auto controlled = odeint::make_controlled(tolerance, tolerance, stepper{});
    odeint::integrate_adaptive(std::ref(controlled), system, x, 0.0, end, 0.01);
    return {x, controlled.stats()};
}

double calls(const ending& found) {
    return static_cast<double>(found.stats.force_evaluations);
}

struct problem {
    const char* name;
    /// The whole force, and its main part.
    force whole, main;
    plane_state start;
    double end;
    /// In tolerances. The error at a kink is a matter of chance, up to the bound that the manual
    /// gives.
    double worst_error = 30;
};

std::vector<problem> draw_problems(std::mt19937& random) {
    const auto uniform = [&](double low, double high) {
        return std::uniform_real_distribution(low, high)(random);
    };
    const double c = std::pow(10.0, uniform(-6, -1.5));
    const double k = std::pow(10.0, uniform(3, 7));
    const double wall = uniform(0.3, 0.8);
    const auto swing = [](double drag, double stop) -> force {
        return [=](const plane& q, const plane& v, plane& a, double t) {
            a = {-q[0] - drag * v[0] * std::hypot(v[0], v[1], 1) - stop * std::max(q[0] - 0.6, 0.0),
                 -2 * q[1] + drag * std::sin(3 * t)};
        };
    };
    const auto stiff = [k](double cubic) -> force {
        return [=](const plane& q, const plane& v, plane& a, double t) {
            a = {-k * (q[0] - std::sin(t)) - 2 * std::sqrt(k) * v[0],
                 q[0] - q[1] - cubic * q[1] * q[1] * q[1]};
        };
    };
    return {
        {"orbit", any(precessing{c}), any(cheap), {{wall, 0}, {0, std::sqrt(2 / wall - 1)}}, 12},
        {"drag", swing(c, 0), swing(0, 0), {{1, wall}, {0, 1}}, 15},
        {"stiff", stiff(c), stiff(0), {{0, 1}, {0, 0}}, 6.2},
        {"contact", swing(0, 100 * wall), swing(0, 0), {{0, wall}, {1, 0}}, 10, 100}};
}

/// Ways to spoil the acceleration `a` of an approximation.
const std::vector<std::pair<const char*, double (*)(double a, double q, double t)>> flaws{
    {"none", [](double a, double, double) { return a; }},
    {"poor", [](double a, double, double) { return 0.6 * a; }},
    {"zero", [](double, double, double) { return 0.0; }},
    {"wrong sign", [](double a, double, double) { return -a; }},
    {"far too strong", [](double a, double, double) { return 1e3 * a; }},
    {"huge offset", [](double a, double, double) { return a + 1e12; }},
    {"rounded", [](double a, double, double) { return double{static_cast<float>(a)}; }},
    {"stairs", [](double a, double q, double) { return a + 0.01 * std::floor(20 * q); }},
    {"noisy", [](double a, double q, double) { return a + 1e-4 * std::sin(1e12 * q); }},
    {"sometimes NaN",
     [](double a, double, double t) { return std::sin(5 * t) > 0.7 ? not_a_number : a; }},
    {"infinite", [](double, double, double) { return infinity; }}};

force spoilt(const force& good, double (*flaw)(double, double, double)) {
    return [=](const plane& q, const plane& v, plane& a, double t) {
        good(q, v, a, t);
        a = {flaw(a[0], q[0], t), flaw(a[1], q[1], t)};
    };
}

} // namespace

BOOST_AUTO_TEST_CASE(a_good_approximation_saves_over_a_third_of_the_calls) {
    for (const double tolerance : {1e-6, 1e-9, 1e-12}) {
        BOOST_TEST_INFO_SCOPE(tolerance);
        std::uint64_t real_calls = 0;
        std::uint64_t cheap_calls = 0;
        const auto counted = [](precessing given, std::uint64_t& count) -> force {
            return [given, &count](const plane& q, const plane& /*v*/, plane& a, double /*t*/) {
                ++count;
                given(q, a);
            };
        };
        const ending helped =
            run(rk::with_approximation(counted(real, real_calls), counted(cheap, cheap_calls)),
                real.circle(0), 60, tolerance);
        BOOST_TEST(state_distance(helped.x, real.circle(60)) < 100 * tolerance);
        BOOST_TEST(helped.stats.force_evaluations == real_calls);
        BOOST_TEST(helped.stats.approximation_evaluations == cheap_calls);
        BOOST_TEST(3 * calls(helped) < 2 * calls(run(any(real), real.circle(0), 60, tolerance)));
    }
}

BOOST_AUTO_TEST_CASE(a_first_step_that_is_far_too_long_costs_little) {
    const auto calls_from = [](double dt) {
        auto controlled = odeint::make_controlled(1e-9, 1e-9, stepper{});
        plane_state x = eccentric;
        odeint::integrate_adaptive(
            std::ref(controlled), rk::with_approximation(any(real), any(cheap)), x, 0.0, 100.0, dt);
        return controlled.stats().force_evaluations;
    };
    BOOST_TEST(4 * calls_from(100) < 5 * calls_from(0.01));
}

BOOST_AUTO_TEST_CASE(any_approximation_leaves_the_accuracy_and_costs_few_calls) {
    std::mt19937 random(37);
    std::vector<double> log_costs(flaws.size());
    std::vector<double> log_errors(flaws.size());
    double runs = 0;
    for (const double tolerance : {1e-4, 1e-6, 1e-8, 1e-10}) {
        for (const problem& each : draw_problems(random)) {
            const plane truth = run(each.whole, each.start, each.end, 1e-13).x.first;
            const ending alone = run(each.whole, each.start, each.end, tolerance);
            ++runs;
            for (std::size_t n = 0; n < flaws.size(); ++n) {
                BOOST_TEST_INFO_SCOPE(each.name << ", " << flaws[n].first << ", " << tolerance);
                const ending helped =
                    run(rk::with_approximation(each.whole, spoilt(each.main, flaws[n].second)),
                        each.start, each.end, tolerance);
                const double error = distance(helped.x.first, truth) / tolerance;
                const double error_alone = distance(alone.x.first, truth) / tolerance;
                BOOST_TEST(error < each.worst_error + 3 * error_alone);
                log_errors[n] += std::log((1 + error) / (1 + error_alone));
                log_costs[n] += std::log(calls(helped) / calls(alone));
            }
        }
    }
    for (std::size_t n = 0; n < flaws.size(); ++n) {
        BOOST_TEST(std::exp(log_errors[n] / runs) < 1.5, flaws[n].first << " loses accuracy");
        BOOST_TEST(std::exp(log_costs[n] / runs) < 1.15, flaws[n].first << " costs too much");
    }
}

BOOST_AUTO_TEST_CASE(a_pulse_or_a_pole_that_only_the_real_force_has_is_found) {
    const force spring = [](const plane& q, const plane& /*v*/, plane& a, double /*t*/) {
        a[0] = -q[0];
    };
    const auto with = [&](auto extra) {
        const force whole = [=](const plane& q, const plane& /*v*/, plane& a, double t) {
            a = {-q[0], extra(t)};
        };
        return run(rk::with_approximation(whole, spring), {{1, 0}, {0, 0}}, 20, 1e-6);
    };
    int missed = 0;
    for (int n = 0; n < 100; ++n) {
        const double c = 3 + 0.14 * n;
        const auto pulse = [c](double t) {
            return std::exp(-1600 * (t - c) * (t - c)) * 40 / std::sqrt(two_pi / 2);
        };
        missed += std::abs(with(pulse).x.second[1] - 1) > 0.1 ? 1 : 0;
        if (n % 5 == 0)
            BOOST_CHECK_THROW(with([c](double t) { return 0.1 / (t - c); }), rk::convergence_error);
    }
    BOOST_TEST(missed <= 10);
}

BOOST_AUTO_TEST_CASE(the_last_call_is_at_the_end_of_each_step) {
    plane last{};
    const force logging = [&](const plane& q, const plane& /*v*/, plane& a, double /*t*/) {
        real(last = q, a);
    };
    plane_state x = eccentric;
    odeint::integrate_adaptive(
        odeint::make_controlled(1e-9, 1e-9, stepper{}), rk::with_approximation(logging, any(cheap)),
        x, 0.0, 10.0, 0.01,
        [&](const plane_state& now, double t) { BOOST_TEST((t == 0 || now.first == last)); });
}

BOOST_AUTO_TEST_CASE(dense_output_and_events_have_the_real_force) {
    const rk::event<plane> node{
        [](const plane& q, const plane& /*v*/, double /*t*/) { return q[1]; },
        rk::crossing::rising};
    const auto orbit =
        rk::solve(odeint::make_dense_output(1e-10, 1e-10, stepper{}),
                  rk::with_approximation(any(real), any(cheap)), real.circle(0), 0, 20, {node});
    BOOST_TEST_REQUIRE(orbit.hits().size() == 3U);
    BOOST_TEST(std::abs(orbit.hits()[2].time - 3 * two_pi / std::sqrt(1 + real.c)) < 1e-9);
    for (const double t : {0.1, 6.2, 19.9})
        BOOST_TEST(state_distance(orbit(t), real.circle(t)) < 1e-9);
    BOOST_TEST(orbit.stats().approximation_evaluations > orbit.stats().force_evaluations);
}

BOOST_AUTO_TEST_CASE(fixed_steps_reach_round_off_in_fewer_calls) {
    rk::rkn_tfc<plane, rk::gauss<8>, rk::fixed_point> alone;
    const plane_state expected = advanced(alone, any(real), eccentric, 30, 150);
    for (const auto& [name, flaw] : flaws) {
        BOOST_TEST_INFO_SCOPE(name);
        decltype(alone) helped;
        const auto system = rk::with_approximation(any(real), spoilt(any(cheap), flaw));
        BOOST_TEST(state_distance(advanced(helped, system, eccentric, 30, 150), expected) < 1e-12);
        const double cost = static_cast<double>(helped.stats().force_evaluations) /
                            static_cast<double>(alone.stats().force_evaluations);
        BOOST_TEST(cost < (flaw == flaws[0].second ? 0.9 : 1.15));
    }
}

BOOST_AUTO_TEST_CASE(outer_wrappers_apply_to_both_forces) {
    const auto whole = [](const auto& c, const auto& q, auto& a) {
        cheap(q, a);
        const auto r2 = q[0] * q[0] + q[1] * q[1];
        a = {a[0] - c * q[0] / (r2 * r2), a[1] - c * q[1] / (r2 * r2)};
    };
    const auto half = [=](const auto& c, const auto& q, auto& a) { whole(c / 2, q, a); };
    const auto check = [](auto system) {
        const ending found = run(system, real.circle(0), 20, 1e-10);
        BOOST_TEST(state_distance(found.x, real.circle(20)) < 1e-8);
        // The ordinary iteration takes six or more.
        BOOST_TEST(found.stats.iterations < 4 * found.stats.steps);
    };
    check(rk::with_parameters(rk::vectorized(rk::with_approximation(whole, half)), real.c));
    check(rk::with_parameters(
        rk::with_approximation(rk::vectorized(whole), any_force<plane>(cheap)), real.c));
}

BOOST_AUTO_TEST_CASE(a_mass_matrix_and_a_linear_part_apply_to_both_forces) {
    const auto pull = [](double k) {
        return [k](const plane& q, plane& f) { f = {-k * q[0], -k * q[1]}; };
    };
    const ending massive =
        run(rk::with_mass_matrix(rk::with_approximation(pull(4), pull(3.999)), plane{4, 4}),
            circle(0), 20, 1e-10);
    BOOST_TEST(state_distance(massive.x, circle(20)) < 1e-9);
    BOOST_TEST(massive.stats.iterations < 3 * massive.stats.steps);

    rk::rkn_tfc<plane, rk::trigonometric<6, 6>, rk::fixed_point> swinging;
    const auto split = rk::with_linear_part(rk::with_approximation(pull(0.25), pull(0.249)),
                                            Eigen::Vector2d(0.75, 0.75).asDiagonal());
    BOOST_TEST(state_distance(advanced(swinging, split, circle(0), 20, 40), circle(20)) < 1e-13);
    BOOST_TEST(swinging.stats().approximation_evaluations > 0U);
}

BOOST_AUTO_TEST_CASE(a_first_order_approximation_may_leave_out_the_time) {
    using flat = std::vector<double>;
    const auto rotation = [](const flat& x, flat& rate) { rate = {x[1], -x[0]}; };
    const auto damped = [](const flat& x, flat& rate, double /*t*/) {
        rate = {x[1] - 1e-3 * x[0], -x[0] - 1e-3 * x[1]};
    };
    auto controlled = odeint::make_controlled(1e-10, 1e-10, rk::first_order_tfc<flat>{});
    flat x{1, 0};
    odeint::integrate_adaptive(std::ref(controlled), rk::with_approximation(damped, rotation), x,
                               0.0, -50.0, -0.1);
    BOOST_TEST(std::abs(x[0] - std::exp(0.05) * std::cos(50.0)) < 1e-9);
    BOOST_TEST(controlled.stats().iterations < 3 * controlled.stats().steps);
}

BOOST_AUTO_TEST_CASE(the_lanes_of_an_ensemble_iterate_on_the_approximation) {
    std::size_t real_calls = 0;
    const auto counted = [&](const auto& /*strength*/, const auto& q, auto& a) {
        ++real_calls;
        real(q, a);
    };
    const auto scaled = [](const auto& strength, const auto& q, auto& a) {
        cheap(q, a);
        a = {strength * a[0], strength * a[1]};
    };
    const auto fly = [&](const std::vector<double>& strengths) {
        std::vector<plane_state> members(strengths.size(), real.circle(0));
        const auto system = rk::with_member_parameters(
            rk::vectorized(rk::with_approximation(counted, scaled)), strengths);
        real_calls = 0;
        for (const auto& fate : rk::integrate_ensemble(
                 odeint::make_controlled(1e-8, 1e-8, stepper{}), system, members, 0.0, 30.0, 0.1))
            BOOST_TEST(!fate.error);
        for (const plane_state& x : members)
            BOOST_TEST(state_distance(x, real.circle(30)) < 1e-6);
        return members;
    };
    std::vector<plane_state> alone(3, real.circle(0));
    rk::integrate_ensemble(
        odeint::make_controlled(1e-8, 1e-8, stepper{}),
        rk::with_member_parameters(rk::vectorized(counted), std::vector{0.0, 0.0, 0.0}), alone, 0.0,
        30.0, 0.1);
    const std::size_t unhelped = real_calls;
    const plane_state among_good = fly({1, 1, 1})[1];
    // Two rounds of seven calls and the end, where three sweeps of six and the end would be the
    // least.
    BOOST_TEST(19 * real_calls <= 15 * unhelped);
    BOOST_TEST((fly({not_a_number, 1, -1, 0, 0.6, 1e3})[1] == among_good));
}
