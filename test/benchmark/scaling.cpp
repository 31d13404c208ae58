// How the cost grows with the size and depends on the solver, as Markdown tables.

#include "problems/henon_heiles.hpp"
#include "problems/lattices.hpp"
#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <malloc.h>

#include <cstdio>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using problems::best_seconds;
using problems::line;

/// The same local motion at any size.
problems::line_state ripples(std::size_t size) {
    problems::line_state x{line(size), line(size)};
    for (std::size_t i = 0; i < size; ++i)
        x.first[i] = 0.3 * std::sin(0.7 * static_cast<double>(i + 1));
    return x;
}

template <class Stepper, class System>
double nanoseconds_per_unknown(System system, std::size_t size) {
    Stepper stepper;
    auto x = ripples(size);
    stepper.do_step(system, x, 0, 0.5);
    const double seconds = best_seconds(
        [&] { odeint::integrate_n_steps(std::ref(stepper), system, x, 0.0, 0.5, 4); }, 0.4);
    return 1e9 * seconds / (4 * static_cast<double>(size));
}

void large_chains() {
    using order_16 = rk::rkn_tfc<line, rk::fourier<8, 8>, rk::fixed_point>;
    using order_4 = rk::rkn_tfc<line, rk::fourier<4, 2>, rk::fixed_point>;
    const problems::fpu_chain chain;
    std::puts("| unknowns | `fourier<8,8>` vectorised | `fourier<8,8>` plain | `fourier<4,2>` "
              "vectorised |\n|---|---|---|---|");
    for (const std::size_t size : {1000U, 10000U, 100000U, 1000000U})
        std::printf("| %zu | %.0f ns | %.0f ns | %.0f ns |\n", size,
                    nanoseconds_per_unknown<order_16>(rk::vectorized(chain), size),
                    nanoseconds_per_unknown<order_16>(chain, size),
                    nanoseconds_per_unknown<order_4>(rk::vectorized(chain), size));
}

double heap_megabytes() {
    const auto heap = mallinfo2();
    return static_cast<double>(heap.uordblks + heap.hblkhd) / 1e6;
}

template <class Solver>
void stiff_wave(const char* name) {
    std::array<double, 2> seconds{};
    std::array<double, 2> megabytes{};
    for (std::size_t n = 0; n < 2; ++n) {
        const problems::wave wave{n == 0 ? 10000U : 100000U};
        seconds[n] = best_seconds(
            [&] {
                const double before = heap_megabytes();
                auto x = problems::half_sine(wave.size);
                rk::rkn_tfc<line, rk::gauss<4>, Solver> stepper;
                odeint::integrate_n_steps(std::ref(stepper),
                                          rk::with_bandwidth(rk::vectorized(wave), 1), x, 0.0, 0.25,
                                          80);
                megabytes[n] = heap_megabytes() - before;
            },
            8);
    }
    std::printf("| `%s` | %.2f s, %.0f MB | %.2f s, %.0f MB | %.1f, %.1f |\n", name, seconds[0],
                megabytes[0], seconds[1], megabytes[1], seconds[1] / seconds[0],
                megabytes[1] / megabytes[0]);
}

template <class Method, class Solver, class System, class State>
void solver_cell(System system, const State& start, double dt, int steps) {
    try {
        double iterations = 0;
        const double seconds = best_seconds(
            [&] {
                State x = start;
                rk::rkn_tfc<typename State::first_type, Method, Solver> stepper;
                // A negative count asks for a step size that changes at every step.
                for (int n = 0; n < std::abs(steps); ++n)
                    stepper.do_step(system, x, 0, steps < 0 ? dt * (1 + 0.1 * (n % 2)) : dt);
                iterations = static_cast<double>(stepper.stats().iterations) / std::abs(steps);
            },
            0.3);
        std::printf(" %.3g ms (%.0f) |", 1e3 * seconds, iterations);
    } catch (const rk::convergence_error&) {
        std::printf(" throws |");
    }
}

template <class Method, class Storage, class... Arguments>
void solver_row(const char* name, const Arguments&... arguments) {
    std::printf("| %s |", name);
    solver_cell<Method, rk::fixed_point>(arguments...);
    solver_cell<Method, rk::blended<Storage>>(arguments...);
    solver_cell<Method, rk::newton<Storage>>(arguments...);
    std::puts("");
}

void solvers() {
    std::puts("| case | `fixed_point` | `blended` | `newton` |\n|---|---|---|---|");
    solver_row<rk::fourier<4, 2>, rk::dense>("Hénon–Heiles, `fourier<4,2>`, 1000 steps",
                                             problems::henon_heiles{},
                                             problems::henon_heiles::start(), 0.1, 1000);
    const problems::beam beam{1000};
    solver_row<rk::gauss<8>, rk::sparse>("beam of 1000, `gauss<8>`, sparse, 20 steps",
                                         rk::with_jacobian(beam, beam.jacobian()),
                                         problems::half_sine(1000), 0.25, 20);
    solver_row<rk::gauss<3>, rk::dense>(
        "wave of 400, `gauss<3>`, no pattern given, 10 unequal steps", problems::wave{400},
        problems::half_sine(400), 0.1, -10);
}

template <class Function>
void function_row(const char* name, Function function) {
    using pack = rk::detail::simd::stage_pack<double, 8>;
    line values = ripples(4096).first;
    std::vector<pack> packs(values.size() / 8, pack(0));
    for (std::size_t i = 0; i < values.size(); ++i)
        packs[i / 8].set(i % 8, values[i] = 2 + 6 * values[i]);
    const auto time = [&](const auto& in) {
        auto out = in;
        return best_seconds([&] {
            std::transform(in.begin(), in.end(), out.begin(), function);
            asm volatile("" : : "r"(out.data()) : "memory");
        });
    };
    std::printf("| `%s` | %.1f |\n", name, time(values) / time(packs));
}

void functions() {
    using std::cos, std::exp, std::sin;
    std::puts("| function | a pack's speed over the C library's |\n|---|---|");
    function_row("exp", [](const auto& x) { return exp(x); });
    function_row("sin", [](const auto& x) { return sin(x); });
    function_row("cos", [](const auto& x) { return cos(x); });
}

} // namespace

int main() {
    large_chains();
    std::puts("\n| solver | 10,000 unknowns | 100,000 unknowns | growth |\n|---|---|---|---|");
    stiff_wave<rk::newton<rk::sparse>>("newton<sparse>");
    stiff_wave<rk::blended<rk::sparse>>("blended<sparse>");
    std::puts("");
    solvers();
    std::puts("");
    functions();
}
