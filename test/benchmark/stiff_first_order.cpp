// Three stiff problems of the Bari test set, at a relative error of 1e-8. Only `rosenbrock4`, which
// cannot do without, is given a Jacobian.

#include "contest.hpp"
#include "problems/stiff_kinetics.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <stdexcept>

namespace {

namespace odeint = boost::numeric::odeint;
namespace ublas = boost::numeric::ublas;
namespace rk = boost_rkntfc;

constexpr double first_step = 1e-6;
constexpr long most_steps = 1000000;

template <class Problem>
using state_of = decltype(Problem::start());

template <class Problem>
state_of<Problem> ours(double tolerance) {
    auto x = Problem::start();
    const auto plain = [](const state_of<Problem>& y, state_of<Problem>& rate, double t) {
        Problem{}(y, rate, t);
    };
    odeint::integrate_adaptive(odeint::make_controlled(tolerance * Problem::least_scale, tolerance,
                                                       rk::first_order_tfc<state_of<Problem>>{}),
                               plain, x, 0.0, Problem::end, first_step);
    return x;
}

template <class Problem>
state_of<Problem> rosenbrock(double tolerance) {
    using vector = ublas::vector<double>;
    auto x = Problem::start();
    vector y(x.size());
    std::copy(x.begin(), x.end(), y.begin());
    const auto jacobian = [](const vector& at, ublas::matrix<double>& J, double /*t*/,
                             vector& by_time) {
        J.clear();
        by_time.clear();
        Problem::jacobian(at, J);
    };
    long steps = 0;
    odeint::integrate_adaptive(odeint::make_controlled<odeint::rosenbrock4<double>>(
                                   tolerance * Problem::least_scale, tolerance),
                               std::pair{Problem{}, jacobian}, y, 0.0, Problem::end, first_step,
                               [&](const vector& /*y*/, double /*t*/) {
                                   if (++steps > most_steps)
                                       throw std::runtime_error("stalled");
                               });
    std::copy(y.begin(), y.end(), x.begin());
    return x;
}

/// BDF with the dense solver.
template <class Problem>
state_of<Problem> cvode(double tolerance) {
    auto x = Problem::start();
    const auto size = static_cast<sunindextype>(x.size());
    const sundials::Context context;
    N_Vector y = N_VMake_Serial(size, x.data(), context);
    SUNMatrix matrix = SUNDenseMatrix(size, size, context);
    SUNLinearSolver solver = SUNLinSol_Dense(y, matrix, context);
    void* memory = CVodeCreate(CV_BDF, context);
    const auto system = [](double t, N_Vector at, N_Vector rate, void* /*data*/) {
        double* out = NV_DATA_S(rate);
        Problem{}(NV_DATA_S(at), out, t);
        return 0;
    };
    CVodeInit(memory, system, 0, y);
    CVodeSetErrFile(memory, nullptr);
    CVodeSStolerances(memory, tolerance, tolerance * Problem::least_scale);
    CVodeSetLinearSolver(memory, solver, matrix);
    CVodeSetMaxNumSteps(memory, most_steps);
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

template <class Problem>
void race() {
    benchmark::contest contest(Problem::name, 1e-9, 0.2);
    const auto sweep = [&](const char* name, auto run) {
        contest.sweep(name, {1e-3, 1e-14, 0.6}, [=](double tolerance) {
            return problems::relative_error<Problem>(run(tolerance));
        });
    };
    sweep("first_order_tfc", ours<Problem>);
    sweep("rosenbrock4", rosenbrock<Problem>);
    sweep("CVODE", cvode<Problem>);
    contest.decide("goal", 1e-8, false);
}

} // namespace

int main() {
    race<problems::robertson>();
    race<problems::relaxation_oscillator>();
    race<problems::oregonator>();
}
