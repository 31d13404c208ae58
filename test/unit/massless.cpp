// Singular mass matrices: massless unknowns, algebraic rows and floating capacitors.

#include "dice.hpp"
#include "membrane.hpp"

#include "problems/frame.hpp"
#include "problems/ground_motion.hpp"

#include <Eigen/LU>

namespace {

using dense_matrix = Eigen::MatrixXd;
using force = any_velocity_force<field>;
using flow = std::function<void(const field&, field&, double)>;
using ours = rk::rkn_auto<field>;
using first_order = rk::first_order_tfc<field>;
using by_blended = rk::rkn_tfc<field, rk::radau<3>, rk::blended<>>;
using watcher = std::function<void(const field_state&, double)>;

/// One type for all second-order systems, so that they share their code.
auto model(const force& f, const dense_matrix& M, const line& breakpoints = {}) {
    return rk::with_breakpoints(rk::with_mass_matrix(f, M), breakpoints);
}
using model_type = decltype(model({}, {}));

enum class stepping { controlled, dense, fixed };
constexpr std::array all_steppings{stepping::controlled, stepping::dense, stepping::fixed};

field_state run(
    stepping how, const model_type& system, field_state x, double end, double dt, double tolerance,
    const watcher& see = [](const field_state&, double) {}) {
    if (how == stepping::controlled)
        odeint::integrate_const(odeint::make_controlled(tolerance, tolerance, ours{}), system, x,
                                0.0, end, dt, see);
    else if (how == stepping::dense)
        odeint::integrate_const(odeint::make_dense_output(tolerance, tolerance, ours{}), system, x,
                                0.0, end, dt, see);
    else
        odeint::integrate_const(ours{}, system, x, 0.0, end, dt, see);
    return x;
}

field run(stepping how, const flow& f, const dense_matrix& M, field y, double end, double dt,
          double absolute, double relative) {
    const auto system = rk::with_mass_matrix(f, M);
    if (how == stepping::controlled)
        odeint::integrate_adaptive(odeint::make_controlled(absolute, relative, first_order{}),
                                   system, y, 0.0, end, dt);
    else if (how == stepping::dense)
        odeint::integrate_const(odeint::make_dense_output(absolute, relative, first_order{}),
                                system, y, 0.0, end, dt, [](const field& /*y*/, double /*t*/) {});
    else
        odeint::integrate_const(first_order{}, system, y, 0.0, end, dt);
    return y;
}

/// A unit mass hangs by springs of 3 and 6 in series, whose joint has no mass and bears a `load`.
force joint(const std::function<double(double)>& load) {
    return [load](const field& q, const field& /*v*/, field& f, double t) {
        f << -3 * q[0] + 6 * (q[1] - q[0]) + load(t), -6 * (q[1] - q[0]);
    };
}

const dense_matrix only_the_second = Eigen::Vector2d(0, 1).asDiagonal();
const double root_two = std::sqrt(2.0);

double no_load(double /*t*/) {
    return 0;
}

/// By Fehlberg 7(8) in short steps, from rest.
field by_fehlberg(const flow& rates, const field& start, double end, int steps) {
    line y(start.begin(), start.end());
    const auto flat = [&](const line& x, line& rate, double t) {
        field found(start.size());
        rates(Eigen::Map<const field>(x.data(), start.size()), found, t);
        std::copy(found.begin(), found.end(), rate.begin());
    };
    odeint::integrate_n_steps(odeint::runge_kutta_fehlberg78<line>{}, flat, y, 0.0, end / steps,
                              static_cast<std::size_t>(steps));
    return Eigen::Map<const field>(y.data(), start.size());
}

} // namespace

