#pragma once

#include <boost_rkntfc/linear/storage.hpp>

#include <Eigen/SparseLU>

#include <algorithm>
#include <memory>

namespace boost_rkntfc::detail {

template <class Scalar>
class shifted_lu<sparse, Scalar> {
    using matrix = sparse::matrix<Scalar>;

public:
    shifted_lu() = default;
    /// Eigen's solver cannot be copied, so a copy factorises again when it is first used.
    shifted_lu(const shifted_lu& other) : shifted_(other.shifted_) {}
    shifted_lu(shifted_lu&& other) noexcept { swap(other); }
    shifted_lu& operator=(shifted_lu other) noexcept {
        swap(other);
        return *this;
    }
    ~shifted_lu() = default;

    /// False if the matrix is singular. The pattern is analysed only when it changes.
    bool factorize(Scalar a, const sparse::matrix<double>& A, Scalar b, const sparse::matrix<double>& B) {
        matrix shifted(A.rows(), A.cols());
        shifted.setIdentity();
        shifted -= a * A.cast<Scalar>();
        if (B.size() > 0)
            shifted -= b * B.cast<Scalar>();
        shifted.makeCompressed();
        if (!has_pattern_of(shifted))
            lu_.reset();
        shifted_.swap(shifted);
        return decompose();
    }

    void solve(dense::matrix<Scalar>& columns) {
        if (!lu_)
            decompose();
        solution_ = lu_->solve(columns);
        columns.swap(solution_);
    }

private:
    void swap(shifted_lu& other) noexcept {
        shifted_.swap(other.shifted_);
        lu_.swap(other.lu_);
    }

    [[nodiscard]] bool has_pattern_of(const matrix& other) const {
        return shifted_.rows() == other.rows() && shifted_.nonZeros() == other.nonZeros() &&
               std::equal(other.outerIndexPtr(), other.outerIndexPtr() + other.cols(), shifted_.outerIndexPtr()) &&
               std::equal(other.innerIndexPtr(), other.innerIndexPtr() + other.nonZeros(), shifted_.innerIndexPtr());
    }

    bool decompose() {
        if (!lu_) {
            lu_ = std::make_unique<Eigen::SparseLU<matrix>>();
            lu_->analyzePattern(shifted_);
        }
        lu_->factorize(shifted_);
        return lu_->info() == Eigen::Success;
    }

    matrix shifted_;
    std::unique_ptr<Eigen::SparseLU<matrix>> lu_;
    dense::matrix<Scalar> solution_;
};

} // namespace boost_rkntfc::detail
