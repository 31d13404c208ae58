#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

/// Stiff first-order problems and their answers, from the Bari test set for initial value solvers.
/// `least_scale` is the size of the smallest component that matters, for an absolute tolerance.
namespace problems {

struct robertson {
    static constexpr const char* name = "Robertson";
    static constexpr double end = 1e11;
    static constexpr double least_scale = 1e-10;
    static std::array<double, 3> start() { return {1, 0, 0}; }
    static constexpr std::array answer{2.08334015e-8, 8.33336077e-14, 0.9999999791665};

    template <class In, class Out, class Time>
    void operator()(const In& y, Out& rate, const Time& /*t*/) const {
        rate[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
        rate[2] = 3e7 * y[1] * y[1];
        rate[1] = -rate[0] - rate[2];
    }

    template <class In, class Matrix>
    static void jacobian(const In& y, Matrix& J) {
        J(0, 0) = -0.04;
        J(0, 1) = 1e4 * y[2];
        J(0, 2) = 1e4 * y[1];
        J(2, 1) = 6e7 * y[1];
        J(1, 0) = 0.04;
        J(1, 1) = -J(0, 1) - J(2, 1);
        J(1, 2) = -J(0, 2);
    }
};

struct relaxation_oscillator {
    static constexpr const char* name = "Van der Pol";
    static constexpr double end = 2;
    static constexpr double least_scale = 1;
    static std::array<double, 2> start() { return {2, 0}; }
    static constexpr std::array answer{1.706167732170, -0.892809701025};

    template <class In, class Out, class Time>
    void operator()(const In& y, Out& rate, const Time& /*t*/) const {
        rate[0] = y[1];
        rate[1] = ((1 - y[0] * y[0]) * y[1] - y[0]) * 1e6;
    }

    template <class In, class Matrix>
    static void jacobian(const In& y, Matrix& J) {
        J(0, 1) = 1;
        J(1, 0) = (-2 * y[0] * y[1] - 1) * 1e6;
        J(1, 1) = (1 - y[0] * y[0]) * 1e6;
    }
};

struct oregonator {
    static constexpr const char* name = "Oregonator";
    static constexpr double end = 360;
    static constexpr double least_scale = 1;
    static std::array<double, 3> start() { return {1, 2, 3}; }
    static constexpr std::array answer{1.000814870319, 1228.178521550, 132.0554942847};

    template <class In, class Out, class Time>
    void operator()(const In& y, Out& rate, const Time& /*t*/) const {
        rate[0] = 77.27 * (y[1] + y[0] * (1 - 8.375e-6 * y[0] - y[1]));
        rate[1] = (y[2] - (1 + y[0]) * y[1]) / 77.27;
        rate[2] = 0.161 * (y[0] - y[2]);
    }

    template <class In, class Matrix>
    static void jacobian(const In& y, Matrix& J) {
        J(0, 0) = 77.27 * (1 - 2 * 8.375e-6 * y[0] - y[1]);
        J(0, 1) = 77.27 * (1 - y[0]);
        J(1, 0) = -y[1] / 77.27;
        J(1, 1) = -(1 + y[0]) / 77.27;
        J(1, 2) = 1 / 77.27;
        J(2, 0) = 0.161;
        J(2, 2) = -0.161;
    }
};

/// The largest over the components; infinite if any is a NaN.
template <class Problem, class State>
double relative_error(const State& x) {
    double largest = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
        const double error = std::abs(x[i] / Problem::answer[i] - 1);
        largest =
            std::isnan(error) ? std::numeric_limits<double>::infinity() : std::max(largest, error);
    }
    return largest;
}

} // namespace problems