BOOST_AUTO_TEST_CASE(a_joint_is_brought_into_balance_and_follows_its_mass) {
    for (const stepping how : all_steppings) {
        BOOST_TEST_INFO_SCOPE("stepping " << static_cast<int>(how));
        run(how, model(joint(no_load), only_the_second),
            {Eigen::Vector2d(6.2, 1), Eigen::Vector2d(-3, root_two)}, 5, 0.01, 1e-9,
            [](const field_state& x, double t) {
                const double q = std::cos(root_two * t) + std::sin(root_two * t);
                const double v = root_two * (std::cos(root_two * t) - std::sin(root_two * t));
                BOOST_TEST((t == 0 || largest(x.first - Eigen::Vector2d(2 * q / 3, q)) < 1e-8));
                BOOST_TEST(std::abs(x.second[1] - v) < 1e-8);
                BOOST_TEST((t == 0 || std::abs(x.second[0] - 2 * v / 3) < 1e-4));
            });
    }
}

BOOST_AUTO_TEST_CASE(a_joint_jumps_with_its_load_and_its_mass_does_not) {
    const force pushed = joint([](double t) { return t > 1.25 ? 9 : 0; });
    const auto see = [](const field_state& x, double t) {
        const double q = t > 1.25 ? 3 * (1 - std::cos(root_two * (t - 1.25))) : 0;
        BOOST_TEST(largest(x.first - Eigen::Vector2d(2 * q / 3 + (t > 1.25 ? 1 : 0), q)) < 1e-7);
    };
    const field_state rest{field::Zero(2), field::Zero(2)};
    for (const stepping how : all_steppings)
        run(how, model(pushed, only_the_second, {1.25}), rest, 4, 0.1, 1e-9, see);
    for (const stepping how : {stepping::controlled, stepping::dense})
        run(how, model(pushed, only_the_second), rest, 4, 0.1, 1e-9, see);
}

BOOST_AUTO_TEST_CASE(dense_output_follows_a_load_that_only_a_massless_unknown_feels) {
    const force apart = [](const field& q, const field& /*v*/, field& f, double t) {
        f << std::sin(20 * t) - q[0] - q[0] * q[0] * q[0], -q[1];
    };
    run(stepping::dense, model(apart, only_the_second), {field::Ones(2), field::Zero(2)}, 3, 0.01,
        1e-7, [](const field_state& x, double t) {
            const double q = x.first[0];
            BOOST_TEST((t == 0 || std::abs(q + q * q * q - std::sin(20 * t)) < 4e-6));
        });
}

BOOST_AUTO_TEST_CASE(an_event_on_a_massless_unknown_is_found_and_its_handler_upsets_the_balance) {
    field_state x{Eigen::Vector2d(2.0 / 3, 1), field::Zero(2)};
    const auto falls = rk::event<field>{[](const field& q, const field& /*v*/, double /*t*/) {
                                            return q[0] + 1.0 / 3;
                                        },
                                        rk::crossing::falling}
                           .handled_by([](field& q, field& v, double /*t*/) {
                               q[1] = 1;
                               v[1] = 0;
                           });
    const auto log =
        rk::integrate_events(odeint::make_dense_output(1e-10, 1e-10, ours{}),
                             model(joint(no_load), only_the_second), x, 0, 5, 0.1, {falls});
    BOOST_TEST_REQUIRE(log.hits.size() == 3U);
    BOOST_TEST(std::abs(log.hits[2].time - two_pi / root_two) < 1e-8);
}

BOOST_AUTO_TEST_CASE(the_unknowns_with_mass_keep_the_methods_order) {
    const auto order = [](auto stepper) {
        return measured_order(
            [&](int steps) {
                const field_state x =
                    advanced(stepper, model(joint(no_load), only_the_second),
                             field_state{field::Ones(2), field::Zero(2)}, 3, steps);
                return std::hypot(x.first[1] - std::cos(3 * root_two),
                                  x.second[1] / root_two + std::sin(3 * root_two));
            },
            16);
    };
    BOOST_TEST(std::abs(order(by_blended{}) - 5) < 0.2);
    BOOST_TEST(std::abs(order(rk::rkn_tfc<field, rk::radau<2>, rk::newton<>>{}) - 3) < 0.2);
}

