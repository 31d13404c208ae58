#include "support.hpp"

#include <random>

namespace {

namespace simd = rk::detail::simd;
using pack_types = std::tuple<simd::stage_pack<double, 2>, simd::stage_pack<double, 8>,
                              simd::stage_pack<double, 11>, simd::stage_pack<float, 8>,
                              simd::stage_pack<long double, 3>>;

/// The largest error of `function` on packs, in ulp, against the same function in long double.
template <class Pack, class Function>
double worst_ulp(Function function, double low, double high) {
    using T = typename Pack::scalar_type;
    std::mt19937 random(7);
    std::uniform_real_distribution<double> uniform(low, high);
    double worst = 0;
    for (int trial = 0; trial < 2000; ++trial) {
        const Pack x = Pack::generate([&](std::size_t) { return static_cast<T>(uniform(random)); });
        const Pack y = function(x);
        for (std::size_t lane = 0; lane < Pack::lanes; ++lane) {
            const long double exact = function(static_cast<long double>(x[lane]));
            const long double ulp = std::ldexp(
                static_cast<long double>(std::numeric_limits<T>::epsilon()), std::ilogb(exact));
            worst = std::isnan(y[lane])
                        ? infinity
                        : std::max(worst, static_cast<double>(std::abs(y[lane] - exact) / ulp));
        }
    }
    return worst;
}

using std::abs, std::atan, std::atan2, std::cos, std::exp, std::log, std::pow, std::sin, std::sqrt,
    std::tanh;

} // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(functions_are_accurate_to_a_few_ulp, Pack, pack_types) {
    BOOST_TEST(worst_ulp<Pack>([](auto x) { return sqrt(x); }, 0, 1e6) <= 0.501);
    BOOST_TEST(worst_ulp<Pack>([](auto x) { return abs(x); }, -1, 1) == 0);
    BOOST_TEST(worst_ulp<Pack>([](auto x) { return log(x); }, 0, 10) <= 1);
    BOOST_TEST(worst_ulp<Pack>([](auto x) { return exp(x); }, -80, 80) <= 2);
    for (const double range : {1e-3, 7.0, 1e5, 1e9}) {
        BOOST_TEST(worst_ulp<Pack>([](auto x) { return sin(x); }, -range, range) <= 3);
        BOOST_TEST(worst_ulp<Pack>([](auto x) { return cos(x); }, -range, range) <= 3);
    }
    for (const double power : {-1.5, 0.0, 0.25, 3.0, -7.0})
        BOOST_TEST(worst_ulp<Pack>([&](auto x) { return pow(x, power); }, 0.01, 10) <= 6);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(so_are_logarithms_powers_and_angles, Pack, pack_types) {
    for (const double range : {1e-6, 1.0, 3.0, 30.0, 1e9}) {
        BOOST_TEST_INFO_SCOPE("range " << range);
        BOOST_TEST(worst_ulp<Pack>([](auto x) { return log(x); }, 1, 1 + 2 * range) <= 1);
        BOOST_TEST(worst_ulp<Pack>([](auto x) { return tanh(x); }, -range, range) <= 3);
        BOOST_TEST(worst_ulp<Pack>([](auto x) { return atan(x); }, -range, range) <= 3);
        for (const double x : {-0.75, 2.5})
            BOOST_TEST(worst_ulp<Pack>([&](auto y) { return atan2(y, decltype(y)(x)); }, -range,
                                       range) <= 3);
        for (const double power : {-2.6875, 0.34375, 1.40625})
            BOOST_TEST(worst_ulp<Pack>([&](auto x) { return pow(x, power); }, range / 100, range) <=
                       3);
    }
    BOOST_TEST(worst_ulp<Pack>([](auto y) { return pow(decltype(y)(1.40625), y); }, -70, 70) <= 3);
}

BOOST_AUTO_TEST_CASE(special_arguments_give_what_the_c_library_gives) {
    using pack = simd::stage_pack<double, 8>;
    const auto same = [](double a, double b) {
        return std::isnan(b)
                   ? std::isnan(a)
                   : std::signbit(a) == std::signbit(b) && (a == b || std::abs(a / b - 1) < 1e-15);
    };
    const line special{0.0, -0.0,    5e-324,   1e-300,    -2,
                       1,   1.7e308, infinity, -infinity, not_a_number};
    for (const double x : special) {
        BOOST_TEST_INFO_SCOPE("x = " << x);
        BOOST_TEST((same(log(pack(x))[0], log(x)) && same(tanh(pack(x))[0], tanh(x)) &&
                    same(atan(pack(x))[0], atan(x))));
        for (const double y : special)
            BOOST_TEST((same(atan2(pack(y), pack(x))[0], atan2(y, x)) &&
                        same(pow(pack(x), pack(y))[0], pow(x, y))),
                       "y = " << y);
    }
}

