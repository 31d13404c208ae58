#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <vector>

namespace boost_rkntfc::detail {

/// The eigenvalues of a small real matrix, by balancing, reduction to Hessenberg form and Francis's
/// double-shift QR iteration. Eigen's solver would add half to the compile time of a program.
class eigenvalue_finder {
public:
    /// Starts a matrix of zeros.
    void resize(std::size_t size) {
        size_ = size;
        entries_.assign(size * size, 0);
        reflector_.resize(size);
    }

    double& operator()(std::size_t i, std::size_t j) { return entries_[i * size_ + j]; }

    /// Destroys the matrix, and gives one of each conjugate pair. Any that do not converge are left
    /// out.
    BOOST_NOINLINE const std::vector<std::complex<double>>& find() {
        auto& a = *this;
        found_.clear();
        found_.reserve(size_);
        balance();
        for (std::size_t j = 0; j + 2 < size_; ++j)
            clear_below(j + 1, size_, 0, size_);
        for (std::size_t end = size_, sweeps = 0; end > 0 && sweeps < most_sweeps * size_;) {
            std::size_t first = end - 1;
            while (first > 0 && !(std::abs(a(first, first - 1)) <= round_off_))
                --first;
            if (first + 1 == end) {
                --end;
                found_.emplace_back(a(end, end));
                continue;
            }
            const double mean = (a(end - 2, end - 2) + a(end - 1, end - 1)) / 2;
            const double gap = a(end - 1, end - 1) - mean;
            const double discriminant = gap * gap + a(end - 2, end - 1) * a(end - 1, end - 2);
            if (first + 2 < end) {
                // A shift that is off now and then breaks the cycles of symmetric matrices.
                const double nudge = ++sweeps % 10 == 0 ? std::abs(a(end - 1, end - 2)) : 0;
                sweep(first, end, mean + nudge, discriminant);
                continue;
            }
            const double root = std::sqrt(std::abs(discriminant));
            if (discriminant < 0) {
                found_.emplace_back(mean, root);
            } else {
                found_.emplace_back(mean + root);
                found_.emplace_back(mean - root);
            }
            end = first;
        }
        return found_;
    }

    /// The error that rounding causes in a well-conditioned eigenvalue.
    [[nodiscard]] double round_off() const { return round_off_; }

private:
    /// For each eigenvalue. Two or three are usual.
    static constexpr std::size_t most_sweeps = 30;

    /// Scales rows and columns to like sizes, so that the units of the unknowns do not matter.
    void balance() {
        auto& a = *this;
        for (int round = 0; round < 2; ++round) {
            round_off_ = 0;
            for (std::size_t k = 0; k < size_; ++k) {
                double row = 0;
                double column = 0;
                for (std::size_t j = 0; j < size_; ++j) {
                    row += j == k ? 0 : std::abs(a(k, j));
                    column += j == k ? 0 : std::abs(a(j, k));
                }
                // If either is zero, the other does not affect the eigenvalues.
                const double factor = row > 0 && column > 0 ? std::sqrt(row / column) : 0;
                const double inverse = factor > 0 ? 1 / factor : 0;
                for (std::size_t j = 0; j < size_; ++j) {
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
            reflector_[i] = (*this)(i, row - 1);
        reflect(row, row_end, first, end);
    }

    /// The similarity by the reflection that takes `reflector_`, from `row` to `row_end`, to its
    /// first axis.
    BOOST_NOINLINE void reflect(std::size_t row, std::size_t row_end, std::size_t first,
                                std::size_t end) {
        auto& a = *this;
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
        for (std::size_t j = row > first ? row - 1 : first; j < end; ++j)
            apply(&a(0, j), size_);
        for (std::size_t i = first; i < std::min(end, row_end + 1); ++i)
            apply(&a(i, 0), 1);
    }

    /// With the shifts mean +- sqrt(discriminant).
    void sweep(std::size_t first, std::size_t end, double mean, double discriminant) {
        auto& a = *this;
        const double corner = a(first, first) - mean;
        const double below = a(first + 1, first);
        reflector_[first] = corner * corner - discriminant + a(first, first + 1) * below;
        reflector_[first + 1] = below * (corner + a(first + 1, first + 1) - mean);
        reflector_[first + 2] = below * a(first + 2, first + 1);
        reflect(first, first + 3, first, end);
        for (std::size_t row = first + 1; row + 1 < end; ++row)
            clear_below(row, std::min(row + 3, end), first, end);
    }

    std::size_t size_ = 0;
    double round_off_ = 0;
    std::vector<double> entries_, reflector_;
    std::vector<std::complex<double>> found_;
};

} // namespace boost_rkntfc::detail
