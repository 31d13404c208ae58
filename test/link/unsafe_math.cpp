// Built with flags that let the compiler rearrange arithmetic. The library must be right, or
// refuse.

#include <boost_rkntfc/rkntfc.hpp>

#include <cmath>
#include <cstdio>
#include <stdexcept>

namespace rk = boost_rkntfc;
using coor = std::array<double, 1>;
using stepper = rk::rkn_tfc<coor, rk::gauss<8>, rk::fixed_point>;

template <class Force>
double end_from(std::pair<coor, coor> x, Force force, double dt, int steps) {
    stepper method;
    for (int n = 0; n < steps; ++n)
        method.do_step(force, x, 0, dt);
    return x.first[0];
}

int main() try {
    // A pendulum that just reaches the top is at 4 atan(e^t) - pi.
    const auto pendulum = [](const auto& q, auto& a) {
        using std::sin;
        a[0] = -sin(q[0]);
    };
    const double swing = end_from({{0}, {2}}, rk::vectorized(pendulum), 0.25, 12) -
                         4 * (std::atan(std::exp(3.0)) - std::atan(1.0));
    // Only a compensated sum moves 1 by steps of 2^-60.
    const double creep = end_from(
        {{1}, {0x1p-60}}, [](const coor& /*q*/, coor& a) { a[0] = 0; }, 1, 4096);
    const bool is_right = std::abs(swing) < 1e-12 && creep == 1 + 0x1p-48;
    std::puts(is_right ? "right" : "wrong");
    return is_right ? 0 : 1;
} catch (const std::invalid_argument& refusal) {
    std::printf("refused: %s\n", refusal.what());
}
