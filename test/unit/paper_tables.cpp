#include "paper/dirkn_stand_in.hpp"
#include "paper/silent_stage_newton.hpp"
#include "support.hpp"

#include <array>
#include <cstdint>

namespace {

/// A row of the paper's tables. Errors are log10; those under -13 are round-off.
struct row {
    double end, h;
    std::uint64_t iterations;
    double solution, energy, momentum;
};

constexpr double round_off = -13;

constexpr std::array<row, 6> kepler_rows{{{50, 0.4, 1423, -2.149, -9.248, -9.069},
                                          {50, 0.2, 3028, -3.354, -11.700, -11.524},
                                          {50, 0.1, 3285, -4.558, round_off, round_off},
                                          {100, 0.4, 3841, -1.879, -8.658, -8.479},
                                          {100, 0.2, 7048, -3.085, -11.109, -10.932},
                                          {100, 0.1, 7573, -4.289, round_off, round_off}}};

constexpr std::array<row, 6> henon_heiles_rows{{{50, 0.1, 2989, -5.806, -8.915, 0},
                                                {50, 0.05, 4996, -7.010, -10.121, 0},
                                                {50, 0.025, 8012, -8.214, -11.325, 0},
                                                {100, 0.1, 5981, -5.301, -7.900, 0},
                                                {100, 0.05, 9996, -6.504, -9.105, 0},
                                                {100, 0.025, 16025, -7.708, -10.309, 0}}};

void check_invariant(double change, double expected) {
    if (expected == round_off)
        BOOST_TEST(std::abs(change) < 1e-13);
    else
        BOOST_TEST(std::abs(std::log10(std::abs(change)) - expected) < 0.02);
}

template <class Problem, class Solver>
void check_rows(const std::array<row, 6>& rows, const rk::options& settings) {
    for (const row& expected : rows) {
        BOOST_TEST_INFO_SCOPE("T = " << expected.end << ", h = " << expected.h);
        rk::rkn_tfc<plane, rk::fourier<4, 2>, Solver> stepper(settings);
        const plane_state start = Problem::start();
        const plane_state x = advanced(stepper, any_force<plane>(Problem{}), start, expected.end,
                                       static_cast<int>(std::lround(expected.end / expected.h)));
        BOOST_TEST(std::abs(std::log10(distance(x.first, Problem::position(expected.end))) -
                            expected.solution) < 0.005);
        check_invariant(Problem::energy(x) - Problem::energy(start), expected.energy);
        if (expected.momentum != 0)
            check_invariant(problems::angular_momentum(x) - problems::angular_momentum(start),
                            expected.momentum);
        if (std::is_same_v<Solver, rk::blended<>> && settings.warm_start)
            BOOST_TEST(stepper.stats().iterations <= expected.iterations + expected.iterations / 4);
    }
}

template <class Solver>
void check_tables(const rk::options& settings = {}) {
    check_rows<problems::perturbed_kepler, Solver>(kepler_rows, settings);
    check_rows<henon_heiles, Solver>(henon_heiles_rows, settings);
}

} // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(each_solver_reproduces_the_tables, Solver, all_solvers) {
    check_tables<Solver>();
}

BOOST_AUTO_TEST_CASE(so_does_a_users_solver) {
    check_tables<paper::silent_stage_newton>();
}

BOOST_AUTO_TEST_CASE(so_do_the_cold_start_and_the_outer_inner_form) {
    rk::options cold;
    cold.warm_start = false;
    check_tables<rk::blended<>>(cold);
    rk::options outer_inner;
    outer_inner.inner_iterations = 10;
    check_tables<rk::blended<>>(outer_inner);
}

BOOST_AUTO_TEST_CASE(each_option_changes_the_work_as_it_should) {
    const auto iterations = [](const rk::options& settings, double omega) {
        rk::rkn_tfc<plane> stepper(settings);
        advanced(stepper, any_force<plane>(oscillator{omega}), circle(0), 10, 100);
        return stepper.stats().iterations;
    };
    rk::options cold;
    cold.warm_start = false;
    BOOST_TEST(iterations(cold, 1) > iterations({}, 1));
    rk::options loose;
    loose.tolerance = 1e-9;
    BOOST_TEST(3 * iterations(loose, 1) < 2 * iterations({}, 1));
    rk::options outer_inner;
    outer_inner.inner_iterations = 30;
    BOOST_TEST(2 * iterations(outer_inner, 25) < iterations({}, 25));
}

BOOST_AUTO_TEST_CASE(the_dirkn_stand_in_has_order_four) {
    const auto error = [](int steps) {
        plane_state x = henon_heiles::start();
        odeint::integrate_n_steps(paper::dirkn_stand_in{}, henon_heiles{}, x, 0.0, 50.0 / steps,
                                  static_cast<std::size_t>(steps));
        return distance(x.first, henon_heiles::position(50));
    };
    BOOST_TEST(std::abs(measured_order(error, 16000) - 4) < 0.3);
}
