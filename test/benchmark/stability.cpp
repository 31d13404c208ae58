// The factor by which a step can multiply the solution of q'' = -omega^2 q, as CSV.

#include "problems/kepler.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cmath>
#include <cstdio>

namespace {

namespace rk = boost_rkntfc;
using problems::plane;

template <class Method>
void print(const char* name) {
    for (int n = 0; n <= 3000; ++n) {
        const double h_omega = std::pow(10, n / 1000.0);
        problems::plane_state x{{1, 0}, {0, 1}};
        rk::rkn_tfc<plane, Method, rk::newton<>>{}.do_step(
            [](const plane& q, plane& a) {
                a = {-q[0], -q[1]};
            },
            x, 0, h_omega);
        // The step's matrix has determinant 1, so its trace gives its eigenvalues.
        const double half_trace = std::max(1.0, std::abs(x.first[0] + x.second[1]) / 2);
        std::printf("\"%s\",%.5g,%.5g\n", name, h_omega,
                    half_trace + std::sqrt(half_trace * half_trace - 1));
    }
}

} // namespace

int main() {
    print<rk::fourier<4, 2>>("fourier<4,2>");
    print<rk::fourier<8, 8>>("fourier<8,8>");
    print<rk::gauss<8>>("gauss<8>");
}
