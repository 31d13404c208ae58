#pragma once

#include <boost_rkntfc/sparse/eigen_solvers.hpp>

#include <Eigen/OrderingMethods>

#include <algorithm>
#include <climits>
#include <cmath>
#include <cstddef>
#include <memory>
#include <new>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A plan in the order of approximate minimum degree, for matrices of `Scalar`.
template <class Scalar>
class eigen_plan : public elimination_plan {
public:
    explicit eigen_plan(const sparsity_pattern& symmetric)
        : elimination_plan(symmetric, minimum_degree(symmetric)), fill_(fill(most_fill)) {
        if (fill_ > most_fill)
            throw std::bad_alloc();
    }

    /// Of both triangles of the factors.
    [[nodiscard]] std::size_t entries() const { return 2 * fill_ + order.size(); }

    [[nodiscard]] BOOST_NOINLINE sparse::matrix<Scalar>
    assemble(const shifted_matrix<Scalar>& terms) const {
        sparse::matrix<Scalar> matrix = shaped<Scalar>(pattern);
        std::vector<Scalar> column(order.size());
        for (std::size_t k = 0; k < order.size(); ++k) {
            terms.for_each_term(order[k],
                                [&](std::size_t i, const Scalar& term) { column[i] += term; });
            for (std::size_t n = pattern.starts[k]; n < pattern.starts[k + 1]; ++n)
                matrix.valuePtr()[n] = std::exchange(column[order[pattern.rows[n]]], 0);
        }
        return matrix;
    }

    /// Of a matrix from `assemble`, up to the round-off of summing its elements.
    [[nodiscard]] BOOST_NOINLINE bool is_symmetric(const sparse::matrix<Scalar>& matrix) const {
        constexpr double round_off = 1e-12;
        std::vector<double> scales(order.size());
        std::vector<std::size_t> mirrors = pattern.starts;
        const Scalar* const values = matrix.valuePtr();
        for (std::size_t k = 0; k < order.size(); ++k)
            scales[k] =
                std::sqrt(pivot_size(matrix.coeff(static_cast<int>(k), static_cast<int>(k))));
        for (std::size_t k = 0; k < order.size(); ++k) {
            for (std::size_t n = pattern.starts[k]; n < pattern.starts[k + 1]; ++n) {
                const matrix_index i = pattern.rows[n];
                if (!(pivot_size(values[n] - values[mirrors[i]++]) <=
                      round_off * scales[i] * scales[k]))
                    return false;
            }
        }
        return true;
    }

private:
    /// Eigen counts a factor's entries in an int.
    static constexpr std::size_t most_fill = INT_MAX / 2;

    template <class Entry>
    static sparse::matrix<Entry> shaped(const sparsity_pattern& places) {
        const auto size = static_cast<Eigen::Index>(places.columns());
        const auto narrowed = [](std::size_t index) { return static_cast<int>(index); };
        sparse::matrix<Entry> matrix(size, size);
        matrix.resizeNonZeros(static_cast<Eigen::Index>(places.rows.size()));
        std::transform(places.starts.begin(), places.starts.end(), matrix.outerIndexPtr(),
                       narrowed);
        std::transform(places.rows.begin(), places.rows.end(), matrix.innerIndexPtr(), narrowed);
        std::fill_n(matrix.valuePtr(), places.rows.size(), Entry(0));
        return matrix;
    }

    static std::vector<matrix_index> minimum_degree(const sparsity_pattern& symmetric) {
        Eigen::AMDOrdering<int>::PermutationType found;
        const auto graph = shaped<double>(symmetric.transposed(symmetric.columns()));
        Eigen::AMDOrdering<int>()(graph.template selfadjointView<Eigen::Lower>(), found);
        return {found.indices().data(), found.indices().data() + found.size()};
    }

    std::size_t fill_;
};

/// The factors of sparse matrices that share a plan: those of the `Preferred` solver, if there is
/// one and it takes the matrix, and else LU.
template <class Scalar, class Preferred = std::conditional_t<std::is_same_v<Scalar, double>,
                                                             eigen_cholesky<double>, void>>
class eigen_factors {
public:
    explicit eigen_factors(std::shared_ptr<const eigen_plan<Scalar>> plan)
        : plan_(std::move(plan)) {}

    [[nodiscard]] const eigen_plan<Scalar>* plan() const { return plan_.get(); }

    /// False if the matrix is singular. A solver that throws is dropped.
    BOOST_NOINLINE bool factorize(const shifted_matrix<Scalar>& terms);

    /// Several threads may call it at once, unless a solver is named.
    BOOST_NOINLINE void solve(Scalar* x, std::size_t count) const;

private:
    static constexpr bool has_preferred = !std::is_void_v<Preferred>;

    std::shared_ptr<const eigen_plan<Scalar>> plan_;
    /// Only the one that holds the factors exists.
    std::unique_ptr<std::conditional_t<has_preferred, Preferred, int>> preferred_;
    std::unique_ptr<eigen_lu<Scalar>> lu_;
};

template <class Scalar, class Preferred>
bool eigen_factors<Scalar, Preferred>::factorize(const shifted_matrix<Scalar>& terms) {
    const sparse::matrix<Scalar> matrix = plan_->assemble(terms);
    const bool is_symmetric = plan_->is_symmetric(matrix);
    auto lu = std::move(lu_);
    if constexpr (has_preferred) {
        auto preferred = std::move(preferred_);
        if (!Preferred::needs_symmetry || is_symmetric) {
            if (!preferred)
                preferred = std::make_unique<Preferred>(matrix);
            if (preferred->factorize(matrix)) {
                preferred_ = std::move(preferred);
                return true;
            }
        }
    }
    if (!lu)
        lu = std::make_unique<eigen_lu<Scalar>>(matrix, plan_->entries());
    if (lu->factorize(matrix, is_symmetric))
        lu_ = std::move(lu);
    return lu_ != nullptr;
}

template <class Scalar, class Preferred>
void eigen_factors<Scalar, Preferred>::solve(Scalar* x, std::size_t count) const {
    if constexpr (has_preferred)
        if (preferred_)
            return preferred_->solve(*plan_, x, count);
    lu_->solve(*plan_, x, count);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
