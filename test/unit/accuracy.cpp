#include "support.hpp"

#include <random>

namespace {

/// Simpson's 3/8 rule, as a user would give it.
struct three_eighths {
    template <class Real>
    static rk::quadrature_rule<Real> rule(std::size_t /*k*/) {
        return {{0, Real(1) / 3, Real(2) / 3, 1}, {0.125, 0.375, 0.375, 0.125}};
    }
};

struct wrong_weights {
    template <class Real>
    static rk::quadrature_rule<Real> rule(std::size_t /*k*/) {
        return {{0.2, 0.8}, {0.5, 0.6}};
    }
};

template <class Method, class Solver = rk::fixed_point>
void check_order(int order, int steps) {
    using stepper = rk::rkn_tfc<plane, Method, Solver>;
    const auto error = [](int count) {
        return state_distance(advanced(stepper{}, kepler{}, kepler::start(0.3), 4, count),
                              kepler::exact(0.3, 4));
    };
    BOOST_TEST(stepper::order() == order);
    BOOST_TEST(std::abs(measured_order(error, steps) - order) < 0.2,
               "measured " << measured_order(error, steps) << " for " << order);
}

/// q'' = -A q + B sin(C q), with entries drawn from a seed.
class random_system {
public:
    explicit random_system(unsigned seed) : size_(1 + seed % 6) {
        std::mt19937 random(seed);
        std::uniform_real_distribution<double> uniform(-1, 1);
        for (std::size_t n = 0; n < 2 * size_ * (size_ + 1); ++n)
            entries_.push_back(uniform(random));
    }

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using std::sin;
        for (std::size_t i = 0; i < size_; ++i) {
            a[i] = -2 * q[i];
            for (std::size_t j = 0; j < size_; ++j)
                a[i] += entries_[2 * (i * size_ + j)] *
                        sin(q[j] + entries_[2 * (i * size_ + j) + 1] * q[i]);
        }
    }

    [[nodiscard]] line_state start() const {
        const auto size = static_cast<std::ptrdiff_t>(size_);
        return {{entries_.end() - size, entries_.end()},
                {entries_.end() - 2 * size, entries_.end() - size}};
    }

private:
    std::size_t size_;
    std::vector<double> entries_;
};

} // namespace

BOOST_AUTO_TEST_CASE(the_order_is_twice_the_terms) {
    check_order<rk::fourier<4, 2>>(4, 64);
    check_order<rk::fourier<5, 3>>(6, 48);
    check_order<rk::fourier<4, 4>>(8, 32);
    check_order<rk::hbvm<4, 3>>(6, 48);
}

BOOST_AUTO_TEST_CASE(other_quadratures_have_their_order) {
    check_order<rk::fourier<4, 3, rk::gauss_lobatto>>(6, 48);
    check_order<rk::fourier<3, 3, rk::gauss_lobatto>, rk::blended<>>(4, 64);
    check_order<rk::fourier<4, 2, three_eighths>>(4, 64);
    BOOST_TEST(refuses("must integrate 1 and x", [] {
        return rk::rkn_tfc<plane, rk::fourier<2, 2, wrong_weights>, rk::fixed_point>::order();
    }));
    BOOST_TEST(refuses("4 nodes", [] {
        return rk::rkn_tfc<plane, rk::fourier<5, 2, three_eighths>, rk::fixed_point>::order();
    }));
}

using high_orders =
    std::tuple<rk::fourier<7, 7>, rk::fourier<11, 9>, rk::fourier<16, 8>, rk::fourier<16, 16>>;

BOOST_AUTO_TEST_CASE_TEMPLATE(high_orders_reach_round_off, Method, high_orders) {
    const auto x = advanced(rk::rkn_tfc<plane, Method>{}, rk::vectorized(henon_heiles{}),
                            henon_heiles::start(), 50, 100);
    BOOST_TEST(distance(x.first, henon_heiles::position(50)) < 1e-14);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_run_backwards_returns_to_its_start, Solver, all_solvers) {
    rk::rkn_tfc<plane, rk::fourier<4, 2>, Solver> stepper;
    const any_force<plane> force = kepler{};
    const plane_state there = advanced(stepper, force, kepler::start(0.3), 6, 30);
    BOOST_TEST(state_distance(there, kepler::exact(0.3, 6)) > 1e-6);
    BOOST_TEST(state_distance(advanced(stepper, force, there, -6, 30), kepler::start(0.3)) < 1e-13);
}

