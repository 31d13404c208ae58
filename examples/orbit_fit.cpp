// Fits a satellite's start and its drag coefficient to noisy ranges, by Gauss-Newton. It prints the
// residuals before and after as CSV, and the fit as a message. Units are km and s.

#include <boost_rkntfc/rkntfc.hpp>

#include <Eigen/Cholesky>

#include <array>
#include <cmath>
#include <cstdio>
#include <random>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using plane = std::array<double, 2>;
/// The position, the velocity and the drag coefficient.
using orbit_model = Eigen::Vector<double, 5>;

constexpr double earth_radius = 6378;
constexpr double range_noise = 0.01;
constexpr double interval = 120;
constexpr int range_count = 360;

struct gravity_and_drag {
    template <class Number, class Coor>
    void operator()(const Number& drag, const Coor& q, const Coor& v, Coor& a, double /*t*/) const {
        using std::exp, std::hypot;
        const auto r = hypot(q[0], q[1]);
        // Half the air's density, times the satellite's area over its mass.
        const auto air = 1e-10 * exp((earth_radius + 300 - r) / 50);
        for (std::size_t i = 0; i < 2; ++i)
            a[i] = -398600.44 * q[i] / (r * r * r) - drag * air * hypot(v[0], v[1]) * v[i];
    }
};

/// From the nearest of twelve stations round the equator.
Eigen::Vector2d line_of_sight(const plane& q, double t, double& station) {
    const double turn = 7.292e-5 * t;
    const double spacing = std::acos(-1.0) / 6;
    if (std::isnan(station))
        station = spacing * std::round((std::atan2(q[1], q[0]) - turn) / spacing);
    return {q[0] - earth_radius * std::cos(turn + station),
            q[1] - earth_radius * std::sin(turn + station)};
}

struct prediction {
    Eigen::VectorXd ranges = Eigen::VectorXd::Zero(range_count);
    Eigen::MatrixXd slopes = Eigen::MatrixXd::Zero(range_count, 5);
};

/// The first call chooses the `stations`, whose longitudes are NaN until then.
// [predict]
prediction predict(const orbit_model& u, Eigen::VectorXd& stations) {
    const auto dense = odeint::make_dense_output(1e-10, 1e-10, rk::rkn_auto<plane>{});
    const auto orbit =
        rk::solve(rk::variational(dense), rk::with_parameters(gravity_and_drag{}, u[4]),
                  std::pair{plane{u[0], u[1]}, plane{u[2], u[3]}}, 0, range_count * interval);
    prediction found;
    for (int n = 0; n < range_count; ++n) {
        const double t = (n + 1) * interval;
        const Eigen::Vector2d sight = line_of_sight(orbit(t).first, t, stations[n]);
        found.ranges[n] = sight.norm();
        found.slopes.row(n) = sight.normalized().transpose() * orbit.derivative(t).topRows<2>();
    }
    return found;
}
// [/predict]

int main() {
    const orbit_model truth(earth_radius + 300, 0, 0, 7.75, 2.2);
    Eigen::VectorXd stations = Eigen::VectorXd::Constant(range_count, NAN);
    Eigen::VectorXd measured = predict(truth, stations).ranges;
    std::mt19937 random(1);
    for (double& range : measured)
        range += std::normal_distribution<>(0, range_noise)(random);

    // The first guess is 100 m and 10 cm/s off, and knows of no drag.
    orbit_model fit = truth + orbit_model(0.1, -0.1, 1e-4, -1e-4, -2.2);
    const Eigen::VectorXd before = measured - predict(fit, stations).ranges;
    Eigen::VectorXd after;
    Eigen::Matrix<double, 5, 5> information;
    for (int round = 0; round < 6; ++round) {
        const auto [ranges, slopes] = predict(fit, stations);
        after = measured - ranges;
        information = slopes.transpose().lazyProduct(slopes) / (range_noise * range_noise);
        fit += information.ldlt().solve(slopes.transpose().lazyProduct(after) /
                                        (range_noise * range_noise));
    }

    std::puts("t,before,after");
    for (int n = 0; n < range_count; ++n)
        std::printf("%g,%g,%g\n", (n + 1) * interval, before[n], after[n]);
    const double chi_squared = (fit - truth).dot(information * (fit - truth));
    std::fprintf(
        stderr, "drag coefficient %.5f +- %.5f, truly %.1f; chi squared of all five %.1f\n", fit[4],
        std::sqrt(information.ldlt().solve(orbit_model::Unit(4))[4]), truth[4], chi_squared);
    // A right fit of five unknowns exceeds this once in a thousand.
    return chi_squared < 20.5 ? 0 : 1;
}
