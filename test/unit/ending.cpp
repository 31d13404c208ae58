// Every driver ends at its end time, and the epoch does not matter.

#include "support.hpp"

#include <random>

namespace {

template <class T>
using stepper = rk::rkn_tfc<T, rk::fourier<4, 4>, rk::fixed_point>;

/// A free fall, whose steps grow without limit, through each driver that is to arrive.
template <class T>
void check_arrival(T start, T end, T dt) {
    using state = std::pair<T, T>;
    BOOST_TEST_INFO_SCOPE("from " << start << " to " << end << " by " << dt);
    int calls = 0;
    const std::function<void(const T&, T&)> fall = [&](const T& /*q*/, T& a) {
        if (++calls > 20000)
            throw std::length_error("the driver does not end");
        a = -1;
    };
    const T epsilon = std::numeric_limits<T>::epsilon();
    T last = start;
    state x;
    T speed = 0;
    const auto watch = [&](const state& now, T t) {
        last = t;
        speed = now.second;
    };
    const auto arrived = [&] {
        // Odeint stops within an absolute epsilon, and a run across zero knows only the rounded
        // span.
        const T slack = epsilon * std::max<T>(1, start * end < 0 || std::abs(end) < std::abs(start)
                                                     ? std::abs(start) + std::abs(end)
                                                     : 0);
        const bool result =
            std::abs(last - end) <= slack &&
            std::abs(speed + (end - start)) <= 8 * epsilon * (1 + std::abs(start) + std::abs(end));
        x = {};
        return result;
    };
    const auto drive = [&](auto method) {
        odeint::integrate_adaptive(method, fall, x, start, end, dt, watch);
        BOOST_TEST(arrived());
        const std::vector<T> times{start, start + (end - start) / 3, end};
        odeint::integrate_times(method, fall, x, times, dt, watch);
        BOOST_TEST(arrived());
        for (const auto& [now, t] : boost::make_iterator_range(
                 odeint::make_adaptive_time_range(method, fall, x, start, end, dt)))
            watch(now, t);
        BOOST_TEST(arrived());
    };
    drive(odeint::make_controlled(T(1e-5), T(1e-5), stepper<T>{}));
    drive(odeint::make_dense_output(T(1e-5), T(1e-5), stepper<T>{}));
}

using scalars = std::tuple<float, double>;
const line epochs{2460000.5, 1.8e9};

} // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(typed_and_random_end_times_are_reached, T, scalars) {
    std::mt19937 random(5);
    std::uniform_real_distribution<T> uniform(-30, 30);
    for (int k = 1; k <= 300; ++k) {
        const T count = static_cast<T>(k);
        for (const T end : {count * T(0.1), count / 10, count * T(0.01), count / 3}) {
            check_arrival<T>(0, end, T(0.1));
            check_arrival<T>(0, -end, T(-0.01));
            check_arrival<T>(end, 0, T(-0.1));
            check_arrival<T>(T(-0.7), end, 1 / T(3));
        }
        const T start = uniform(random);
        const T end = uniform(random);
        check_arrival<T>(start, end, (end - start) * std::exp(uniform(random) / 10));
    }
}

BOOST_AUTO_TEST_CASE(the_epoch_does_not_change_the_answer) {
    const any_force<plane> wedge = [](const plane& q, plane& a) { a[0] = q[0] > 0 ? -1 : 1; };
    const double e = 0.999999;
    const auto check = [](auto method, const any_force<plane>& force, const plane_state& start,
                          double span, const plane& truth) {
        plane_state from_zero = start;
        odeint::integrate_adaptive(method, force, from_zero, 0.0, span, 1e-3);
        BOOST_TEST(distance(from_zero.first, truth) < 1e-6);
        for (const double epoch : epochs) {
            plane_state x = start;
            odeint::integrate_adaptive(method, force, x, epoch, epoch + span, 1e-3);
            // Speeds and accelerations at the end are at most 1.
            BOOST_TEST(state_distance(x, from_zero) <= std::nextafter(epoch, infinity) - epoch);
        }
    };
    const auto both = [&](const auto&... problem) {
        check(odeint::make_controlled(1e-12, 1e-12, order_16<plane>{}), problem...);
        check(odeint::make_dense_output(1e-12, 1e-12, order_16<plane>{}), problem...);
    };
    both(wedge, plane_state{{0.5, 0}, {}}, 8.0, plane{0.5, 0});
    both(any_force<plane>(kepler{}), plane_state{{1 + e, 0}, {0, std::sqrt((1 - e) / (1 + e))}},
         two_pi, plane{1 + e, 0});
}

BOOST_AUTO_TEST_CASE(a_collision_or_a_wall_throws_in_bounded_work_at_any_epoch) {
    const any_force<plane> walled = [](const plane& q, plane& a) {
        a[0] = q[0] < 1e9 + 1 ? 0 : not_a_number;
    };
    const auto check = [](const any_force<plane>& force, const plane_state& start, double when) {
        for (const double epoch : epochs) {
            auto method = odeint::make_controlled(1e-10, 1e-10, order_16<plane>{});
            plane_state x = start;
            BOOST_CHECK_EXCEPTION(
                odeint::integrate_adaptive(std::ref(method), force, x, epoch, epoch + 10, 0.1),
                rk::convergence_error, [&](const rk::convergence_error& error) {
                    return std::abs(error.time() - epoch - when) < 1e-5;
                });
            BOOST_TEST(method.stats().force_evaluations < 100000U);
        }
    };
    check(kepler{}, {{1, 0}, {}}, two_pi / (4 * std::sqrt(2)));
    check(walled, {{1e9, 0}, {1, 0}}, 1);
}
