// The factor by which a step can multiply the solution of q'' = -omega^2 q, as CSV.

#include <boost_rkntfc/rkntfc.hpp>

#include <cmath>
#include <cstdio>

namespace {

namespace rk = boost_rkntfc;

template <class Method>
void print(const char* name) {
    for (int n = 0; n <= 3000; ++n) {
        const double h_omega = std::pow(10, n / 1000.0);
        std::printf("\"%s\",%.5g,%.5g\n", name, h_omega,
                    rk::detail::amplification<double, Method>(h_omega));
    }
}

} // namespace

int main() {
    print<rk::fourier<4, 2>>("fourier<4,2>");
    print<rk::fourier<8, 8>>("fourier<8,8>");
    print<rk::gauss<8>>("gauss<8>");
}
