// A fixed step gives a sound result or a clear error, whatever the force does within it.

#include "dissipative.hpp"

#include "problems/stiff_kinetics.hpp"

#include <cstdint>

namespace {

using state = std::pair<double, double>;
using force = any_velocity_force<double>;
using flat_system = std::function<void(const line&, line&, double)>;
using ours = rk::rkn_auto<line>;
using flat = rk::first_order_tfc<line>;
using dissipative::gravity;

constexpr double frame = 1.0 / 60;

double sign(double x) {
    return x > 0 ? 1 : x < 0 ? -1 : 0;
}

/// A ball on ground without loss, at height 0.
struct elastic_ground {
    double k;

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        a[0] = -gravity;
        if (q[0] < 0)
            a[0] -= k * q[0];
    }

    /// The state at a time after the first bounce from a drop, and before the second.
    [[nodiscard]] plane after_bounce(double height, double t) const {
        const double speed = std::sqrt(2 * gravity * height);
        const double omega = std::sqrt(k);
        const double contact = (two_pi / 2 + 2 * std::atan(gravity / (omega * speed))) / omega;
        const double flight = t - speed / gravity - contact;
        return {flight * (speed - gravity * flight / 2), speed - gravity * flight};
    }

    [[nodiscard]] any_velocity_force<line> erased() const {
        return [*this](const line& q, const line& /*v*/, line& a, double /*t*/) { (*this)(q, a); };
    }
};

} // namespace

using plain_methods = std::tuple<rk::fourier<4, 2>, rk::radau<4>>;

BOOST_AUTO_TEST_CASE_TEMPLATE(slow_convergence_is_not_taken_for_round_off, Method, plain_methods) {
    // A critically damped spring comes to rest, in steps up to where fixed point gives up.
    int solved = 0;
    for (double omega = 100; omega < 400; omega += 6.2) {
        const force spring = [=](double q, double v, double& a, double /*t*/) {
            a = omega * omega * (1 - q) - 2 * omega * v;
        };
        try {
            const state x =
                advanced(rk::rkn_tfc<double, Method, rk::fixed_point>{}, spring, state{}, 2, 256);
            BOOST_TEST(std::abs(x.second) < 1e-11, "omega " << omega << " leaves " << x.second);
            ++solved;
        } catch (const rk::convergence_error&) {
            BOOST_TEST(omega > 150);
        }
    }
    BOOST_TEST(solved > 10);
}

BOOST_AUTO_TEST_CASE(a_prediction_that_leaves_the_forces_domain_does_not_fail_the_step) {
    // A step of four radians can be solved, but its polynomial continues to negative positions.
    const auto path = [](double t) { return 1 + 0.9 * std::cos(8 * t); };
    const force driven = [&](double q, double /*v*/, double& a, double t) {
        a = std::sqrt(q) - std::sqrt(path(t)) + 64 * (1 - path(t));
    };
    const state x = advanced(order_16<double>{}, driven, state{path(0), 0}, 6, 12);
    BOOST_TEST(std::abs(x.first - path(6)) < 1e-4);
}

BOOST_AUTO_TEST_CASE(a_dissipative_system_never_throws_and_never_gains_energy) {
    const std::array frame_rates{24, 30, 60, 120, 1000};
    for (const auto draw : {dissipative::contacts, dissipative::frictions, dissipative::ropes}) {
        for (unsigned seed = 0; seed < 15; ++seed) {
            dice roll(seed);
            const dissipative::system drawn = draw(roll);
            const int rate = frame_rates[seed % frame_rates.size()];
            ours stepper;
            line_state x = drawn.start;
            double most = 0;
            for (int n = 0; n < 3 * rate / 2; ++n) {
                stepper.do_step(drawn.force, x, static_cast<double>(n) / rate, 1.0 / rate);
                most = std::max(most, drawn.energy(x.first, x.second));
            }
            BOOST_TEST(most < 1.01 * drawn.energy(drawn.start.first, drawn.start.second),
                       "seed " << seed << " reaches " << most);
        }
    }
}

