#include "piecewise_linear.hpp"
#include "support.hpp"

#include <numeric>

namespace {

using state = std::pair<double, double>;
using force = std::function<void(double, double, double&, double)>;
using stepper = rk::rkn_auto<double>;
using named = rk::rkn_tfc<double, rk::radau<3>, rk::fixed_point>;

auto controlled(double tolerance = 1e-10) {
    return odeint::make_controlled(tolerance, tolerance, stepper{});
}
auto dense(double tolerance = 1e-10) {
    return odeint::make_dense_output(tolerance, tolerance, stepper{});
}
void ignore(const state& /*x*/, double /*t*/) {}

/// A free particle under a unit push between two times, with or without those times themselves.
struct burn {
    double on, off;
    bool is_closed = false;

    void operator()(double /*q*/, double /*v*/, double& a, double t) const {
        a = (is_closed ? on <= t && t <= off : on < t && t < off) ? 1 : 0;
    }
    [[nodiscard]] auto system() const { return rk::with_breakpoints(force(*this), {on, off}); }

    /// Of the particle that was at rest before.
    [[nodiscard]] state after(double t) const {
        return {(off - on) * ((t - off) + (off - on) / 2), off - on};
    }
};

double error_of(const state& x, const state& right) {
    return std::max(std::abs(x.first - right.first) / (1 + std::abs(right.first)),
                    std::abs(x.second - right.second) / (1 + std::abs(right.second)));
}

/// Calls `check(drive)`, where `drive(system, x, from, to)` integrates in ten intervals.
template <class Check>
void for_each_driver(Check check) {
    using system = decltype(burn{}.system());
    using driver = std::function<void(const system&, state&, double, double)>;
    const auto by_steps = [](auto method) -> driver {
        return [=](const system& f, state& x, double from, double to) {
            odeint::integrate_n_steps(method, f, x, from, (to - from) / 10, 10, ignore);
        };
    };
    const auto to_the_end = [](auto method) -> driver {
        return [=](const system& f, state& x, double from, double to) {
            odeint::integrate_adaptive(method, f, x, from, to, (to - from) / 10, ignore);
        };
    };
    const driver to_times = [](const system& f, state& x, double from, double to) {
        odeint::integrate_times(dense(), f, x, std::vector{from, (from + to) / 2, to},
                                (to - from) / 10, ignore);
    };
    int index = 0;
    for (const driver& drive : {by_steps(stepper{}), by_steps(named{}), by_steps(controlled()),
                                to_the_end(controlled()), to_the_end(dense()), to_times}) {
        BOOST_TEST_INFO_SCOPE("driver " << index++);
        check(drive);
    }
}

} // namespace

BOOST_AUTO_TEST_CASE(a_burn_is_exact_under_every_driver_in_both_directions) {
    // Breakpoints fall inside a step, on an output, an ulp from one, and on the run's ends.
    const std::vector<std::pair<double, double>> burns{
        {0.62, 0.63}, {0.3, 0.7}, {0.1 * 3, 0.1 * 7}, {0, 0.5}, {0.5, 1}};
    for_each_driver([&](const auto& drive) {
        for (const auto& [on, off] : burns) {
            for (const bool is_closed : {false, true}) {
                const burn push{on, off, is_closed};
                BOOST_TEST_INFO_SCOPE("from " << on << " to " << off << ", closed " << is_closed);
                state x{0, 0};
                drive(push.system(), x, 0, 1);
                BOOST_TEST(error_of(x, push.after(1)) < 1e-14);
                drive(push.system(), x, 1, 0);
                BOOST_TEST(error_of(x, {0, 0}) < 1e-14);
            }
        }
    });
}

BOOST_AUTO_TEST_CASE(so_it_is_from_a_julian_date) {
    const double epoch = 2460000.5;
    const burn push{epoch + 0.3, epoch + 0.3007, true};
    for_each_driver([&](const auto& drive) {
        state x{0, 0};
        drive(push.system(), x, epoch, epoch + 1.25);
        BOOST_TEST(error_of(x, push.after(epoch + 1.25)) < 1e-14);
    });
}

BOOST_AUTO_TEST_CASE(the_step_size_survives_a_breakpoint) {
    const burn push{5000.3, 5060.3};
    auto method = controlled();
    state x{0, 0};
    odeint::integrate_adaptive(std::ref(method), push.system(), x, 0.0, 86400.0, 1.0);
    BOOST_TEST(error_of(x, push.after(86400)) < 1e-14);
    BOOST_TEST(method.stats().force_evaluations <= 600U);
    BOOST_TEST(method.stats().rejected_steps == 0U);

    // Two breakpoints an ulp apart cost one more step.
    const auto steps = method.stats().steps;
    method.reset();
    x = {0, 0};
    odeint::integrate_adaptive(
        std::ref(method),
        rk::with_breakpoints(force(push), {push.on, push.off, std::nextafter(push.off, 1e9)}), x,
        0.0, 86400.0, 1.0);
    BOOST_TEST(method.stats().steps <= steps + 1);
}

