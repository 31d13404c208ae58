#include "support.hpp"

// Built twice: with and without the operators that this header injects into Eigen.
#ifdef WITH_EIGEN_ADAPTOR
#include <boost/numeric/odeint/external/eigen/eigen.hpp>
#endif

#include <boost/array.hpp>
#include <boost/numeric/ublas/vector.hpp>

namespace user {

struct vector3 {
    double x, y, z;

    friend vector3 operator+(const vector3& a, const vector3& b) {
        return {a.x + b.x, a.y + b.y, a.z + b.z};
    }
    friend vector3 operator*(double s, const vector3& a) { return {s * a.x, s * a.y, s * a.z}; }
};

struct labelled_point {
    double x;
    long label;

    friend labelled_point operator+(const labelled_point& a, const labelled_point& b) {
        return {a.x + b.x, a.label};
    }
};

struct chain {
    double root = 0;
    line links;
};

} // namespace user

using user::chain, user::labelled_point, user::vector3;

template <>
struct boost_rkntfc::coordinate_traits<chain> {
    using scalar_type = double;

    template <class Chain, class Visit>
    static void for_each(Chain& coor, Visit visit) {
        visit(coor.root);
        for (auto& link : coor.links)
            visit(link);
    }
};

namespace {

template <class Coor>
using stepper = rk::rkn_tfc<Coor, rk::fourier<4, 4>, rk::fixed_point>;

/// Releases unit springs from q, whose scalar `pick` must start at 2, under a fixed and a dense
/// stepper.
template <class Stepper, class Coor, class System, class Pick>
void check_stepper(const Stepper& method, const Coor& q, System system, Pick pick) {
    std::pair<Coor, Coor> x{q, q};
    const rk::trajectory<Coor> path;
    odeint::integrate_const(method, system, x, 0.0, 2.0, 0.25, path);
    BOOST_TEST_REQUIRE(path.size() == 9U);
    for (std::size_t n = 0; n < path.size(); ++n) {
        const double t = path.times()[n];
        BOOST_TEST(std::abs(pick(path.states()[n].first) - 2 * (std::cos(t) + std::sin(t))) <
                   1e-10);
        BOOST_TEST(std::abs(pick(path.states()[n].second) - 2 * (std::cos(t) - std::sin(t))) <
                   1e-10);
    }
}

template <class Coor, class System, class Pick>
void check(const Coor& q, System system, Pick pick) {
    check_stepper(stepper<Coor>{}, q, system, pick);
}

template <class Coor, class System, class Pick>
void check_with_dense_output(const Coor& q, System system, Pick pick) {
    check(q, system, pick);
    const auto dense = odeint::make_dense_output(1e-11, 1e-11, stepper<Coor>{});
    check_stepper(dense, q, system, pick);
    std::pair<Coor, Coor> x{q, q};
    odeint::integrate_adaptive(dense, system, x, 0.0, two_pi, 0.1);
    BOOST_TEST(std::abs(pick(x.first) - 2) < 1e-10);
}

const auto negate = [](const auto& q, auto& a) { a = -q; };
const auto negate_each = [](const auto& q, auto& a) {
    for (std::size_t i = 0; i < q.size(); ++i)
        a[i] = -1.0 * q[i];
};
const auto second = [](const auto& q) { return q[1]; };

} // namespace

BOOST_AUTO_TEST_CASE(eigen_vectors_and_matrices) {
    const Eigen::VectorXd dynamic = Eigen::Vector3d(1, 2, 3);
    check_with_dense_output(dynamic, negate, second);
    check_stepper(rk::rkn_tfc<Eigen::VectorXd, rk::fourier<4, 4>>{}, dynamic,
                  rk::vectorized(negate), second);
    check(Eigen::Vector3d(1, 2, 3), negate, second);

    const auto corner = [](const auto& q) { return q(0, 2); };
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> matrix(2, 3);
    matrix << 0, 1, 2, 3, 4, 5;
    check(matrix, negate, corner);
    check(Eigen::Matrix<double, 2, 3>(matrix), rk::vectorized(negate), corner);
}

BOOST_AUTO_TEST_CASE(a_vectorised_force_may_use_eigen_expressions) {
    const auto gravity = [](const auto& q, auto& a) { a = -2.0 * q / (2.0 * pow(q.norm(), 3)); };
    const auto x = advanced(stepper<Eigen::Vector2d>{}, rk::vectorized(gravity),
                            std::pair{Eigen::Vector2d(1, 0), Eigen::Vector2d(0, 1)}, 2, 20);
    BOOST_TEST((x.first - Eigen::Vector2d(std::cos(2), std::sin(2))).norm() < 1e-12);
}

BOOST_AUTO_TEST_CASE(containers_of_eigen_points) {
    const std::vector<Eigen::Vector3d> points{{0, 1, 3}, {4, 5, 2}};
    const auto last = [](const auto& q) { return q[1].z(); };
    check_with_dense_output(points, negate_each, last);
    check(points, rk::vectorized(negate_each), last);
}

#ifndef WITH_EIGEN_ADAPTOR

BOOST_AUTO_TEST_CASE(a_bare_scalar) {
    const auto itself = [](double q) { return q; };
    check_with_dense_output(2.0, negate, itself);
    check(2.0, rk::vectorized(negate), itself);
}

BOOST_AUTO_TEST_CASE(boost_and_standard_ranges) {
    check(boost::array<double, 2>{{1, 2}}, rk::vectorized(negate_each), second);
    check_with_dense_output(line{1, 2}, rk::vectorized(negate_each), second);
    check(
        std::vector<line>{{1}, {0, 3, 2}},
        [](const std::vector<line>& q, std::vector<line>& a) { a[1][2] = -q[1][2]; },
        [](const auto& q) { return q[1][2]; });
    std::array<double, 3000> large{1, 2};
    check(large, negate_each, second);
    const boost::numeric::ublas::vector<double> ublas(3, 2.0);
    check_with_dense_output(ublas, negate, second);
    check(ublas, rk::vectorized(negate_each), second);
}

BOOST_AUTO_TEST_CASE(a_users_own_points) {
    check_with_dense_output(std::array<vector3, 2>{{{0, 1, 3}, {4, 2, 5}}}, negate_each,
                            [](const auto& q) { return q[1].y; });
    std::pair<labelled_point, labelled_point> x{{1, 7}, {0, 7}};
    const auto no_force = [](const labelled_point& /*q*/, labelled_point& /*a*/) {};
    BOOST_TEST(refuses("coordinate_traits",
                       [&] { stepper<labelled_point>{}.do_step(no_force, x, 0, 1); }));
}

BOOST_AUTO_TEST_CASE(any_container_through_the_trait) {
    const auto force = [](const chain& q, chain& a) { a.links.at(1) = -q.links.at(1); };
    check_with_dense_output(chain{0, {1, 2}}, force, [](const chain& q) { return q.links[1]; });
}

#endif
