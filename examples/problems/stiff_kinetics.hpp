#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <initializer_list>
#include <limits>

/// Stiff first-order problems and their answers, from the Bari test set for initial value solvers.
/// `least_scale` is the size of the smallest component that matters, for an absolute tolerance.
namespace problems {

struct robertson {
    static constexpr const char* name = "Robertson";
    static constexpr double end = 1e11;
    static constexpr double least_scale = 1e-10;
    static std::array<double, 3> start() { return {1, 0, 0}; }
    static constexpr std::array answer{2.083340149701255e-8, 8.333360770334713e-14,
                                       0.999999979166505};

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

/// A plant's response to light (Schaefer).
struct hires {
    static constexpr const char* name = "HIRES";
    static constexpr double end = 321.8122;
    static constexpr double least_scale = 1e-4;
    static std::array<double, 8> start() { return {1, 0, 0, 0, 0, 0, 0, 0.0057}; }
    static constexpr std::array answer{
        7.371312573325668e-4, 1.442485726316185e-4, 5.888729740967575e-5, 1.175651343283149e-3,
        2.386356198831331e-3, 6.238968252742796e-3, 2.849998395185769e-3, 2.850001604814231e-3};

    template <class In, class Out, class Time>
    void operator()(const In& y, Out& rate, const Time& /*t*/) const {
        const auto binding = 280 * y[5] * y[7];
        rate[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007;
        rate[1] = 1.71 * y[0] - 8.75 * y[1];
        rate[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
        rate[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
        rate[4] = -1.745 * y[4] + 0.43 * (y[5] + y[6]);
        rate[5] = -binding + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6];
        rate[6] = binding - 1.81 * y[6];
        rate[7] = -rate[6];
    }
};

/// 25 reactions among 20 pollutants of the air (Verwer).
struct pollution {
    static constexpr const char* name = "pollution";
    static constexpr double end = 60;
    static constexpr double least_scale = 1e-4;
    static std::array<double, 20> start() {
        return {0, 0.2, 0, 0.04, 0, 0, 0.1, 0.3, 0.01, 0, 0, 0, 0, 0, 0, 0, 0.007, 0, 0, 0};
    }
    static constexpr std::array answer{
        5.646255480022769e-2, 1.342484130422339e-1, 4.139734331099427e-9, 5.523140207484359e-3,
        2.018977262302196e-7, 1.464541863493966e-7, 7.784249118997964e-2, 3.245075353396018e-1,
        7.494013383880406e-3, 1.622293157301561e-8, 1.135863833257075e-8, 2.230505975721359e-3,
        2.087162882798630e-4, 1.396921016840158e-5, 8.964884856898295e-3, 4.352846369330103e-18,
        6.899219696263405e-3, 1.007803037365946e-4, 1.772146513969984e-6, 5.682943292316392e-5};

    template <class In, class Out, class Time>
    void operator()(const In& y, Out& rate, const Time& /*t*/) const {
        enum species : std::size_t {
            NO2,
            NO,
            O3P,
            O3,
            HO2,
            OH,
            HCHO,
            CO,
            ALD,
            MEO2,
            C2O3,
            CO2,
            PAN,
            CH3O,
            HNO3,
            O1D,
            SO2,
            SO4,
            NO3,
            N2O5
        };
        std::array<double, 20> sum{};
        const auto react = [&](double speed, std::initializer_list<species> from,
                               std::initializer_list<species> to) {
            for (const species each : from)
                speed *= y[each];
            for (const species each : from)
                sum[each] -= speed;
            for (const species each : to)
                sum[each] += speed;
        };
        react(0.35, {NO2}, {NO, O3P});
        react(26.6, {NO, O3}, {NO2});
        react(1.23e4, {HO2, NO}, {NO2, OH});
        react(8.6e-4, {HCHO}, {HO2, HO2, CO});
        react(8.2e-4, {HCHO}, {CO});
        react(1.5e4, {HCHO, OH}, {HO2, CO});
        react(1.3e-4, {ALD}, {MEO2, HO2, CO});
        react(2.4e4, {ALD, OH}, {C2O3});
        react(1.65e4, {C2O3, NO}, {NO2, MEO2, CO2});
        react(9e3, {C2O3, NO2}, {PAN});
        react(0.022, {PAN}, {C2O3, NO2});
        react(1.2e4, {MEO2, NO}, {CH3O, NO2});
        react(1.88, {CH3O}, {HCHO, HO2});
        react(1.63e4, {NO2, OH}, {HNO3});
        react(4.8e6, {O3P}, {O3});
        react(3.5e-4, {O3}, {O1D});
        react(0.0175, {O3}, {O3P});
        react(1e8, {O1D}, {OH, OH});
        react(4.44e11, {O1D}, {O3P});
        react(1240, {SO2, OH}, {SO4, HO2});
        react(2.1, {NO3}, {NO});
        react(5.78, {NO3}, {NO2, O3P});
        react(0.0474, {NO2, O3}, {NO3});
        react(1780, {NO3, NO2}, {N2O5});
        react(3.12, {N2O5}, {NO3, NO2});
        for (std::size_t i = 0; i < sum.size(); ++i)
            rate[i] = sum[i];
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