BOOST_AUTO_TEST_CASE(a_table_is_taken_row_by_row) {
    for (unsigned seed = 0; seed < 10; ++seed) {
        dice roll(seed);
        const piecewise_linear frame = piecewise_linear::table(roll);
        auto method = controlled(1e-9);
        state x = frame.start;
        std::vector<double> ends;
        odeint::integrate_adaptive(
            std::ref(method), rk::with_breakpoints(force(frame), frame.row_times()), x, 0.0,
            frame.end, 0.01, [&](const state& /*x*/, double t) { ends.push_back(t); });
        BOOST_TEST(error_of(x, frame.exact(frame.start, 0, frame.end)) < 3e-8);
        const std::vector<double> rows = frame.row_times();
        BOOST_TEST(std::includes(ends.begin(), ends.end(), rows.begin(), rows.end()));
        BOOST_TEST(method.stats().rejected_steps <= 2 + method.stats().steps / 10);
    }
}

BOOST_AUTO_TEST_CASE(times_come_in_any_order_and_number) {
    const burn push{2, 3};
    std::vector<int> many(100000);
    std::iota(many.rbegin(), many.rend(), -50000);
    many.push_back(2);
    auto method = stepper{};
    state x{0, 0};
    method.do_step(rk::with_breakpoints(force(push), many), x, 0.5, 4.0);
    BOOST_TEST(error_of(x, push.after(4.5)) < 1e-14);
    BOOST_TEST((method.stats().steps == 1 && method.stats().cut_steps == 1));

    x = {0, 0};
    named{}.do_step(rk::with_breakpoints(rk::with_breakpoints(force(push), {3.0}), {2.0}), x, 0.5,
                    4.0);
    BOOST_TEST(error_of(x, push.after(4.5)) < 1e-14);

    x = {0, 1};
    method.do_step(rk::with_breakpoints(force(push), std::vector<double>{}), x, 4.0, 2.0);
    BOOST_TEST(error_of(x, {2, 1}) < 1e-14);
}

BOOST_AUTO_TEST_CASE(bad_times_and_reversible_steps_are_refused) {
    for (const double bad : {not_a_number, infinity})
        BOOST_TEST(refuses("breakpoints must be finite, but the one at index 1", [&] {
            rk::with_breakpoints(force(), {1.0, bad});
        }));
    state x{1, 0};
    auto reversible = rk::make_reversible(
        0.1, [](double /*q*/) { return 1.0; }, named{});
    BOOST_TEST(refuses("reversible stepper cannot take breakpoints", [&] {
        odeint::integrate_adaptive(reversible, burn{2, 3}.system(), x, 0.0, 4.0, 0.1);
    }));
    BOOST_TEST((x == state{1, 0}));
}

BOOST_AUTO_TEST_CASE(a_failure_beyond_a_breakpoint_leaves_the_state_as_it_was) {
    const force spoilt = [](double /*q*/, double /*v*/, double& a, double t) {
        a = t < 1 ? 1 : not_a_number;
    };
    state x{1, 0};
    BOOST_CHECK_THROW(named{}.do_step(rk::with_breakpoints(spoilt, {1.0}), x, 0.0, 2.0),
                      rk::convergence_error);
    BOOST_TEST((x == state{1, 0}));
}

BOOST_AUTO_TEST_CASE(events_are_found_on_either_side) {
    const rk::event<double> mark{
        [](double q, double /*v*/, double /*t*/) { return (q - 0.125) * (q - 6.2); }};
    state x{0, 0};
    const auto log =
        rk::integrate_events(dense(), burn{50, 51}.system(), x, 0.0, 100.0, 1.0, {mark});
    BOOST_TEST_REQUIRE(log.hits.size() == 2U);
    BOOST_TEST(std::abs(log.hits[0].time - 50.5) < 1e-12);
    BOOST_TEST(std::abs(log.hits[1].time - 56.7) < 1e-12);
}

BOOST_AUTO_TEST_CASE(a_vectorised_first_order_system_has_its_derivatives) {
    // A drug is cleared at the rate p for a tenth of a second, and else not at all.
    const auto clearance = [](const auto& p, const auto& x, auto& rate, const auto& t) {
        rate = rk::select(t <= 6.2, 0.0 * x, rk::select(t <= 6.3, -p * x, 0.0 * x));
    };
    const auto system =
        rk::with_parameters(rk::with_breakpoints(rk::vectorized(clearance), {6.2, 6.3}), 3.0);
    const double kept = std::exp(-0.3);
    const auto check = [&](auto method) {
        double x = 2;
        const Eigen::MatrixXd slopes = rk::transition_matrix(method, system, x, 0.0, 20.0, 4.0);
        BOOST_TEST(std::abs(x - 2 * kept) < 1e-10);
        BOOST_TEST(std::abs(slopes(0, 0) - kept) < 1e-10);
        BOOST_TEST(std::abs(slopes(0, 1) + 0.2 * kept) < 1e-10);
    };
    using flat = rk::first_order_tfc<double, rk::radau<5>, rk::fixed_point>;
    check(flat{});
    check(odeint::make_controlled(1e-11, 1e-11, flat{}));
}
