// The code of doc/tutorial.md, the README and doc/step_control.md.

#include <boost_rkntfc/rkntfc.hpp>

#include <array>
#include <cmath>
#include <functional>
#include <iostream>
#include <limits>
#include <vector>

// [names]
namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using coor = std::array<double, 2>;
using state = std::pair<coor, coor>; // position, velocity
// [/names]

// [force]
const auto gravity = [](const auto& q, auto& a) {
    using std::sqrt; // unqualified, so that the packs' sqrt is found too
    const auto r2 = q[0] * q[0] + q[1] * q[1];
    const auto pull = -1 / (r2 * sqrt(r2));
    a[0] = pull * q[0];
    a[1] = pull * q[1];
};
// [/force]

void first_orbits() {
    // [recommended]
    state x{{1.0, 0.0}, {0.0, 1.1}};
    auto stepper = odeint::make_controlled(1e-10, 1e-10, rk::rkn_auto<coor>{});
    odeint::integrate_adaptive(std::ref(stepper), rk::vectorized(gravity), x, 0.0, 100.0, 0.1);
    std::cout << x.first[0] << " after " << stepper.stats().steps << " steps\n";
    // [/recommended]

    const auto print = [](const state& now, double t) {
        std::cout << t << ' ' << now.first[0] << '\n';
    };
    // [paper]
    using solver = rk::blended<>; // or rk::newton<>, or rk::fixed_point
    const rk::rkn_tfc<coor, rk::fourier<4, 2>, solver> paper;
    odeint::integrate_const(paper, gravity, x, 0.0, 4.0, 0.25, print);
    // [/paper]
}

void fixed_steps() {
    // [fast]
    rk::rkn_tfc<coor, rk::fourier<8, 8>, rk::fixed_point> stepper;
    state x{{1.0, 0.0}, {0.0, 1.1}};
    odeint::integrate_const(std::ref(stepper), rk::vectorized(gravity), x, 0.0, 100.0, 0.5);
    std::cout << stepper.stats().iterations << " iterations\n";
    // [/fast]

    // [record]
    const rk::trajectory<coor> path(50); // every 50th state
    odeint::integrate_const(stepper, gravity, x, 100.0, 200.0, 0.5, path);
    path.write_csv(std::cout);
    // [/record]

    // [failure]
    try {
        x = {{0.0, 0.0}, {0.0, 0.0}}; // in the middle of the sun
        stepper.do_step(gravity, x, 200.0, 0.5);
    } catch (const rk::convergence_error& error) {
        std::cout << error.what() << '\n'; // x is as it was
    }
    // [/failure]
}

void frames() {
    // [frames]
    const auto ball = [](double q, double v, double& a, double /*t*/) {
        a = -9.81 + (q < 0 ? -1e8 * q - 2000 * v : 0);
    };
    rk::rkn_auto<double> stepper;
    std::pair x{1.0, 0.0};
    for (int frame = 0; frame < 600; ++frame)
        stepper.do_step(ball, x, frame / 60.0, 1 / 60.0);
    std::cout << x.first << " after " << stepper.stats().cut_steps << " cut steps\n";
    // [/frames]
}

void varying_steps() {
    // [controlled]
    state x{{0.1, 0.0}, {0.0, std::sqrt(19.0)}}; // eccentricity 0.9
    auto controlled = odeint::make_controlled(1e-12, 1e-12, rk::rkn_auto<coor>{});
    odeint::integrate_adaptive(controlled, rk::vectorized(gravity), x, 0.0, 50.0, 0.1);
    // [/controlled]

    // [each]
    const double uncontrolled = std::numeric_limits<double>::infinity();
    const std::pair absolute{coor{1e-9, 1e-12}, uncontrolled};
    const rk::controlled by_position(absolute, 0, rk::rkn_auto<coor>{});
    // [/each]
    state copy = x;
    odeint::integrate_adaptive(by_position, rk::vectorized(gravity), copy, 0.0, 1.0, 0.1);

    // [dense]
    const std::vector<double> times{50.0, 50.001, 57.3, 60.0};
    auto dense = odeint::make_dense_output(1e-12, 1e-12, rk::rkn_auto<coor>{});
    odeint::integrate_times(
        dense, rk::vectorized(gravity), x, times, 0.1,
        [](const state& now, double t) { std::cout << t << ' ' << now.first[0] << '\n'; });
    // [/dense]

    // [solve]
    const auto orbit = rk::solve(dense, rk::vectorized(gravity), x, 60.0, 100.0);
    std::cout << orbit(73.25).first[0] << " in " << orbit.stats().steps << " steps\n";
    // [/solve]

    // [reversible]
    const auto fall_time = [](const coor& q) { return std::pow(std::hypot(q[0], q[1]), 1.5); };
    const rk::rkn_tfc<coor, rk::fourier<8, 8>, rk::fixed_point> symmetric;
    auto reversible = rk::make_reversible(0.3, fall_time, symmetric);
    odeint::integrate_adaptive(reversible, rk::vectorized(gravity), x, 60.0, 1000.0, 1.0);
    // [/reversible]
    std::cout << x.first[0] << '\n';
}

int main() {
    first_orbits();
    fixed_steps();
    frames();
    varying_steps();
}
