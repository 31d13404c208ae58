// A steel cantilever of solid elements, with consistent mass and Rayleigh damping, under a load at
// its end that rises, stays and is let go. It prints the deflection along the beam as CSV.

#include "problems/solid.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cmath>
#include <cstdio>
#include <functional>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

int main() {
    constexpr int slices = 30;
    const problems::solid beam({slices, 3, 3}, {1, 0.1, 0.1});
    const double omega = beam.lowest_frequency();
    using Eigen::VectorXd;
    using matrix = Eigen::SparseMatrix<double>;
    const matrix& M = beam.mass;
    const matrix& K = beam.stiffness;
    // The lowest mode has 4 % of critical damping.
    const matrix C = 0.04 * omega * M + 0.04 / omega * K;
    const VectorXd shape = 5000 * beam.end_load();
    const double release = 0.1;
    const auto load = [&](double t) { return t < release ? 1 - std::exp(-t * t / 1e-4) : 0; };

    const auto force = [&](const VectorXd& q, const VectorXd& v, VectorXd& f, double t) {
        f = load(t) * shape - K * q - C * v;
    };
    const auto jacobian = [&](const VectorXd&, const VectorXd&, matrix& Jq, matrix& Jv, double) {
        Jq = -K;
        Jv = -C;
    };
    const auto model = rk::with_mass_matrix(rk::with_jacobian(force, jacobian), M);

    std::puts("t,x,deflection");
    double at_release = 0;
    const auto print = [&](const std::pair<VectorXd, VectorXd>& now, double t) {
        for (int slice = 1; slice <= slices; ++slice)
            std::printf("%g,%g,%.6e\n", t, 1.0 * slice / slices,
                        now.first(beam.unknown({slice, 0, 0}) + 2));
        at_release = t <= release ? now.first(now.first.size() - 1) : at_release;
    };

    // [run]
    std::pair<VectorXd, VectorXd> x{VectorXd::Zero(M.rows()), VectorXd::Zero(M.rows())};
    const rk::dense_output stepper(std::pair{1e-8, HUGE_VAL}, 1e-5, rk::rkn_auto<VectorXd>{});
    odeint::integrate_const(stepper, rk::with_breakpoints(model, {release}), x, 0.0, 0.2, 5e-4,
                            print);
    // [/run]

    // Beam theory gives F L^3 / (3 E I), and these bricks are a little stiffer.
    const double theory = 5000 / (3 * problems::solid::youngs_modulus * 1e-4 / 12);
    return std::abs(at_release / theory - 1) < 0.1 ? 0 : 1;
}
