#pragma once

#include "first_order.hpp"

#include <boost/numeric/odeint.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>

namespace problems {

/// The positions at time `end` by an independent method in higher precision: odeint's
/// Runge-Kutta-Fehlberg 7(8) in long double.
template <class Force, std::size_t N>
std::array<long double, N>
reference_positions(const Force& force,
                    const std::pair<std::array<double, N>, std::array<double, N>>& start,
                    double end) {
    namespace odeint = boost::numeric::odeint;
    using real = long double;
    using state = std::array<real, 2 * N>;
    const first_order system{force};
    state y{};
    std::copy(start.first.begin(), start.first.end(), y.begin());
    std::copy(start.second.begin(), start.second.end(), y.begin() + N);
    using stepper = odeint::runge_kutta_fehlberg78<state, real>;
    odeint::integrate_adaptive(odeint::make_controlled<stepper>(1e-20L, 1e-19L), system, y, 0.0L,
                               real(end), real(end) / 1e6);
    std::array<real, N> q{};
    std::copy_n(y.begin(), N, q.begin());
    return q;
}

} // namespace problems
