#include "support.hpp"

#include <stdexcept>

namespace {

template <class Solver = rk::blended<>>
using stepper = rk::rkn_tfc<line, rk::fourier<4, 2>, Solver>;
const any_force<line> spring = oscillator{};
const line_state start{{1, 2, 3}, {0, 1, 0}};

/// The step must throw, leave the state alone, and leave the stepper as accurate as a new one.
template <class Exception, class Stepper, class System>
void check_failure(const std::string& words, Stepper method, System system, double dt = 0.25) {
    const line_state before = advanced(method, spring, start, 1e-3, 1);
    line_state x = before;
    BOOST_TEST(throws_with<Exception>(words, [&] { method.do_step(system, x, 7, dt); }));
    BOOST_TEST(state_distance(x, before) == 0);
    BOOST_TEST(method.stats().iterations < 200U);
    BOOST_TEST(state_distance(advanced(method, spring, x, 1e-3, 1),
                              advanced(Stepper{}, spring, x, 1e-3, 1)) < 1e-15);
}

} // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(a_nan_or_infinity_in_any_component_throws, Solver, all_solvers) {
    for (const double poison : {not_a_number, infinity}) {
        for (std::size_t i = 0; i < 3; ++i) {
            const any_force<line> force = [&](const line& q, line& a) {
                spring(q, a);
                a[i] = poison;
            };
            check_failure<rk::convergence_error>("NaN or infinity", stepper<Solver>{}, force);
            for (const bool in_position : {true, false}) {
                line_state x = start;
                (in_position ? x.first : x.second)[i] = poison;
                const any_force<line> no_force = [](const line& /*q*/, line& /*a*/) {};
                BOOST_CHECK_THROW(stepper<Solver>{}.do_step(no_force, x, 0, 0.1),
                                  rk::convergence_error);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(a_small_component_may_not_diverge_under_the_round_off_of_a_large_one) {
    const any_force<line> springs = [](const line& q, line& a) { a = {0, -1e4 * q[1]}; };
    line_state x{{1e8, 1e-30}, {0, 0}};
    BOOST_CHECK_THROW(stepper<rk::fixed_point>{}.do_step(springs, x, 0, 0.1),
                      rk::convergence_error);
}

BOOST_AUTO_TEST_CASE(an_overflow_at_the_very_end_throws) {
    line_state x{{0}, {1.85e307}};
    const any_force<line> no_force = [](const line& /*q*/, line& /*a*/) {};
    BOOST_CHECK_THROW(stepper<rk::fixed_point>{}.do_step(no_force, x, 0, 10),
                      rk::convergence_error);
    BOOST_TEST(x.first[0] == 0);
}

BOOST_AUTO_TEST_CASE(divergence_reports_its_circumstances) {
    const any_force<line> stiff = oscillator{20};
    check_failure<rk::convergence_error>("diverged", stepper<rk::fixed_point>{}, stiff);
    line_state x = start;
    BOOST_CHECK_EXCEPTION(stepper<rk::fixed_point>{}.do_step(stiff, x, 7, 0.25),
                          rk::convergence_error, [](const rk::convergence_error& error) {
                              const std::string text = error.what();
                              return error.time() == 7 && error.step_size() == 0.25 &&
                                     error.iterations() > 1 && error.residual() > 0.1 &&
                                     text.find("t = 7 with dt = 0.25 after") != std::string::npos &&
                                     text.find("try a smaller step") != std::string::npos;
                          });
    static_assert(std::is_base_of_v<odeint::odeint_error, rk::convergence_error>);
}

BOOST_AUTO_TEST_CASE(the_iteration_cap_is_named) {
    rk::options settings;
    settings.max_iterations = 3;
    check_failure<rk::convergence_error>("max_iterations", stepper<>(settings), spring, 2);
}

BOOST_AUTO_TEST_CASE(a_singular_matrix_throws) {
    // 1 - rho^2 h^2 J is lost in rounding, and what is left has rank one.
    const auto jacobian = [](const line& /*q*/, Eigen::MatrixXd& J) { J.setConstant(1e30); };
    line_state x = start;
    BOOST_TEST(throws_with<rk::convergence_error>(
        "singular", [&] { stepper<>{}.do_step(rk::with_jacobian(spring, jacobian), x, 0, 1); }));
    BOOST_TEST(state_distance(x, start) == 0);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_wrong_jacobian_does_not_outlive_its_failure, Solver,
                              implicit_solvers) {
    const auto jacobian = [](const line& /*q*/, Eigen::MatrixXd& J) {
        J.diagonal().setConstant(-1e14);
    };
    stepper<Solver> method;
    line_state x = advanced(method, rk::with_jacobian(spring, jacobian), start, 1e-9, 1);
    BOOST_CHECK_THROW(method.do_step(rk::with_jacobian(spring, jacobian), x, 0, 0.25),
                      rk::convergence_error);
    BOOST_TEST(state_distance(advanced(method, spring, x, 0.25, 1),
                              advanced(stepper<Solver>{}, spring, x, 0.25, 1)) < 1e-15);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(an_exception_from_the_force_passes_through, Solver, all_solvers) {
    for (int allowed = 0; allowed < 8; ++allowed) {
        int calls = 0;
        const any_force<line> force = [&](const line& q, line& a) {
            if (calls++ == allowed)
                throw std::domain_error("mine");
            spring(q, a);
        };
        check_failure<std::domain_error>("mine", stepper<Solver>{}, force);
    }
}

BOOST_AUTO_TEST_CASE(bad_times_and_sizes_are_refused) {
    check_failure<std::invalid_argument>("must be finite", stepper<>{}, spring, not_a_number);
    check_failure<std::invalid_argument>("must be finite", stepper<>{}, spring, -infinity);
    check_failure<std::invalid_argument>(
        "resized", stepper<>{}, any_force<line>([](const line& /*q*/, line& a) { a = {1}; }));
    line_state x = start;
    line_state uneven{{1, 2}, {1}};
    line_state empty;
    BOOST_TEST(refuses("2 positions but 1 velocities",
                       [&] { stepper<>{}.do_step(spring, uneven, 0, 0.1); }));
    BOOST_TEST(refuses("output state", [&] { stepper<>{}.do_step(spring, x, 0, empty, 0.1); }));
    BOOST_TEST(refuses("error state", [&] { stepper<>{}.do_step(spring, x, 0, 0.1, empty); }));
    BOOST_TEST(refuses("Coor holds 2", [&] {
        rk::rkn_tfc<plane, rk::fourier<4, 2>, rk::fixed_point>{}.do_step(oscillator{}, x, 0, 0.1);
    }));
    const auto jacobian = [](const line& /*q*/, Eigen::MatrixXd& J) { J.resize(2, 2); };
    BOOST_TEST(refuses("Jacobian is 2 x 2", [&] {
        stepper<>{}.do_step(rk::with_jacobian(spring, jacobian), x, 0, 0.1);
    }));
    BOOST_TEST(state_distance(x, start) == 0);
}

BOOST_AUTO_TEST_CASE(one_stepper_serves_states_of_any_size) {
    stepper<> method;
    for (const std::size_t size : {3U, 0U, 40U, 1U}) {
        const line_state x =
            advanced(method, spring, line_state{line(size, 1), line(size, 0)}, 1, 100);
        BOOST_TEST(distance(x.first, line(size, std::cos(1))) < 1e-9);
    }
}

BOOST_AUTO_TEST_CASE(bad_options_are_named) {
    const auto with = [](auto member, auto value) {
        return [=] {
            rk::options settings;
            settings.*member = value;
            return stepper<>(settings);
        };
    };
    BOOST_TEST(refuses("tolerance is -1", with(&rk::options::tolerance, -1)));
    BOOST_TEST(refuses("tolerance", with(&rk::options::tolerance, not_a_number)));
    BOOST_TEST(refuses("max_iterations is 0", with(&rk::options::max_iterations, 0)));
    BOOST_TEST(refuses("inner_iterations is 0", with(&rk::options::inner_iterations, 0)));
    BOOST_TEST(refuses("max_dense_size is 0", with(&rk::options::max_dense_size, 0U)));
}
