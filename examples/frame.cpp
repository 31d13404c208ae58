// A ten-storey frame with lumped masses and yielding braces, under a tabulated ground motion. It
// prints each storey's drift in millimetres, and the shear in the lowest brace, as CSV.

#include "problems/frame.hpp"
#include "problems/ground_motion.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <vector>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using Eigen::VectorXd;
using sparse_matrix = Eigen::SparseMatrix<double>;
using state = std::pair<VectorXd, VectorXd>;

// [brace]
/// Elastic up to its strength. Its shear depends only on the drift and on the committed slip.
struct brace {
    static constexpr double stiffness = 1e8, strength = 6e4;
    double slip = 0;

    [[nodiscard]] double shear(double drift) const {
        return std::clamp(stiffness * (drift - slip), -strength, strength);
    }
    void commit(double drift) { slip = drift - shear(drift) / stiffness; }
};
// [/brace]

int main() {
    const problems::frame building(4, 10);
    const problems::ground_motion ground(2001, 0.01);
    const sparse_matrix& K = building.K;
    const sparse_matrix& C = building.C;
    const VectorXd shaken = -3 * building.masses.cwiseProduct(building.sway);
    std::vector<brace> braces(10);
    const auto drift = [&](const VectorXd& q, int storey) {
        return q(building.at(storey)) - (storey > 0 ? q(building.at(storey - 1)) : 0);
    };
    const auto add_braces = [&](const VectorXd& q, VectorXd& f) {
        int storey = 0;
        for (const brace& each : braces) {
            const double shear = each.shear(drift(q, storey));
            f(building.at(storey)) -= shear;
            if (storey > 0)
                f(building.at(storey - 1)) += shear;
            ++storey;
        }
    };

    // [model]
    const auto force = [&](const VectorXd& q, const VectorXd& v, VectorXd& f, double t) {
        f = ground.at(t) * shaken - K * q - C * v;
        add_braces(q, f);
    };
    const auto jacobian = [&](const VectorXd&, const VectorXd&, sparse_matrix& Jq,
                              sparse_matrix& Jv, double) {
        Jq = -K; // without the braces, which costs iterations but no accuracy
        Jv = -C;
    };
    const auto model = rk::with_breakpoints(
        rk::with_mass_matrix(rk::with_jacobian(force, jacobian), building.masses), ground.times);
    // [/model]

    double largest_slip = 0;
    const auto print = [&](const VectorXd& q, double t) {
        std::printf("%g,%.1f", t, braces[0].shear(drift(q, 0)) / 1000);
        for (int storey = 0; storey < building.storeys; ++storey)
            std::printf(",%.4f", 1000 * drift(q, storey));
        std::puts("");
        largest_slip = std::max(largest_slip, std::abs(braces[0].slip));
    };
    std::puts("t,shear,1,2,3,4,5,6,7,8,9,10");

    // [run]
    const auto after_each_step = [&](const state& x, double t) {
        int storey = 0;
        for (brace& each : braces)
            each.commit(drift(x.first, storey++));
        print(x.first, t);
    };
    state x{VectorXd::Zero(K.rows()), VectorXd::Zero(K.rows())};
    const rk::controlled stepper(std::pair{1e-6, HUGE_VAL}, 1e-5, rk::rkn_auto<VectorXd>{});
    odeint::integrate_adaptive(stepper, model, x, 0.0, 20.0, 0.01, after_each_step);
    // [/run]
    return largest_slip > 0 && x.first.cwiseAbs().maxCoeff() < 0.01 ? 0 : 1;
}
