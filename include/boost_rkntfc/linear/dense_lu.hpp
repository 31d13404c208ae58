#pragma once

#include <boost_rkntfc/linear/tiny_lu.hpp>

#include <Eigen/LU>

#include <cmath>
#include <optional>

namespace boost_rkntfc::detail {

/// Eigen's PartialPivLU, but for a size that turns out to be tiny.
template <class Scalar>
class shifted_lu<dense, Scalar> {
    using factors = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor>;

public:
    /// False if the matrix is singular.
    bool factorize(scratch& store, Scalar a, const Eigen::MatrixXd& A, Scalar b,
                   const Eigen::MatrixXd& B) {
        is_tiny_ = A.rows() <= tiny::largest;
        if (is_tiny_)
            return tiny_.factorize(store, a, A, b, B);
        if (!lu_)
            lu_.emplace();
        lu_->compute(factors::NullaryExpr(A.rows(), A.cols(), [&](Eigen::Index i, Eigen::Index j) {
            return (i == j ? 1.0 : 0.0) - a * A(i, j) - b * (B.size() > 0 ? B(i, j) : 0.0);
        }));
        for (Eigen::Index i = 0; i < A.rows(); ++i)
            if (!std::isnormal(pivot_size(lu_->matrixLU()(i, i))))
                return false;
        return true;
    }

    /// In place, a column at a time, so that nothing is allocated.
    void solve(dense::matrix<Scalar>& columns) {
        if (is_tiny_)
            return tiny_.solve(columns);
        column_.resize(columns.rows());
        for (Eigen::Index j = 0; j < columns.cols(); ++j) {
            for (Eigen::Index i = 0; i < columns.rows(); ++i)
                column_(lu_->permutationP().indices()(i)) = columns(i, j);
            lu_->matrixLU().template triangularView<Eigen::UnitLower>().solveInPlace(column_);
            lu_->matrixLU().template triangularView<Eigen::Upper>().solveInPlace(column_);
            for (Eigen::Index i = 0; i < columns.rows(); ++i)
                columns(i, j) = column_(i);
        }
    }

private:
    bool is_tiny_ = true;
    shifted_lu<tiny, Scalar> tiny_;
    /// Empty until it is computed, since Eigen would copy its uninitialised members.
    std::optional<Eigen::PartialPivLU<factors>> lu_;
    Eigen::Matrix<Scalar, Eigen::Dynamic, 1> column_;
};

} // namespace boost_rkntfc::detail