BOOST_AUTO_TEST_CASE(an_impact_is_followed_within_one_step_of_the_caller) {
    for (const double k : {1e4, 1e6, 1e8, 1e10}) {
        for (const double height : {1.0, 0.62, 0.731}) {
            BOOST_TEST_INFO_SCOPE("k " << k << ", height " << height);
            const elastic_ground ground{k};
            const plane right = ground.after_bounce(height, 0.7);
            ours stepper;
            const line_state x =
                advanced(stepper, ground.erased(), line_state{{height}, {0}}, 0.7, 42);
            BOOST_TEST(distance(plane{x.first[0], x.second[0]}, right) < 0.005);
            BOOST_TEST(stepper.stats().steps == 42U);
            BOOST_TEST(stepper.stats().cut_steps <= 3U);
            BOOST_TEST((k < 1e6 || stepper.stats().cut_steps > 0));
            BOOST_TEST(stepper.stats().force_evaluations < 20000U);

            // The same backwards from a Julian date, as a flat state beside a large bystander.
            const flat_system rates = [&](const line& y, line& rate, double /*t*/) {
                rate = {y[1], -gravity - k * std::min(y[0], 0.0), 0};
            };
            line y{height, 0, 1e5};
            flat one;
            for (int n = 0; n < 42; ++n)
                one.do_step(rates, y, 2460000.5 - n * frame, -frame);
            BOOST_TEST(distance(plane{y[0], -y[1]}, right) < 0.005);
        }
    }
}

BOOST_AUTO_TEST_CASE(so_is_the_impact_of_a_pair_with_a_momentum) {
    const auto velocity = [](double p, double& v) { v = p / 5; };
    const auto weight = [](double q, double& f) { f = -5 * (gravity + 1e6 * std::min(q, 0.0)); };
    const state x =
        advanced(rk::rkn_auto<double>{}, std::pair{velocity, weight}, state{1, 0}, 0.7, 42);
    BOOST_TEST(distance(plane{x.first, x.second / 5}, elastic_ground{1e6}.after_bounce(1, 0.7)) <
               0.005);
}

BOOST_AUTO_TEST_CASE(tangents_follow_the_pieces) {
    const elastic_ground ground{1e7};
    const plane slope{
        (ground.after_bounce(1 + 1e-6, 0.7)[0] - ground.after_bounce(1, 0.7)[0]) / 1e-6,
        (ground.after_bounce(1 + 1e-6, 0.7)[1] - ground.after_bounce(1, 0.7)[1]) / 1e-6};
    const auto jacobian = [&](const line& q, Eigen::MatrixXd& J) {
        J(0, 0) = q[0] < 0 ? -ground.k : 0;
    };
    const Eigen::MatrixXd phi =
        rk::transition_matrix(ours{}, rk::with_jacobian(any_force<line>(ground), jacobian),
                              line_state{{1}, {0}}, 0, 0.7, frame);
    BOOST_TEST(std::abs(phi(0, 0) - slope[0]) < 0.01 * std::abs(slope[1]));
    BOOST_TEST(std::abs(phi(1, 0) / slope[1] - 1) < 0.01);
}

BOOST_AUTO_TEST_CASE(the_errors_of_the_pieces_add_up_to_the_steps) {
    const elastic_ground ground{1e7};
    line_state x{{1 - gravity * 0.45 * 0.45 / 2}, {-gravity * 0.45}};
    line_state error = x;
    ours{}.do_step(ground.erased(), x, 0.45, 0.05, error);
    BOOST_TEST(error.second[0] > std::abs(x.second[0] - ground.after_bounce(1, 0.5)[1]) / 10);
    BOOST_TEST(error.second[0] < 0.01);
}

