// Finite-element cantilevers beside Newmark's average acceleration, at the same relative error of
// the final displacements. It prints Markdown.

#include "problems/solid.hpp"
#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <Eigen/CholmodSupport>
#include <Eigen/UmfPackSupport>

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>
#include <functional>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using field = Eigen::VectorXd;
using matrix = Eigen::SparseMatrix<double>;
using state = std::pair<field, field>;
using ldlt = Eigen::SimplicialLDLT<matrix>;
using cholmod = Eigen::CholmodSupernodalLLT<matrix>;
using umfpack = Eigen::UmfPackLU<Eigen::SparseMatrix<std::complex<double>>>;

constexpr double period = 2 * 3.141592653589793;

struct mesh {
    const char* name;
    problems::solid::counts elements;
    Eigen::Vector3d lengths;
};

/// The load's size, by the phase of the lowest mode.
struct history {
    const char* name;
    double (*at)(double);
};

const std::array<history, 3> loads{{
    {"sine", [](double x) { return std::sin(0.7 * x); }},
    {"swelling sine",
     [](double x) { return std::sin(0.7 * x) * (1 - std::exp(-x * x / (period * period))); }},
    {"squared sine", [](double x) { return std::pow(std::sin(0.35 * x), 2); }},
}};

/// The lowest mode has 1 % of critical damping, and its period is 2 pi in the unit of time.
struct structure {
    explicit structure(const mesh& shape) {
        problems::solid body(shape.elements, shape.lengths);
        const double omega = body.lowest_frequency<cholmod>();
        pull = body.end_load();
        M = body.mass;
        K = body.stiffness / (omega * omega);
        C = 0.01 * (M + K);
        // The largest displacements are about 1.
        pull /= field(cholmod(K).solve(pull)).maxCoeff();
    }

    [[nodiscard]] state rest() const { return {0 * pull, 0 * pull}; }

    [[nodiscard]] auto model() const {
        const auto force = [this](const field& q, const field& v, field& f, double t) {
            f = load.at(t) * pull - K * q - C * v;
        };
        const auto jacobian = [this](const field&, const field&, matrix& Jq, matrix& Jv, double) {
            Jq = -K;
            Jv = -C;
        };
        return rk::with_mass_matrix(rk::with_jacobian(force, jacobian), M);
    }

    /// In increments, which needs neither accelerations nor a product with C.
    template <class Solver>
    [[nodiscard]] field newmark(int steps, double h) const {
        const Solver factors(M + h / 2 * C + h * h / 4 * K);
        auto [q, v] = rest();
        field right;
        field shift;
        for (int n = 0; n < steps; ++n) {
            right.noalias() = M * v;
            right.noalias() -= h / 2 * (K * q);
            shift =
                factors.solve(h * (right + h / 4 * (load.at(n * h) + load.at(n * h + h)) * pull));
            q += shift;
            v = 2 / h * shift - v;
        }
        return q;
    }

    template <class Method, class Solver>
    [[nodiscard]] field fixed(int steps, double h, double tolerance) const {
        rk::options settings;
        settings.tolerance = tolerance;
        state x = rest();
        odeint::integrate_n_steps(rk::rkn_tfc<field, Method, Solver>(settings), model(), x, 0.0, h,
                                  static_cast<std::size_t>(steps));
        return x.first;
    }

    [[nodiscard]] field controlled(double tolerance) const {
        state x = rest();
        odeint::integrate_adaptive(
            rk::controlled(std::pair{tolerance, HUGE_VAL}, tolerance, rk::rkn_auto<field>{}),
            model(), x, 0.0, end, 0.1);
        return x.first;
    }

    static constexpr double end = 8 * period;
    matrix M, C, K;
    field pull;
    history load = loads[0];
};

using by_blended = rk::blended<rk::sparse>;

template <class Run>
double seconds(Run run) {
    return problems::best_seconds(run, 1e-9);
}

