// Ensembles whose force, events and parameters are those of a single run.

#include "support.hpp"

#include <string>

namespace {

using state = std::pair<double, double>;
using event = rk::event<double>;

/// It is no container of numbers, and has no default.
struct body {
    explicit body(double frequency) : omega(frequency) {}

    double omega;
    std::string name = "a body";
};

using force = std::function<void(const body&, double q, double v, double& a, double t)>;

void spring(const body& own, double q, double /*v*/, double& a, double /*t*/) {
    a = -own.omega * own.omega * q;
}

const event never{[](double /*q*/, double /*v*/, double /*t*/) { return 1; }};

/// Member n starts at rest from 1, and has the frequency 1 + n / 10.
struct swarm {
    explicit swarm(std::size_t count) : members(count, {1, 0}) {
        for (std::size_t n = 0; n < count; ++n)
            bodies.emplace_back(1 + 0.1 * static_cast<double>(n));
    }

    template <class Force>
    auto run(Force given, double start, double end, const event& happening = never) {
        const std::function<void(const state&, double, std::size_t)> note =
            [&](const state& /*x*/, double t, std::size_t n) { seen.emplace_back(n, t); };
        return rk::integrate_ensemble(odeint::make_controlled(1e-10, 1e-10, rk::rkn_auto<double>{}),
                                      rk::with_member_parameters(given, bodies), members, start,
                                      end, end > start ? 0.1 : -0.1, happening, note);
    }

    /// How often the observer has turned from another member to member n, after the time t.
    [[nodiscard]] std::size_t turns_to(std::size_t n, double t) const {
        std::size_t turns = 0;
        for (std::size_t k = 1; k < seen.size(); ++k)
            turns += seen[k].first == n && seen[k - 1].first != n && seen[k].second > t ? 1U : 0U;
        return turns;
    }

    std::vector<state> members;
    std::vector<body> bodies;
    std::vector<std::pair<std::size_t, double>> seen;
};

} // namespace

BOOST_AUTO_TEST_CASE(each_member_has_its_own_force_which_is_called_for_it_alone) {
    const auto calls_of_the_first = [](std::size_t count) {
        std::size_t calls = 0;
        // It keeps the first frequency that it sees.
        const force cached = [&calls, square = 0.0](const body& own, double q, double /*v*/,
                                                    double& a, double /*t*/) mutable {
            square = square > 0 ? square : own.omega * own.omega;
            calls += own.omega == 1 ? 1U : 0U;
            a = -square * q;
        };
        swarm all(count);
        all.run(cached, 0, 6.2);
        for (std::size_t n = 0; n < count; ++n)
            BOOST_TEST(std::abs(all.members[n].first - std::cos(6.2 * all.bodies[n].omega)) < 1e-9);
        BOOST_TEST((all.turns_to(0, 0) > 3) == (count > 1));
        return calls;
    };
    BOOST_TEST(calls_of_the_first(37) == calls_of_the_first(1));
}

BOOST_AUTO_TEST_CASE(a_shared_force_runs_member_by_member) {
    const force shared = spring;
    swarm all(5);
    all.run(std::cref(shared), 0, 6.2);
    BOOST_TEST(std::is_sorted(all.seen.begin(), all.seen.end()));
    BOOST_TEST(std::abs(all.members[4].first - std::cos(6.2 * 1.4)) < 1e-9);
}

BOOST_AUTO_TEST_CASE(an_exception_ends_the_member_whose_call_threw) {
    swarm calm(19);
    calm.run(force(spring), 0, 6.2);
    for (const int failing_call : {1, 2, 100}) {
        int calls = 0;
        swarm all(19);
        const force fragile = [&](const body& own, double q, double v, double& a, double t) {
            if (own.omega == all.bodies[3].omega && ++calls == failing_call)
                throw std::domain_error("only once");
            spring(own, q, v, a, t);
        };
        const auto ends = all.run(fragile, 0, 6.2);
        BOOST_TEST_REQUIRE(static_cast<bool>(ends[3].error));
        BOOST_TEST(throws_with<std::domain_error>("only once",
                                                  [&] { std::rethrow_exception(ends[3].error); }));
        BOOST_TEST(calls == failing_call);
        BOOST_TEST(std::abs(all.members[3].first - std::cos(1.3 * ends[3].time)) < 1e-9);
        for (std::size_t n = 0; n < ends.size(); ++n)
            BOOST_TEST((n == 3 || (!ends[n].error && all.members[n] == calm.members[n])));
    }
}

BOOST_AUTO_TEST_CASE(a_member_comes_back_after_its_handler_which_keeps_its_own_count) {
    for (const double epoch : {0.0, 2451545.0}) {
        for (const double way : {1, -1}) {
            // A wall at 0 turns each member back twice, and then gives way.
            const event wall =
                event{[](double q, double /*v*/, double /*t*/) { return q; }, rk::crossing::falling}
                    .handled_by([bounces = 0](double& /*q*/, double& v, double /*t*/) mutable {
                        v = ++bounces <= 2 ? -v : v;
                    });
            swarm all(11);
            const auto ends = all.run(force(spring), epoch, epoch + way * 62, wall);
            for (std::size_t n = 0; n < ends.size(); ++n) {
                const double omega = all.bodies[n].omega;
                BOOST_TEST_REQUIRE((!ends[n].error && ends[n].hits.size() > 8));
                BOOST_TEST(std::abs(way * (ends[n].hits[2].time - epoch) * omega - 1.25 * two_pi) <
                           1e-8);
                BOOST_TEST(std::abs(all.members[n].first - std::cos(62 * omega)) < 1e-8);
            }
        }
    }
    swarm all(3);
    all.run(force(spring), 0, 62, event{[](double /*q*/, double /*v*/, double t) {
                                      return t - 1;
                                  }}.handled_by([](double& q, double& v, double /*t*/) {
        q *= 2;
        v *= 2;
    }));
    BOOST_TEST(std::abs(all.members[0].first - 2 * std::cos(62)) < 1e-8);
    BOOST_TEST(all.turns_to(0, 5) > 20U);
}

