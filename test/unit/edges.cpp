// Every function of packs and of dual numbers, at zeros of both signs and at huge and tiny
// arguments: against the C library, and against its derivative in long double.

#include "support.hpp"

namespace {

using pack = rk::detail::simd::pack<double, 4>;
template <class Value>
using dual = rk::detail::autodiff::dual<Value>;
using wide = long double;

using std::abs, std::acos, std::acosh, std::asin, std::asinh, std::atan, std::atan2, std::atanh,
    std::cbrt, std::ceil, std::clamp, std::copysign, std::cos, std::cosh, std::erf, std::erfc,
    std::exp, std::exp2, std::expm1, std::floor, std::fmax, std::fmin, std::fmod, std::hypot,
    std::lgamma, std::log, std::log10, std::log1p, std::log2, std::max, std::min, std::nearbyint,
    std::pow, std::remainder, std::round, std::sin, std::sinh, std::sqrt, std::tan, std::tanh,
    std::tgamma, std::trunc;

/// The same but for round-off and gradual underflow. Zeros must agree in sign if `is_signed`.
bool agree(double found, double right, bool is_signed) {
    if (std::isnan(right) || std::isinf(right))
        return std::isnan(right) ? std::isnan(found) : found == right;
    if (is_signed && right == 0 && std::signbit(found) != std::signbit(right))
        return false;
    return abs(found - right) <= 1e-13 * abs(right) + 1e-300;
}

struct forms {
    double (*plain)(const double&);
    pack (*packed)(const pack&);
    dual<double> (*one)(const dual<double>&);
    dual<pack> (*all)(const dual<pack>&);
};

void check_edges(const char* name, const forms& f, wide (*derivative)(wide)) {
    for (const double size : {0.0, 5e-324, 1e-300, 1e-160, 1e-20, 0.1, 1.0, 6.2, 709.0, 711.0, 1e20,
                              1e160, 1e300, 1.7e308}) {
        for (const double x : {size, -size}) {
            BOOST_TEST_INFO_SCOPE(name << " at " << x);
            const double value = f.plain(x);
            // The other lanes are harmless, and must not matter.
            const pack lanes = pack::generate([&](std::size_t j) { return j == 2 ? x : 0.3; });
            BOOST_TEST(agree(f.packed(lanes)[2], value, true));
            BOOST_TEST(agree(f.one({x, 1}).value, value, true));
            BOOST_TEST(agree(f.all({lanes, 1}).value[2], value, true));
            BOOST_TEST((f.one({x, 0}).slope == 0 && f.all({lanes, 0}).slope[2] == 0));
            const auto slope = static_cast<double>(derivative(x));
            if (std::isfinite(value) && std::isfinite(slope)) {
                BOOST_TEST(agree(f.one({x, 1}).slope, slope, false));
                BOOST_TEST(agree(f.all({lanes, 1}).slope[2], slope, false));
            }
        }
    }
}

template <class Function>
forms forms_of(Function f) {
    return {f, f, f, f};
}

constexpr wide unknown = std::numeric_limits<wide>::quiet_NaN();

} // namespace

#define CHECK_EDGES(function, derivative)                                                          \
    check_edges(#function,                                                                         \
                forms_of([](const auto& x) -> std::decay_t<decltype(x)> { return function; }),     \
                []([[maybe_unused]] wide x) -> wide { return derivative; })

BOOST_AUTO_TEST_CASE(roots_powers_and_logarithms) {
    CHECK_EDGES(sqrt(x), 0.5L / sqrt(x));
    CHECK_EDGES(cbrt(x), 1 / (3 * cbrt(x * x)));
    CHECK_EDGES(exp(x), exp(x));
    CHECK_EDGES(exp2(x), log(2.0L) * exp2(x));
    CHECK_EDGES(expm1(x), exp(x));
    CHECK_EDGES(log(x), 1 / x);
    CHECK_EDGES(log2(x), 1 / (x * log(2.0L)));
    CHECK_EDGES(log10(x), 1 / (x * log(10.0L)));
    CHECK_EDGES(log1p(x), 1 / (1 + x));
    CHECK_EDGES(pow(x, 0), 0);
    CHECK_EDGES(pow(x, 1), 1);
    CHECK_EDGES(pow(x, 3), 3 * x * x);
    CHECK_EDGES(pow(x, -2), -2 / (x * x * x));
    CHECK_EDGES(pow(x, 1.5), 1.5L * sqrt(x));
    CHECK_EDGES(pow(x, -0.5), -0.5L / (x * sqrt(x)));
    CHECK_EDGES(pow(x, 1.25), 1.25L * pow(x, 0.25L));
    CHECK_EDGES(pow(2.0, x), log(2.0L) * exp2(x));
}

