#pragma once

#include <boost_rkntfc/method/small_matrix.hpp>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The real Schur form A = basis * triangle * basis^T of a small matrix, by reduction to Hessenberg
/// form and Francis's double-shift QR iteration. The triangle's diagonal has a 2 x 2 block for each
/// pair of complex eigenvalues. Eigen's RealSchur would add half to the compile time of a program.
class real_schur {
    using matrix = small_matrix<double>;

public:
    real_schur() = default;

    BOOST_RKNTFC_COLD explicit real_schur(const matrix& a)
        : triangle_(a), basis_(matrix::identity(a.rows())),
          round_off_(std::numeric_limits<double>::epsilon() * a.largest_entry()) {
        iterate();
    }

    [[nodiscard]] bool is_found() const { return is_found_; }
    [[nodiscard]] const matrix& triangle() const { return triangle_; }
    [[nodiscard]] const matrix& basis() const { return basis_; }

    /// The eigenvalues alone, which cost less. `fill(a)` sets the entries of a matrix of zeros. Of
    /// a conjugate pair only one is given, and any that do not converge are left out.
    template <class Fill>
    const std::vector<std::complex<double>>& eigenvalues(std::size_t size, Fill fill) {
        triangle_.assign_zeros(size);
        basis_.assign_zeros(0);
        fill(triangle_);
        balance();
        iterate();
        return found_;
    }

    /// The error that rounding causes in a well-conditioned eigenvalue.
    [[nodiscard]] double round_off() const { return round_off_; }

private:
    /// For each eigenvalue. Two or three are usual.
    static constexpr std::size_t most_sweeps = 30;
    /// A shift that is off once in this many sweeps breaks the cycles of symmetric matrices.
    static constexpr std::size_t sweeps_a_nudge = 10;

    BOOST_NOINLINE void iterate() {
        matrix& a = triangle_;
        const std::size_t size = a.rows();
        reflector_.resize(size);
        found_.clear();
        found_.reserve(size);
        for (std::size_t j = 0; j + 2 < size; ++j)
            clear_below(j + 1, size, 0, size);
        std::size_t end = size;
        for (std::size_t sweeps = 0; end > 0 && sweeps < most_sweeps * size;) {
            std::size_t first = end - 1;
            while (first > 0 && !(std::abs(a(first, first - 1)) <= round_off_))
                --first;
            if (first > 0)
                a(first, first - 1) = 0;
            if (first + 1 == end) {
                --end;
                found_.emplace_back(a(end, end));
                continue;
            }
            const double mean = (a(end - 2, end - 2) + a(end - 1, end - 1)) / 2;
            const double gap = a(end - 1, end - 1) - mean;
            const double discriminant = gap * gap + a(end - 2, end - 1) * a(end - 1, end - 2);
            if (first + 2 < end) {
                const bool nudges = ++sweeps % sweeps_a_nudge == 0;
                sweep(first, end, mean + (nudges ? std::abs(a(end - 1, end - 2)) : 0),
                      discriminant);
            } else if (discriminant < 0) {
                found_.emplace_back(mean, std::sqrt(-discriminant));
                end = first;
            } else {
                // Two real eigenvalues part when an eigenvector becomes the first axis.
                reflector_[first] = -gap - std::copysign(std::sqrt(discriminant), gap);
                reflector_[first + 1] = a(first + 1, first);
                reflect(first, end, first, end);
                a(first + 1, first) = 0;
            }
        }
        is_found_ = end == 0;
    }

    /// Scales rows and columns to like sizes, so that the units of the unknowns do not matter.
    void balance() {
        matrix& a = triangle_;
        for (int round = 0; round < 2; ++round) {
            round_off_ = 0;
            for (std::size_t k = 0; k < a.rows(); ++k) {
                double row = 0;
                double column = 0;
                for (std::size_t j = 0; j < a.rows(); ++j) {
                    row += j == k ? 0 : std::abs(a(k, j));
                    column += j == k ? 0 : std::abs(a(j, k));
                }
                // If either is zero, the other does not affect the eigenvalues.
                const double factor = row > 0 && column > 0 ? std::sqrt(row / column) : 0;
                const double inverse = factor > 0 ? 1 / factor : 0;
                for (std::size_t j = 0; j < a.rows(); ++j) {
                    a(k, j) *= j == k ? 1 : inverse;
                    a(j, k) *= j == k ? 1 : factor;
                }
                round_off_ = std::max(round_off_, std::numeric_limits<double>::epsilon() *
                                                      (std::abs(a(k, k)) + column * factor));
            }
        }
    }

    /// Zeroes column `row - 1` between `row` and `row_end`, in the block from `first` to `end`.
    void clear_below(std::size_t row, std::size_t row_end, std::size_t first, std::size_t end) {
        for (std::size_t i = row; i < row_end; ++i)
            reflector_[i] = triangle_(i, row - 1);
        reflect(row, row_end, first, end);
        for (std::size_t i = row + 1; i < row_end; ++i)
            triangle_(i, row - 1) = 0;
    }

    /// The similarity by the reflection that takes `reflector_`, from `row` to `row_end`, to its
    /// first axis.
    BOOST_NOINLINE void reflect(std::size_t row, std::size_t row_end, std::size_t first,
                                std::size_t end) {
        matrix& a = triangle_;
        double* const u = reflector_.data();
        double square = 0;
        for (std::size_t i = row + 1; i < row_end; ++i)
            square += u[i] * u[i];
        if (square == 0)
            return;
        const double length = std::copysign(std::sqrt(square + u[row] * u[row]), u[row]);
        u[row] += length;
        const double factor = 1 / (length * u[row]);
        const auto apply = [&](double* x, std::size_t stride) {
            double sum = 0;
            for (std::size_t i = row; i < row_end; ++i)
                sum += u[i] * x[i * stride];
            for (std::size_t i = row; i < row_end; ++i)
                x[i * stride] -= factor * sum * u[i];
        };
        // The eigenvalues do not depend on what lies beside the block.
        const bool is_whole = basis_.rows() > 0;
        for (std::size_t j = row > first ? row - 1 : first; j < (is_whole ? a.rows() : end); ++j)
            apply(&a(0, j), a.rows());
        for (std::size_t i = is_whole ? 0 : first; i < std::min(end, row_end + 1); ++i)
            apply(&a(i, 0), 1);
        for (std::size_t i = 0; i < basis_.rows(); ++i)
            apply(&basis_(i, 0), 1);
    }

    /// With the shifts mean +- sqrt(discriminant).
    void sweep(std::size_t first, std::size_t end, double mean, double discriminant) {
        matrix& a = triangle_;
        const double corner = a(first, first) - mean;
        const double below = a(first + 1, first);
        reflector_[first] = corner * corner - discriminant + a(first, first + 1) * below;
        reflector_[first + 1] = below * (corner + a(first + 1, first + 1) - mean);
        reflector_[first + 2] = below * a(first + 2, first + 1);
        reflect(first, first + 3, first, end);
        for (std::size_t row = first + 1; row + 1 < end; ++row)
            clear_below(row, std::min(row + 3, end), first, end);
    }

    /// The basis is empty if only the eigenvalues are wanted.
    matrix triangle_, basis_;
    double round_off_ = 0;
    bool is_found_ = false;
    std::vector<double> reflector_;
    std::vector<std::complex<double>> found_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
