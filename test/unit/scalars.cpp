#include "support.hpp"

#include <boost/multiprecision/cpp_bin_float.hpp>
#ifdef WITH_FLOAT128
#include <boost/multiprecision/float128.hpp>
#endif

#include <sstream>

namespace {

using fifty_digits = boost::multiprecision::cpp_bin_float_50;

template <class T>
using point = std::array<T, 2>;

template <class T>
std::pair<point<T>, point<T>> start() {
    using std::sqrt;
    return {{sqrt(T(11) / 96), 0}, {0, T(0.25)}};
}

template <class T>
double error_at_50(const std::pair<point<T>, point<T>>& x) {
    std::array<T, 4> expected{};
    for (std::size_t i = 0; i < 4; ++i)
        std::istringstream(henon_heiles::at_50[i]) >> expected[i];
    return distance(std::array{x.first[0], x.first[1], x.second[0], x.second[1]}, expected);
}

template <class T, class Method, class Solver, class System = henon_heiles>
double fixed_step_error(int steps, System system = {}) {
    return error_at_50(
        advanced(rk::rkn_tfc<point<T>, Method, Solver>{}, system, start<T>(), 50, steps));
}

} // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(built_in_scalars_reach_their_precision, Solver, all_solvers) {
    BOOST_TEST((fixed_step_error<float, rk::fourier<4, 4>, Solver>(
                    200, rk::vectorized(henon_heiles{})) < 5e-6));
    // A long double has 53, 64 or 113 bits, and each halving of the step gains 16.
    const int steps = 200 << std::max(0, (std::numeric_limits<long double>::digits - 49) / 16);
    BOOST_TEST((fixed_step_error<long double, rk::fourier<8, 8>, Solver>(steps) <
                50 * std::numeric_limits<long double>::epsilon()));
}

BOOST_AUTO_TEST_CASE_TEMPLATE(henon_heiles_to_thirty_digits, Solver, all_solvers) {
    BOOST_TEST((fixed_step_error<fifty_digits, rk::fourier<12, 12>, Solver>(200) < 1e-30));
#ifdef WITH_FLOAT128
    BOOST_TEST((fixed_step_error<boost::multiprecision::float128, rk::fourier<12, 12>, Solver>(
                    200) < 1e-30));
#endif
}

BOOST_AUTO_TEST_CASE(coefficients_have_the_full_precision) {
    const std::pair<point<fifty_digits>, point<fifty_digits>> x{{1, 0}, {0, 1}};
    const auto end =
        advanced(rk::rkn_tfc<point<fifty_digits>, rk::fourier<12, 12>, rk::fixed_point>{},
                 rk::vectorized(oscillator{}), x, 0.125, 4);
    BOOST_TEST(static_cast<double>(abs(end.first[1] - sin(fifty_digits(0.125)))) < 1e-49);
}

BOOST_AUTO_TEST_CASE(step_control_and_events_work_in_any_precision) {
    const auto check = [](auto tolerance, auto stepper) {
        using T = decltype(tolerance);
        auto x = start<T>();
        const rk::event<point<T>> clock{
            [](const point<T>& /*q*/, const point<T>& /*v*/, const T& t) { return t * t - 2500; },
            rk::crossing::rising, rk::action::stop};
        rk::integrate_events(odeint::make_dense_output(tolerance, tolerance, stepper),
                             henon_heiles{}, x, 0, 60, 1, {clock});
        BOOST_TEST(error_at_50(x) < static_cast<double>(100 * tolerance));
    };
    check(1e-6F, rk::rkn_tfc<point<float>, rk::fourier<4, 4>, rk::fixed_point>{});
    check(fifty_digits(1e-20),
          rk::rkn_tfc<point<fifty_digits>, rk::fourier<12, 12>, rk::fixed_point>{});
}