BOOST_AUTO_TEST_CASE(blended_converges_where_fixed_point_throws) {
    const any_force<plane> force = oscillator{5};
    plane_state x = circle(0);
    rk::rkn_tfc<plane, rk::fourier<4, 2>, rk::fixed_point> fixed_point;
    BOOST_TEST(throws_with<rk::convergence_error>("blended",
                                                  [&] { fixed_point.do_step(force, x, 0, 1); }));
    const plane_state blended = advanced(rk::rkn_tfc<plane>{}, force, x, 20, 20);
    BOOST_TEST(
        state_distance(blended, advanced(rk::rkn_tfc<plane, rk::fourier<4, 2>, rk::newton<>>{},
                                         force, x, 20, 20)) < 1e-12);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(the_units_do_not_matter, Solver, all_solvers) {
    using stepper = rk::rkn_tfc<plane, rk::fourier<4, 2>, Solver>;
    const plane_state expected =
        advanced(stepper{}, any_force<plane>(henon_heiles{}), henon_heiles::start(), 10, 20);
    for (const double length : {1e-30, 1e30}) {
        for (const double time : {1e-12, 1.0, 1e12}) {
            const any_force<plane> force = [&](const plane& q, plane& a) {
                henon_heiles{}(plane{q[0] / length, q[1] / length}, a);
                a = {a[0] * length / (time * time), a[1] * length / (time * time)};
            };
            const plane_state start{{henon_heiles::start().first[0] * length, 0},
                                    {0, 0.25 * length / time}};
            const plane q = advanced(stepper{}, force, start, 10 * time, 20).first;
            BOOST_TEST(distance(plane{q[0] / length, q[1] / length}, expected.first) < 1e-14);
        }
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_tiny_component_converges_beside_a_huge_one, Solver, all_solvers) {
    using stepper = rk::rkn_tfc<plane, rk::fourier<4, 2>, Solver>;
    const auto duffing = [](double size) -> any_force<plane> {
        return [size](const plane& q, plane& a) {
            a = {-1e-6 * q[0], -q[1] - q[1] * std::pow(q[1] / size, 2)};
        };
    };
    const double expected =
        advanced(stepper{}, duffing(1), plane_state{{6.2, 1}, {}}, 10, 20).first[1];
    const double found =
        advanced(stepper{}, duffing(1e-10), plane_state{{1e5, 1e-10}, {}}, 10, 20).first[1];
    BOOST_TEST(std::abs(found / 1e-10 - expected) < 1e-13);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_state_of_zeros_is_no_obstacle, Solver, all_solvers) {
    rk::rkn_tfc<plane, rk::fourier<4, 2>, Solver> stepper;
    BOOST_TEST(
        state_distance(advanced(stepper, any_force<plane>(henon_heiles{}), plane_state{}, 1, 10),
                       plane_state{}) == 0);
    const any_force<plane> pushed = [](const plane& q, plane& a) { a = {1e-30 - q[0], 0}; };
    BOOST_TEST(std::abs(advanced(stepper, pushed, plane_state{}, 1, 100).first[0] / 1e-30 -
                        (1 - std::cos(1))) < 1e-9);
}

BOOST_AUTO_TEST_CASE(sums_are_compensated) {
    const any_force<plane> free_flight = [](const plane& /*q*/, plane& a) { a = {0, 1e-17}; };
    const plane_state x =
        advanced(rk::rkn_tfc<plane>{}, free_flight, plane_state{{1, 0}, {1e-17, 1}}, 1e4, 10000);
    BOOST_TEST(std::abs(x.first[0] - (1 + 1e-13)) < 3e-16);
    BOOST_TEST(std::abs(x.second[1] - (1 + 1e-13)) < 3e-16);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(solvers_and_forces_agree_on_random_systems, Solver, all_solvers) {
    using method = rk::fourier<5, 3>;
    for (unsigned seed = 0; seed < 60; ++seed) {
        const random_system force(seed);
        const line_state expected =
            advanced(rk::rkn_tfc<line, method, rk::fixed_point>{}, force, force.start(), 2, 6);
        rk::rkn_tfc<line, method, Solver> stepper;
        BOOST_TEST(state_distance(advanced(stepper, force, force.start(), 2, 6), expected) < 2e-14,
                   "seed " << seed);
        BOOST_TEST(state_distance(advanced(stepper, rk::vectorized(force), force.start(), 2, 6),
                                  expected) < 2e-14,
                   "seed " << seed);
    }
}
