#pragma once

#include <boost_rkntfc/linear/storage.hpp>
#include <boost_rkntfc/simd/pack.hpp>
#include <boost_rkntfc/sparse/elimination_plan.hpp>

#include <Eigen/SparseCholesky>
#include <Eigen/SparseLU>

#include <algorithm>
#include <array>
#include <cstddef>
#include <new>
#include <string>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// Eigen's sparse solvers behind one interface. Each is made for a matrix that is already in the
/// order of a plan, and factorises any of that pattern; `factorize` is false if it cannot. `solve`
/// takes `count` columns, one after another, in the unknowns' own order. All are templates, so that
/// only a program that uses one compiles it.
namespace detail {

/// Solves for `count` columns in place, with a `solver` whose unknowns are in the plan's order.
template <class Solver, class Scalar>
void solve_in_order(const Solver& solver, const elimination_plan& plan, Scalar* x,
                    std::size_t count) {
    using columns = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor>;
    const std::size_t size = plan.order.size();
    columns right(static_cast<Eigen::Index>(size), static_cast<Eigen::Index>(count));
    for (std::size_t j = 0; j < count; ++j)
        for (std::size_t k = 0; k < size; ++k)
            right.data()[j * size + k] = x[j * size + plan.order[k]];
    const columns solution = solver.solve(right);
    for (std::size_t j = 0; j < count; ++j)
        for (std::size_t k = 0; k < size; ++k)
            x[j * size + plan.order[k]] = solution.data()[j * size + k];
}

/// For a symmetric positive definite matrix.
template <class Real>
class eigen_cholesky {
public:
    static constexpr bool needs_symmetry = true;

    explicit eigen_cholesky(const sparse::matrix<Real>& matrix) { solver_.analyzePattern(matrix); }

    bool factorize(const sparse::matrix<Real>& matrix) {
        solver_.factorize(matrix);
        if (solver_.info() != Eigen::Success)
            return false;
        pivots_ = solver_.vectorD();
        return (pivots_.array() > 0).all();
    }

    /// A solve waits for the factor to come from memory, so all columns share one pass over it.
    void solve(const elimination_plan& plan, Real* x, std::size_t count) const {
        constexpr std::size_t wide = 8;
        constexpr std::size_t narrow = 4;
        for (std::size_t done = 0; done < count; done += wide) {
            Real* const first = x + done * plan.order.size();
            if (count - done > narrow)
                solve_side_by_side<wide>(plan, first, std::min(count - done, wide));
            else
                solve_side_by_side<narrow>(plan, first, count - done);
        }
    }

private:
    template <std::size_t Lanes>
    BOOST_NOINLINE void solve_side_by_side(const elimination_plan& plan, Real* x,
                                           std::size_t count) const {
        using row = simd::pack<Real, Lanes>;
        const std::size_t size = plan.order.size();
        const auto& lower = solver_.matrixL().nestedExpression();
        const int* const starts = lower.outerIndexPtr();
        const int* const rows = lower.innerIndexPtr();
        const Real* const values = lower.valuePtr();
        std::vector<row> storage(size);
        row* const y = storage.data();
        for (std::size_t k = 0; k < size; ++k)
            y[k] = row::generate(
                [&](std::size_t j) { return j < count ? x[j * size + plan.order[k]] : Real(0); });
        for (std::size_t k = 0; k < size; ++k) {
            const row known = y[k];
            for (int n = starts[k], end = starts[k + 1]; n < end; ++n)
                y[rows[n]] -= values[n] * known;
        }
        for (std::size_t k = size; k-- > 0;) {
            // Four sums, so that none waits for the addition before.
            std::array<row, 4> sums{row(0), row(0), row(0), row(0)};
            int n = starts[k];
            for (; n + 4 <= starts[k + 1]; n += 4) {
                BOOST_RKNTFC_UNROLL
                for (std::size_t m = 0; m < 4; ++m)
                    sums[m] += (values + n)[m] * y[(rows + n)[m]];
            }
            for (; n < starts[k + 1]; ++n)
                sums[0] += values[n] * y[rows[n]];
            y[k] = y[k] * (1 / pivots_.data()[k]) - ((sums[0] + sums[1]) + (sums[2] + sums[3]));
            for (std::size_t j = 0; j < count; ++j)
                x[j * size + plan.order[k]] = y[k][j];
        }
    }

