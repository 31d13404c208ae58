#pragma once

#include <boost/math/constants/constants.hpp>

#include <Eigen/Core>

#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

/// Systems q'' = g - M q with a diagonal M. Each is g, and `squares()` is M's diagonal.
namespace problems {

/// The Fermi-Pasta-Ulam chain of Hairer, Lubich and Wanner, in which soft and stiff springs
/// alternate. The three stiff springs' places come first, and then their stretches.
struct stiff_chain {
    using coor = std::array<double, 6>;
    double omega = 200;

    [[nodiscard]] std::pair<coor, coor> start() const {
        return {{1, 0, 0, 1 / omega, 0, 0}, {1, 0, 0, 1, 0, 0}};
    }

    [[nodiscard]] Eigen::VectorXd squares() const {
        return omega * omega * Eigen::VectorXd{{0, 0, 0, 1, 1, 1}};
    }

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        const auto cube = [](const auto& stretch) { return stretch * stretch * stretch; };
        const std::array tension{cube(q[0] - q[3]), cube(q[1] - q[4] - q[0] - q[3]),
                                 cube(q[2] - q[5] - q[1] - q[4]), cube(-q[2] - q[5])};
        for (std::size_t i = 0; i < 3; ++i) {
            a[i] = tension[i + 1] - tension[i];
            a[i + 3] = tension[i + 1] + tension[i];
        }
    }
};

/// u_tt = u_xx - u - u^3 on [0, pi] with fixed ends, in sine modes. The cube is taken on a grid.
/// The number of modes must be a power of two.
class klein_gordon {
public:
    using coor = std::vector<double>;

    explicit klein_gordon(std::size_t modes) : modes_(modes), secants_(2 * modes) {
        for (std::size_t n = 2; n <= modes; n *= 2)
            for (std::size_t j = 0; j < n / 2; ++j)
                secants_[n + j] =
                    0.5 / std::cos(boost::math::double_constants::half_pi *
                                   static_cast<double>(2 * j + 1) / static_cast<double>(n));
    }

    [[nodiscard]] std::pair<coor, coor> start() const {
        std::pair x{coor(modes_), coor(modes_)};
        x.first[0] = 1;
        x.first[1] = 0.3;
        return x;
    }

    [[nodiscard]] Eigen::VectorXd squares() const {
        const auto size = static_cast<Eigen::Index>(modes_);
        return Eigen::ArrayXd::LinSpaced(size, 1, static_cast<double>(size)).square() + 1;
    }

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using value = typename Coor::value_type;
        const std::size_t grid = 2 * modes_;
        thread_local std::vector<value> u, work;
        u.assign(grid, value(0));
        work.resize(2 * grid);
        std::copy(q.begin(), q.end(), u.begin() + 1);
        sine_transform(u.data(), work.data(), grid);
        for (value& each : u)
            each = each * each * each;
        sine_transform(u.data(), work.data(), grid);
        for (std::size_t k = 0; k < modes_; ++k)
            a[k] = (-2 / static_cast<double>(grid)) * u[k + 1];
    }

private:
    /// x_j becomes the sum of x_k sin(pi j k / n), for 0 < j, k < n. The sums over even and over
    /// odd j are transforms of half the size.
    template <class Value>
    void sine_transform(Value* x, Value* work, std::size_t n) const {
        const std::size_t half = n / 2;
        if (n <= 2)
            return;
        Value* const even = work;
        Value* const odd = work + half;
        for (std::size_t k = 1; k < half; ++k) {
            even[k] = x[k] - x[n - k];
            odd[half - k] = x[k] + x[n - k];
        }
        odd[0] = x[half];
        sine_transform(even, work + n, half);
        cosine_transform(odd, work + n, half);
        for (std::size_t j = 0; j < half; ++j) {
            x[2 * j] = j > 0 ? even[j] : Value(0);
            x[2 * j + 1] = j % 2 == 0 ? odd[j] : -odd[j];
        }
    }

    /// x_j becomes the sum of x_k cos(pi (j + 1/2) k / n), for 0 <= j, k < n (Lee's algorithm).
    template <class Value>
    void cosine_transform(Value* x, Value* work, std::size_t n) const {
        const std::size_t half = n / 2;
        if (n == 2) {
            const Value turned = secants_[2] * x[1];
            x[1] = x[0] - turned;
            x[0] += turned;
            return;
        }
        for (std::size_t k = 0; k < half; ++k) {
            work[k] = x[2 * k];
            work[half + k] = k > 0 ? x[2 * k + 1] + x[2 * k - 1] : x[1];
        }
        cosine_transform(work, x, half);
        cosine_transform(work + half, x, half);
        for (std::size_t j = 0; j < half; ++j) {
            const Value turned = secants_[n + j] * work[half + j];
            x[j] = work[j] + turned;
            x[n - 1 - j] = work[j] - turned;
        }
    }

    std::size_t modes_;
    /// Entry n + j is 1 / (2 cos(pi (j + 1/2) / n)).
    std::vector<double> secants_;
};

} // namespace problems
