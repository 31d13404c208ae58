#pragma once

#include <boost_rkntfc/rkntfc.hpp>

#include "problems/distance.hpp"
#include "problems/henon_heiles.hpp"
#include "problems/kepler.hpp"
#include "problems/lattices.hpp"

#include <boost/numeric/odeint/iterator/n_step_time_iterator.hpp>
#include <boost/numeric/odeint/iterator/times_time_iterator.hpp>
#include <boost/range/iterator_range.hpp>
#include <boost/test/unit_test.hpp>

#include <cmath>
#include <complex>
#include <cstddef>
#include <functional>
#include <limits>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

using problems::distance;
using problems::henon_heiles;
using problems::kepler;
using problems::line;
using problems::line_state;
using problems::plane;
using problems::plane_state;
using problems::state_distance;
using problems::two_pi;

inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
inline constexpr double infinity = std::numeric_limits<double>::infinity();

using all_solvers = std::tuple<rk::fixed_point, rk::newton<>, rk::blended<>>;
using implicit_solvers = std::tuple<rk::newton<>, rk::blended<>>;

template <class Coor, class Solver = rk::fixed_point>
using order_16 = rk::rkn_tfc<Coor, rk::fourier<8, 8>, Solver>;

/// One type for many forces, so that a stepper is compiled once for them all.
template <class Coor>
using any_force = std::function<void(const Coor&, Coor&)>;

/// The same for forces of the velocity.
template <class Coor>
using any_velocity_force = std::function<void(const Coor&, const Coor&, Coor&, double)>;

/// q'' = -omega^2 q in every component.
struct oscillator {
    double omega = 1;

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        for (std::size_t i = 0; i < q.size(); ++i)
            a[i] = -omega * omega * q[i];
    }
};

/// The oscillator's orbit round the unit circle.
inline plane_state circle(double t) {
    return {{std::cos(t), std::sin(t)}, {-std::sin(t), std::cos(t)}};
}

/// The state after `steps` equal steps from time 0 to `end`.
template <class Stepper, class System, class State>
State advanced(Stepper&& stepper, System system, State x, double end, int steps) {
    using time = typename std::decay_t<Stepper>::time_type;
    const time dt = time(end) / time(steps);
    for (int n = 0; n < steps; ++n)
        stepper.do_step(system, x, time(time(n) * dt), dt);
    return x;
}

/// The order that `error(steps)` shows as the steps are doubled.
template <class Error>
double measured_order(Error error, int steps) {
    return std::log2(error(steps) / error(2 * steps));
}

/// Whether `action` throws an Exception whose message holds `words`.
template <class Exception, class Action>
boost::test_tools::assertion_result throws_with(const std::string& words, Action action) {
    boost::test_tools::assertion_result result(false);
    try {
        action();
        result.message() << "nothing was thrown";
    } catch (const Exception& error) {
        result = std::string(error.what()).find(words) != std::string::npos;
        result.message() << "the message was: " << error.what();
    }
    return result;
}

template <class Action>
boost::test_tools::assertion_result refuses(const std::string& words, Action action) {
    return throws_with<std::invalid_argument>(words, action);
}
