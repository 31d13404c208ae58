#include "support.hpp"

#include <thread>

namespace {

template <class Stepper>
line_state orbit(Stepper stepper, std::size_t member) {
    line_state x = problems::half_sine(10 + member % 2);
    const auto system = rk::with_bandwidth(problems::beam{x.first.size()}, 2);
    odeint::integrate_adaptive(std::ref(stepper), system, x, 0.0,
                               1 + 0.1 * static_cast<double>(member), 0.1);
    return x;
}

/// The threads come first, so that they also race to compute whatever is computed once.
template <class Stepper>
void check_ensemble(const Stepper& prototype) {
    std::vector<line_state> results(4);
    std::vector<std::thread> threads;
    for (std::size_t member = 0; member < results.size(); ++member)
        threads.emplace_back([&, member] { results[member] = orbit(prototype, member); });
    for (std::thread& thread : threads)
        thread.join();
    for (std::size_t member = 0; member < results.size(); ++member)
        BOOST_TEST(state_distance(results[member], orbit(prototype, member)) == 0);
}

} // namespace

BOOST_AUTO_TEST_CASE(copies_of_a_stepper_share_nothing_mutable) {
    rk::rkn_tfc<line, rk::gauss<3>, rk::blended<rk::sparse>> stepper;
    check_ensemble(odeint::make_dense_output(1e-6, 1e-6, stepper));
    advanced(stepper, rk::with_bandwidth(problems::beam{10}, 2), problems::half_sine(10), 0.1, 1);
    check_ensemble(stepper);
}
