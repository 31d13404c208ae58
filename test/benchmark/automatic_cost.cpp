// What `rkn_auto` costs on stiff problems, beside the steppers that one would pick by hand.

#include "beam_reference.hpp"
#include "contest.hpp"
#include "problems/distance.hpp"
#include "problems/stiff_kinetics.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <limits>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using problems::line;

constexpr benchmark::range tolerances{1e-2, 1e-12, 0.6};

/// With fixed steps, and with a tolerance on the positions alone.
template <class Stepper>
void enter_beam(benchmark::contest& fixed, benchmark::contest& controlled, const char* name,
                const problems::beam& beam, const line& truth) {
    const auto system = rk::with_bandwidth(rk::vectorized(beam), 2);
    fixed.sweep(name, {10, 500, 1.07}, [=](double setting) {
        const auto steps = static_cast<std::size_t>(setting);
        auto x = problems::half_sine(beam.size);
        odeint::integrate_n_steps(Stepper{}, system, x, 0.0, 20 / static_cast<double>(steps),
                                  steps);
        return problems::distance(x.first, truth);
    });
    controlled.sweep(name, tolerances, [=](double tolerance) {
        auto x = problems::half_sine(beam.size);
        const rk::controlled stepper(std::pair{tolerance, std::numeric_limits<double>::infinity()},
                                     0, Stepper{});
        odeint::integrate_adaptive(stepper, system, x, 0.0, 20.0, 0.01);
        return problems::distance(x.first, truth);
    });
}

template <class Stepper>
void enter_van_der_pol(benchmark::contest& contest, const char* name) {
    contest.sweep(name, tolerances, [](double tolerance) {
        std::pair<double, double> x{2, 0};
        const auto force = [](double q, double v, double& a, double /*t*/) {
            a = ((1 - q * q) * v - q) * 1e6;
        };
        odeint::integrate_adaptive(odeint::make_controlled(tolerance, tolerance, Stepper{}), force,
                                   x, 0.0, 2.0, 1e-6);
        return problems::relative_error<problems::relaxation_oscillator>(
            std::array{x.first, x.second});
    });
}

} // namespace

int main() {
    const problems::beam beam{1000};
    const line truth = benchmark::beam_reference(beam, 20);
    benchmark::contest fixed("beam 1000 by fixed steps", 2e-7, 2);
    benchmark::contest controlled("beam 1000 by tolerance", 2e-7, 2);
    enter_beam<rk::rkn_auto<line>>(fixed, controlled, "rkn_auto", beam, truth);
    enter_beam<rk::rkn_tfc<line, rk::gauss<8>, rk::newton<rk::sparse>>>(
        fixed, controlled, "gauss<8> newton<sparse>", beam, truth);
    fixed.decide("goal", 1e-6, false);
    controlled.decide("goal", 1e-6, false);

    benchmark::contest oscillator("Van der Pol", 1e-10, 1);
    enter_van_der_pol<rk::rkn_auto<double>>(oscillator, "rkn_auto");
    enter_van_der_pol<rk::rkn_tfc<double, rk::radau<5>, rk::newton<>>>(oscillator,
                                                                       "radau<5> newton");
    enter_van_der_pol<rk::rkn_tfc<double, rk::radau<8>, rk::newton<>>>(oscillator,
                                                                       "radau<8> newton");
    oscillator.decide("goal", 1e-8, false);
}