/// The time of the first run within `goal`. `tighten(setting, error / goal)` gives the next to try.
double first_within(double goal, const field& reference, double& setting,
                    const std::function<field(double)>& run,
                    const std::function<double(double, double)>& tighten) {
    for (;;) {
        double error = 0;
        const double taken = seconds([&] { error = (run(setting) - reference).norm(); });
        if (error <= goal * reference.norm())
            return taken;
        setting = tighten(setting, error / reference.norm() / goal);
    }
}

void race(const mesh& shape) {
    structure body(shape);
    constexpr double end = structure::end;
    for (const history& load : loads) {
        body.load = load;
        const field reference =
            body.fixed<rk::radau<8>, rk::newton<rk::sparse>>(48, end / 48, 1e-9);
        std::printf("| %s | %s |", shape.name, load.name);
        double newmarks = 200;
        double tolerance = 0.1;
        double steps = 20;
        for (const double goal : {1e-3, 1e-5}) {
            const double peer = first_within(
                goal, reference, newmarks,
                [&](double n) { return body.newmark<ldlt>(static_cast<int>(n), end / n); },
                [](double n, double over) { return std::ceil(1.01 * n * std::sqrt(over)); });
            const double automatic = first_within(
                goal, reference, tolerance, [&](double given) { return body.controlled(given); },
                [](double given, double over) { return given / std::max(2.0, std::sqrt(over)); });
            const double blended = first_within(
                goal, reference, steps,
                [&](double n) {
                    return body.fixed<rk::radau<4>, by_blended>(static_cast<int>(n), end / n,
                                                                goal / 3);
                },
                [](double n, double over) {
                    return std::ceil(1.03 * n * std::pow(over, 1.0 / 7));
                });
            std::printf(" %.0f | %.1f | %.1f |", newmarks, peer / automatic, peer / blended);
            newmarks *= 10;
        }
        std::puts("");
    }
}

/// In a process of its own, so that the peak of its memory is too. `run(steps)` starts anew.
void profile(const mesh& shape, const char* name, int steps,
             const std::function<void(const structure&, int, double)>& run) {
    static_cast<void>(std::fflush(stdout));
    if (fork() != 0) {
        wait(nullptr);
        return;
    }
    const structure body(shape);
    const double first = seconds([&] { run(body, 1, period / steps); });
    const double all = seconds([&] { run(body, 1 + steps, period / steps); });
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    std::printf("| %s, %td | %s | %.3g | %.3g | %ld |\n", shape.name, body.M.rows(), name, first,
                all - first, usage.ru_maxrss / 1024);
    static_cast<void>(std::fflush(stdout));
    _exit(0);
}

/// With the steps that the sine needs for an error of 1e-3.
template <class Peer, class Real, class Complex>
void profile_all(const mesh& shape) {
    profile(shape, "Newmark", 350, [](const structure& body, int steps, double h) {
        static_cast<void>(body.newmark<Peer>(steps, h));
    });
    profile(shape, "`blended`", 3, [](const structure& body, int steps, double h) {
        static_cast<void>(body.fixed<rk::radau<4>, rk::blended<Real>>(steps, h, 3e-4));
    });
    profile(shape, "`newton`", 3, [](const structure& body, int steps, double h) {
        static_cast<void>(body.fixed<rk::radau<4>, rk::newton<Complex>>(steps, h, 3e-4));
    });
}

} // namespace

int main() {
    const mesh plate{"plate", {40, 20, 1}, {2, 1, 0.05}};
    const mesh block{"block", {26, 7, 7}, {2, 0.5, 0.5}};
    std::puts("| mesh | method | first step, s | a period, s | peak, MB |\n|---|---|---|---|---|");
    profile_all<ldlt, rk::sparse, rk::sparse>(plate);
    profile_all<ldlt, rk::sparse, rk::sparse>(block);
    profile_all<cholmod, rk::sparse_by<cholmod>, rk::sparse_by<umfpack>>(
        {"block", {65, 15, 15}, {2, 0.5, 0.5}});
    std::puts("\n| mesh | load | Newmark's steps, 1e-3 | `rkn_auto` | `blended` "
              "| steps, 1e-5 | `rkn_auto` | `blended` |\n|---|---|---|---|---|---|---|---|");
    race(plate);
    race(block);
}
