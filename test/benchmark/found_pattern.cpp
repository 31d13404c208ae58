// What it costs to have the Jacobian's pattern found, beside giving it.

#include "problems/timing.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <cstdio>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using field = std::vector<double>;

/// Heat in a grid of these sides, whose edges are cold.
struct heat {
    std::size_t width, height;

    void operator()(const field& u, field& rate, double /*t*/) const {
        const auto scale = static_cast<double>((width + 1) * (width + 1));
        for (std::size_t i = 0; i < u.size(); ++i) {
            const std::size_t x = height > 1 ? i % width : i;
            double sum = (x > 0 ? u[i - 1] : 0) - 2 * u[i] + (x + 1 < width ? u[i + 1] : 0);
            if (height > 1)
                sum += (i >= width ? u[i - width] : 0) - 2 * u[i] +
                       (i + width < u.size() ? u[i + width] : 0);
            rate[i] = scale * sum;
        }
    }

    [[nodiscard]] Eigen::SparseMatrix<double> pattern() const {
        const auto size = static_cast<int>(width * height);
        std::vector<Eigen::Triplet<double>> entries;
        for (int i = 0; i < size; ++i)
            for (const int offset : {0, 1, -1, static_cast<int>(width), -static_cast<int>(width)})
                if (i + offset >= 0 && i + offset < size)
                    entries.emplace_back(i, i + offset, 1);
        Eigen::SparseMatrix<double> matrix(size, size);
        matrix.setFromTriplets(entries.begin(), entries.end());
        return matrix;
    }

    [[nodiscard]] field start() const {
        const auto arch = [](std::size_t i, std::size_t points) {
            const double x = static_cast<double>(i + 1) / static_cast<double>(points + 1);
            return 4 * x * (1 - x);
        };
        field u(width * height);
        for (std::size_t i = 0; i < u.size(); ++i)
            u[i] = arch(i % width, width) * arch(i / width, height);
        return u;
    }
};

template <class System>
double seconds(const System& system, const field& start) {
    return problems::best_seconds(
        [&] {
            field u = start;
            odeint::integrate_adaptive(
                odeint::make_controlled(1e-6, 1e-6, rk::first_order_tfc<field>{}), system, u, 0.0,
                0.1, 1e-4);
        },
        0.2);
}

} // namespace

int main() {
    std::puts("| grid | pattern given, ms | found, ms | ratio |\n|---|---|---|---|");
    for (const heat& grid :
         {heat{400, 1}, heat{1000, 1}, heat{10000, 1}, heat{100000, 1}, heat{100, 100}}) {
        const double given = seconds(rk::with_sparsity(grid, grid.pattern()), grid.start());
        const double found = seconds(grid, grid.start());
        std::printf("| %zu x %zu | %.3g | %.3g | %.2f |\n", grid.width, grid.height, 1e3 * given,
                    1e3 * found, found / given);
    }
}
