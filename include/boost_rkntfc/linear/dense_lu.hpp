#pragma once

#include <boost_rkntfc/linear/storage.hpp>

#include <Eigen/LU>

#include <cmath>
#include <optional>

namespace boost_rkntfc::detail {

template <class Scalar>
class shifted_lu<dense, Scalar> {
    using matrix = dense::matrix<Scalar>;

public:
    /// False if the matrix is singular.
    bool factorize(Scalar a, const Eigen::MatrixXd& A, Scalar b, const Eigen::MatrixXd& B) {
        const Eigen::Index size = A.rows();
        shifted_.resize(size, size);
        column_.resize(size);
        for (Eigen::Index j = 0; j < size; ++j)
            for (Eigen::Index i = 0; i < size; ++i)
                shifted_(i, j) = (i == j ? 1.0 : 0.0) - a * A(i, j) - b * (B.size() > 0 ? B(i, j) : 0.0);
        if (!lu_)
            lu_.emplace(size);
        lu_->compute(shifted_);
        for (Eigen::Index i = 0; i < size; ++i)
            if (!std::isnormal(std::abs(lu_->matrixLU()(i, i))))
                return false;
        if (size <= largest_inverse) {
            shifted_.setIdentity();
            for (Eigen::Index j = 0; j < size; ++j)
                substitute(&shifted_(0, j));
        }
        return true;
    }

    /// In place, a column at a time, so that nothing is allocated.
    void solve(matrix& columns) {
        const Eigen::Index size = columns.rows();
        for (Eigen::Index j = 0; j < columns.cols(); ++j) {
            if (size > largest_inverse) {
                substitute(&columns(0, j));
                continue;
            }
            for (Eigen::Index i = 0; i < size; ++i)
                column_(i) = columns(i, j);
            for (Eigen::Index i = 0; i < size; ++i) {
                Scalar sum = 0;
                for (Eigen::Index k = 0; k < size; ++k)
                    sum += shifted_(i, k) * column_(k);
                columns(i, j) = sum;
            }
        }
    }

private:
    using vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

    /// Up to this size the overhead of a triangular solve outweighs its arithmetic, and `shifted_`
    /// becomes the inverse.
    static constexpr Eigen::Index largest_inverse = 12;

    void substitute(Scalar* values) {
        for (Eigen::Index i = 0; i < column_.size(); ++i)
            column_(lu_->permutationP().indices()(i)) = values[i];
        lu_->matrixLU().template triangularView<Eigen::UnitLower>().solveInPlace(column_);
        lu_->matrixLU().template triangularView<Eigen::Upper>().solveInPlace(column_);
        for (Eigen::Index i = 0; i < column_.size(); ++i)
            values[i] = column_(i);
    }

    matrix shifted_;
    /// Optional, since copying an unused PartialPivLU reads uninitialised members.
    std::optional<Eigen::PartialPivLU<matrix>> lu_;
    vector column_;
};

} // namespace boost_rkntfc::detail
