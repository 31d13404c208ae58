// The stiff beam to t = 20, each stepper with the exact Jacobian.

#include "arkode_beam.hpp"
#include "beam_reference.hpp"
#include "contest.hpp"
#include "problems/distance.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <string>

namespace {

namespace odeint = boost::numeric::odeint;
namespace ublas = boost::numeric::ublas;
namespace rk = boost_rkntfc;
using problems::line;

constexpr double end = 20;
constexpr benchmark::range tolerances{1e-3, 1e-11, 0.6};

template <class Method, class Solver>
line ours(const problems::beam& beam, double setting) {
    const auto steps = static_cast<std::size_t>(setting);
    auto x = problems::half_sine(beam.size);
    odeint::integrate_n_steps(rk::rkn_tfc<line, Method, Solver>{},
                              rk::with_jacobian(rk::vectorized(beam), beam.jacobian()), x, 0.0,
                              end / static_cast<double>(steps), steps);
    return x.first;
}

/// A setting below 1 is a tolerance, and any other a number of steps.
line rosenbrock(const problems::beam& beam, double setting) {
    using vector = ublas::vector<double>;
    const std::size_t n = beam.size;
    line q = problems::half_sine(n).first;
    line a(n);
    const auto system = [&](const vector& y, vector& rate, double /*t*/) {
        std::copy_n(&y[0], n, q.begin());
        beam(q, a);
        std::copy_n(&y[n], n, &rate[0]);
        std::copy_n(a.begin(), n, &rate[n]);
    };
    const auto jacobian = [&](const vector& y, ublas::matrix<double>& J, double /*t*/,
                              vector& by_time) {
        J.clear();
        by_time.clear();
        for (std::size_t i = 0; i < n; ++i)
            J(i, n + i) = 1;
        beam.derivatives(y,
                         [&](std::size_t i, std::size_t j, double value) { J(n + i, j) = value; });
    };
    vector y(2 * n, 0);
    std::copy_n(q.begin(), n, &y[0]);
    using stepper = odeint::rosenbrock4<double>;
    if (setting < 1)
        odeint::integrate_adaptive(odeint::make_controlled<stepper>(setting, setting),
                                   std::pair{system, jacobian}, y, 0.0, end, 0.01);
    else
        odeint::integrate_n_steps(stepper{}, std::pair{system, jacobian}, y, 0.0,
                                  end / std::floor(setting), static_cast<std::size_t>(setting));
    return {&y[0], &y[n]};
}

void race(std::size_t size) {
    const problems::beam beam{size};
    const line truth = benchmark::beam_reference(beam, end);
    benchmark::contest contest("beam " + std::to_string(size), 2e-7, 4);
    const auto sweep = [&](const std::string& name, benchmark::range settings, auto positions) {
        contest.sweep(name, settings, [=, &truth](double setting) {
            return problems::distance(positions(beam, setting), truth);
        });
    };
    for (const int order : {4, 5}) {
        const std::string name = "ARKODE order " + std::to_string(order);
        sweep(name + " controlled", tolerances, [=](const auto& problem, double tolerance) -> line {
            return benchmark::arkode_beam(problem, order).positions_at(end, tolerance, 0);
        });
        sweep(name, {50, 4000, 1.1}, [=](const auto& problem, double steps) -> line {
            return benchmark::arkode_beam(problem, order)
                .positions_at(end, 1e-7, end / std::floor(steps));
        });
    }
    if (size <= 100) {
        sweep("rosenbrock4 controlled", tolerances, rosenbrock);
        sweep("rosenbrock4", {200, 4000, 1.15}, rosenbrock);
    }
    const benchmark::range steps{10, 2000, 1.07};
    sweep("gauss<4> newton<sparse>", steps, ours<rk::gauss<4>, rk::newton<rk::sparse>>);
    sweep("gauss<8> newton<sparse>", steps, ours<rk::gauss<8>, rk::newton<rk::sparse>>);
    sweep("gauss<4> blended<sparse>", steps, ours<rk::gauss<4>, rk::blended<rk::sparse>>);
    contest.decide("goal", std::max(1e-6, contest.least_error("ARKODE")), true);
}

} // namespace

int main() {
    race(100);
    race(1000);
}
