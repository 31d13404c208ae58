// The outer solar system's energy error over 1e8 days, as CSV.

#include "energy_drift.hpp"

#include <cstdio>

namespace {

namespace rk = boost_rkntfc;

template <class Method>
void print(const char* name, int runs, const rk::options& settings = {}) {
    for (const auto& at : benchmark::energy_drift<Method>(
             runs, 200, {500, 1581, 5000, 15811, 50000, 158114, 500000}, settings))
        std::printf("\"%s\",%d,%.4g,%.3e,%.3e,%.3e\n", name, runs, at.days, at.mean,
                    at.standard_error, at.rms);
}

} // namespace

int main() {
    print<rk::fourier<8, 8>>("fourier<8,8>", 64);
    print<rk::gauss<8>>("gauss<8>", 64);
    rk::options early;
    early.tolerance = 2e-16;
    print<rk::fourier<8, 8>>("fourier<8,8> with tolerance 2e-16", 8, early);
}