BOOST_AUTO_TEST_CASE(a_resolved_force_or_a_damped_mode_is_left_as_the_named_solver_leaves_it) {
    const auto check = [](const any_velocity_force<line>& system, const line_state& start,
                          double h) {
        ours stepper;
        const line_state named =
            advanced(rk::rkn_tfc<line, rk::radau<8>, rk::newton<>>{}, system, start, 40 * h, 40);
        BOOST_TEST(state_distance(advanced(stepper, system, start, 40 * h, 40), named) < 1e-9);
        BOOST_TEST(stepper.stats().cut_steps == 0U);
    };
    check([](const line& q, const line& /*v*/, line& a, double /*t*/) { kepler{}(q, a); },
          {{0.4, 0}, {0, 2}}, 0.3);
    for (const double omega : {1.0, 62.0, 100.0, 300.0, 1e4}) {
        BOOST_TEST_INFO_SCOPE("omega " << omega);
        check(
            [=](const line& q, const line& /*v*/, line& a, double /*t*/) {
                a = {-std::sin(q[0]), omega * omega * (q[0] - q[1])};
            },
            {{1, 1.1}, {0, 0}}, 0.1);
    }
}

BOOST_AUTO_TEST_CASE(a_named_solver_takes_the_very_step_or_throws) {
    const elastic_ground ground{1e8};
    rk::rkn_tfc<line, rk::radau<8>, rk::newton<>> named;
    BOOST_CHECK_THROW(advanced(named, ground.erased(), line_state{{1}, {0}}, 1, 60),
                      rk::convergence_error);
    BOOST_TEST(named.stats().cut_steps + named.stats().rough_steps == 0U);
}

BOOST_AUTO_TEST_CASE(stiff_kinetics_come_out_right_from_steps_that_newton_cannot_solve) {
    using problem = problems::relaxation_oscillator;
    const line x = advanced(flat{}, flat_system(problem{}), line{2, 0}, problem::end, 20);
    BOOST_TEST(problems::relative_error<problem>(x) < 1e-4);
}

BOOST_AUTO_TEST_CASE(smoothed_friction_is_solved_and_dry_friction_is_followed) {
    for (const double width : {1e-3, 1e-6, 1e-10, 0.0}) {
        BOOST_TEST_INFO_SCOPE("width " << width);
        const any_velocity_force<line> block = [=](const line& /*q*/, const line& v, line& a,
                                                   double /*t*/) {
            a[0] = 2 - 4 * (width > 0 ? std::tanh(v[0] / width) : sign(v[0]));
        };
        ours stepper;
        const line_state x = advanced(stepper, block, line_state{{0}, {1.001}}, 1, 100);
        // The block stops after half a second, and then creeps at 0.55 of the width.
        BOOST_TEST(std::abs(x.first[0] - 1.001 * 1.001 / 4) < (width > 0 ? width + 1e-6 : 1e-3));
        BOOST_TEST((stepper.stats().rough_steps > 0) == (width == 0));
        BOOST_TEST(stepper.stats().force_evaluations < 40000U);
    }
}

BOOST_AUTO_TEST_CASE(friction_holds_a_block_from_rest_and_in_a_plane) {
    const any_velocity_force<line> puck = [](const line& /*q*/, const line& v, line& a, double t) {
        const double speed = std::hypot(v[0], v[1]);
        const double rub = speed > 0 ? 2 / speed : 0;
        a = {-rub * v[0], t / 4 - rub * v[1]};
    };
    for (const double speed : {0.0, 0.1}) {
        ours stepper;
        const line_state x = advanced(stepper, puck, line_state{{0, 0}, {speed, 0}}, 2, 120);
        BOOST_TEST(distance(x.first, line{speed * speed / 4, 0}) < 2e-3);
        BOOST_TEST(stepper.stats().force_evaluations < 200000U);
    }
}

BOOST_AUTO_TEST_CASE(a_block_that_sticks_on_stiff_ground_stays_at_rest) {
    for (const double k : {1e6, 1e8, 1e9}) {
        const any_velocity_force<line> block = [=](const line& q, const line& v, line& a,
                                                   double /*t*/) {
            const double normal =
                q[1] < 0 ? std::max(-k * q[1] - 0.2 * std::sqrt(k) * v[1], 0.0) : 0;
            a = {-0.58 * normal * sign(v[0]), normal - gravity};
        };
        ours stepper;
        line_state x{{0, 1e-4}, {0.1, 0}};
        for (int n = 0; n < 60; ++n) {
            stepper.do_step(block, x, n * frame, frame);
            BOOST_TEST((n < 20 || (x.first[1] < 0 && std::abs(x.second[0]) < 0.01)),
                       "k " << k << ", frame " << n);
        }
    }
}