    Eigen::SimplicialLDLT<sparse::matrix<Real>, Eigen::Upper, Eigen::NaturalOrdering<int>> solver_;
    Eigen::Matrix<Real, Eigen::Dynamic, 1> pivots_;
};

/// For any matrix. It keeps to the diagonal where it can, and so to the `planned` number of
/// entries.
template <class Scalar>
class eigen_lu : Eigen::SparseLU<sparse::matrix<Scalar>, Eigen::NaturalOrdering<int>> {
    using base = Eigen::SparseLU<sparse::matrix<Scalar>, Eigen::NaturalOrdering<int>>;

public:
    eigen_lu(const sparse::matrix<Scalar>& matrix, std::size_t planned) {
        this->isSymmetric(true);
        this->setPivotThreshold(least_diagonal);
        this->analyzePattern(matrix);
        // Eigen 3.4 frees an array twice if it fails to enlarge it. So the arrays start with room
        // for pivoting, and their memory is asked for here, where a failure is harmless.
        const auto entries = static_cast<std::size_t>(matrix.nonZeros());
        const std::size_t room = planned / entries + 2;
        this->m_perfv.fillfactor = static_cast<Eigen::Index>(room);
        void* volatile const trial =
            ::operator new(2 * room * entries * (sizeof(Scalar) + sizeof(int)));
        ::operator delete(trial);
    }

    bool factorize(const sparse::matrix<Scalar>& matrix, bool is_symmetric) {
        base::factorize(matrix);
        if (this->lastErrorMessage().find("MEMORY") != std::string::npos)
            throw std::bad_alloc();
        if (this->info() != Eigen::Success)
            return false;
        const auto& rows = this->rowsPermutation().indices();
        mirrors_lower_ = is_symmetric && std::is_sorted(rows.begin(), rows.end());
        return true;
    }

    void solve(const elimination_plan& plan, Scalar* x, std::size_t count) const {
        if (!mirrors_lower_)
            return solve_in_order<base>(*this, plan, x, count);
        const std::size_t size = plan.order.size();
        column y(this->rows());
        for (; count-- > 0; x += size) {
            for (std::size_t k = 0; k < size; ++k)
                y.data()[k] = x[plan.order[k]];
            solve_by_lower(y);
            for (std::size_t k = 0; k < size; ++k)
                x[plan.order[k]] = y.data()[k];
        }
    }

private:
    using column = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

    /// Reads half the memory. A supernode's columns have the same rows, its own first, and so are
    /// dense once those of y are gathered. Its diagonal holds the pivots.
    void solve_by_lower(column& y) const {
        const auto& lower = this->matrixL().m_mapL;
        column gathered(y.size());
        const auto on_supernode = [&](Eigen::Index node, bool is_forwards) {
            const int first = lower.supToCol()[node];
            const int width = lower.supToCol()[node + 1] - first;
            const int* const rows = lower.rowIndex() + lower.rowIndexPtr()[first];
            const int height = lower.rowIndexPtr()[first + 1] - lower.rowIndexPtr()[first];
            for (int i = 0; i < height; ++i)
                gathered(i) = y(rows[i]);
            for (int turn = 0; turn < width; ++turn) {
                const int j = is_forwards ? turn : width - 1 - turn;
                const Scalar* const pivot = lower.valuePtr() + lower.colIndexPtr()[first + j] + j;
                const Eigen::Map<const column> below(pivot + 1, height - j - 1);
                auto rest = gathered.segment(j + 1, below.size());
                if (is_forwards) {
                    rest -= below * gathered(j);
                    gathered(j) = quotient(gathered(j), *pivot);
                } else {
                    gathered(j) -= below.cwiseProduct(rest).sum();
                }
            }
            for (int i = 0; i < (is_forwards ? height : width); ++i)
                y(rows[i]) = gathered(i);
        };
        for (Eigen::Index node = 0; node <= lower.nsuper(); ++node)
            on_supernode(node, true);
        for (Eigen::Index node = lower.nsuper(); node >= 0; --node)
            on_supernode(node, false);
    }

    /// Whether U is D L^T, as it is for a symmetric matrix whose pivots stayed on the diagonal.
    bool mirrors_lower_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
