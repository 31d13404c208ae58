#include "benchmark/energy_drift.hpp"
#include "support.hpp"

using symplectic_methods = std::tuple<rk::fourier<8, 8>, rk::gauss<8>>;

BOOST_AUTO_TEST_CASE_TEMPLATE(the_energy_error_is_a_random_walk, Method, symplectic_methods) {
    const auto last = benchmark::energy_drift<Method>(24, 200, {20000}).back();
    BOOST_TEST_MESSAGE("mean " << last.mean << " +- " << last.standard_error << ", rms "
                               << last.rms);
    BOOST_TEST(std::abs(last.mean) < 3.5 * last.standard_error);
}
