#pragma once

#include <boost_rkntfc/method/small_matrix.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

namespace boost_rkntfc::detail {

/// The real Schur form A = basis * triangle * basis^T, whose diagonal has a 2 x 2 block for each
/// pair of complex eigenvalues. It is the plain QR algorithm with explicit shifts, which is quick
/// enough for a method's few terms. Eigen's RealSchur would add half to the compile time of a
/// program.
class real_schur {
    using matrix = small_matrix<double>;

public:
    real_schur() = default;

    BOOST_RKNTFC_COLD explicit real_schur(const matrix& a)
        : triangle_(a), basis_(matrix::identity(a.rows())),
          negligible_(round_off * a.largest_entry()) {
        for (std::size_t end = a.rows(), sweeps = 0; end > 1;) {
            const std::size_t i = end - 2;
            const std::size_t j = end - 1;
            const double mean = (triangle_(i, i) + triangle_(j, j)) / 2;
            const double gap = triangle_(j, j) - mean;
            const double discriminant = gap * gap + triangle_(i, j) * triangle_(j, i);
            if (splits_off(j, end))
                end = j;
            else if (discriminant < 0 && splits_off(i, end))
                end = i;
            else if (++sweeps > most_sweeps * a.rows())
                return;
            else if (discriminant < 0)
                sweep(shifted(mean, end) * shifted(mean, end) +
                      -discriminant * matrix::identity(end));
            else
                sweep(shifted(mean + std::copysign(std::sqrt(discriminant), gap), end));
        }
        is_found_ = true;
    }

    [[nodiscard]] bool is_found() const { return is_found_; }
    [[nodiscard]] const matrix& triangle() const { return triangle_; }
    [[nodiscard]] const matrix& basis() const { return basis_; }

private:
    /// What a sweep's rotations leave, as a part of the largest entry.
    static constexpr double round_off = 1e-15;
    /// For each eigenvalue. Three or four are usual.
    static constexpr std::size_t most_sweeps = 100;

    /// Whether the rows from `first` to `end` vanish left of their block. If so it clears them
    /// there.
    bool splits_off(std::size_t first, std::size_t end) {
        for (const bool clears : {false, true}) {
            for (std::size_t i = first; i < end; ++i) {
                for (std::size_t j = 0; j < first; ++j) {
                    if (clears)
                        triangle_(i, j) = 0;
                    else if (!(std::abs(triangle_(i, j)) <= negligible_))
                        return false;
                }
            }
        }
        return true;
    }

    [[nodiscard]] BOOST_RKNTFC_COLD matrix shifted(double shift, std::size_t size) const {
        matrix corner(size, size);
        for (std::size_t i = 0; i < size; ++i)
            for (std::size_t j = 0; j < size; ++j)
                corner(i, j) = triangle_(i, j) - (i == j ? shift : 0);
        return corner;
    }

    /// Makes `target` triangular by plane rotations, and turns the basis by the same ones.
    BOOST_RKNTFC_COLD void sweep(matrix target) {
        for (std::size_t j = 0; j < target.rows(); ++j) {
            for (std::size_t i = j + 1; i < target.rows(); ++i) {
                const double length = std::hypot(target(j, j), target(i, j));
                if (length == 0)
                    continue;
                const double c = target(j, j) / length;
                const double s = target(i, j) / length;
                const auto rotate = [&](double& x, double& y) {
                    y = c * y - s * std::exchange(x, c * x + s * y);
                };
                for (std::size_t k = 0; k < target.rows(); ++k)
                    rotate(target(j, k), target(i, k));
                for (std::size_t k = 0; k < triangle_.rows(); ++k)
                    rotate(triangle_(j, k), triangle_(i, k));
                for (std::size_t k = 0; k < triangle_.rows(); ++k) {
                    rotate(triangle_(k, j), triangle_(k, i));
                    rotate(basis_(k, j), basis_(k, i));
                }
            }
        }
    }

    matrix triangle_, basis_;
    double negligible_ = 0;
    bool is_found_ = false;
};

} // namespace boost_rkntfc::detail
