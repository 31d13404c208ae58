// Our own time loop: odeint's contract, in any unit of time, from any origin and in either
// direction.

#include "drivers.hpp"

namespace {

using times = std::vector<double>;
using ours = program::ours;
using symmetric = order_16<plane>;

const program::system clock_hand = [](const line& /*x*/, line& rate, double /*t*/) { rate[0] = 1; };

/// An oscillator that turns by one radian in each `unit`.
program::system swing(double unit) {
    return [unit](const line& x, line& rate, double /*t*/) { rate = {x[1] / unit, -x[0] / unit}; };
}

auto note(times& seen) {
    return [&seen](const auto& /*x*/, double t) { seen.push_back(t); };
}

template <class Check>
void for_each_kind(double tolerance, Check check) {
    check(ours{});
    check(odeint::make_controlled(tolerance, tolerance, ours{}));
    check(odeint::make_dense_output(tolerance, tolerance, ours{}));
}

auto reversible() {
    const auto fall_time = [](const plane& q) { return std::pow(std::hypot(q[0], q[1]), 1.5); };
    return rk::make_reversible(0.3, fall_time, symmetric{});
}

} // namespace

BOOST_AUTO_TEST_CASE(an_end_on_the_grid_is_observed_as_itself_and_any_other_is_not_reached) {
    for_each_kind(1e-9, [](auto stepper) {
        for (int n = 1; n < 100; ++n) {
            for (const double way : {1.0, -1.0}) {
                const double end = way * n / 10;
                line x{0};
                times seen;
                odeint::integrate_const(stepper, clock_hand, x, 0.0, end, way * 0.1, note(seen));
                BOOST_TEST((seen.size() == std::size_t(n) + 1 && seen.back() == end), end);
                BOOST_TEST(std::abs(x[0] - end) < 1e-13);
            }
        }
        line x{0};
        times seen;
        odeint::integrate_const(stepper, clock_hand, x, 0.0, 1.0, 0.3, note(seen));
        BOOST_TEST((seen == times{0, 0.3, 2 * 0.3, 3 * 0.3} && std::abs(x[0] - 0.9) < 1e-14));
    });
}

BOOST_AUTO_TEST_CASE(fixed_steps_give_the_observer_and_the_caller_what_odeints_do) {
    const auto history = [](auto stepper) {
        times seen;
        line x{0};
        for (const double end : {2.0, 2.1, 0.0, -1.0, 0.125}) {
            seen.push_back(static_cast<double>(
                odeint::integrate_const(stepper, clock_hand, x, 0.0, end, 0.25, note(seen))));
            seen.push_back(static_cast<double>(
                odeint::integrate_adaptive(stepper, clock_hand, x, 0.0, end, 0.25, note(seen))));
        }
        seen.push_back(odeint::integrate_n_steps(stepper, clock_hand, x, 6.2, -0.1, 7, note(seen)));
        seen.push_back(static_cast<double>(odeint::integrate_times(
            stepper, clock_hand, x, times{1, 1, 1.625, 4}, 0.25, note(seen))));
        return seen;
    };
    BOOST_TEST(history(ours{}) == history(odeint::runge_kutta4<line>{}));
}

BOOST_AUTO_TEST_CASE(every_driver_works_in_any_unit_from_any_origin_and_backwards) {
    const std::vector<std::pair<double, double>> clocks{
        {1e-15, 0}, {-1e-17, 0}, {3.156e16, 0}, {0.1, 6.2}, {-0.3, 1}, {0.7, 2451545}, {1, 1.8e9}};
    for_each_kind(1e-11, [&](auto stepper) {
        for (const auto& [unit, start] : clocks) {
            const double end = start + 10 * unit;
            const double dt = unit / 10;
            double last = 0;
            const auto watch = [&](const line& /*x*/, double t) { last = t; };
            const auto check = [&, unit = unit, start = start](int driver) {
                line x{1, 0};
                if (driver == 0)
                    odeint::integrate_const(stepper, swing(unit), x, start, end, dt, watch);
                else if (driver == 1)
                    odeint::integrate_adaptive(stepper, swing(unit), x, start, end, dt, watch);
                else if (driver == 2)
                    odeint::integrate_n_steps(stepper, swing(unit), x, start, dt, 100, watch);
                else
                    odeint::integrate_times(stepper, swing(unit), x, times{start, end}, dt, watch);
                // The times that are shown are rounded, and each of a fixed stepper's steps is not.
                const double angle = (last - start) / unit;
                BOOST_TEST(std::abs(angle - 10) < 1e-6, "driver " << driver << ", unit " << unit);
                BOOST_TEST(std::abs(x[0] - std::cos(angle)) < 1e-9,
                           "driver " << driver << ", unit " << unit);
            };
            for (int driver = 0; driver < 4; ++driver)
                check(driver);
        }
    });
}

