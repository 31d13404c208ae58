#pragma once

#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/sparse/eigen_solvers.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <new>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class Solver>
using triangle_t = decltype(Solver::UpLo);
template <class Solver>
using cholmod_status_t = decltype(std::declval<Solver&>().cholmod().status);

/// The solver of a `sparse_by`, with the interface of those in eigen_solvers.hpp. Some drop an
/// unknown that is small beside the others, and still report success. So the matrix is scaled to a
/// diagonal near 1, and its factors must then solve a system whose answer is known.
template <class Solver>
class named_solver {
    using scalar = typename Solver::Scalar;

public:
    /// One that reads a single triangle says which.
    static constexpr bool needs_symmetry = is_valid<triangle_t, Solver>;

    explicit named_solver(const sparse::matrix<scalar>& matrix) : matrix_(matrix) {
        solver_.analyzePattern(matrix_);
        require_memory();
    }

    bool factorize(const sparse::matrix<scalar>& matrix) {
        matrix_ = scaled(matrix);
        solver_.factorize(matrix_);
        require_memory();
        return solver_.info() == Eigen::Success && finds_every_unknown();
    }

    void solve(const elimination_plan& plan, scalar* x, std::size_t count) const {
        // Under EIGEN_DEFAULT_TO_ROW_MAJOR, Eigen 3.4 reads several of CHOLMOD's columns as rows.
        const std::size_t at_once = Eigen::MatrixXd::IsRowMajor != 0 ? 1 : count;
        rescale(plan, x, count);
        for (std::size_t done = 0; done < count; done += at_once) {
            solve_in_order(solver_, plan, x + done * plan.order.size(), at_once);
            require_memory();
        }
        rescale(plan, x, count);
    }

private:
    /// Rows and columns take the same powers of two, which keeps any symmetry and rounds nothing.
    sparse::matrix<scalar> scaled(sparse::matrix<scalar> matrix) {
        using entry = typename sparse::matrix<scalar>::InnerIterator;
        scales_.clear();
        for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
            double size = pivot_size(matrix.coeff(j, j));
            const bool has_diagonal = size > 0;
            for (entry each(matrix, j); !has_diagonal && each; ++each)
                size = std::max(size, pivot_size(each.value()));
            scales_.push_back(std::isnormal(size) ? std::ldexp(1.0, -std::ilogb(size) / 2) : 1);
        }
        for (Eigen::Index j = 0; j < matrix.cols(); ++j)
            for (entry each(matrix, j); each; ++each)
                each.valueRef() *= scales_[static_cast<std::size_t>(each.row())] *
                                   scales_[static_cast<std::size_t>(j)];
        return matrix;
    }

    void rescale(const elimination_plan& plan, scalar* x, std::size_t count) const {
        for (; count-- > 0; x += scales_.size())
            for (std::size_t k = 0; k < scales_.size(); ++k)
                x[plan.order[k]] *= scales_[k];
    }

    /// A dropped unknown comes out as 0, and so is off by at least a half.
    [[nodiscard]] bool finds_every_unknown() const {
        Eigen::Matrix<scalar, Eigen::Dynamic, 1> answer(matrix_.cols());
        for (Eigen::Index k = 0; k < answer.size(); ++k)
            answer(k) = jitter(static_cast<std::size_t>(k));
        const decltype(answer) right = matrix_ * answer;
        const decltype(answer) found = solver_.solve(right);
        require_memory();
        return ((found - answer).array().abs() < 0.25).all();
    }

    /// Throws if CHOLMOD has run out of memory, which Eigen does not report.
    void require_memory() const {
        [[maybe_unused]] constexpr int out_of_memory = -2;
        if constexpr (is_valid<cholmod_status_t, Solver>)
            if (solver_.cholmod().status == out_of_memory)
                throw std::bad_alloc();
    }

    /// Some solvers refer to their matrix when they solve.
    typename Solver::MatrixType matrix_;
    mutable Solver solver_;
    /// In the order of the plan.
    std::vector<double> scales_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
