#pragma once

#include "problems/lattices.hpp"

#include <boost/math/constants/constants.hpp>
#include <boost/numeric/odeint.hpp>

#include <array>
#include <cmath>
#include <cstddef>
#include <functional>

namespace benchmark {

/// The beam's positions at time `end`, without a stiff solver: sines are the exact modes of its
/// linear part, and the amplitudes beyond the first ten odd ones are below round-off.
inline problems::line beam_reference(const problems::beam& beam, double end) {
    using real = long double;
    constexpr std::size_t modes = 10;
    // Enough to project the cubic term without aliasing.
    constexpr std::size_t cells = 4 * modes;
    const auto sine = [](std::size_t mode, real x) {
        return std::sin(boost::math::long_double_constants::pi * real(2 * mode + 1) * x);
    };
    std::array<std::array<real, modes>, cells> shapes{};
    std::array<real, modes> stiffness{};
    for (std::size_t k = 0; k < modes; ++k) {
        stiffness[k] = beam.rigidity * std::pow(2 * sine(k, 0.5L / real(beam.size + 1)), 4);
        for (std::size_t i = 0; i < cells; ++i)
            shapes[i][k] = sine(k, real(i) / cells);
    }

    using state = std::array<real, 2 * modes>;
    const auto system = [&](const state& y, state& rate, real /*t*/) {
        for (std::size_t k = 0; k < modes; ++k) {
            rate[k] = y[modes + k];
            rate[modes + k] = -stiffness[k] * y[k];
        }
        for (const auto& shape : shapes) {
            real q = 0;
            for (std::size_t k = 0; k < modes; ++k)
                q += shape[k] * y[k];
            for (std::size_t k = 0; k < modes; ++k)
                rate[modes + k] -= 2 * shape[k] * q * q * q / cells;
        }
    };
    state y{1};
    boost::numeric::odeint::runge_kutta_fehlberg78<state, real> stepper;
    boost::numeric::odeint::integrate_n_steps(std::ref(stepper), system, y, 0.0L, real(end) / 40000,
                                              40000);

    problems::line positions(beam.size);
    for (std::size_t i = 0; i < beam.size; ++i)
        for (std::size_t k = 0; k < modes; ++k)
            positions[i] += static_cast<double>(y[k] * sine(k, real(i + 1) / real(beam.size + 1)));
    return positions;
}

} // namespace benchmark