BOOST_AUTO_TEST_CASE(a_frame_agrees_with_its_condensed_model) {
    const problems::frame building(2, 3);
    std::vector<int> moving, turning;
    for (int i = 0; i < building.size(); ++i)
        (building.masses(i) > 0 ? moving : turning).push_back(i);
    const dense_matrix K = building.K;
    const dense_matrix turns = -dense_matrix(K(turning, turning)).inverse() * K(turning, moving);
    const dense_matrix per_mass = (K(moving, moving) + K(moving, turning) * turns) / 3e4;
    const Eigen::Index size = per_mass.rows();
    const auto whole = [&](const field& part) {
        field q(building.size());
        q(moving) = part;
        q(turning) = turns * part;
        return q;
    };
    const dense_matrix M = building.masses.asDiagonal();

    // Inverse iteration gives the lowest mode, and Rayleigh's quotient its frequency.
    const dense_matrix flexibility = per_mass.inverse();
    field mode = field::Ones(size);
    for (int n = 0; n < 40; ++n)
        mode = (flexibility * mode).normalized();
    const double omega = std::sqrt(mode.dot(per_mass * mode));
    const force free = [&](const field& q, const field& /*v*/, field& f, double /*t*/) {
        f = -K * q;
    };
    field_state unturned{whole(mode), 0 * whole(mode)};
    unturned.first(turning).setZero();
    for (const stepping how : all_steppings)
        BOOST_TEST(largest(run(how, model(free, M), unturned, 20 / omega, 0.5 / omega, 1e-9).first -
                           std::cos(20) * whole(mode)) < 1e-8);

    // Damping in proportion to K leaves the rotations in static balance.
    const problems::ground_motion ground(201, 0.01);
    const force shaken = [&](const field& q, const field& v, field& f, double t) {
        f = -ground.at(t) * (M * building.sway) - K * (q + 1e-3 * v);
    };
    const field expected = by_fehlberg(
        [&](const field& y, field& rate, double t) {
            rate << y.tail(size), -ground.at(t) * building.sway(moving) -
                                      per_mass * (y.head(size) + 1e-3 * y.tail(size));
        },
        field::Zero(2 * size), 2, 2000);
    const field_state rest{0 * building.sway, 0 * building.sway};
    for (const stepping how : all_steppings)
        BOOST_TEST(largest(run(how, model(shaken, M, ground.times), rest, 2, 0.01, 1e-10).first -
                           whole(expected.head(size))) < 1e-9);
}

/// The right answer eliminates the undamped joints, and takes each damped one as of first order.
/// The rows' times are those of a file, which differ from multiples of 0.01 by rounding.
BOOST_AUTO_TEST_CASE(a_linear_frame_takes_one_short_step_for_each_row_of_its_record) {
    const problems::frame building(2, 3);
    const problems::ground_motion ground(301, 0.01);
    line rows;
    for (int row = 0; row <= 300; ++row)
        rows.push_back(row / 100.0);
    const field pull = -building.masses.cwiseProduct(building.sway);
    const force shaken = [&](const field& q, const field& v, field& f, double t) {
        f = ground.at(t) * pull - building.K * q - building.C * v;
    };
    const dense_matrix M = building.masses.asDiagonal();
    const field_state rest{0 * pull, 0 * pull};
    const field right = run(stepping::fixed, model(shaken, M, rows), rest, 3, 0.01, 0).first;
    for (const double tolerance : {1e-2, 1e-5}) {
        field_state x = rest;
        rk::controlled stepper(std::pair{tolerance / 100, HUGE_VAL}, tolerance, ours{});
        odeint::integrate_const(std::ref(stepper), model(shaken, M, rows), x, 0.0, 3.0, 0.01,
                                [](const field_state& /*x*/, double /*t*/) {});
        BOOST_TEST(largest(x.first - right) < tolerance / 10);
        BOOST_TEST(stepper.stats().steps < 310U);
        BOOST_TEST(stepper.stats().factorizations < 15U);
        // Twice the stages, and a few more.
        BOOST_TEST(stepper.stats().force_evaluations < 300U * (tolerance > 1e-3 ? 7 : 11));
    }
}

