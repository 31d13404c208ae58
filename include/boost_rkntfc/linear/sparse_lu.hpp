#pragma once

#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/linear/sparse_lu_internals.hpp>
#include <boost_rkntfc/linear/storage.hpp>

#include <algorithm>
#include <memory>

namespace boost_rkntfc::detail {

/// Eigen's SparseLU, whose factors are then kept as plain triangles. Those can be copied, are
/// smaller, and solve the narrow matrices of lattices faster.
template <class Scalar>
class shifted_lu<sparse, Scalar> {
    using matrix = sparse::matrix<Scalar>;

public:
    /// False if the matrix is singular. Those that share a `store` share the analysis of their
    /// pattern, which is repeated only when that changes.
    bool factorize(scratch& store, Scalar a, const sparse::matrix<double>& A, Scalar b,
                   const sparse::matrix<double>& B) {
        matrix shifted(A.rows(), A.cols());
        shifted.setIdentity();
        shifted -= a * A.cast<Scalar>();
        if (B.size() > 0)
            shifted -= b * B.cast<Scalar>();
        shifted.makeCompressed();

        analysis& known = store.get<analysis>();
        if (!known.lu || !same_pattern(known.pattern, shifted)) {
            known = {shifted, std::make_shared<narrow_lu>()};
            known.lu->analyzePattern(shifted);
        }
        known.lu->factorize(shifted);
        if (known.lu->info() != Eigen::Success) {
            known.lu.reset();
            return false;
        }
        keep_factors(*known.lu);
        return true;
    }

    void solve(dense::matrix<Scalar>& columns) {
        permuted_.noalias() = row_order_ * columns;
        lower_.template triangularView<Eigen::UnitLower>().solveInPlace(permuted_);
        permuted_.array().colwise() *= inverse_pivots_;
        upper_.template triangularView<Eigen::UnitUpper>().solveInPlace(permuted_);
        columns.noalias() = column_order_ * permuted_;
    }

private:
    using narrow_lu = opened_sparse_lu<matrix>;

    struct analysis {
        matrix pattern;
        std::shared_ptr<narrow_lu> lu;
    };

    static bool same_pattern(const matrix& a, const matrix& b) {
        return a.rows() == b.rows() && a.nonZeros() == b.nonZeros() &&
               std::equal(a.outerIndexPtr(), a.outerIndexPtr() + a.cols(), b.outerIndexPtr()) &&
               std::equal(a.innerIndexPtr(), a.innerIndexPtr() + a.nonZeros(), b.innerIndexPtr());
    }

    void keep_factors(const narrow_lu& lu) {
        const Eigen::Index size = lu.rows();
        matrix lower(size, size);
        matrix upper(size, size);
        lower.reserve(lu.nnzL());
        upper.reserve(lu.nnzU());
        inverse_pivots_.resize(size);
        for (Eigen::Index j = 0; j < size; ++j) {
            lower.startVec(j);
            upper.startVec(j);
            const auto keep = [&](Eigen::Index i, const Scalar& value) {
                if (i == j)
                    inverse_pivots_(j) = 1.0 / value;
                else if (value != 0.0)
                    (i > j ? lower : upper).insertBackByOuterInnerUnordered(j, i) =
                        i > j ? value : value * inverse_pivots_(i);
            };
            lu.for_each_in_factors(j, keep);
        }
        lower.finalize();
        upper.finalize();
        // Changing the storage order also sorts the entries.
        lower_ = lower;
        upper_ = upper;
        row_order_ = lu.rowsPermutation();
        column_order_ = lu.colsPermutation().inverse();
    }

    Eigen::SparseMatrix<Scalar, Eigen::RowMajor> lower_, upper_;
    Eigen::Array<Scalar, Eigen::Dynamic, 1> inverse_pivots_;
    Eigen::PermutationMatrix<Eigen::Dynamic> row_order_, column_order_;
    dense::matrix<Scalar> permuted_;
};

} // namespace boost_rkntfc::detail
