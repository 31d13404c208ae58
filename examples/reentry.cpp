// Where 100,000 dispersed capsules land. The argument is their
// number. It prints a sample of the landing points as CSV, and a progress bar beside it.

#ifdef _OPENMP
#include <boost_rkntfc/openmp.hpp>
#endif
#include <boost_rkntfc/rkntfc.hpp>

#include <boost/timer/progress_display.hpp>

#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <iostream>
#include <random>
#include <string>
#include <vector>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using std::exp, std::sqrt;

/// Kilometres from the Earth's centre, and seconds.
using coor = std::array<double, 3>;
constexpr double radius = 6371;
constexpr double gravity = 398600;

template <class Coor>
auto length(const Coor& x) {
    return sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
}

int main(int count, char** arguments) try {
    const std::size_t size = count > 1 ? std::stoul(arguments[1]) : 100000;
    std::mt19937 random(1);
    std::normal_distribution<double> normal;
    std::vector<std::pair<coor, coor>> capsules;
    std::vector<double> drags;
    for (std::size_t n = 0; n < size; ++n) {
        capsules.push_back(
            {{0, 0, radius + 120},
             {7.6 + 0.005 * normal(random), 0.01 * normal(random), -0.4 + 0.005 * normal(random)}});
        drags.push_back(2 * exp(0.1 * normal(random)));
    }

    // [system]
    const auto flight = [](const auto& drag, const auto& q, const auto& v, auto& a, const auto&) {
        const auto r = length(q);
        const auto braking = drag * exp((radius - r) / 7.2) * length(v);
        for (std::size_t i = 0; i < 3; ++i)
            a[i] = -gravity / (r * r * r) * q[i] - braking * v[i];
    };
    const auto system = rk::with_member_parameters(rk::vectorized(flight), drags);
    const auto height = [](const auto& q, const auto&, const auto&) { return length(q) - radius; };
    const rk::generic_event landing{height, rk::crossing::falling, rk::action::stop};
    // [/system]

#ifdef _OPENMP
    const auto all_cores = rk::parallel_members(system);
#else
    const auto& all_cores = system;
#endif
    const auto began = std::chrono::steady_clock::now();
    // [run]
    boost::timer::progress_display bar(capsules.size(), std::clog);
    const auto stepper = odeint::make_controlled(1e-7, 1e-9, rk::rkn_auto<coor>{});
    const auto fates =
        rk::integrate_ensemble(stepper, all_cores, capsules, 0.0, 3600.0, 10.0, landing,
                               rk::with_progress([&](std::size_t) { ++bar; }));
    // [/run]
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began;
    std::clog << size << " capsules in " << taken.count() << " s\n";

    std::puts("downrange,crossrange,time");
    for (std::size_t n = 0; n < size; ++n) {
        if (fates[n].error)
            std::rethrow_exception(fates[n].error);
        const coor& q = capsules[n].first;
        if (!fates[n].stopped || std::abs(length(q) - radius) > 1e-9)
            return 1;
        if (n < 20000)
            std::printf("%.3f,%.3f,%.2f\n", radius * std::atan2(q[0], q[2]), q[1], fates[n].time);
    }
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
