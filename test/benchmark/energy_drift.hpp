#pragma once

#include "problems/gravity.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cmath>
#include <cstddef>
#include <random>
#include <vector>

namespace benchmark {

/// The relative energy errors of an ensemble at one time.
struct drift {
    double days = 0, mean = 0, rms = 0, standard_error = 0;
};

/// The outer solar system from `runs` nearby starts, measured after each of `step_counts`.
template <class Method>
std::vector<drift> energy_drift(int runs, double dt, const std::vector<long>& step_counts,
                                const boost_rkntfc::options& settings = {}) {
    const problems::outer_solar_system gravity;
    std::mt19937 random(1);
    std::uniform_real_distribution<double> nudge(-1e-6, 1e-6);
    std::vector<drift> drifts(step_counts.size());
    for (int run = 0; run < runs; ++run) {
        auto x = gravity.start();
        for (double& coordinate : x.first)
            coordinate += nudge(random);
        const long double energy = gravity.energy(x);
        boost_rkntfc::rkn_tfc<problems::outer_solar_system::coor, Method, boost_rkntfc::fixed_point>
            stepper(settings);
        long steps = 0;
        for (std::size_t n = 0; n < drifts.size(); ++n) {
            for (; steps < step_counts[n]; ++steps)
                stepper.do_step(boost_rkntfc::vectorized(gravity), x, 0, dt);
            const auto error = static_cast<double>(gravity.energy(x) / energy - 1);
            drifts[n].days = dt * static_cast<double>(steps);
            drifts[n].mean += error / runs;
            drifts[n].rms += error * error / runs;
        }
    }
    for (drift& each : drifts) {
        each.standard_error = std::sqrt((each.rms - each.mean * each.mean) / (runs - 1));
        each.rms = std::sqrt(each.rms);
    }
    return drifts;
}

} // namespace benchmark
