// Frames with massless rotations under a record of 2000 rows, with an output at each, beside
// Newmark's average acceleration at the same error of the roof's path. It prints Markdown.

#include "problems/frame.hpp"
#include "problems/ground_motion.hpp"
#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cmath>
#include <cstdio>
#include <functional>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using field = Eigen::VectorXd;
using matrix = Eigen::SparseMatrix<double>;
using state = std::pair<field, field>;

constexpr int rows = 2000;
constexpr double spacing = 0.01;

/// Each run returns the roof's sway at the rows.
struct shaken_frame : problems::frame {
    shaken_frame(int column_count, int storey_count)
        : frame(column_count, storey_count), pull(-masses.cwiseProduct(sway)) {}

    /// In increments, which needs neither accelerations nor a product with C.
    [[nodiscard]] field newmark(int steps_a_row) const {
        const double h = spacing / steps_a_row;
        matrix shifted = h / 2 * C + h * h / 4 * K;
        shifted.diagonal() += masses;
        const Eigen::SimplicialLDLT<matrix> factors(shifted);
        field q = 0 * pull;
        field v = q;
        field right;
        field shift;
        field roof = field::Zero(rows + 1);
        for (int n = 0; n < rows * steps_a_row; ++n) {
            right =
                masses.cwiseProduct(v) + h / 4 * (ground.at(n * h) + ground.at(n * h + h)) * pull;
            right.noalias() -= h / 2 * (K * q);
            shift = factors.solve(h * right);
            q += shift;
            v = 2 / h * shift - v;
            roof(n / steps_a_row + 1) = q(at(storeys - 1));
        }
        return roof;
    }

    [[nodiscard]] field controlled(double tolerance) const {
        const auto force = [this](const field& q, const field& v, field& f, double t) {
            f = ground.at(t) * pull - K * q - C * v;
        };
        const auto jacobian = [this](const field&, const field&, matrix& Jq, matrix& Jv, double) {
            Jq = -K;
            Jv = -C;
        };
        const auto model = rk::with_breakpoints(
            rk::with_mass_matrix(rk::with_jacobian(force, jacobian), masses), ground.times);
        state x{0 * pull, 0 * pull};
        field roof(rows + 1);
        Eigen::Index row = 0;
        // The roof sways by about a centimetre.
        odeint::integrate_const(
            rk::controlled(std::pair{tolerance / 100, HUGE_VAL}, tolerance, rk::rkn_auto<field>{}),
            model, x, 0.0, rows * spacing, spacing,
            [&](const state& now, double /*t*/) { roof(row++) = now.first(at(storeys - 1)); });
        return roof;
    }

    problems::ground_motion ground{rows + 1, spacing};
    field pull;
};

void race(int columns, int storeys) {
    const shaken_frame body(columns, storeys);
    // Richardson's extrapolation of the peer.
    const field truth = (4 * body.newmark(64) - body.newmark(32)) / 3;
    const auto error = [&](const field& roof) {
        return (roof - truth).cwiseAbs().maxCoeff() / truth.cwiseAbs().maxCoeff();
    };
    int steps = 1;
    double tolerance = 1e-2;
    for (const double goal : {1e-3, 1e-5}) {
        while (error(body.newmark(steps)) > goal)
            ++steps;
        while (error(body.controlled(tolerance)) > goal)
            tolerance /= 2;
        const double peer =
            problems::best_seconds([&] { static_cast<void>(body.newmark(steps)); }, 0.5);
        const double ours =
            problems::best_seconds([&] { static_cast<void>(body.controlled(tolerance)); }, 0.5);
        std::printf("| %d | %.0e | %d | %.3f | %.1e | %.1e | %.3f | %.2f |\n", body.size(), goal,
                    steps, peer, tolerance, error(body.controlled(tolerance)), ours, peer / ours);
    }
}

} // namespace

int main() {
    std::puts(
        "| unknowns | goal | Newmark's steps a row | seconds | our tolerance | error | seconds "
        "| times faster |\n|---|---|---|---|---|---|---|---|");
    race(4, 10);
    race(10, 20);
}
