// Large states stay off the stack, no buffer has two users, and a lack of memory is reported.

#include "memory_cap.hpp"
#include "support.hpp"

#include <memory>
#include <new>

BOOST_AUTO_TEST_CASE(a_state_larger_than_the_stack_runs_under_dense_output) {
    using coor = std::array<double, 600000>;
    const auto x = std::make_unique<std::pair<coor, coor>>();
    x->first.fill(1);
    const auto dense =
        odeint::make_dense_output(1e-4, 1e-4, rk::rkn_tfc<coor, rk::gauss<2>, rk::fixed_point>{});
    static_assert(sizeof dense < 10000);
    const rk::trajectory<coor> path(100);
    odeint::integrate_adaptive(dense, oscillator{}, *x, 0.0, 0.02, 0.02, path);
    BOOST_TEST(std::abs(x->first.back() - std::cos(0.02)) < 1e-9);
    BOOST_TEST(path.states().at(0).first.back() == 1);
}

BOOST_AUTO_TEST_CASE(leases_that_overlap_get_buffers_of_their_own) {
    using lease = rk::detail::lease<line>;
    rk::detail::scratch store;
    const line* returned = nullptr;
    {
        lease first(store);
        lease second(store);
        lease third(store);
        BOOST_TEST((&*first != &*second && &*first != &*third && &*second != &*third));
        returned = &*first;
    }
    BOOST_TEST(&*lease(store) == returned);
}

BOOST_AUTO_TEST_CASE(sparse_factors_that_do_not_fit_throw_bad_alloc,
                     *boost::unit_test::enable_if<memory_cap::works>()) {
    // Memory runs out at another place under each cap, until the step goes through.
    const std::size_t size = 20000;
    const auto springs = rk::with_bandwidth(any_force<line>(oscillator{1000}), 20);
    const line_state start{line(size, 1), line(size)};
    rk::rkn_tfc<line, rk::gauss<2>, rk::newton<rk::sparse>> method;
    line_state x = start;
    int shortages = 0;
    for (std::size_t megabytes = 4; x == start; megabytes += megabytes / 2) {
        try {
            const memory_cap cap(megabytes << 20);
            method.do_step(springs, x, 0, 0.1);
        } catch (const std::bad_alloc&) {
            BOOST_TEST_REQUIRE((x == start));
            ++shortages;
        }
    }
    BOOST_TEST(shortages > 0);
    // Gauss's method turns a spring by the (2, 2) Pade approximant of exp(i h omega).
    BOOST_TEST(std::abs(x.first[7] - std::cos(2 * std::atan2(50, 1 - 1e4 / 12))) < 1e-9);
}
