#include "menagerie.hpp"
#include "problems/cluster.hpp"

#include <boost_rkntfc/openmp.hpp>

#include <omp.h>

#include <atomic>

namespace {

using timed_force = std::function<void(const line&, line&, double)>;

} // namespace

BOOST_AUTO_TEST_CASE(parallel_stages_give_one_result_on_any_number_of_threads) {
    const auto run = [](auto stepper, auto system, int threads) {
        omp_set_num_threads(threads);
        line_state x = problems::cluster::start(20);
        odeint::integrate_adaptive(stepper, system, x, 0.0, 1.0, 0.01);
        return x;
    };
    const problems::cluster serial{};
    const auto parallel = rk::parallel_stages(serial);
    const auto controlled = odeint::make_controlled(1e-9, 1e-9, order_16<line>{});
    const line_state on_one = run(controlled, parallel, 1);
    BOOST_TEST(state_distance(on_one, run(controlled, serial, 1)) < 1e-9);
    for (const int threads : {2, 3})
        BOOST_TEST(state_distance(run(controlled, parallel, threads), on_one) == 0);
    BOOST_TEST(
        state_distance(run(order_16<line>{}, parallel, 3), run(order_16<line>{}, serial, 1)) == 0);
}

BOOST_AUTO_TEST_CASE(an_approximation_gives_one_result_on_any_number_of_threads) {
    const auto run = [](int threads) {
        omp_set_num_threads(threads);
        plane_state x = circle(0);
        auto stepper = odeint::make_controlled(1e-10, 1e-10, order_16<plane>{});
        odeint::integrate_adaptive(
            std::ref(stepper),
            rk::parallel_stages(rk::with_approximation(oscillator{1}, oscillator{0.999})), x, 0.0,
            20.0, 0.1);
        BOOST_TEST(stepper.stats().approximation_evaluations > 0U);
        return x;
    };
    BOOST_TEST(state_distance(run(1), circle(20)) < 1e-9);
    BOOST_TEST(state_distance(run(2), run(3)) == 0);
}

BOOST_AUTO_TEST_CASE(the_first_failing_stage_reaches_the_caller) {
    omp_set_num_threads(2);
    std::atomic<bool> second_thread_ran{false};
    const timed_force force = [&](const line& /*q*/, line& /*a*/, double t) {
        if (omp_get_thread_num() == 1)
            second_thread_ran = true;
        if (t > 0.3)
            throw std::domain_error(t < 0.5 ? "first" : "later");
    };
    line_state x{{1}, {2}};
    order_16<line> stepper;
    BOOST_TEST(throws_with<std::domain_error>(
        "first", [&] { stepper.do_step(rk::parallel_stages(force), x, 0, 1); }));
    BOOST_TEST(second_thread_ran.load());
    stepper.do_step(rk::parallel_stages(force), x, 0, 0.25);
    BOOST_TEST(x.first[0] == 1.5);
}

BOOST_AUTO_TEST_CASE(an_ensemble_on_threads_has_the_serial_result_bit_for_bit) {
    menagerie::herd serial(1, 101);
    menagerie::herd shared = serial;
    omp_set_num_threads(1);
    const auto expected =
        serial.run(rk::parallel_members(serial.system()), 1e-6, menagerie::halfway);
    omp_set_num_threads(3);
    const auto found = shared.run(rk::parallel_members(shared.system()), 1e-6, menagerie::halfway);
    BOOST_TEST((shared.members == serial.members));
    BOOST_TEST(std::equal(found.begin(), found.end(), expected.begin(), menagerie::same));
    BOOST_TEST((found[menagerie::doomed].error && !found[menagerie::smooth].hits.empty()));
}
