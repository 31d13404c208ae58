#pragma once

#include <cmath>
#include <random>

/// The same numbers from every standard library.
class dice {
public:
    explicit dice(unsigned seed) : bits_(seed) {}

    double between(double low, double high) {
        return low + (high - low) * std::ldexp(static_cast<double>(bits_()), -32);
    }
    double decades(double low, double high) { return std::pow(10.0, between(low, high)); }
    int power_of_two(int low, int high) { return 1 << static_cast<int>(between(low, high + 1)); }

private:
    std::mt19937 bits_;
};
