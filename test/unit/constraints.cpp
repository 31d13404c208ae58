// The recipes for constraints in doc/structures.md, on a chain of three rigid links.

#include "support.hpp"

#include <Eigen/LU>

namespace {

constexpr Eigen::Index links = 3;
using coor = Eigen::Matrix<double, 2 * links, 1>;
using lengths = Eigen::Matrix<double, links, 1>;
using state = std::pair<coor, coor>;

/// Unit masses at the joints of links of unit length, which hang from the origin.
Eigen::Vector2d link_of(const coor& q, Eigen::Index i) {
    return i == 0 ? Eigen::Vector2d(q.head<2>()) : q.segment<2>(2 * i) - q.segment<2>(2 * i - 2);
}

lengths squares(const coor& q) {
    return lengths::NullaryExpr([&](Eigen::Index i) { return link_of(q, i).squaredNorm(); });
}

lengths g(const coor& q) {
    return (squares(q) - lengths::Ones()) / 2;
}

Eigen::Matrix<double, links, 2 * links> G(const coor& q) {
    decltype(G(q)) slopes = decltype(G(q))::Zero();
    for (Eigen::Index i = 0; i < links; ++i) {
        slopes.block<1, 2>(i, 2 * i) = link_of(q, i);
        if (i > 0)
            slopes.block<1, 2>(i, 2 * i - 2) = -link_of(q, i);
    }
    return slopes;
}

/// The least change, weighted by the masses, that lowers G q by `excess`.
coor least_change(const coor& q, const lengths& excess) {
    return G(q).transpose() * ((G(q) * G(q).transpose()).inverse() * excess);
}

const coor gravity{0, -9.81, 0, -9.81, 0, -9.81};

struct chain {
    double rate;

    // [baumgarte]
    void operator()(const coor& q, const coor& v, coor& a, double /*t*/) const {
        const lengths drift = 2 * rate * G(q) * v + rate * rate * g(q);
        a = gravity - least_change(q, G(q) * gravity + squares(v) + drift);
    }
    // [/baumgarte]
};

// [projection]
void project(state& x, double /*t*/) {
    x.first -= least_change(x.first, g(x.first));
    x.second -= least_change(x.first, G(x.first) * x.second);
}
// [/projection]

const state level{{1, 0, 2, 0, 3, 0}, coor::Zero()};

template <class Observer = odeint::null_observer>
state dropped(double rate, double end, Observer observer = {}) {
    state x = level;
    odeint::integrate_adaptive(odeint::make_controlled(1e-7, 1e-7, rk::rkn_auto<coor>{}),
                               chain{rate}, x, 0.0, end, 0.1, observer);
    return x;
}

/// The height of the chain's end, from Lagrange's equations for the links' angles.
double height_by_angles(double end) {
    const auto lagrange = [](const line& y, line& rate, double /*t*/) {
        const Eigen::Map<const coor> x(y.data());
        Eigen::Matrix3d inertia;
        lengths torque;
        for (Eigen::Index i = 0; i < links; ++i) {
            torque(i) = -9.81 * static_cast<double>(links - i) * std::sin(x(i));
            for (Eigen::Index j = 0; j < links; ++j) {
                const auto below = static_cast<double>(links - std::max(i, j));
                inertia(i, j) = below * std::cos(x(i) - x(j));
                torque(i) -= below * std::sin(x(i) - x(j)) * x(links + j) * x(links + j);
            }
        }
        Eigen::Map<coor>(rate.data()) << x.tail<links>(), inertia.inverse() * torque;
    };
    line y{two_pi / 4, two_pi / 4, two_pi / 4, 0, 0, 0};
    odeint::integrate_const(odeint::runge_kutta4<line>{}, lagrange, y, 0.0, end, end / 8192);
    return -std::cos(y[0]) - std::cos(y[1]) - std::cos(y[2]);
}

} // namespace

BOOST_AUTO_TEST_CASE(both_recipes_follow_lagranges_equations) {
    const double expected = height_by_angles(2);
    BOOST_TEST(std::abs(dropped(5, 2).first(5) - expected) < 1e-5);
    BOOST_TEST(std::abs(dropped(0, 2, &project).first(5) - expected) < 1e-5);
}

BOOST_AUTO_TEST_CASE(both_recipes_stop_the_links_from_stretching) {
    const double unchecked = g(dropped(0, 30).first).norm();
    BOOST_TEST(g(dropped(5, 30).first).norm() < std::min(1e-6, unchecked / 30));
    BOOST_TEST(g(dropped(0, 30, &project).first).norm() < 1e-12);
}