BOOST_AUTO_TEST_CASE(noise_in_the_force_costs_no_more_accuracy_than_its_size) {
    dice roll(1);
    for (const double level : {1e-9, 1e-6, 1e-3}) {
        const any_velocity_force<line> spring = [&](const line& q, const line& /*v*/, line& a,
                                                    double /*t*/) {
            a[0] = -q[0] * (1 + level * roll.between(-1, 1));
        };
        ours stepper;
        const line_state x = advanced(stepper, spring, line_state{{1}, {0}}, 6.2, 62);
        BOOST_TEST(std::abs(x.first[0] - std::cos(6.2)) < level);
        BOOST_TEST(stepper.stats().force_evaluations < 62U * 1000);
    }
    // This noise depends on the time alone, so the equations have a solution. It is all the motion.
    const flat_system hiss = [](const line& /*x*/, line& rate, double t) {
        rate[0] = std::sin(1e15 * t);
    };
    flat stepper;
    BOOST_TEST(std::abs(advanced(stepper, hiss, line{0}, 6.2, 62)[0]) < 1);
    BOOST_TEST(stepper.stats().force_evaluations < 62U * 1000);
}

BOOST_AUTO_TEST_CASE(a_load_may_start_from_nothing_and_a_coefficient_may_be_singular_at_the_start) {
    for (const double onset : {0.5, 0.62}) {
        const flat_system load = [=](const line& x, line& rate, double t) {
            rate[0] = (t >= onset ? 1 : 0) - x[0];
        };
        BOOST_TEST(std::abs(advanced(flat{}, load, line{0}, 1, 10)[0] + std::expm1(onset - 1)) <
                   1e-9);
    }
    // Lane and Emden's equation of index 1 has the solution sin(t) / t.
    const flat_system star = [](const line& x, line& rate, double t) {
        rate = {x[1], -x[0] - 2 * x[1] / t};
    };
    BOOST_TEST(std::abs(advanced(flat{}, star, line{1, 0}, 2, 20)[0] - std::sin(2) / 2) < 1e-12);
}