BOOST_AUTO_TEST_CASE(a_member_that_keeps_bouncing_makes_few_more_calls_than_alone) {
    double calls = 0;
    const force counted = [&](const body& own, double q, double v, double& a, double t) {
        ++calls;
        spring(own, q, v, a, t);
    };
    const event wall =
        event{[](double q, double /*v*/, double /*t*/) { return q; }, rk::crossing::falling}
            .handled_by([](double& /*q*/, double& v, double /*t*/) { v = -v; });
    swarm all(11);
    all.run(counted, 0, 31, wall);
    const double together = std::exchange(calls, 0);
    for (std::size_t n = 0; n < all.members.size(); ++n) {
        const body& own = all.bodies[n];
        BOOST_TEST(std::abs(all.members[n].first - std::abs(std::cos(31 * own.omega))) < 1e-8);
        state x{1, 0};
        rk::integrate_events(
            odeint::make_controlled(1e-10, 1e-10, rk::rkn_auto<double>{}),
            [&](double q, double v, double& a, double t) { counted(own, q, v, a, t); }, x, 0.0,
            31.0, 0.1, {wall});
    }
    BOOST_TEST(together < 1.25 * calls);
}

BOOST_AUTO_TEST_CASE(a_member_comes_back_after_a_kink_a_jump_or_a_stiff_patch) {
    // The path is cos(t) + shift(t).
    const auto check = [](const force& given, const std::function<double(double)>& shift) {
        for (const double epoch : {0.0, 2451545.0}) {
            swarm all(3);
            const force timed = [&](const body& own, double q, double v, double& a, double t) {
                given(own, q, v, a, t - epoch);
            };
            const auto ends = all.run(timed, epoch, epoch + 62);
            BOOST_TEST((!ends[0].error && ends[0].time == epoch + 62));
            BOOST_TEST(std::abs(all.members[0].first - std::cos(62) - shift(62)) < 2e-8);
            BOOST_TEST(all.turns_to(0, epoch + 20) > 10U);
        }
    };
    check(
        [](const body&, double q, double, double& a, double t) { a = std::max(t - 1.3, 0.0) - q; },
        [](double t) { return t - 1.3 - std::sin(t - 1.3); });
    check([](const body&, double q, double, double& a, double t) { a = (t > 1.25 ? 1 : 0) - q; },
          [](double t) { return 1 - std::cos(t - 1.25); });
    check([](const body&, double q, double v, double& a,
             double t) { a = -q - 1e5 * std::exp(-4 * (t - 5) * (t - 5)) * (v + std::sin(t)); },
          [](double /*t*/) { return 0; });
}

BOOST_AUTO_TEST_CASE(a_member_that_comes_back_still_expects_pulses) {
    swarm all(20);
    const force pulses = [](const body& own, double /*q*/, double /*v*/, double& a, double t) {
        a = std::fmod(t, own.omega) < 0.125 ? 8 : 0;
    };
    all.run(pulses, 0, 20.05);
    for (std::size_t n = 0; n < all.members.size(); ++n) {
        const double period = all.bodies[n].omega;
        BOOST_TEST(std::abs(all.members[n].second - std::floor(20.05 / period) -
                            std::min(8 * std::fmod(20.05, period), 1.0)) < 1e-6);
    }
}

BOOST_AUTO_TEST_CASE(a_vectorised_force_and_its_event_read_a_struct_through_lanewise) {
    const auto generic = [](const auto& own, const auto& q, auto& a) {
        const auto omega = rk::lanewise(&body::omega, own);
        a = -omega * omega * q;
    };
    const auto half_turn = [](const auto& own, const auto& /*q*/, const auto& /*v*/,
                              const auto& t) {
        return rk::lanewise(
            [](const body& each, double now) {
                return each.omega == 1.5 && now > 1 ? throw std::domain_error(each.name)
                                                    : each.omega * now - two_pi / 2;
            },
            own, t);
    };
    swarm all(21);
    const auto ends = rk::integrate_ensemble(
        odeint::make_controlled(1e-10, 1e-10, rk::rkn_auto<double>{}),
        rk::with_member_parameters(rk::vectorized(generic), all.bodies), all.members, 0.0, 6.2, 0.1,
        rk::generic_event{half_turn, rk::crossing::rising, rk::action::stop});
    for (std::size_t n = 0; n < ends.size(); ++n) {
        BOOST_TEST(static_cast<bool>(ends[n].error) == (n == 5));
        BOOST_TEST((n == 5 || (ends[n].stopped && std::abs(all.members[n].first + 1) < 1e-9)));
    }
}