BOOST_AUTO_TEST_CASE(circular_hyperbolic_and_special_functions) {
    CHECK_EDGES(sin(x), cos(x));
    CHECK_EDGES(cos(x), -sin(x));
    CHECK_EDGES(tan(x), 1 / (cos(x) * cos(x)));
    CHECK_EDGES(asin(x), 1 / sqrt(1 - x * x));
    CHECK_EDGES(acos(x), -1 / sqrt(1 - x * x));
    CHECK_EDGES(atan(x), 1 / (1 + x * x));
    CHECK_EDGES(sinh(x), cosh(x));
    CHECK_EDGES(cosh(x), sinh(x));
    CHECK_EDGES(tanh(x), 1 / (cosh(x) * cosh(x)));
    CHECK_EDGES(asinh(x), 1 / sqrt(1 + x * x));
    CHECK_EDGES(acosh(x), 1 / sqrt(x * x - 1));
    CHECK_EDGES(atanh(x), 1 / (1 - x * x));
    CHECK_EDGES(erf(x), 2 * exp(-x * x) / sqrt(acos(-1.0L)));
    CHECK_EDGES(erfc(x), -2 * exp(-x * x) / sqrt(acos(-1.0L)));
    CHECK_EDGES(lgamma(x), x > 1e10L ? log(x) : x > 0 && x < 1e-15L ? -1 / x : unknown);
    CHECK_EDGES(tgamma(x), abs(x) < 1e-15L ? -1 / (x * x) : unknown);
}

BOOST_AUTO_TEST_CASE(functions_of_several_arguments_and_staircases) {
    CHECK_EDGES(hypot(x, 0.1), x / hypot(x, wide(0.1)));
    CHECK_EDGES(hypot(x / 2, x / 2), abs(x) > 1e-305L ? copysign(sqrt(0.5L), x) : unknown);
    CHECK_EDGES(atan2(x, 0.1), 0.1 / (x * x + wide(0.1) * 0.1));
    CHECK_EDGES(atan2(1e-200, x), -1e-200 / (x * x + wide(1e-200) * 1e-200));
    CHECK_EDGES(abs(x), x == 0 ? 0 : copysign(1.0L, x));
    CHECK_EDGES(copysign(2.0, x), 0);
    CHECK_EDGES(min(x, 0.5), x < 0.5 ? 1 : 0);
    CHECK_EDGES(max(x, 0.5), x < 0.5 ? 0 : 1);
    CHECK_EDGES(fmin(x, 0.5) + fmax(-x, 2.0), x < -2 || x > 0.5 ? 0 : 1);
    CHECK_EDGES(fmod(x, 0.3), 1);
    CHECK_EDGES(remainder(x, 0.3), 1);
    CHECK_EDGES(floor(x), 0);
    CHECK_EDGES(ceil(x), 0);
    CHECK_EDGES(trunc(x), 0);
    CHECK_EDGES(round(x), 0);
    CHECK_EDGES(nearbyint(x), 0);
}

BOOST_AUTO_TEST_CASE(a_zero_times_an_infinity_does_not_hide_a_slope) {
    CHECK_EDGES(x * sqrt(x), 1.5L * sqrt(x));
    CHECK_EDGES(sqrt(x) * x, 1.5L * sqrt(x));
    CHECK_EDGES(0.0 * sqrt(x), 0);
    CHECK_EDGES(x / (1 + sqrt(x)), (1 + sqrt(x) / 2) / ((1 + sqrt(x)) * (1 + sqrt(x))));
    CHECK_EDGES(1 / (1 + exp(x)), -0.25L / (cosh(x / 2) * cosh(x / 2)));
    CHECK_EDGES(1 / (1 + exp(1000 * x)), -250 / (cosh(500 * x) * cosh(500 * x)));
    CHECK_EDGES(exp(-exp(x)), -exp(x - exp(x)));
    CHECK_EDGES(tanh(exp(x)), x > 10 ? 0 : exp(x) / (cosh(exp(x)) * cosh(exp(x))));
    // Here the slope is 1, but nothing in the two factors tells so. It must not be taken for 0.
    const dual<double> root = sqrt(dual<double>(0, 1));
    BOOST_TEST(!std::isfinite((root * root).slope));
}

BOOST_AUTO_TEST_CASE(a_clamp_follows_its_bounds) {
    const auto check = [](const auto& x, double value, double slope) {
        using rk::detail::simd::lane_of;
        BOOST_TEST((lane_of(x.value, 0) == value && lane_of(x.slope, 0) == slope));
    };
    const auto check_all = [&](auto p) {
        using number = decltype(p);
        check(clamp(number(3, 1), -p, p), 2, 5);
        check(clamp(number(-3, 1), -p, p), -2, -5);
        check(clamp(number(1, 1), -p, p), 1, 1);
        check(clamp(number(3, 1), 0, p), 2, 5);
        check(clamp(-3.0, -p, 1.0), -2, -5);
    };
    check_all(dual<double>(2, 5));
    check_all(dual<pack>(2, 5));
    BOOST_TEST(clamp(pack(3), pack(-2), pack(2))[1] == 2);
}
