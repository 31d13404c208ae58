#pragma once

#include <boost_rkntfc/core/detection.hpp>
#include <boost_rkntfc/linear/dense_lu.hpp>
#include <boost_rkntfc/linear/sparse_lu.hpp>
#include <boost_rkntfc/linear/storage.hpp>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The LU factors of a `shifted_matrix`, dense or sparse as its Jacobian is.
template <class Scalar>
class shifted_lu {
public:
    /// What several factorisations of one Jacobian share.
    using analysis = sparse_analysis;

    /// False if the matrix is singular.
    bool factorize(const shifted_matrix<Scalar>& matrix, sparse_analysis& shared) {
        is_dense_ = matrix.jacobian.is_dense();
        size_ = matrix.jacobian.size();
        return is_dense_ ? dense_.factorize(matrix) : sparse_.factorize(matrix, shared);
    }

    /// Solves for `count` columns, whose entries are right(0), right(1) and so on. Each may read
    /// its own place in x.
    template <class Right>
    void solve(Scalar* x, std::size_t count, const sparse_analysis& shared, Right right) {
        if (is_dense_ && dense_.is_small())
            return dense_.solve_small(x, count, right);
        for (std::size_t n = 0, end = count * size_; n < end; ++n)
            x[n] = right(n);
        for (; count-- > 0; x += size_)
            is_dense_ ? dense_.solve(x) : sparse_.solve(x, shared);
    }

    [[nodiscard]] std::size_t entries() const {
        return is_dense_ ? size_ * size_ : sparse_.entries();
    }

private:
    bool is_dense_ = true;
    std::size_t size_ = 0;
    dense_lu<Scalar> dense_;
    sparse_lu<Scalar> sparse_;
};

/// The class that factorises a solver's matrices. Sparse storage specialises this in `sparse/`, so
/// that only a program which names it compiles Eigen's sparse solvers.
template <class Scalar, class Storage>
struct factors_for : type_tag<shifted_lu<Scalar>> {
    static_assert(std::is_same_v<Storage, dense>,
                  "boost_rkntfc: a sparse solver or Jacobian needs <boost_rkntfc/rkntfc.hpp>");
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
