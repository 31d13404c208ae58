#include "support.hpp"

namespace {

using pack = rk::detail::simd::pack<double, 4>;
template <class Value>
using dual = rk::detail::autodiff::dual<Value>;

using std::abs, std::acos, std::acosh, std::asin, std::asinh, std::atan, std::atan2, std::atanh,
    std::cbrt, std::ceil, std::clamp, std::copysign, std::cos, std::cosh, std::erf, std::erfc,
    std::exp, std::exp2, std::expm1, std::fabs, std::floor, std::fmax, std::fmin, std::fmod,
    std::hypot, std::lgamma, std::log, std::log10, std::log1p, std::log2, std::max, std::min,
    std::nearbyint, std::pow, std::remainder, std::rint, std::round, std::sin, std::sinh, std::sqrt,
    std::tan, std::tanh, std::tgamma, std::trunc;

/// On scalars and on packs, against differences of order 4 of the C library's own functions.
template <class Function>
void check_slope(const char* name, Function f) {
    const std::array points{0.1, 0.37, 0.62, 0.93};
    const dual<pack> all =
        f(dual<pack>(pack::generate([&](std::size_t j) { return points[j]; }), 3));
    for (std::size_t j = 0; j < points.size(); ++j) {
        const double x = points[j];
        const double h = 0x1p-14;
        const double slope =
            3 * (8 * (f(x + h) - f(x - h)) - (f(x + 2 * h) - f(x - 2 * h))) / (12 * h);
        const dual<double> one = f(dual<double>(x, 3));
        BOOST_TEST_INFO_SCOPE(name << " at " << x);
        BOOST_TEST(distance(plane{one.value, all.value[j]}, plane{f(x), f(x)}) <=
                   1e-15 * (1 + abs(f(x))));
        BOOST_TEST(distance(plane{one.slope, all.slope[j]}, plane{slope, slope}) <=
                   1e-9 * (1 + abs(slope)));
    }
}

} // namespace

#define CHECK_SLOPE(...)                                                                           \
    check_slope(#__VA_ARGS__,                                                                      \
                [](const auto& x) -> std::decay_t<decltype(x)> { return __VA_ARGS__; })

BOOST_AUTO_TEST_CASE(every_function_of_one_argument_has_its_slope) {
    CHECK_SLOPE((2 - x) * (x + 0.5) / (3 * x * x + 1) - 4 / x + -x / 7 + (+x - 1) * 2 + (1 + x));
    CHECK_SLOPE(sqrt(x) + 2 * cbrt(x - 2) + 3 * abs(x - 0.5) + 5 * fabs(0.3 - x));
    CHECK_SLOPE(exp(x) + 2 * exp2(x) + 3 * expm1(-x));
    CHECK_SLOPE(log(x) + 2 * log2(x) + 3 * log10(x) + 5 * log1p(x));
    CHECK_SLOPE(sin(x) + 2 * cos(x) + 3 * tan(x));
    CHECK_SLOPE(asin(x) + 2 * acos(x) + 3 * atan(x));
    CHECK_SLOPE(sinh(x) + 2 * cosh(x) + 3 * tanh(3 * x - 1));
    CHECK_SLOPE(asinh(x) + 2 * acosh(x + 1) + 3 * atanh(x));
    CHECK_SLOPE(erf(x) + 2 * erfc(x) + 3 * tgamma(x) + 5 * lgamma(x + 2));
    CHECK_SLOPE(x * (floor(7 * x) + ceil(7 * x) + trunc(7 * x) + round(7 * x) + nearbyint(7 * x) +
                     rint(7 * x)));
}

BOOST_AUTO_TEST_CASE(every_function_of_several_arguments_has_its_slopes) {
    CHECK_SLOPE(pow(x, 3) + pow(x, -1.5) + pow(x, 0.7) + pow(x - 2, 2U) + pow(x, 0));
    CHECK_SLOPE(pow(2.5, x) + pow(x, 1 - x));
    CHECK_SLOPE(atan2(x, 0.5 - x * x) + 2 * atan2(0.3, x) + 3 * atan2(x, -2));
    CHECK_SLOPE(hypot(x, 2 * x - 1) + 2 * hypot(0.3, x) + 3 * hypot(x, 2.0, 1 - x));
    CHECK_SLOPE(min(x, 1 - x) + 2 * max(x * x, 0.3) + 3 * fmin(0.5, x) + 5 * fmax(x, 0.9 - x));
    CHECK_SLOPE(clamp(x, 0.2, 0.7) + 2 * copysign(x - 0.4, 0.7 - x) + 3 * copysign(2.0, x) * x);
    CHECK_SLOPE(fmod(7 * x, 1 + x) + 2 * remainder(7 * x, 1 + x) + 3 * fmod(x, 0.3));
    CHECK_SLOPE(rk::select(x > 0.3 && !(x >= 0.8), x * x, 2) +
                rk::select(x < 0.5 || x == 2, 1, -x));
    CHECK_SLOPE(rk::select(true, x, 0) + (x <= 0.5) * x * x);
}

