// Our overloads of odeint's drivers: what they mend, and that other steppers never see them.

#include "support.hpp"

namespace {

void decay(const line& x, line& rate, double /*t*/) {
    rate[0] = -x[0];
}

template <class Stepper>
void check_beside_ours(Stepper stepper) {
    const auto check = [](auto run) {
        line x{1};
        run(x);
        BOOST_TEST(std::abs(x[0] - std::exp(-1)) < 0.05);
    };
    const odeint::null_observer none;
    const odeint::max_step_checker limit;
    check([&](line& x) { odeint::integrate_const(stepper, decay, x, 0.0, 1.0, 0.125); });
    check([&](line& x) {
        odeint::integrate_const(std::ref(stepper), decay, x, 0.0, 1.0, 0.125, none);
    });
    check([&](line& x) { odeint::integrate_const<Stepper>(stepper, decay, x, 0.0, 1.0, 0.125); });
    check([&](line& x) {
        odeint::integrate_const<Stepper>(stepper, decay, x, 0.0, 1.0, 0.125, none, limit);
    });
    check([&](line& x) { odeint::integrate_n_steps(stepper, decay, x, 0.0, 0.125, 8); });
    check([&](line& x) {
        odeint::integrate_n_steps<Stepper>(stepper, decay, x, 0.0, 0.125, 8, none);
    });
}

auto dense() {
    return odeint::make_dense_output(1e-8, 1e-8,
                                     rk::first_order_tfc<line, rk::gauss<6>, rk::fixed_point>{});
}

} // namespace

BOOST_AUTO_TEST_CASE(each_of_odeints_categories_runs_with_and_without_explicit_arguments) {
    using dopri5 = odeint::runge_kutta_dopri5<line>;
    check_beside_ours(odeint::runge_kutta4<line>{});
    check_beside_ours(odeint::runge_kutta_cash_karp54<line>{});
    check_beside_ours(odeint::make_controlled<dopri5>(1e-6, 1e-6));
    check_beside_ours(odeint::make_dense_output<dopri5>(1e-6, 1e-6));
    odeint::runge_kutta4<line> kept;
    line x{1};
    odeint::integrate_const<decltype(kept)&>(kept, decay, x, 0.0, 1.0, 0.125,
                                             odeint::null_observer());
    BOOST_TEST(std::abs(x[0] - std::exp(-1)) < 1e-5);
}

BOOST_AUTO_TEST_CASE(dense_drivers_leave_the_state_at_the_last_output_however_they_are_called) {
    const auto fall = [](const line& /*x*/, line& rate, double /*t*/) { rate[0] = -1; };
    for (const int end : {1, 2, 3, 6, 20, -1, -5}) {
        const int dt = end > 0 ? 1 : -1;
        const auto count = static_cast<std::size_t>(std::abs(end));
        const auto check = [&](auto run) {
            line x{0};
            run(x);
            BOOST_TEST(std::abs(x[0] + end) < 1e-12, "to " << end);
        };
        auto kept = dense();
        std::size_t seen = 0;
        const auto look = [&](const line& x, double t) {
            seen += std::abs(x[0] + t) < 1e-12 ? 1U : 0U;
        };
        check(
            [&](line& x) { odeint::integrate_const(dense(), fall, x, 0.0, 1.0 * end, 1.0 * dt); });
        check(
            [&](line& x) { odeint::integrate_const(boost::ref(kept), fall, x, 0, end, dt, look); });
        check([&](line& x) {
            odeint::integrate_n_steps(dense(), fall, x, 0.0, 1.0 * dt, count, look);
        });
        BOOST_TEST(seen == 2 * (count + 1));
    }
}

BOOST_AUTO_TEST_CASE(an_empty_span_or_two_times_an_ulp_apart_need_no_step) {
    for (const line& times : {line{0.3, 0.1 + 0.2, 1.3}, line{0, 0.1 + 0.2 - 0.3, 1},
                              line{0.3, 0.1 + 0.2}, line{6.2, std::nextafter(6.2, 7), 7}}) {
        line x{1};
        std::size_t seen = 0;
        odeint::integrate_times(dense(), decay, x, times, 0.1, [&](const line& now, double t) {
            seen += std::abs(now[0] - std::exp(times[0] - t)) < 1e-8 ? 1U : 0U;
        });
        BOOST_TEST(seen == times.size());
    }
    line x{1};
    BOOST_TEST(odeint::integrate_const(dense(), decay, x, 3.0, 3.0, 0.0) == 0U);
    BOOST_TEST(refuses("must lead", [&] { odeint::integrate_const(dense(), decay, x, 3, 4, 0); }));
    BOOST_TEST(x[0] == 1);
}

BOOST_AUTO_TEST_CASE(a_float_state_takes_times_of_double_under_every_driver) {
    using state = std::array<float, 2>;
    const rk::first_order_tfc<state, rk::gauss<4>, rk::fixed_point> method;
    const auto spring = [](const state& x, state& rate, double /*t*/) { rate = {x[1], -x[0]}; };
    const auto check = [&](auto stepper, double start) {
        const double end = start + 6.2;
        const auto drive = [&](auto run) {
            state x{1, 0};
            double last = 0;
            run(x, [&](const state& now, double t) {
                BOOST_TEST(std::abs(now[0] - std::cos(t - start)) < 2e-5, "at " << t);
                last = t;
            });
            BOOST_TEST(std::abs(last - end) <= 1e-15 * end);
        };
        drive([&](state& x, auto look) {
            odeint::integrate_adaptive(stepper, spring, x, start, end, 0.1, look);
        });
        drive([&](state& x, auto look) {
            odeint::integrate_n_steps(stepper, spring, x, start, 0.1, 62, look);
        });
        drive([&](state& x, auto look) {
            odeint::integrate_times(stepper, spring, x, line{start, start + 0.1, end}, 0.1, look);
        });
    };
    // The caller's time sums a controlled stepper's steps, and so keeps all its digits.
    for (const double start : {0.1, 2460000.1})
        check(odeint::make_controlled(1e-6F, 1e-6F, method), start);
    check(odeint::make_dense_output(1e-6F, 1e-6F, method), 0.1);
}
