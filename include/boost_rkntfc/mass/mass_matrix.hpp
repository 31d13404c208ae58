#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/mass/mass_note.hpp>

#include <cstddef>
#include <iterator>
#include <memory>

#include <type_traits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class Masses>
mass_note<dense> lumped_note(const Masses& masses) {
    column_matrix matrix;
    matrix.pattern.restart();
    for (const auto& each : masses) {
        matrix.pattern.rows.push_back(static_cast<matrix_index>(matrix.size++));
        matrix.pattern.end_column();
        matrix.values.push_back(static_cast<double>(each));
    }
    using factors = std::enable_if_t<!never<Masses>, lumped_mass_factors>;
    return {std::make_shared<const factored_mass<factors>>(std::move(matrix))};
}

template <class Matrix>
void require_square(const Matrix& M) {
    if (M.rows() != M.cols())
        refuse("the mass matrix must be square, but is ", M.rows(), " x ", M.cols());
}

/// Symmetric matrices are often stored so, as in Matrix Market files.
inline void refuse_one_triangle(const column_matrix& matrix) {
    bool has_lower = false;
    bool has_upper = false;
    for (std::size_t j = 0; j < matrix.size; ++j)
        matrix.for_each_in_column(j, [&](std::size_t i, std::size_t n) {
            has_lower = has_lower || (i > j && matrix.values[n] != 0);
            has_upper = has_upper || (i < j && matrix.values[n] != 0);
        });
    if (const char* const side = has_lower ? "Eigen::Lower" : "Eigen::Upper";
        has_lower != has_upper)
        refuse("the mass matrix has entries in only one triangle; if it is half of a symmetric "
               "matrix, give M.selfadjointView<",
               side, ">(), and if it is meant so, M.triangularView<", side, ">()");
}

template <class Storage, class Matrix>
mass_note<Storage> matrix_note(const Matrix& M, bool may_be_triangular = false) {
    require_square(M);
    column_matrix matrix;
    if constexpr (std::is_same_v<Storage, sparse>) {
        // Stored zeros, as between the directions of a solid's nodes, would only add to the fill.
        sparse::matrix<double> pruned = M.template cast<double>();
        pruned.prune([](Eigen::Index, Eigen::Index, double entry) { return entry != 0; });
        from_eigen(pruned, matrix);
    } else {
        from_eigen(M.eval(), matrix);
    }
    if (!may_be_triangular)
        refuse_one_triangle(matrix);
    return {std::make_shared<const factored_mass<mass_factors<Storage>>>(std::move(matrix))};
}

template <class Range>
using number_in_t = decltype(static_cast<double>(*std::begin(std::declval<const Range&>())));

template <class Masses>
auto mass_note_of(const Masses& M) {
    if constexpr (std::is_base_of_v<Eigen::SparseMatrixBase<Masses>, Masses>) {
        return matrix_note<sparse>(M);
    } else if constexpr (std::is_base_of_v<Eigen::DiagonalBase<Masses>, Masses>) {
        return lumped_note(M.diagonal().eval());
    } else if constexpr (std::is_base_of_v<Eigen::DenseBase<Masses>, Masses>) {
        if constexpr (Masses::IsVectorAtCompileTime)
            return lumped_note(M.eval());
        else
            return matrix_note<dense>(M);
    } else {
        static_assert(is_valid<number_in_t, Masses>,
                      "boost_rkntfc: the mass matrix must be an Eigen matrix, sparse or dense, or "
                      "a vector of lumped masses");
        return lumped_note(M);
    }
}

template <class Matrix, unsigned Side>
mass_note<sparse> mass_note_of(const Eigen::SparseSelfAdjointView<Matrix, Side>& M) {
    require_square(M);
    return matrix_note<sparse>(sparse::matrix<typename Matrix::Scalar>(M));
}

template <class Matrix, unsigned Side>
mass_note<dense> mass_note_of(const Eigen::SelfAdjointView<Matrix, Side>& M) {
    require_square(M);
    return matrix_note<dense>(M.toDenseMatrix());
}

template <class Matrix, unsigned Side>
auto mass_note_of(const Eigen::TriangularView<Matrix, Side>& M) {
    if constexpr (std::is_same_v<typename Matrix::StorageKind, Eigen::Sparse>)
        return matrix_note<sparse>(M, true);
    else
        return matrix_note<dense>(M.toDenseMatrix(), true);
}

} // namespace detail

/// The system M q'' = f, or M y' = f, whose force returns f. A Jacobian, pattern or bandwidth is
/// that of f. M is a constant Eigen matrix, sparse or dense, its `selfadjointView` or
/// `triangularView`, or a vector of lumped masses; it is copied and factorised here. Throws
/// `std::invalid_argument` unless it is square and finite, or if a bare matrix has only
/// one triangle. A singular M needs `radau`, and a solver other than `fixed_point`.
template <class System, class Masses>
detail::annotated<decltype(detail::mass_note_of(std::declval<const Masses&>())), System>
with_mass_matrix(System system, const Masses& M) {
    static_assert(!detail::has_note<detail::mass_topic, System>,
                  "boost_rkntfc: a system has one mass matrix; add the two");
    return {detail::mass_note_of(M), std::move(system)};
}

BOOST_RKNTFC_END_NAMESPACE