BOOST_AUTO_TEST_CASE(functions_hold_at_the_edges_of_their_ranges) {
    using pack = simd::stage_pack<double, 8>;
    BOOST_TEST(worst_ulp<pack>([](auto x) { return exp(x); }, -708, 709) <= 2);
    for (const double turns : {1.0, 2.0, 29.0, 204551.0}) {
        const double root = turns * two_pi / 4;
        BOOST_TEST(worst_ulp<pack>([](auto x) { return sin(x); }, root * (1 - 1e-15),
                                   root * (1 + 1e-15)) <= 3);
        BOOST_TEST(worst_ulp<pack>([](auto x) { return cos(x); }, root * (1 - 1e-15),
                                   root * (1 + 1e-15)) <= 3);
    }
    pack x(0);
    x.set(1, not_a_number);
    x.set(2, 1000);
    x.set(3, -infinity);
    BOOST_TEST(exp(x)[0] == 1);
    BOOST_TEST(std::isnan(exp(x)[1]));
    BOOST_TEST(exp(x)[2] == infinity);
    BOOST_TEST(exp(x)[3] == 0);
    BOOST_TEST(std::isnan(sin(x)[1]));
    BOOST_TEST(std::isnan(cos(x)[3]));
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_pack_acts_as_a_plain_value, Pack, pack_types) {
    using T = typename Pack::scalar_type;
    const Pack x = Pack::generate([](std::size_t lane) { return static_cast<T>(lane); });
    Pack sum = 0.0;
    const auto square = x * x + 1;
    static_assert(std::is_same_v<decltype(square), const Pack>);
    sum += 2.0 * square - x / 4;
    sum *= -2;
    for (std::size_t lane = 0; lane < Pack::lanes; ++lane) {
        const auto value = static_cast<T>(lane);
        BOOST_TEST(sum[lane] == -2 * (2 * (value * value + 1) - value / 4));
        BOOST_TEST(min(x, 1)[lane] == std::min<T>(value, 1));
    }
    BOOST_TEST(2 * lane_sum(x) == static_cast<T>(Pack::lanes * (Pack::lanes - 1)));
    BOOST_TEST(lane_max(x) == static_cast<T>(Pack::lanes - 1));
}

BOOST_AUTO_TEST_CASE_TEMPLATE(one_source_serves_packs_and_scalars, Pack, pack_types) {
    using T = typename Pack::scalar_type;
    const auto check = [](auto idiom) {
        for (const double first : {-2.5, -0.25, 0.0, 1.75}) {
            const Pack x = Pack::generate([&](std::size_t lane) {
                return static_cast<T>(first + 0.5 * static_cast<double>(lane));
            });
            const Pack y = idiom(x);
            for (std::size_t lane = 0; lane < Pack::lanes; ++lane) {
                const auto expected = static_cast<T>(idiom(x[lane]));
                BOOST_TEST(std::abs(y[lane] - expected) <=
                           8 * std::numeric_limits<T>::epsilon() * std::abs(expected));
            }
        }
    };
    using std::copysign, std::erfc, std::floor, std::fmax, std::fmin, std::fmod, std::hypot,
        std::max, std::nearbyint, std::round;
    check([](auto x) { return rk::select(x > 0 && !(x >= 2), sqrt(x), 1); });
    check([](auto x) {
        return rk::select(x == 0 || -1 > x || false, 2.0, x) + rk::select(x != 0 && x <= 1, 1, 0);
    });
    check([](auto x) { return x * ((x > 0) - (x < 0)) + rk::select(true, x, 0); });
    check([](auto x) {
        return max(T(1), x) + fmin(x, 0.5) + fmax(0.25, sqrt(x)) + fmin(sqrt(x), 1);
    });
    check([](auto x) { return nearbyint(x) + 10 * round(x) + 100 * floor(x); });
    check([](auto x) { return copysign(x * x, x) + copysign(4, x) + fmod(x, 0.75); });
    check([](auto x) { return hypot(x, T(0.1)) + hypot(x, x + 1, T(2)) + erfc(x); });
    check([](auto x) { return atan2(x, T(1)) + atan2(T(1), x); });
    check([](auto x) { return rk::lanewise([](T a, int n) { return a < 0 ? T(n) : a; }, x, 3); });
}

BOOST_AUTO_TEST_CASE(lanewise_takes_containers_and_gives_several_results) {
    using pack = simd::stage_pack<double, 4>;
    const pack x = pack::generate([](std::size_t lane) { return 0.1 * static_cast<double>(lane); });
    const line table{6.2, 2};
    const auto routine = [](const plane& q, const line& v, const line& shared, double t) {
        return std::tuple{q[0] + q[1] * t, std::pair{v.size(), plane{v[1], shared[0]}}};
    };
    const auto [sum, more] =
        rk::lanewise(routine, std::array{x, pack(2)}, std::vector{x, 3 * x}, table, 1 + x);
    const Eigen::Matrix<pack, 2, 1> point(x, 1);
    const auto turned = rk::lanewise(
        [](const Eigen::Vector2d& q) { return Eigen::Vector2d(-q[1], q[0]); }, point + point);
    for (std::size_t lane = 0; lane < pack::lanes; ++lane) {
        BOOST_TEST(sum[lane] == x[lane] + 2 * (1 + x[lane]));
        BOOST_TEST(more.first[lane] == 2);
        BOOST_TEST((more.second[0][lane] == 3 * x[lane] && more.second[1][lane] == 6.2));
        BOOST_TEST((turned[0][lane] == -2 && turned[1][lane] == 2 * x[lane]));
    }
    BOOST_TEST(std::get<0>(rk::lanewise(routine, plane{1, 2}, table, table, 3.0)) == 7);
}

BOOST_AUTO_TEST_CASE(eigen_normalizes_packs_unless_only_some_lanes_are_zero) {
    using pack = simd::stage_pack<double, 8>;
    Eigen::Matrix<pack, 2, 1> v(pack(3), pack(4));
    BOOST_TEST(v.normalized()[1][7] == 0.8);
    BOOST_TEST((0.0 * v).normalized()[1][7] == 0);
    v[0].set(2, 0);
    v[1].set(2, 0);
    BOOST_TEST(refuses("use select", [&] { return v.normalized(); }));
}
