#pragma once

#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/linear/storage.hpp>

#include <cmath>
#include <complex>
#include <cstddef>
#include <utility>
#include <vector>

namespace boost_rkntfc::detail {

/// For a few unknowns the overhead of two triangular solves outweighs their arithmetic, so the
/// matrix is inverted, by Gauss-Jordan elimination with row pivoting.
template <class Scalar>
class shifted_lu<tiny, Scalar> {
public:
    /// False if the matrix is singular.
    bool factorize(scratch& /*store*/, Scalar a, const Eigen::MatrixXd& A, Scalar b,
                   const Eigen::MatrixXd& B) {
        size_ = A.rows();
        inverse_.resize(size_, size_);
        pivots_.resize(size_);
        for (Eigen::Index i = 0; i < size_; ++i)
            for (Eigen::Index j = 0; j < size_; ++j)
                inverse_(i, j) =
                    (i == j ? 1.0 : 0.0) - a * A(i, j) - b * (B.size() > 0 ? B(i, j) : 0.0);
        for (Eigen::Index k = 0; k < size_; ++k)
            if (!eliminate(k))
                return false;
        for (Eigen::Index k = size_; k-- > 0;)
            for (Eigen::Index i = 0; i < size_; ++i)
                std::swap(inverse_(i, k), inverse_(i, pivots_(k)));
        return true;
    }

    void solve(dense::matrix<Scalar>& columns) {
        product_.resize(size_, columns.cols());
        for (Eigen::Index j = 0; j < columns.cols(); ++j) {
            for (Eigen::Index i = 0; i < size_; ++i) {
                Scalar sum = times(inverse_(i, 0), columns(0, j));
                for (Eigen::Index k = 1; k < size_; ++k)
                    sum += times(inverse_(i, k), columns(k, j));
                product_(i, j) = sum;
            }
        }
        columns.swap(product_);
    }

private:
    /// Without the standard product's care for infinities, which keeps it from being inlined.
    static Scalar times(const Scalar& a, const Scalar& b) {
        if constexpr (std::is_floating_point_v<Scalar>)
            return a * b;
        else
            return {a.real() * b.real() - a.imag() * b.imag(),
                    a.real() * b.imag() + a.imag() * b.real()};
    }

    /// Column k of the matrix gives way to that of the inverse.
    bool eliminate(Eigen::Index k) {
        Eigen::Index best = k;
        for (Eigen::Index i = k + 1; i < size_; ++i)
            best = pivot_size(inverse_(i, k)) > pivot_size(inverse_(best, k)) ? i : best;
        if (!std::isnormal(pivot_size(inverse_(best, k))))
            return false;
        pivots_(k) = best;
        for (Eigen::Index j = 0; j < size_; ++j)
            std::swap(inverse_(k, j), inverse_(best, j));
        const Scalar reciprocal = 1.0 / std::exchange(inverse_(k, k), 1.0);
        for (Eigen::Index j = 0; j < size_; ++j)
            inverse_(k, j) = times(inverse_(k, j), reciprocal);
        for (Eigen::Index i = 0; i < size_; ++i) {
            if (i == k)
                continue;
            const Scalar factor = std::exchange(inverse_(i, k), 0.0);
            for (Eigen::Index j = 0; j < size_; ++j)
                inverse_(i, j) -= times(factor, inverse_(k, j));
        }
        return true;
    }

    Eigen::Index size_ = 0;
    dense::matrix<Scalar> inverse_, product_;
    Eigen::Matrix<Eigen::Index, Eigen::Dynamic, 1> pivots_;
};

} // namespace boost_rkntfc::detail
