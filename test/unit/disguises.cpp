// Nothing that leaves a problem as it is may change its answer: not the unit, the origin or the
// direction of time, nor unrelated neighbours, nor what the stepper has been through.

#include "dice.hpp"
#include "support.hpp"

#include <cstdint>

namespace {

using force = any_velocity_force<line>;
using stepper = rk::rkn_auto<line>;

/// One unknown, from time 0.
struct problem {
    std::function<double(double q, double v, double t)> acceleration;
    double q, end;
};

problem driven_pendulum(dice& roll) {
    const double drive = roll.between(0, 0.4);
    const double damping = roll.between(0.1, 0.5);
    return {[=](double q, double v, double t) {
                return drive * std::cos(0.7 * t) - std::sin(q) - damping * v;
            },
            roll.between(0.1, 2), 12};
}

/// Its flaw is far below any tolerance, and decides to which side it buckles.
problem strut(dice& roll) {
    const double omega = roll.between(6, 20);
    const double flaw = roll.decades(-14, -8) * (roll.between(0, 1) < 0.5 ? -1 : 1);
    const double critical = roll.between(2, 4);
    return {[=](double q, double v, double t) {
                return omega * omega * ((t / critical - 1) * q - q * q * q + flaw) - omega * v;
            },
            0, 12};
}

/// A seed first swings and fades, and then meets a rising load.
problem seed(dice& roll) {
    const double omega = roll.between(6, 12);
    return {[=](double q, double v, double t) {
                return omega * omega * (std::tanh(4 * t - 1) * q - q * q * q) - omega * v;
            },
            roll.decades(-13, -9), 12};
}

/// By Fehlberg 7(8) in short steps, which have no tolerance for a seed to lie under.
double right_answer(const problem& given) {
    plane y{given.q, 0};
    const auto rates = [&](const plane& x, plane& rate, double t) {
        rate = {x[1], given.acceleration(x[0], x[1], t)};
    };
    odeint::integrate_n_steps(odeint::runge_kutta_fehlberg78<plane>{}, rates, y, 0.0,
                              given.end / 2000, 2000);
    return y[0];
}

/// The caller's time is epoch + unit * t. Neighbours are 30 more unknowns, one stiff and one huge.
struct disguise {
    double unit = 1, epoch = 0;
    bool has_neighbours = false, is_reused = false;
};

enum class stepping { controlled, dense, fixed };
constexpr std::array all_steppings{stepping::controlled, stepping::dense, stepping::fixed};

struct result {
    line_state x;
    std::uint64_t calls = 0;
};

result run(const problem& given, const disguise& as, stepping how, double tolerance) {
    const std::size_t size = as.has_neighbours ? 31 : 1;
    line_state start{line(size, 1), line(size, 0)};
    start.first.back() = 1e14;
    start.first[0] = given.q;
    result found;
    const force system = [&](const line& q, const line& v, line& a, double t) {
        if (++found.calls > 1000000)
            throw std::runtime_error("the run crawls");
        a[0] = given.acceleration(q[0], v[0] * as.unit, (t - as.epoch) / as.unit);
        for (std::size_t i = 1; i < size; ++i)
            a[i] = i == 1 ? 1e8 * (2 - q[i]) - 2e4 * v[i] * as.unit : -0.01 * q[i];
        for (double& each : a)
            each /= as.unit * as.unit;
    };
    const force stiff = [&](const line& q, const line& v, line& a, double /*t*/) {
        for (std::size_t i = 0; i < size; ++i)
            a[i] = -1e10 * q[i] - 2e5 * v[i];
    };
    const auto drive = [&](auto method, double dt) {
        const auto once = [&](const force& f) {
            odeint::integrate_const(std::ref(method), f, found.x = start, as.epoch,
                                    as.epoch + as.unit * given.end, as.unit * dt);
        };
        if (as.is_reused) {
            once(stiff);
            once(system);
        }
        once(system);
    };
    const std::pair absolute{tolerance, tolerance / std::abs(as.unit)};
    if (how == stepping::controlled)
        drive(rk::controlled(absolute, tolerance, stepper{}), 1.2);
    else if (how == stepping::dense)
        drive(rk::dense_output(absolute, tolerance, stepper{}), 0.1);
    else
        drive(stepper{}, 0.1);
    return found;
}

problem drawn(unsigned number, dice& roll) {
    const std::array families{driven_pendulum, strut, seed};
    return families[number % families.size()](roll);
}

} // namespace

