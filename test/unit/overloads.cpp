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
