// Compile this twice with different SIMD flags, once with OTHER_FILE, and link the two.

#include <boost_rkntfc/rkntfc.hpp>

#include <array>
#include <cmath>

namespace {

/// The error at a stiff mount that follows cos t, which takes both solvers and their tables.
double error(boost_rkntfc::statistics& stats) {
    using coor = std::array<double, 2>;
    const auto mount = [](const coor& q, const coor& v, coor& a, double t) {
        a = {1e8 * (std::cos(t) - q[0]) - 2e4 * (std::sin(t) + v[0]) - std::cos(t), -q[1]};
    };
    std::pair<coor, coor> x{{1, 1}, {}};
    auto stepper =
        boost::numeric::odeint::make_controlled(1e-9, 1e-9, boost_rkntfc::rkn_auto<coor>{});
    boost::numeric::odeint::integrate_adaptive(std::ref(stepper), mount, x, 0.0, 10.0, 0.1);
    stats = stepper.stats();
    return std::hypot(x.first[0] - std::cos(10), x.first[1] - std::cos(10));
}

} // namespace

double error_in_other_file(boost_rkntfc::statistics& stats);

#ifdef OTHER_FILE
double error_in_other_file(boost_rkntfc::statistics& stats) {
    return error(stats);
}
#else
int main() {
    boost_rkntfc::statistics stats;
    return error(stats) < 1e-7 && error_in_other_file(stats) < 1e-7 && stats.factorizations > 0 ? 0
                                                                                                : 1;
}
#endif
