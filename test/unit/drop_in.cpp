// What odeint's steppers accept, ours accept, and no swap is silently wrong.

#include "support.hpp"

#include <boost/bind/bind.hpp>
#include <boost/numeric/odeint/util/multi_array_adaption.hpp>
#include <boost/numeric/ublas/matrix.hpp>

#include <complex>
#include <numeric>

namespace {

template <class Coor>
using stepper = rk::rkn_tfc<Coor, rk::fourier<4, 4>, rk::fixed_point>;

/// A range whose `resize(count)` loses its shape, as a matrix's does.
struct grid : line {
    std::size_t columns = 1;
};

/// A range that only odeint's traits can resize.
struct field {
    line values;
    auto begin() { return values.begin(); }
    auto end() { return values.end(); }
    [[nodiscard]] auto begin() const { return values.begin(); }
    [[nodiscard]] auto end() const { return values.end(); }
};

struct model {
    void operator()(const line& /*x*/, line& dxdt, double /*t*/) const { dxdt[0] = 1; }
    void operator()(const line& q, const line& /*v*/, line& a, double /*t*/) const { a[0] = -q[0]; }
    void pull(const line& q, line& a, double strength) const { (*this)(q, q, a, strength); }
};

const line_state start{{1}, {0}};
const line_state after_1{{std::cos(1)}, {-std::sin(1)}};

} // namespace

namespace boost::numeric::odeint {
template <>
struct is_resizeable<field> : boost::true_type {};
template <>
struct same_size_impl<field, field> {
    static bool same_size(const field& a, const field& b) {
        return a.values.size() == b.values.size();
    }
};
template <>
struct resize_impl<field, field> {
    static void resize(field& a, const field& b) { a.values.resize(b.values.size()); }
};
} // namespace boost::numeric::odeint

BOOST_AUTO_TEST_CASE(the_force_gets_containers_shaped_like_the_users) {
    stepper<grid> method;
    for (const std::size_t columns : {2U, 3U}) {
        const auto force = [&](const grid& q, grid& a) {
            BOOST_TEST_REQUIRE((q.columns == columns && a.columns == columns));
            a[5] = -q[5];
        };
        const auto x = advanced(
            method, force, std::pair{grid{line(6, 1), columns}, grid{line(6), columns}}, 1, 10);
        BOOST_TEST(std::abs(x.first[5] - std::cos(1)) < 1e-12);
    }
    const auto on_field = [](const field& q, field& a) { a.values.at(1) = -q.values.at(1); };
    BOOST_TEST(std::abs(advanced(stepper<field>{}, on_field,
                                 std::pair{field{{0, 1}}, field{{0, 0}}}, 1, 10)
                            .first.values[1] -
                        std::cos(1)) < 1e-12);

    using table = boost::multi_array<double, 2>;
    std::pair x{table(boost::extents[2][3]), table(boost::extents[2][3])};
    x.first[1][2] = 1;
    const auto on_table = [](const table& q, table& a) { a[1][2] = -q[1][2]; };
    const rk::event<table> zero{
        [](const table& q, const table& /*v*/, double /*t*/) { return q[1][2]; }};
    const auto path = rk::solve(odeint::make_dense_output(1e-12, 1e-12, stepper<table>{}), on_table,
                                x, 0, 2, {zero});
    BOOST_TEST(std::abs(path.hits().at(0).state.second[1][2] + 1) < 1e-11);
    BOOST_TEST(std::abs(path(1).first[1][2] - std::cos(1)) < 1e-11);
}

BOOST_AUTO_TEST_CASE(each_stepper_calls_the_form_that_it_means) {
    BOOST_TEST(state_distance(advanced(stepper<line>{}, model{}, start, 1, 10), after_1) < 1e-12);
    BOOST_TEST(std::abs(advanced(rk::first_order_tfc<line, rk::gauss<2>, rk::fixed_point>{},
                                 model{}, line{0}, 1, 2)[0] -
                        1) < 1e-15);
    static_assert(stepper<line>::order_value == 8 && rk::rkn_auto<line>::order_value == 15 &&
                  rk::rkn_tfc<line, rk::fourier<3, 3, rk::gauss_lobatto>>::order_value == 4);
}

