#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

/// Stiff reaction and diffusion on a line, from the test set of Hairer and Wanner, with a sample of
/// their answers: every `stride`-th component.
namespace problems {

/// Two species on 500 points, with fixed ends.
struct brusselator_line {
    static constexpr const char* name = "Brusselator";
    static constexpr double end = 10;
    static constexpr double least_scale = 1;
    static constexpr std::size_t points = 500, bandwidth = 2, stride = 91;
    static constexpr std::array answer{0.9949197002317599, 3.2303999530641514, 0.6160310186921587,
                                       3.4750193162238476, 0.4665535216425440, 3.5239391090719634,
                                       0.4454407863109616, 3.5209049576992761, 0.5210109134090777,
                                       3.4006728962523969, 0.7844787296769868};

    static std::vector<double> start() {
        std::vector<double> y(2 * points, 3);
        for (std::size_t i = 0; i < points; ++i)
            y[2 * i] =
                1 + std::sin(8 * std::atan(1.0) * static_cast<double>(i + 1) / (points + 1)) / 2;
        return y;
    }

    template <class In, class Out, class Time>
    void operator()(const In& y, Out& rate, const Time& /*t*/) const {
        constexpr double diffusion = 0.02 * (points + 1) * (points + 1);
        for (std::size_t i = 0; i < 2 * points; i += 2) {
            const bool is_first = i == 0;
            const bool is_last = i + 2 == 2 * points;
            const double u = y[i];
            const double v = y[i + 1];
            rate[i] = 1 + u * u * v - 4 * u +
                      diffusion * ((is_first ? 1 : y[i - 2]) - 2 * u + (is_last ? 1 : y[i + 2]));
            rate[i + 1] =
                3 * u - u * u * v +
                diffusion * ((is_first ? 3 : y[i - 1]) - 2 * v + (is_last ? 3 : y[i + 3]));
        }
    }
};

/// Zeeman's model of a nerve impulse, on a ring of 32 cells.
struct cusp {
    static constexpr const char* name = "CUSP";
    static constexpr double end = 1.1;
    static constexpr double least_scale = 1;
    static constexpr std::size_t cells = 32, stride = 8;
    static constexpr std::array answer{-1.335038235173364, 2.603037671957832,  1.516881284521938,
                                       -0.192671593795137, -0.190604748914753, 1.185589061664514,
                                       1.239043542405442,  -2.576413161518578, -1.473056296837722,
                                       1.434154221021214,  -0.019980596158691, -1.223845158570814};

    static std::vector<double> start() {
        std::vector<double> y;
        for (std::size_t i = 1; i <= cells; ++i) {
            const double angle = 8 * std::atan(1.0) * static_cast<double>(i) / cells;
            y.insert(y.end(), {0, -2 * std::cos(angle), 2 * std::sin(angle)});
        }
        return y;
    }

    template <class In, class Out, class Time>
    void operator()(const In& y, Out& rate, const Time& /*t*/) const {
        constexpr std::size_t size = 3 * cells;
        const auto diffusion = [&](std::size_t i) {
            return cells * cells / 144.0 *
                   (y[(i + size - 3) % size] - 2 * y[i] + y[(i + 3) % size]);
        };
        for (std::size_t i = 0; i < size; i += 3) {
            const double x = y[i];
            const double a = y[i + 1];
            const double b = y[i + 2];
            const double u = (x - 0.7) * (x - 1.3);
            const double v = u / (u + 0.1);
            rate[i] = -1e4 * (x * x * x + a * x + b) + diffusion(i);
            rate[i + 1] = b + 0.07 * v + diffusion(i + 1);
            rate[i + 2] = (1 - a * a) * b - a - 0.4 * x + 0.035 * v + diffusion(i + 2);
        }
    }
};

} // namespace problems