BOOST_AUTO_TEST_CASE(eigen_expressions_are_differentiated) {
    check_slope("normalized", [](const auto& x) {
        using number = std::decay_t<decltype(x)>;
        const Eigen::Matrix<number, 2, 1> r(x, 1 - x * x);
        return number((2.0 * r.normalized()).dot(Eigen::Matrix2d{{1, 2}, {3, 5}} * r) + r.norm());
    });
}

BOOST_AUTO_TEST_CASE(a_singular_rate_does_no_harm_where_the_argument_stands_still) {
    const dual<double> v(0, 1);
    BOOST_TEST((sqrt(v * v) * v).slope == 0);
    BOOST_TEST((hypot(v, v) * v).slope == 0);
    BOOST_TEST(pow(v * v, 0.75).slope == 0);
    const dual<pack> x(-1, 1);
    BOOST_TEST(rk::select(x > 0, sqrt(x), 2 * x).slope[0] == 2);
    // 1 - tanh^2 is 4 exp(-2 x) in the tail.
    BOOST_TEST(abs(tanh(dual<double>(30, 1)).slope / (4 * exp(-60)) - 1) < 1e-15);
}

BOOST_AUTO_TEST_CASE(lanewise_takes_a_derivative_or_asks_for_one) {
    const auto table = [](double x, double y) { return x * x * y; };
    const auto smooth = rk::with_derivative(
        table, [](double x, double y) { return 2 * x * y; },
        [](double x, double /*y*/) { return x * x; });
    check_slope("lanewise", [&](const auto& x) {
        return rk::lanewise(smooth, x, 1 - x) + rk::lanewise(smooth, 2.0, x);
    });
    BOOST_TEST(refuses("with_derivative", [&] { rk::lanewise(table, dual<pack>(1, 1), 2.0); }));
    BOOST_TEST(refuses("with_derivative", [&] { rk::lanewise(table, 2.0, dual<double>(1, 1)); }));
    const dual<pack> time = 3;
    BOOST_TEST(rk::lanewise(table, time, 2.0).value[1] == 18);
}

BOOST_AUTO_TEST_CASE(lanewise_takes_gradients_of_several_results) {
    const auto routine = [](const plane& q, double t) { return plane{q[0] * q[1], t * q[0]}; };
    const auto smooth = rk::with_derivative(
        routine,
        [](const plane& q, double t) {
            return std::array{plane{q[1], q[0]}, plane{t, 0}};
        },
        [](const plane& q, double /*t*/) {
            return plane{0, q[0]};
        });
    check_slope("gradients", [&](const auto& x) {
        const auto [first, second] = rk::lanewise(smooth, std::array{x * x, 1 - x}, sin(x));
        return first + 3 * second;
    });
    BOOST_TEST(refuses("with_derivative", [&] {
        rk::lanewise(routine, std::array{dual<pack>(1, 0), dual<pack>(1, 1)}, 2.0);
    }));
}

BOOST_AUTO_TEST_CASE(packs_and_duals_have_their_scalars_limits) {
    BOOST_TEST(std::numeric_limits<pack>::epsilon() == 0x1p-52);
    BOOST_TEST(std::numeric_limits<dual<pack>>::epsilon() == 0x1p-52);
}

namespace {

/// Newton's method with the exact Jacobian of a linear force is done in one iteration.
template <class Stepper, class System, class State>
void check_exact(System system, State x, std::uint64_t calls_for_the_jacobian) {
    rk::options settings;
    settings.tolerance = 1e-11;
    Stepper stepper(settings);
    stepper.do_step(rk::with_exact_jacobian(system), x, 0, 0.1);
    BOOST_TEST(stepper.stats().jacobian_evaluations == 1U);
    BOOST_TEST(stepper.stats().iterations == 2U);
    BOOST_TEST(stepper.stats().force_evaluations <= calls_for_the_jacobian + 2 * 2);
}

} // namespace

BOOST_AUTO_TEST_CASE(solvers_get_exact_jacobians) {
    const auto chain = [](const auto& q, const auto& v, auto& a, const auto& /*t*/) {
        for (std::size_t i = 0; i < q.size(); ++i)
            a[i] = 310.1 * (0.7 * q[i - (i > 0 ? 1 : 0)] - 2.1 * q[i]) - 6.2 * v[i];
    };
    // Far from the origin, where differences would keep only a few digits.
    line_state x = problems::half_sine(30);
    x.first[0] = 1e3;
    check_exact<rk::rkn_tfc<line, rk::gauss<2>, rk::newton<>>>(chain, x, 2 * 30);
    check_exact<rk::rkn_tfc<line, rk::gauss<2>, rk::newton<rk::sparse>>>(
        rk::with_bandwidth(rk::vectorized(chain), 1), x, 2 * 2);
}