BOOST_AUTO_TEST_CASE(random_springs_and_dampers_through_massless_joints) {
    for (unsigned seed = 0; seed < 24; ++seed) {
        dice roll(seed);
        // Unknowns 0 and 1 have mass, 2 and 3 a damper to the ground, and 4 and 5 neither.
        dense_matrix K = dense_matrix::Zero(6, 6);
        for (int i = 0; i < 6; ++i) {
            for (int j = 0; j <= i; ++j) {
                const double spring =
                    j + 1 >= i || roll.between(0, 1) < 0.4 ? roll.decades(-1, 1) : 0;
                const field ends = field::Unit(6, i) - (i == j ? 0 : 1) * field::Unit(6, j);
                K += spring * ends * ends.transpose();
            }
        }
        field masses = field::Zero(6), dampers = masses, load = masses, start = masses;
        for (int i = 0; i < 6; ++i) {
            masses(i) = i < 2 ? roll.decades(-1, 1) : 0;
            dampers(i) = i < 4 ? roll.decades(-0.5, 0.5) : 0;
            load(i) = roll.between(-1, 1);
            start(i) = roll.between(-1, 1);
        }
        const auto bare = [&](const field& q, double t) -> field {
            return std::cos(1.3 * t) * load - K * q;
        };
        const auto balanced = [&](const field& y, double t) {
            field q = field::Zero(6);
            q.head(4) = y.head(4);
            q.tail(2) = Eigen::Matrix2d(K.bottomRightCorner(2, 2)).inverse() * bare(q, t).tail(2);
            return q;
        };
        field y = field::Zero(6);
        y.head(4) = start.head(4);
        y = by_fehlberg(
            [&](const field& x, field& rate, double t) {
                const field f = bare(balanced(x, t), t);
                rate << x.tail(2), f.segment(2, 2).cwiseQuotient(dampers.segment(2, 2)),
                    (f.head(2) - dampers.head(2).cwiseProduct(x.tail(2)))
                        .cwiseQuotient(masses.head(2));
            },
            y, 3, 1000);

        // Odd seeds mix the unknowns and the equations, so that no row of M is zero.
        dense_matrix mixing = dense_matrix::Identity(6, 6);
        for (int i = 0; i < 36 && seed % 2 == 1; ++i)
            mixing(i) += roll.between(-0.2, 0.2);
        const force f = [&](const field& q, const field& v, field& found, double t) {
            found = mixing.transpose() * (bare(mixing * q, t) - dampers.cwiseProduct(mixing * v));
        };
        const double tolerance = roll.decades(-9, -4);
        for (const stepping how : all_steppings) {
            BOOST_TEST_INFO_SCOPE("seed " << seed << ", stepping " << static_cast<int>(how));
            const field_state x =
                run(how, model(f, mixing.transpose() * masses.asDiagonal() * mixing),
                    {mixing.inverse() * start, field::Zero(6)}, 3,
                    how == stepping::controlled ? 3 : 0.1, tolerance);
            BOOST_TEST(largest(mixing * x.first - balanced(y, 3)) < 10 * tolerance);
        }
    }
}

// Both problems and their answers are from the Bari test set for initial value problems.

BOOST_AUTO_TEST_CASE(the_transistor_amplifier_reaches_its_published_values) {
    dense_matrix M = dense_matrix::Zero(8, 8);
    const Eigen::Matrix2d floating{{1, -1}, {-1, 1}};
    M.block<2, 2>(0, 0) = 1e-6 * floating;
    M(2, 2) = 2e-6;
    M.block<2, 2>(3, 3) = 3e-6 * floating;
    M(5, 5) = 4e-6;
    M.block<2, 2>(6, 6) = 5e-6 * floating;
    const flow currents = [](const field& u, field& f, double t) {
        f[0] = (0.1 * std::sin(100 * two_pi * t) - u[0]) / 1000;
        for (const int base : {1, 4}) {
            const double emitted = 1e-6 * std::expm1((u[base] - u[base + 1]) / 0.026);
            f[base] = (6 - 2 * u[base]) / 9000 - 0.01 * emitted;
            f[base + 1] = emitted - u[base + 1] / 9000;
            f[base + 2] = (6 - u[base + 2]) / 9000 - 0.99 * emitted;
        }
        f[7] = -u[7] / 9000;
    };
    field start(8), published(8);
    start << 0, 3, 3, 6, 3, 3, 6, 0;
    published << -0.005562145012262709, 3.006522471903042, 2.849958788608128, 2.926422536206241,
        2.704617865010554, 2.761837778393145, 4.770927631616772, 1.236995868091548;
    for (const double tolerance : {1e-4, 1e-8}) {
        for (const stepping how : {stepping::controlled, stepping::dense})
            BOOST_TEST(largest(run(how, currents, M, start, 0.2, 0.1, tolerance, tolerance) -
                               published) < 30 * tolerance);
    }
    // Each floating capacitor keeps its charge, whatever voltage it is lifted by.
    start.head(2).array() += 0.3;
    start.tail(2).array() -= 6.2;
    BOOST_TEST(largest(run(stepping::controlled, currents, M, start, 0.2, 0.1, 1e-8, 1e-8) -
                       published) < 3e-7);
    BOOST_TEST(largest(run(stepping::fixed, currents, M, start, 0.2, 2e-4, 0, 0) - published) <
               1e-6);
}

