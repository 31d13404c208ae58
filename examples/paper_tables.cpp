// The two tables of Wang, Meng and Fang, with fourier<4,2>.

#include "paper/dirkn_stand_in.hpp"
#include "paper/silent_stage_newton.hpp"
#include "problems/distance.hpp"
#include "problems/henon_heiles.hpp"
#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cmath>
#include <cstdio>
#include <functional>
#include <stdexcept>
#include <type_traits>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

template <class Solver>
using stepper = rk::rkn_tfc<problems::plane, rk::fourier<4, 2>, Solver>;

template <class Problem, class Stepper>
void print_row(const char* name, double end, double h) {
    auto x = Problem::start();
    unsigned long long iterations = 0;
    const double seconds = problems::best_seconds(
        [&] {
            Stepper method;
            x = Problem::start();
            odeint::integrate_n_steps(std::ref(method), Problem{}, x, 0.0, h,
                                      static_cast<std::size_t>(std::lround(end / h)));
            iterations = method.stats().iterations;
        },
        0.01);
    const auto drift = [&](auto invariant) {
        return std::log10(std::abs(invariant(x) - invariant(Problem::start())));
    };
    std::printf("%4.0f %6.3f  %-20s %8.3f %10llu %9.3f %8.3f", end, h, name, 1e3 * seconds,
                iterations, std::log10(problems::distance(x.first, Problem::position(end))),
                drift(Problem::energy));
    if constexpr (std::is_same_v<Problem, problems::perturbed_kepler>)
        std::printf(" %9.3f", drift(problems::angular_momentum));
    std::printf("\n");
}

template <class Problem>
void print_table(const char* title, double longest_step, const char* last_column) {
    std::printf("\n%s (errors as log10)\n%4s %6s  %-20s %8s %10s %9s %8s %9s\n", title, "T", "h",
                "solver", "ms", "iterations", "solution", "energy", last_column);
    for (const double end : {50, 100}) {
        for (const double h : {longest_step, longest_step / 2, longest_step / 4}) {
            print_row<Problem, stepper<rk::blended<>>>("blended", end, h);
            print_row<Problem, stepper<rk::newton<>>>("Newton", end, h);
            print_row<Problem, stepper<paper::silent_stage_newton>>("silent-stage Newton", end, h);
            print_row<Problem, stepper<rk::fixed_point>>("fixed point", end, h);
            try {
                print_row<Problem, paper::dirkn_stand_in>("DIRKN stand-in", end, h);
            } catch (const std::runtime_error& error) {
                std::printf("%4.0f %6.3f  %-20s %s\n", end, h, "DIRKN stand-in", error.what());
            }
        }
    }
}

int main() {
    print_table<problems::perturbed_kepler>("Perturbed Kepler problem", 0.4, "momentum");
    print_table<problems::henon_heiles>("Henon-Heiles model", 0.1, "");
}
