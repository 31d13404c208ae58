#include "support.hpp"

#include <complex>

namespace {

template <class Solver = rk::fixed_point>
using order_6 = rk::rkn_tfc<plane, rk::fourier<4, 3>, Solver>;
using velocity_force = std::function<void(const plane&, const plane&, plane&, double)>;
using function_pair = std::pair<any_force<plane>, any_force<plane>>;

/// Checks the order, and then step control and dense output, against `exact(t)`.
template <class System, class Exact>
void check_form(System system, Exact exact) {
    const auto error = [&](int steps) {
        return state_distance(advanced(order_6<>{}, system, exact(0), 4, steps), exact(4));
    };
    BOOST_TEST(std::abs(measured_order(error, 24) - 6) < 0.2);
    const auto check = [&](const plane_state& x, double t) {
        BOOST_TEST(state_distance(x, exact(t)) < 1e-9);
    };
    plane_state x = exact(0);
    odeint::integrate_const(odeint::make_controlled(1e-10, 1e-10, order_6<>{}), system, x, 0.0, 4.0,
                            2.0, check);
    odeint::integrate_const(odeint::make_dense_output(1e-10, 1e-10, order_6<>{}), system,
                            x = exact(0), 0.0, 4.0, 0.125, check);
}

void plain_spring(const plane& q, plane& a) {
    a = {-q[0], -q[1]};
}

struct counting_spring {
    int calls = 0;

    void operator()(const plane& q, plane& a) {
        ++calls;
        plain_spring(q, a);
    }
};

/// The inverse of the mass matrix [[2, 1], [1, 2]] / 3.
const auto inverse_mass = [](const auto& p, auto& v) {
    v[0] = 2 * p[0] - p[1];
    v[1] = 2 * p[1] - p[0];
};

/// On unit springs, that matrix has the modes (1, 1) at frequency 1 and (1, -1) at sqrt(3).
plane_state coupled_masses(double t) {
    const double fast = std::sqrt(3.0);
    return {{std::cos(t) + std::cos(fast * t), std::cos(t) - std::cos(fast * t)},
            {-std::sin(t) - std::sin(fast * t) / fast, -std::sin(t) + std::sin(fast * t) / fast}};
}

} // namespace

BOOST_AUTO_TEST_CASE(a_force_may_depend_on_time) {
    const auto driven = [](const auto& q, auto& a, const auto& t) {
        using std::sin;
        a[0] = -q[0] - 3 * sin(2 * t);
        a[1] = -q[1];
    };
    const auto exact = [](double t) {
        return plane_state{{std::sin(2 * t), std::sin(t)}, {2 * std::cos(2 * t), std::cos(t)}};
    };
    check_form(driven, exact);
    check_form(rk::vectorized(driven), exact);
    const auto defaulted = [&](const plane& q, plane& a, double t = 0) { driven(q, a, t); };
    BOOST_TEST(state_distance(advanced(order_6<>{}, defaulted, exact(0), 4, 40), exact(4)) < 1e-8);
}

BOOST_AUTO_TEST_CASE(a_force_may_depend_on_velocity) {
    const auto magnetic_with_drag = [](const auto& /*q*/, const auto& v, auto& a,
                                       const auto& /*t*/) {
        a[0] = -0.3 * v[0] - 2 * v[1];
        a[1] = -0.3 * v[1] + 2 * v[0];
    };
    const auto exact = [](double t) {
        const std::complex<double> rate(-0.3, 2);
        const std::complex<double> z = std::exp(rate * t);
        return plane_state{{z.real(), z.imag()}, {(rate * z).real(), (rate * z).imag()}};
    };
    check_form(magnetic_with_drag, exact);
    check_form(rk::vectorized(magnetic_with_drag), exact);
}

BOOST_AUTO_TEST_CASE(a_pair_may_hold_a_mass_matrix) {
    check_form(function_pair{inverse_mass, oscillator{}}, coupled_masses);
    const auto check = [](auto system) {
        BOOST_TEST(
            state_distance(advanced(order_6<rk::blended<>>{}, system, coupled_masses(0), 4, 40),
                           coupled_masses(4)) < 1e-8);
    };
    const auto jacobian = [](const plane& /*q*/, Eigen::MatrixXd& J) { J << -2, 1, 1, -2; };
    check(rk::with_jacobian(rk::vectorized(std::pair{inverse_mass, oscillator{}}), jacobian));
    const any_force<plane> plain_mass = inverse_mass;
    check(std::pair{boost::cref(plain_mass), rk::vectorized(oscillator{})});
}

BOOST_AUTO_TEST_CASE(a_momentum_meets_its_tolerance_however_heavy_the_mass) {
    const any_force<plane> heavy = [](const plane& p, plane& v) { v = {p[0] / 1e12, p[1] / 1e12}; };
    const any_force<plane> stiff = oscillator{1e6};
    plane_state x{{1e-12, 0}, {0, 1}};
    odeint::integrate_adaptive(odeint::make_controlled(1e-10, 1e-10, order_6<>{}),
                               function_pair{heavy, stiff}, x, 0.0, 10.0, 0.1);
    BOOST_TEST(distance(x.second, circle(10).second) < 1e-8);
}

