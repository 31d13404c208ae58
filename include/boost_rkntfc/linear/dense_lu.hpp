#pragma once

#include <boost_rkntfc/linear/jacobians.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Gaussian elimination with row pivoting, a column at a time.
template <class Scalar>
class dense_lu {
public:
    /// False if the matrix is singular.
    bool factorize(const shifted_matrix<Scalar>& matrix) {
        size_ = matrix.jacobian.size();
        factors_.assign(size_ * size_, 0);
        pivots_.resize(size_);
        std::iota(rows_.begin(), rows_.end(), std::size_t{0});
        for (std::size_t j = 0; j < size_; ++j) {
            Scalar* const x = column(j);
            matrix.for_each_term(j, [&](std::size_t i, const Scalar& term) { x[i] += term; });
            eliminate(x, j);
            std::size_t best = j;
            for (std::size_t i = j + 1; i < size_; ++i)
                best = pivot_size(x[i]) > pivot_size(x[best]) ? i : best;
            if (!std::isnormal(pivot_size(x[best])))
                return false;
            pivots_[j] = best;
            if (is_small())
                std::swap(rows_[j], rows_[best]);
            for (std::size_t k = 0; best != j && k <= j; ++k)
                std::swap(column(k)[j], column(k)[best]);
            x[j] = 1.0 / x[j];
            for (std::size_t i = j + 1; i < size_; ++i)
                x[i] = product(x[i], x[j]);
        }
        return true;
    }

    void solve(Scalar* x) const {
        eliminate(x, size_);
        for (std::size_t k = size_; k-- > 0;) {
            const Scalar* const upper = column(k);
            const Scalar known = x[k] = product(x[k], upper[k]);
            for (std::size_t i = 0; i < k; ++i)
                x[i] -= product(upper[i], known);
        }
    }

    [[nodiscard]] bool is_small() const { return size_ > 0 && size_ <= small_size; }

    /// As `shifted_lu::solve`, for a matrix that `is_small`.
    template <std::size_t Size = 1, class Right>
    void solve_small(Scalar* x, std::size_t count, Right right) const {
        if constexpr (Size < small_size)
            if (Size < size_)
                return solve_small<Size + 1>(x, count, right);
        for (std::size_t first = 0; first < count * Size; first += Size) {
            std::array<Scalar, Size> y{};
            BOOST_RKNTFC_UNROLL
            for (std::size_t i = 0; i < Size; ++i) {
                y[i] = right(first + rows_[i]);
                BOOST_RKNTFC_UNROLL
                for (std::size_t k = 0; k < i; ++k)
                    y[i] -= product(factors_[k * Size + i], y[k]);
            }
            BOOST_RKNTFC_UNROLL
            for (std::size_t done = 0; done < Size; ++done) {
                const std::size_t i = Size - 1 - done;
                BOOST_RKNTFC_UNROLL
                for (std::size_t k = Size - 1; k > i; --k)
                    y[i] -= product(factors_[k * Size + i], y[k]);
                x[first + i] = y[i] = product(y[i], factors_[i * Size + i]);
            }
        }
    }

private:
    /// Up to this size a column stays in registers. Loops, and the wait for a vector load of
    /// entries just stored one by one, would cost more than the arithmetic.
    static constexpr std::size_t small_size = 6 * sizeof(double) / sizeof(Scalar);

    Scalar* column(std::size_t j) { return &factors_[j * size_]; }
    [[nodiscard]] const Scalar* column(std::size_t j) const { return &factors_[j * size_]; }

    /// Applies the first `count` pivots and columns of L to x. Four columns at a time read and
    /// write x a quarter as often.
    BOOST_NOINLINE void eliminate(Scalar* x, std::size_t count) const {
        for (std::size_t k = 0; k < count; ++k)
            std::swap(x[k], x[pivots_[k]]);
        for (std::size_t first = 0; first < count; first += 4) {
            const std::size_t end = first + 4 <= count ? first + 4 : size_;
            for (std::size_t k = first; k < std::min(end, count); ++k) {
                const Scalar known = x[k];
                for (std::size_t i = k + 1; i < end; ++i)
                    x[i] -= product(column(k)[i], known);
            }
            if (end == size_)
                return;
            const Scalar* const lower = column(first);
            const Scalar a = x[first], b = x[first + 1], c = x[first + 2], d = x[first + 3];
            for (std::size_t i = end, n = size_; i < n; ++i)
                x[i] -= (product(lower[i], a) + product(lower[n + i], b)) +
                        (product(lower[2 * n + i], c) + product(lower[3 * n + i], d));
        }
    }

    std::size_t size_ = 0;
    /// L below the diagonal, U above it, and the pivots' reciprocals on it.
    std::vector<Scalar> factors_;
    std::vector<std::size_t> pivots_;
    /// A small matrix's rows in the order that the pivots leave.
    std::array<std::size_t, small_size> rows_{};
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