BOOST_AUTO_TEST_CASE(a_load_that_rises_from_nothing_within_a_step_is_no_pole) {
    dice roll(3);
    for (const double start : {0.0, 100.0, 86400.0, 2451545.0}) {
        for (const double power : {0.5, 1.0, 1.5, 3.0}) {
            for (const double delay : {0.3, 0.62, roll.between(0.1, 0.9)}) {
                for (const double before : {0.0, 1e-17}) {
                    BOOST_TEST_INFO_SCOPE(start << " + " << delay << ", power " << power);
                    const double onset = start + delay;
                    const any_velocity_force<line> load = [=](const line& /*q*/, const line& /*v*/,
                                                              line& a, double t) {
                        a[0] = before + std::pow(std::max(t - onset, 0.0), power);
                    };
                    ours stepper;
                    line_state x{{0}, {0}};
                    for (int n = 0; n < 10; ++n)
                        stepper.do_step(load, x, start + n * 0.1, 0.1);
                    const double speed = std::pow(1 - delay, power + 1) / (power + 1);
                    BOOST_TEST(std::abs(x.second[0] / speed - 1) < 1e-4);
                    BOOST_TEST(stepper.stats().force_evaluations < 200000U);
                }
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(a_tank_drains_through_a_valve_and_stays_empty) {
    for (const double opening : {0.62, 1.0, 3.0}) {
        const flat_system valve = [=](const line& level, line& rate, double /*t*/) {
            rate[0] = -opening * std::copysign(std::sqrt(std::abs(level[0])), level[0]);
        };
        flat stepper;
        BOOST_TEST(std::abs(advanced(stepper, valve, line{1}, 6.2, 62)[0]) < 1e-3);
        BOOST_TEST(stepper.stats().force_evaluations < 1000000U);
    }
}

BOOST_AUTO_TEST_CASE(a_stiff_motion_decays_through_underflow_at_no_extra_cost) {
    const any_velocity_force<line> damped = [](const line& q, const line& v, line& a,
                                               double /*t*/) { a[0] = -1e10 * q[0] - 2e5 * v[0]; };
    ours method;
    BOOST_TEST(std::abs(advanced(method, damped, line_state{{1.45}, {0}}, 15, 150).first[0]) <
               1e-300);
    BOOST_TEST(method.stats().force_evaluations < 150U * 200);
}

BOOST_AUTO_TEST_CASE(a_mode_that_grows_is_not_damped_by_a_long_step) {
    const flat_system ignition = [](const line& x, line& rate, double /*t*/) {
        rate[0] = 1000 * x[0] * (1 - x[0]);
    };
    BOOST_TEST(std::abs(advanced(flat{}, ignition, line{1e-20}, 0.1, 1)[0] - 1) < 1e-3);
}

BOOST_AUTO_TEST_CASE(a_pole_throws_in_bounded_work_with_the_state_intact) {
    const auto check = [](const flat_system& system, double start, double t, double dt) {
        flat stepper;
        line x{start};
        BOOST_CHECK_EXCEPTION(stepper.do_step(system, x, t, dt), rk::convergence_error,
                              [&](const rk::convergence_error& error) {
                                  return error.time() == t && error.step_size() == dt &&
                                         std::string(error.what()).find("without bound") !=
                                             std::string::npos;
                              });
        BOOST_TEST(x[0] == start);
        BOOST_TEST(stepper.stats().force_evaluations < 100000U);
        const flat_system decay = [](const line& y, line& rate, double /*t*/) { rate[0] = -y[0]; };
        BOOST_TEST(std::abs(advanced(stepper, decay, x, 1, 2)[0] - start * std::exp(-1)) < 1e-15);
    };
    for (const double dt : {1.58, 1.6, 1.7, 6.2, -2.0})
        check([](const line& x, line& rate, double /*t*/) { rate[0] = 1 + x[0] * x[0]; }, 0, 0, dt);
    check([](const line& x, line& rate, double /*t*/) { rate[0] = -1 / x[0]; }, 1, 0, 0.62);
    check([](const line& /*x*/, line& rate, double t) { rate[0] = std::tan(t); }, 1, 1.5, 0.1);
    check([](const line& /*x*/, line& rate, double t) { rate[0] = std::pow(t - 0.3, -2); }, 1, 0.2,
          0.1);
}

BOOST_AUTO_TEST_CASE(a_force_that_no_number_of_pieces_resolves_is_named) {
    const flat_system hum = [](const line& /*x*/, line& rate, double t) {
        rate[0] = std::cos(3e6 * t);
    };
    line x{0};
    BOOST_TEST(
        throws_with<rk::convergence_error>("too many", [&] { flat{}.do_step(hum, x, 0, 0.1); }));
    BOOST_TEST(x[0] == 0);
}

BOOST_AUTO_TEST_CASE(an_exception_in_a_late_piece_leaves_the_state_as_it_was) {
    const elastic_ground ground{1e8};
    const any_velocity_force<line> fragile = [&](const line& q, const line& v, line& a, double t) {
        if (t > 0.9 * frame && std::abs(v[0] - 4) < 0.2)
            throw std::domain_error("mine");
        ground(q, a);
    };
    const line_state start{{0.01}, {-4}};
    line_state x = start;
    ours stepper;
    BOOST_CHECK_THROW(stepper.do_step(fragile, x, 0, frame), std::domain_error);
    BOOST_TEST((x == start && stepper.stats().rejected_steps > 0));
    BOOST_TEST(state_distance(advanced(stepper, ground.erased(), x, frame, 1),
                              advanced(ours{}, ground.erased(), start, frame, 1)) < 1e-3);
}
