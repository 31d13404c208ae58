// Work against error on seven stiff problems, beside CVODE and rosenbrock4. Every Jacobian is
// differenced. CVODE is told the Brusselator's band; first_order_tfc is told nothing.

#include "problems/stiff_fields.hpp"
#include "problems/stiff_kinetics.hpp"
#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_band.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <cstdio>
#include <optional>
#include <stdexcept>

namespace {

namespace odeint = boost::numeric::odeint;
namespace ublas = boost::numeric::ublas;
namespace rk = boost_rkntfc;

constexpr double first_step = 1e-6;
constexpr long most_calls = 1000000;
constexpr std::array goals{1e-3, 1e-6, 1e-8, 1e-10};

template <class Problem>
using state_of = decltype(Problem::start());

template <class Problem>
constexpr bool is_field = std::is_same_v<state_of<Problem>, std::vector<double>>;

template <class Problem>
constexpr bool is_banded = std::is_same_v<Problem, problems::brusselator_line>;

template <class Problem>
double error_of(const state_of<Problem>& x) {
    std::size_t stride = 1;
    if constexpr (is_field<Problem>)
        stride = Problem::stride;
    double largest = 0;
    for (std::size_t i = 0; i < Problem::answer.size(); ++i) {
        const double error = std::abs(x[i * stride] - Problem::answer[i]) /
                             (Problem::least_scale + std::abs(Problem::answer[i]));
        largest = error <= largest || std::isnan(largest) ? largest : error;
    }
    return largest;
}

template <class Problem>
state_of<Problem> ours(double tolerance, long& calls) {
    auto x = Problem::start();
    const auto plain = [&](const state_of<Problem>& y, state_of<Problem>& rate, double t) {
        ++calls;
        Problem{}(y, rate, t);
    };
    odeint::integrate_adaptive(odeint::make_controlled(tolerance * Problem::least_scale, tolerance,
                                                       rk::first_order_tfc<state_of<Problem>>{}),
                               plain, x, 0.0, Problem::end, first_step);
    return x;
}

template <class Problem>
state_of<Problem> rosenbrock(double tolerance, long& calls) {
    using vector = ublas::vector<double>;
    auto x = Problem::start();
    vector y(x.size());
    vector rate(x.size());
    vector moved_rate(x.size());
    std::copy(x.begin(), x.end(), y.begin());
    const auto system = [&](const vector& at, vector& out, double t) {
        if (++calls > most_calls)
            throw std::runtime_error("stalled");
        Problem{}(at, out, t);
    };
    const auto jacobian = [&](vector at, ublas::matrix<double>& J, double t, vector& by_time) {
        by_time.clear();
        system(at, rate, t);
        for (std::size_t j = 0; j < at.size(); ++j) {
            const double increment = 1e-8 * (Problem::least_scale + std::abs(at[j]));
            const double before = std::exchange(at[j], at[j] + increment);
            system(at, moved_rate, t);
            at[j] = before;
            for (std::size_t i = 0; i < at.size(); ++i)
                J(i, j) = (moved_rate[i] - rate[i]) / increment;
        }
    };
    odeint::integrate_adaptive(odeint::make_controlled<odeint::rosenbrock4<double>>(
                                   tolerance * Problem::least_scale, tolerance),
                               std::pair{system, jacobian}, y, 0.0, Problem::end, first_step);
    std::copy(y.begin(), y.end(), x.begin());
    return x;
}

/// BDF with a direct solver.
template <class Problem>
state_of<Problem> cvode(double tolerance, long& calls) {
    auto x = Problem::start();
    const auto size = static_cast<sunindextype>(x.size());
    constexpr auto band = static_cast<sunindextype>(problems::brusselator_line::bandwidth);
    const sundials::Context context;
    N_Vector y = N_VMake_Serial(size, x.data(), context);
    SUNMatrix matrix = is_banded<Problem> ? SUNBandMatrix(size, band, band, context)
                                          : SUNDenseMatrix(size, size, context);
    SUNLinearSolver solver = is_banded<Problem> ? SUNLinSol_Band(y, matrix, context)
                                                : SUNLinSol_Dense(y, matrix, context);
    void* memory = CVodeCreate(CV_BDF, context);
    const auto system = [](double t, N_Vector at, N_Vector rate, void* count) {
        double* out = NV_DATA_S(rate);
        Problem{}(NV_DATA_S(at), out, t);
        return ++*static_cast<long*>(count) > most_calls ? -1 : 0;
    };
    CVodeInit(memory, system, 0, y);
    CVodeSetUserData(memory, &calls);
    CVodeSetErrFile(memory, nullptr);
    CVodeSStolerances(memory, tolerance, tolerance * Problem::least_scale);
    CVodeSetLinearSolver(memory, solver, matrix);
    CVodeSetMaxNumSteps(memory, most_calls);
    double reached = 0;
    const int status = CVode(memory, Problem::end, y, &reached, CV_NORMAL);
    CVodeFree(&memory);
    SUNLinSolFree(solver);
    SUNMatDestroy(matrix);
    N_VDestroy(y);
    if (status < 0)
        throw std::runtime_error("stalled");
    return x;
}

struct run {
    double error, seconds, calls;
};

/// Runs at ever stricter tolerances, until the last goal is passed or a run is slow.
template <class Problem, class Solve>
std::vector<run> sweep(Solve solve) {
    std::vector<run> runs;
    for (int n = 0; n <= 36; ++n) {
        long calls = 0;
        double error = 0;
        const auto once = [&] {
            error = error_of<Problem>(solve(std::pow(10.0, -2 - n / 3.0), calls = 0));
        };
        try {
            const double seconds = problems::best_seconds(once, 0.005);
            runs.push_back({error, seconds, static_cast<double>(calls)});
            if (error < goals.back() / 100 || seconds > 0.3)
                break;
        } catch (const std::exception&) {
            continue;
        }
    }
    return runs;
}

/// The fastest run within the goal. Errors can cancel by chance, so the next must be within it too.
std::optional<run> fastest(const std::vector<run>& runs, double goal) {
    std::optional<run> found;
    for (std::size_t n = 0; n < runs.size(); ++n)
        if (runs[n].error <= goal && (n + 1 == runs.size() || runs[n + 1].error <= goal) &&
            (!found || runs[n].seconds < found->seconds))
            found = runs[n];
    return found;
}

template <class Problem>
void race() {
    const std::vector<run> own = sweep<Problem>(ours<Problem>);
    const std::vector<run> by_cvode = sweep<Problem>(cvode<Problem>);
    // rosenbrock4 has only dense matrices.
    const std::vector<run> by_rosenbrock =
        is_banded<Problem> ? std::vector<run>() : sweep<Problem>(rosenbrock<Problem>);
    for (const double goal : goals) {
        const std::optional<run> our = fastest(own, goal);
        std::printf("| %s | %.0e | %.3g | %.0f |", Problem::name, goal,
                    our ? 1e3 * our->seconds : NAN, our ? our->calls : NAN);
        for (const std::optional<run>& peer :
             {fastest(by_cvode, goal), fastest(by_rosenbrock, goal)}) {
            if (our && peer)
                std::printf(" %.2f | %.2f |", peer->seconds / our->seconds,
                            our->calls / peer->calls);
            else
                std::printf(" - | - |");
        }
        std::puts("");
    }
}

} // namespace

int main() {
    std::puts(
        "| problem | error | ms | calls | CVODE's time over ours | our calls over its "
        "| rosenbrock4's time over ours | our calls over its |\n|---|---|---|---|---|---|---|---|");
    race<problems::hires>();
    race<problems::robertson>();
    race<problems::oregonator>();
    race<problems::pollution>();
    race<problems::relaxation_oscillator>();
    race<problems::brusselator_line>();
    race<problems::cusp>();
}