BOOST_AUTO_TEST_CASE(no_disguise_changes_the_answer) {
    const std::array<disguise, 9> disguises{{{},
                                             {0.1},
                                             {1e-15},
                                             {3.156e16},
                                             {-0.3},
                                             {0.7, 2451545},
                                             {1, 0, true},
                                             {1, 0, false, true},
                                             {1, 0, true, true}}};
    for (unsigned number = 0; number < 12; ++number) {
        dice roll(number);
        const problem given = drawn(number, roll);
        const double tolerance = roll.decades(-7, -3);
        const double right = right_answer(given);
        for (const stepping how : all_steppings) {
            for (std::size_t n = 0; n < disguises.size(); ++n) {
                BOOST_TEST_INFO_SCOPE("problem " << number << ", stepping " << static_cast<int>(how)
                                                 << ", disguise " << n);
                BOOST_TEST(std::abs(run(given, disguises[n], how, tolerance).x.first[0] - right) <
                           (how == stepping::fixed ? 1e-7 : 100 * tolerance));
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(a_seed_that_swings_is_not_taken_to_die_away) {
    // The stiff neighbour starts the run on short steps, from which they leap to one that loses the
    // seed.
    for (unsigned number = 0; number < 30; ++number) {
        dice roll(83 + 3 * number);
        const problem given = seed(roll);
        BOOST_TEST_INFO_SCOPE("problem " << number);
        BOOST_TEST(run(given, {1, 0, true}, stepping::controlled, roll.decades(-7, -3)).x.first[0] >
                   0.9);
    }
}

BOOST_AUTO_TEST_CASE(a_unit_of_time_that_is_a_power_of_two_changes_no_bit) {
    for (unsigned number = 0; number < 6; ++number) {
        dice roll(number);
        const problem given = drawn(number, roll);
        const double tolerance = roll.decades(-9, -3);
        const bool has_neighbours = number >= 3;
        for (const stepping how : all_steppings) {
            const result plain = run(given, {1, 0, has_neighbours}, how, tolerance);
            for (const double unit : {0x1p-50, 0.5, 0x1p31}) {
                BOOST_TEST_INFO_SCOPE("problem " << number << ", stepping " << static_cast<int>(how)
                                                 << ", unit " << unit);
                const result scaled = run(given, {unit, 0, has_neighbours}, how, tolerance);
                BOOST_TEST((scaled.x.first == plain.x.first));
                BOOST_TEST(scaled.x.second[0] * unit == plain.x.second[0]);
                BOOST_TEST(scaled.calls == plain.calls);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(each_of_many_struts_buckles_to_the_side_of_its_seed) {
    const force struts = [](const line& q, const line& v, line& a, double /*t*/) {
        for (std::size_t i = 0; i < q.size(); ++i)
            a[i] = 100 * (q[i] - q[i] * q[i] * q[i]) - 20 * v[i];
    };
    for (const std::size_t size : {1U, 24U, 25U, 200U}) {
        line_state x{line(size), line(size)};
        line sides(size);
        for (std::size_t i = 0; i < size; ++i) {
            sides[i] = i % 3 == 0 ? -1 : 1;
            x.first[i] = 1e-12 * sides[i];
        }
        odeint::integrate_adaptive(odeint::make_controlled(1e-6, 1e-6, stepper{}), struts, x, 0.0,
                                   20.0, 20.0);
        BOOST_TEST(distance(x.first, sides) < 1e-4);
    }
}

BOOST_AUTO_TEST_CASE(a_ball_beside_a_huge_coordinate_bounces_as_it_does_alone) {
    const force bodies = [](const line& q, const line& /*v*/, line& a, double /*t*/) {
        a = {-9.81 - 1e8 * std::min(q[0], 0.0), -q[1]};
    };
    double highest = 0;
    line_state x{{1, 1e14}, {0, 0}};
    odeint::integrate_const(stepper{}, bodies, x, 0.0, 3.0, 1 / 60.0,
                            [&](const line_state& now, double t) {
                                highest = std::max(highest, t > 0.5 ? now.first[0] : 0);
                            });
    BOOST_TEST(std::abs(highest - 1) < 0.01);
}