BOOST_AUTO_TEST_CASE(a_non_linear_coordinate_function_is_refused) {
    const auto check = [](plane_state x, const any_force<plane>& velocity) {
        const plane_state before = x;
        BOOST_TEST(refuses("must be linear", [&] {
            order_6<>{}.do_step(function_pair{velocity, oscillator{}}, x, 0, 0.5);
        }));
        BOOST_TEST(state_distance(x, before) == 0);
    };
    const auto relativistic = [](double c) {
        return [c](const plane& p, plane& v) { v = {p[0], p[1] / std::hypot(1, p[1] / c)}; };
    };
    check(circle(0), relativistic(1));
    check(circle(0), relativistic(1e6));
    check({{0, 1}, {}}, relativistic(1));
    check({{0, 1}, {}}, relativistic(1e6));
    check(circle(0), [](const plane& p, plane& v) { v = {p[0] + 1, p[1]}; });
    check(circle(0), [](const plane& p, plane& v) {
        v = {std::cbrt(std::pow(p[0], 3) + std::pow(p[1], 3)), p[1]};
    });
}

BOOST_AUTO_TEST_CASE_TEMPLATE(implicit_solvers_converge_under_strong_damping, Solver,
                              implicit_solvers) {
    for (const double damping : {30.0, 1e3, 1e6}) {
        const double slow = -2 / (damping + std::sqrt(damping * damping - 4));
        const velocity_force force = [&](const plane& q, const plane& v, plane& a, double /*t*/) {
            a = {-q[0] - damping * v[0], -q[1]};
        };
        const auto jacobian = [&](const plane& /*q*/, const plane& /*v*/, auto& Jq, auto& Jv,
                                  double /*t*/) {
            Jq(0, 0) = Jq(1, 1) = -1;
            Jv(0, 0) = -damping;
        };
        const auto check = [&](auto stepper, auto system) {
            const plane_state x = advanced(stepper, system, plane_state{{1, 0}, {slow, 1}}, 4, 16);
            BOOST_TEST(distance(x.first, plane{std::exp(4 * slow), std::sin(4)}) < 1e-7);
            BOOST_TEST(stepper.stats().iterations < 16U * 60);
        };
        check(order_6<Solver>{}, force);
        check(rk::rkn_tfc<plane, rk::gauss<4>, Solver>{}, rk::with_jacobian(force, jacobian));
    }
}

BOOST_AUTO_TEST_CASE(the_arenstorf_orbit_closes) {
    const velocity_force force = [](const plane& q, const plane& v, plane& a, double /*t*/) {
        const double mu = 0.012277471;
        const double earth = (1 - mu) / std::pow(std::hypot(q[0] + mu, q[1]), 3);
        const double moon = mu / std::pow(std::hypot(q[0] - 1 + mu, q[1]), 3);
        a = {q[0] + 2 * v[1] - earth * (q[0] + mu) - moon * (q[0] - 1 + mu),
             q[1] - 2 * v[0] - (earth + moon) * q[1]};
    };
    const plane_state start{{0.994, 0}, {0, -2.00158510637908252240537862224}};
    plane_state x = start;
    odeint::integrate_adaptive(odeint::make_controlled(1e-12, 1e-12, order_16<plane>{}), force, x,
                               0.0, 17.0652165601579625588917206249, 0.01);
    BOOST_TEST(state_distance(x, start) < 1e-8);
}

BOOST_AUTO_TEST_CASE(every_kind_of_callable_is_accepted) {
    const auto check = [](auto system) {
        BOOST_TEST(state_distance(advanced(order_6<>{}, system, circle(0), 1, 10), circle(1)) <
                   1e-10);
    };
    counting_spring counter;
    check(plain_spring);
    check(counter);
    BOOST_TEST(counter.calls == 0);
    check(std::ref(counter));
    const int once = counter.calls;
    check(boost::ref(counter));
    BOOST_TEST((once > 0 && counter.calls == 2 * once));
    // NOLINTNEXTLINE(modernize-avoid-bind): programs for odeint do this.
    check(std::bind(&counting_spring::operator(), &counter, std::placeholders::_1,
                    std::placeholders::_2));
}

BOOST_AUTO_TEST_CASE(a_force_never_sees_stale_output) {
    const auto adding = [](const auto& q, auto& a) { a[0] -= q[0]; };
    const plane_state expected{{std::cos(1), 1}, {-std::sin(1), 1}};
    order_6<> stepper;
    advanced(stepper, any_force<plane>(kepler{}), circle(0), 1, 10);
    BOOST_TEST(state_distance(advanced(stepper, any_force<plane>(adding), circle(0), 1, 10),
                              expected) < 1e-10);
    BOOST_TEST(state_distance(advanced(stepper, rk::vectorized(adding), circle(0), 1, 10),
                              expected) < 1e-10);
}

BOOST_AUTO_TEST_CASE(the_same_program_runs_on_odeints_steppers_and_ours) {
    const auto program = [](auto& stepper, auto system) {
        plane q{2, 0};
        plane p{0, 0};
        stepper.adjust_size(q);
        stepper.do_step(system, std::make_pair(std::ref(q), std::ref(p)), 0.0, 1.0 / 1024);
        odeint::integrate_const(std::ref(stepper), system, std::make_pair(std::ref(q), std::ref(p)),
                                1.0 / 1024, 2.0, 1.0 / 1024);
        return plane_state{q, p};
    };
    order_6<> ours;
    odeint::symplectic_rkn_sb3a_mclachlan<plane> mclachlan;
    const function_pair hamiltonian{inverse_mass, oscillator{}};
    BOOST_TEST(state_distance(program(ours, hamiltonian), program(mclachlan, hamiltonian)) < 1e-12);
    odeint::velocity_verlet<plane> verlet;
    const velocity_force force = [](const plane& q, const plane& /*v*/, plane& a, double t) {
        a = {-q[0], t - q[1]};
    };
    BOOST_TEST(state_distance(program(ours, force), program(verlet, force)) < 1e-6);
}