BOOST_AUTO_TEST_CASE(outputs_may_be_any_distance_apart_but_must_follow_dt) {
    times decades{0};
    for (int k = -40; k <= 0; ++k)
        decades.push_back(std::pow(10.0, k / 2.0));
    const program::system charging = [](const line& u, line& rate, double) { rate[0] = 5 - u[0]; };
    for_each_kind(1e-10, [&](auto stepper) {
        line x{0};
        std::size_t seen = 0;
        odeint::integrate_times(stepper, charging, x, decades, 0.1, [&](const line& u, double t) {
            ++seen;
            BOOST_TEST(std::abs(u[0] + 5 * std::expm1(-t)) <= std::min(1e-6 * t, 1e-9));
        });
        BOOST_TEST(seen == decades.size());
        times ignored;
        BOOST_TEST(refuses("follow dt", [&] {
            odeint::integrate_times(stepper, charging, x, times{0, 2, 1}, 0.1, note(ignored));
        }));
        BOOST_TEST(refuses("dt is 0", [&] {
            odeint::integrate_const(stepper, charging, x, 0.0, 1.0, 0.0, note(ignored));
        }));
    });
}

BOOST_AUTO_TEST_CASE(a_grid_counts_in_64_bits_and_may_have_no_end) {
    BOOST_TEST(rk::detail::time_grid(0.0, 1e9, 0.1).steps() == 10000000000U);
    for_each_kind(1e-9, [](auto stepper) {
        line x{0};
        const auto stop = [](const line& /*x*/, double t) {
            if (t > 1)
                throw std::range_error("far enough");
        };
        BOOST_TEST(throws_with<std::range_error>("far enough", [&] {
            odeint::integrate_const(stepper, clock_hand, x, 0.0, infinity, 0.25, stop);
        }));
        BOOST_TEST(std::abs(x[0] - 1.25) < 1e-14);
    });
}

BOOST_AUTO_TEST_CASE(a_float_state_keeps_the_callers_times_from_a_unix_time) {
    static constexpr double start = 1.8e9;
    using stepper = rk::rkn_tfc<float, rk::gauss<4>, rk::fixed_point>;
    const auto push = [](const auto& /*q*/, auto& a, const auto& t) {
        using std::sin;
        a = static_cast<std::decay_t<decltype(a)>>(-sin(t - start));
    };
    const auto check = [&](auto method) {
        std::pair x{0.0F, 1.0F};
        odeint::integrate_const(method, push, x, start, start + 10.1, 0.1);
        BOOST_TEST(std::abs(x.first - std::sin(10.1)) < 1e-4);
        x = {0.0F, 1.0F};
        const rk::event<float> level{[](float q, float /*v*/, double /*t*/) { return q; },
                                     rk::crossing::falling, rk::action::stop};
        const auto log = rk::integrate_events(method, push, x, start, start + 10, 0.1, {level});
        BOOST_TEST(std::abs(log.time - start - two_pi / 2) < 1e-4);
    };
    check(stepper{});
    check(odeint::make_controlled(1e-6F, 1e-6F, stepper{}));
    check(odeint::make_dense_output(1e-6F, 1e-6F, stepper{}));
    check(rk::make_reversible(
        0.3F, [](float /*q*/) { return 1.0F; }, stepper{}));

    // Packs of `float` cannot hold such times.
    const auto on_packs = [](const auto& /*q*/, auto& a, const auto& t) { a = sin(t); };
    std::pair x{0.0F, 1.0F};
    BOOST_TEST(refuses("too coarse",
                       [&] { stepper{}.do_step(rk::vectorized(on_packs), x, start, 0.1F); }));
}