BOOST_AUTO_TEST_CASE(bound_members_mutable_inputs_and_iterator_pairs_work) {
    using boost::placeholders::_1, boost::placeholders::_2;
    // NOLINTNEXTLINE(modernize-avoid-bind): programs for odeint do this.
    BOOST_TEST(
        state_distance(advanced(stepper<line>{}, boost::bind(&model::pull, model{}, _1, _2, 1.0),
                                start, 1, 10),
                       after_1) < 1e-12);
    const auto spoiling = [](line& q, line& a) { a[0] = -std::exchange(q[0], 0); };
    BOOST_TEST(state_distance(advanced(stepper<line>{}, spoiling, start, 1, 10), after_1) < 1e-12);
    line x{1, 0};
    stepper<line>{}.do_step(spoiling, std::pair{x.begin(), x.begin() + 1},
                            std::pair{x.begin() + 1, x.end()}, 0, 0.1);
    BOOST_TEST(distance(x, line{std::cos(0.1), -std::sin(0.1)}) < 1e-13);
}

using complex_containers = std::tuple<std::vector<std::complex<double>>, Eigen::VectorXcd>;

BOOST_AUTO_TEST_CASE_TEMPLATE(coordinates_may_be_complex, Coor, complex_containers) {
    const std::complex<double> i(0, 1);
    std::pair<Coor, Coor> x;
    x.first.resize(1);
    x.second.resize(1);
    x.first[0] = 1;
    x.second[0] = i;
    x = advanced(
        stepper<Coor>{},
        [&](const Coor& /*q*/, const Coor& v, Coor& a, double /*t*/) { a[0] = i * v[0]; }, x, 1,
        10);
    BOOST_TEST(std::abs(x.first[0] - std::exp(i)) < 1e-12);
}

BOOST_AUTO_TEST_CASE(the_default_stepper_does_without_a_jacobian_that_is_too_large_or_useless) {
    // Every body is pulled by the mean of all positions.
    const auto springs = [](double omega) {
        return any_velocity_force<line>(
            [=](const line& q, const line& /*v*/, line& a, double /*t*/) {
                a.assign(q.size(), -omega * omega * std::accumulate(q.begin(), q.end(), 0.0) / 50);
            });
    };
    rk::options settings;
    settings.max_dense_size = 49;
    rk::rkn_tfc<line> method(settings);
    const line_state large{line(50, 1), line(50)};
    BOOST_TEST(std::abs(advanced(method, springs(1), large, 0.1, 2).first[0] - std::cos(0.1)) <
               1e-8);
    BOOST_TEST(method.stats().jacobian_evaluations == 0U);
    BOOST_TEST(refuses("max_dense_size", [&] { advanced(method, springs(100), large, 1, 1); }));

    // Under step control, a step on which fixed point fails too is shortened and not refused.
    line_state x = large;
    odeint::integrate_adaptive(odeint::make_controlled(1e-8, 1e-8, method), springs(100), x, 0.0,
                               0.1, 0.1);
    BOOST_TEST(std::abs(x.first[0] - std::cos(10)) < 1e-6);

    for (const double friction : {0.12, 1e-3}) {
        const any_velocity_force<line> dry = [=](const line& q, const line& v, line& a,
                                                 double /*t*/) {
            a[0] = -q[0] - (v[0] > 0 ? friction : v[0] < 0 ? -friction : 0);
        };
        BOOST_TEST(std::abs(advanced(method, dry, start, 1, 100).first[0] -
                            (friction + (1 - friction) * std::cos(1))) < 1e-9);
    }
}

BOOST_AUTO_TEST_CASE(a_ublas_matrix_is_a_state_and_keeps_its_shape) {
    using matrix = boost::numeric::ublas::matrix<double>;
    const auto decay_by_column = [](const matrix& x, matrix& rate, double /*t*/) {
        for (std::size_t i = 0; i < rate.size1(); ++i)
            for (std::size_t j = 0; j < rate.size2(); ++j)
                rate(i, j) = -static_cast<double>(j) * x(i, j);
    };
    const matrix x = advanced(rk::first_order_tfc<matrix, rk::gauss<4>, rk::fixed_point>{},
                              decay_by_column, matrix(2, 3, 1.0), 1, 10);
    BOOST_TEST(std::abs(x(1, 2) - std::exp(-2)) < 1e-12);
    BOOST_TEST(x(1, 0) == 1);
}
