#pragma once

#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/linear/storage.hpp>

#include <cmath>
#include <complex>
#include <cstddef>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_rkntfc::detail {

/// Left-looking elimination with row pivoting, on Eigen's matrix-vector kernels. PartialPivLU's
/// blocked kernels allocate at each factorisation, and add a quarter to a program's compile time.
template <class Scalar>
class shifted_lu<dense, Scalar> {
    using matrix = dense::matrix<Scalar>;
    using vector = Eigen::Map<Eigen::Matrix<Scalar, Eigen::Dynamic, 1>>;

public:
    /// False if the matrix is singular.
    bool factorize(scratch& /*store*/, Scalar a, const Eigen::MatrixXd& A, Scalar b,
                   const Eigen::MatrixXd& B) {
        const Eigen::Index size = A.rows();
        lu_.resize(size, size);
        pivots_.resize(static_cast<std::size_t>(size));
        for (Eigen::Index j = 0; j < size; ++j)
            for (Eigen::Index i = 0; i < size; ++i)
                lu_(i, j) = (i == j ? 1.0 : 0.0) - a * A(i, j) - b * (B.size() > 0 ? B(i, j) : 0.0);
        for (Eigen::Index j = 0; j < size; ++j)
            if (!eliminate(j))
                return false;
        if (size <= largest_inverse)
            invert();
        return true;
    }

    /// In place, a column at a time, so that nothing is allocated.
    void solve(matrix& columns) {
        if (lu_.rows() <= largest_inverse)
            return multiply_by_inverse(columns);
        for (Eigen::Index j = 0; j < columns.cols(); ++j)
            substitute(&columns(0, j));
    }

private:
    /// Up to this size the overhead of two triangular solves outweighs their arithmetic.
    static constexpr Eigen::Index largest_inverse = 12;

    static double weight(const Scalar& entry) {
        return std::abs(std::real(entry)) + std::abs(std::imag(entry));
    }

    /// Without the standard product's care for infinities, which keeps it from being inlined.
    static Scalar times(const Scalar& a, const Scalar& b) {
        if constexpr (std::is_floating_point_v<Scalar>)
            return a * b;
        else
            return {a.real() * b.real() - a.imag() * b.imag(),
                    a.real() * b.imag() + a.imag() * b.real()};
    }

    bool eliminate(Eigen::Index j) {
        const Eigen::Index size = lu_.rows();
        vector above(&lu_(0, j), j);
        vector below(&lu_(j, j), size - j);
        solve_lower(above);
        below.noalias() -= lu_.block(j, 0, size - j, j) * above;
        Eigen::Index best = j;
        for (Eigen::Index i = j + 1; i < size; ++i)
            best = weight(lu_(i, j)) > weight(lu_(best, j)) ? i : best;
        if (!std::isnormal(weight(lu_(best, j))))
            return false;
        pivots_[static_cast<std::size_t>(j)] = best;
        for (Eigen::Index k = 0; best != j && k < size; ++k)
            std::swap(lu_(j, k), lu_(best, k));
        for (Eigen::Index i = j + 1; i < size; ++i)
            lu_(i, j) /= lu_(j, j);
        return true;
    }

    void solve_lower(vector x) const {
        lu_.block(0, 0, x.size(), x.size())
            .template triangularView<Eigen::UnitLower>()
            .solveInPlace(x);
    }

    void substitute(Scalar* values) const {
        vector x(values, lu_.rows());
        for (Eigen::Index i = 0; i < x.size(); ++i)
            std::swap(x(i), x(pivots_[static_cast<std::size_t>(i)]));
        solve_lower(x);
        lu_.template triangularView<Eigen::Upper>().solveInPlace(x);
    }

    void invert() {
        inverse_.resize(lu_.rows(), lu_.cols());
        for (Eigen::Index j = 0; j < lu_.cols(); ++j) {
            for (Eigen::Index i = 0; i < lu_.rows(); ++i)
                inverse_(i, j) = i == j ? 1 : 0;
            substitute(&inverse_(0, j));
        }
    }

    void multiply_by_inverse(matrix& columns) {
        product_.resize(columns.rows(), columns.cols());
        for (Eigen::Index j = 0; j < columns.cols(); ++j) {
            for (Eigen::Index i = 0; i < columns.rows(); ++i) {
                Scalar sum = times(inverse_(i, 0), columns(0, j));
                for (Eigen::Index k = 1; k < columns.rows(); ++k)
                    sum += times(inverse_(i, k), columns(k, j));
                product_(i, j) = sum;
            }
        }
        columns.swap(product_);
    }

    matrix lu_, inverse_, product_;
    std::vector<Eigen::Index> pivots_;
};

} // namespace boost_rkntfc::detail