BOOST_AUTO_TEST_CASE(robertsons_reactions_with_their_conservation_law_reach_the_published_values) {
    const flow reactions = [](const field& y, field& f, double /*t*/) {
        const double gain = 0.04 * y[0] - 1e4 * y[1] * y[2];
        f << -gain, gain - 3e7 * y[1] * y[1], y.sum() - 1;
    };
    const field published =
        Eigen::Vector3d(2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050);
    for (const double third : {0.0, 0.1}) {
        const field y = run(stepping::controlled, reactions, Eigen::Vector3d(1, 1, 0).asDiagonal(),
                            Eigen::Vector3d(1, 0, third), 1e11, 1e-3, 1e-14, 1e-8);
        BOOST_TEST(largest(y.cwiseQuotient(published) - field::Ones(3)) < 2e-6);
    }
}

BOOST_AUTO_TEST_CASE(a_mode_that_grows_only_through_a_massless_unknown_is_followed) {
    const flow feedback = [](const field& y, field& f, double /*t*/) {
        f << 2 * y[1] - y[0] - y[0] * y[0] * y[0], y[0] - y[1];
    };
    const dense_matrix M = Eigen::Vector2d(1, 0).asDiagonal();
    for (const double seed : {1e-12, -1e-9})
        BOOST_TEST(std::abs(run(stepping::controlled, feedback, M, Eigen::Vector2d(seed, 0), 100,
                                100, 1e-6, 1e-6)[0] -
                            std::copysign(1, seed)) < 1e-5);
}

BOOST_AUTO_TEST_CASE(what_cannot_work_is_refused_by_its_cause_with_the_state_intact) {
    const field_state start{Eigen::Vector2d(0.1, 1), Eigen::Vector2d(0, 6.2)};
    field_state x = start;
    const auto step = [&](auto stepper, const force& f) {
        return
            [&x, stepper, f]() mutable { stepper.do_step(model(f, only_the_second), x, 0, 0.1); };
    };
    BOOST_TEST(refuses("fixed_point needs its inverse",
                       step(rk::rkn_tfc<field, rk::radau<2>, rk::fixed_point>{}, joint(no_load))));
    BOOST_TEST(refuses("only a step of radau", step(order_16<field>{}, joint(no_load))));
    const force loose = [](const field& q, const field& /*v*/, field& f, double /*t*/) {
        f << 0, -q[1];
    };
    BOOST_TEST(refuses("no equation determines unknown 0", step(ours{}, loose)));
    const force held = [](const field& q, const field& /*v*/, field& f, double /*t*/) {
        f << q[1] - 1, q[0] - 9.81;
    };
    BOOST_TEST(refuses("higher index", step(by_blended{}, held)));
    const force overloaded = [](const field& q, const field& /*v*/, field& f, double /*t*/) {
        f << 2 - std::sin(q[0]), -q[1];
    };
    BOOST_TEST(throws_with<rk::convergence_error>("no balance", step(ours{}, overloaded)));
    BOOST_TEST((x.first == start.first && x.second == start.second));
}
