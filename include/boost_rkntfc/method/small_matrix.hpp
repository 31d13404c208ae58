#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/core/scalar.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The little algebra that coefficients need, in any precision. Eigen's inverse and eigenvalues
/// would do, but instantiating them triples the compile time of a user's program.
template <class Real>
class small_matrix {
public:
    small_matrix() = default;
    BOOST_RKNTFC_COLD small_matrix(std::size_t rows, std::size_t columns)
        : rows_(rows), columns_(columns), entries_(rows * columns) {}

    BOOST_RKNTFC_COLD static small_matrix diagonal(const std::vector<Real>& entries) {
        small_matrix result(entries.size(), entries.size());
        for (std::size_t i = 0; i < entries.size(); ++i)
            result(i, i) = entries[i];
        return result;
    }

    static small_matrix identity(std::size_t size) { return diagonal(std::vector<Real>(size, 1)); }

    /// Makes it square, and keeps the storage.
    void assign_zeros(std::size_t size) {
        rows_ = columns_ = size;
        entries_.assign(size * size, 0);
    }

    [[nodiscard]] std::size_t rows() const { return rows_; }
    [[nodiscard]] std::size_t columns() const { return columns_; }
    Real& operator()(std::size_t i, std::size_t j) { return entries_[i * columns_ + j]; }
    const Real& operator()(std::size_t i, std::size_t j) const {
        return entries_[i * columns_ + j];
    }

    [[nodiscard]] BOOST_RKNTFC_COLD small_matrix transposed() const {
        small_matrix result(columns_, rows_);
        for (std::size_t i = 0; i < rows_; ++i)
            for (std::size_t j = 0; j < columns_; ++j)
                result(j, i) = (*this)(i, j);
        return result;
    }

    [[nodiscard]] BOOST_RKNTFC_COLD Real largest_entry() const {
        Real largest = 0;
        for (const Real& entry : entries_)
            largest = std::max(largest, magnitude(entry));
        return largest;
    }

    /// Gauss-Jordan elimination with row pivoting.
    [[nodiscard]] BOOST_RKNTFC_COLD small_matrix inverse() const {
        small_matrix left = *this;
        small_matrix right = identity(rows_);
        for (std::size_t k = 0; k < rows_; ++k) {
            std::size_t best = k;
            for (std::size_t i = k + 1; i < rows_; ++i)
                if (magnitude(left(best, k)) < magnitude(left(i, k)))
                    best = i;
            const Real pivot = left(best, k);
            if (!(magnitude(pivot) > 0))
                refuse("the quadrature's nodes and weights give a singular method");
            for (small_matrix* side : {&left, &right}) {
                for (std::size_t j = 0; j < rows_; ++j) {
                    std::swap((*side)(k, j), (*side)(best, j));
                    if ((*side)(k, j) != 0)
                        (*side)(k, j) /= pivot;
                }
            }
            for (std::size_t i = 0; i < rows_; ++i) {
                const Real factor = left(i, k);
                for (std::size_t j = 0; i != k && j < rows_; ++j) {
                    if (left(k, j) != 0)
                        left(i, j) -= factor * left(k, j);
                    if (right(k, j) != 0)
                        right(i, j) -= factor * right(k, j);
                }
            }
        }
        return right;
    }

    /// Many of a method's matrices are mostly zeros, which are skipped.
    BOOST_RKNTFC_COLD friend small_matrix operator*(const small_matrix& a, const small_matrix& b) {
        small_matrix product(a.rows_, b.columns_);
        for (std::size_t i = 0; i < a.rows_; ++i)
            for (std::size_t k = 0; k < a.columns_; ++k)
                for (std::size_t j = 0; a(i, k) != 0 && j < b.columns_; ++j)
                    if (b(k, j) != 0)
                        product(i, j) += a(i, k) * b(k, j);
        return product;
    }

    BOOST_RKNTFC_COLD friend small_matrix operator*(const Real& factor, small_matrix a) {
        for (Real& entry : a.entries_)
            entry *= factor;
        return a;
    }

    BOOST_RKNTFC_COLD friend small_matrix operator+(small_matrix a, const small_matrix& b) {
        for (std::size_t n = 0; n < a.entries_.size(); ++n)
            a.entries_[n] += b.entries_[n];
        return a;
    }

private:
    std::size_t rows_ = 0;
    std::size_t columns_ = 0;
    std::vector<Real> entries_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