BOOST_AUTO_TEST_CASE(an_observer_may_change_the_state_under_dense_output) {
    const program::system decay = [](const line& x, line& rate, double) { rate[0] = -x[0]; };
    const auto dense = odeint::make_dense_output(1e-10, 1e-10, ours{});
    line x{0};
    odeint::integrate_const(dense, decay, x, 0.0, 2.0, 0.1, [](line& y, double) { y[0] += 1; });
    BOOST_TEST(std::abs(x[0] - std::expm1(-2.1) / std::expm1(-0.1)) < 1e-8);
    x = {1};
    odeint::integrate_times(dense, decay, x, times{0, 0.3, 0.4, 2}, 1.0,
                            [&](const line& /*y*/, double t) { x[0] *= t == 0.3 ? 2 : 1; });
    BOOST_TEST(std::abs(x[0] - 2 * std::exp(-2.0)) < 1e-9);
}

BOOST_AUTO_TEST_CASE(outputs_leave_a_reversible_run_as_it_is) {
    const any_force<plane> gravity = kepler{};
    plane_state alone = kepler::start(0.9);
    odeint::integrate_adaptive(reversible(), gravity, alone, 0.0, 62.0, 1.0);
    for (const double dt : {6.2, 0.1, 0.01}) {
        plane_state x = kepler::start(0.9);
        odeint::integrate_const(reversible(), gravity, x, 0.0, 62.0, dt,
                                [](const plane_state& /*x*/, double /*t*/) {});
        BOOST_TEST((x == alone), dt);
    }
}

BOOST_AUTO_TEST_CASE(a_reversible_run_goes_on_from_what_an_observer_has_changed) {
    double gravity = 0;
    const any_force<plane> fall = [&](const plane& /*q*/, plane& a) { a = {-gravity, 0}; };
    const auto stepper = rk::make_reversible(
        0.7, [](const plane& /*q*/) { return 1.0; }, symmetric{});
    plane_state x{};
    odeint::integrate_const(stepper, fall, x, 0.0, 3.0, 0.5, [&](plane_state& y, double t) {
        gravity = t >= 1 ? 2 : 0;
        y.second[1] += t == 2 ? 1 : 0;
    });
    BOOST_TEST(state_distance(x, plane_state{{-4, 1}, {-4, 1}}) < 1e-13);
}

BOOST_AUTO_TEST_CASE(reversible_steps_refuse_a_method_that_is_not_symmetric) {
    using one_sided = rk::rkn_tfc<plane, rk::radau<3>, rk::fixed_point>;
    auto stepper = rk::make_reversible(
        0.1, [](const plane& /*q*/) { return 1.0; }, one_sided{});
    plane_state x = circle(0);
    double t = 0;
    double dt = 0.1;
    BOOST_TEST(refuses("symmetric in time", [&] { stepper.try_step(oscillator{}, x, t, dt); }));
    BOOST_TEST((x == circle(0) && t == 0));
}

BOOST_AUTO_TEST_CASE(events_and_outputs_are_right_however_long_the_first_dt) {
    const program::system fall = [](const line& x, line& rate, double) { rate = {x[1], -9.81}; };
    const rk::first_order_event<line> ground{[](const line& x, double /*t*/) { return x[0]; },
                                             rk::crossing::falling, rk::action::stop};
    const auto dense = odeint::make_dense_output(1e-9, 1e-9, ours{});
    for (const double dt : {0.1, 1e6, 1e12, 1e30}) {
        line x{1, 0};
        const double landing = rk::integrate_events(dense, fall, x, 0, 1e30, dt, {ground}).time;
        BOOST_TEST(std::abs(landing - std::sqrt(2 / 9.81)) < 1e-9, dt);
        x = {1, 0};
        odeint::integrate_times(
            dense, fall, x, times{0, 0.4, dt + 1}, dt, [](const line& y, double t) {
                BOOST_TEST(std::abs(y[0] - (1 - 9.81 * t * t / 2)) < 1e-9 * (1 + t * t));
            });
    }
}

// An explicit template argument gets odeint's own driver, as a template before our header does.
BOOST_AUTO_TEST_CASE(odeints_own_dense_driver_ends_at_the_last_output) {
    using dense = rk::dense_output<ours>;
    // Steps grow fastest just after a jump.
    for (int n = 0; n < 40; ++n) {
        const double stop = 13 + 0.0473 * n;
        const program::system dose = [=](const line& /*x*/, line& rate, double t) {
            rate = {t < stop ? 1.0 : 0.0, 1};
        };
        line x{0, 0};
        times seen;
        odeint::integrate_const<dense>(dense(1e-6, 1e-6), dose, x, 0.0, 16.0, 1.0, note(seen));
        BOOST_TEST((seen.size() == 17U && std::abs(x[1] - 16) < 1e-9), stop);
    }
}
