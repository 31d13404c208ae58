#pragma once

#include <boost_rkntfc/linear/dissection.hpp>
#include <boost_rkntfc/linear/jacobians.hpp>

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What the sparse factorisations of one Jacobian share: the order of elimination, which is found
/// again only when the pattern changes, and their working arrays.
struct sparse_analysis {
    [[nodiscard]] bool fits(const jacobians& jacobian) const {
        return by_position == jacobian.by_position.pattern &&
               by_velocity == jacobian.by_velocity.pattern && mass == jacobian.mass;
    }

    void remember(const jacobians& jacobian) {
        by_position = jacobian.by_position.pattern;
        by_velocity = jacobian.by_velocity.pattern;
        mass = jacobian.mass;
    }

    void update(const jacobians& jacobian) {
        if (fits(jacobian))
            return;
        order = dissection::order(jacobian.pattern());
        remember(jacobian);
    }

    sparsity_pattern by_position, by_velocity;
    std::shared_ptr<const mass_matrix> mass;
    std::vector<matrix_index> order;
    /// For each row: the column in which it is the pivot, and the last column that reached it.
    std::vector<matrix_index> pivot_of, reached_by;
    /// The rows that a column reaches, each after all that depend on it.
    std::vector<matrix_index> reached;
    /// A depth-first search's rows, each with its next entry of L.
    std::vector<std::pair<matrix_index, std::size_t>> path;
};

/// Gaussian elimination by columns, in time proportional to its arithmetic (Gilbert and Peierls).
template <class Scalar>
class sparse_lu {
public:
    /// False if the matrix is singular.
    BOOST_NOINLINE bool factorize(const shifted_matrix<Scalar>& matrix, sparse_analysis& shared) {
        shared.update(matrix.jacobian);
        const std::size_t size = shared.order.size();
        shared.pivot_of.assign(size, none);
        shared.reached_by.assign(size, none);
        x_.assign(size, 0);
        inverse_pivots_.resize(size);
        pivot_rows_.resize(size);
        for (triangle* each : {&lower_, &upper_}) {
            each->restart();
            each->values.clear();
        }
        for (matrix_index k = 0; k < size; ++k) {
            shared.reached.clear();
            matrix.for_each_term(shared.order[k], [&](std::size_t i, const Scalar& term) {
                x_[i] += term;
                if (shared.reached_by[i] != k)
                    search(static_cast<matrix_index>(i), k, shared);
            });
            if (!eliminate(k, shared))
                return false;
        }
        return true;
    }

    BOOST_NOINLINE void solve(Scalar* b, const sparse_analysis& shared) {
        const std::size_t size = x_.size();
        for (std::size_t k = 0; k < size; ++k)
            lower_.subtract(k, x_[k] = b[pivot_rows_[k]], b);
        for (std::size_t k = size; k-- > 0;)
            upper_.subtract(k, b[shared.order[k]] = product(x_[k], inverse_pivots_[k]), x_.data());
    }

    [[nodiscard]] std::size_t entries() const {
        return lower_.rows.size() + upper_.rows.size() + x_.size();
    }

private:
    static constexpr matrix_index none = UINT32_MAX;

    struct triangle : sparsity_pattern {
        std::vector<Scalar> values;

        void append(matrix_index row, const Scalar& value) {
            rows.push_back(row);
            values.push_back(value);
        }

        /// x -= factor * column k
        BOOST_RKNTFC_INLINE void subtract(std::size_t k, Scalar factor, Scalar* x) const {
            for (std::size_t n = starts[k], end = starts[k + 1]; n < end; ++n)
                x[rows[n]] -= product(values[n], factor);
        }
    };

    /// Adds the rows that an entry of column k in row `root` fills in.
    BOOST_NOINLINE void search(matrix_index root, matrix_index k, sparse_analysis& shared) const {
        const auto enter = [&](matrix_index row) {
            shared.reached_by[row] = k;
            if (shared.pivot_of[row] == none)
                shared.reached.push_back(row);
            else
                shared.path.emplace_back(row, lower_.starts[shared.pivot_of[row]]);
        };
        for (enter(root); !shared.path.empty();) {
            auto& [row, next] = shared.path.back();
            const std::size_t end = lower_.starts[shared.pivot_of[row] + 1];
            while (next < end && shared.reached_by[lower_.rows[next]] == k)
                ++next;
            if (next < end) {
                enter(lower_.rows[next]);
            } else {
                shared.reached.push_back(row);
                shared.path.pop_back();
            }
        }
    }

    /// Turns x into column k of the factors, and leaves it zero.
    bool eliminate(matrix_index k, sparse_analysis& shared) {
        const matrix_index diagonal = shared.order[k];
        matrix_index best = none;
        double largest = 0;
        for (auto row = shared.reached.rbegin(); row != shared.reached.rend(); ++row) {
            if (const matrix_index pivot = shared.pivot_of[*row]; pivot != none) {
                upper_.append(pivot, x_[*row]);
                lower_.subtract(pivot, x_[*row], x_.data());
            } else if (!(pivot_size(x_[*row]) <= largest)) {
                largest = pivot_size(x_[best = *row]);
            }
        }
        if (!std::isnormal(largest))
            return false;
        if (shared.pivot_of[diagonal] == none &&
            pivot_size(x_[diagonal]) >= least_diagonal * largest)
            best = diagonal;
        shared.pivot_of[best] = k;
        pivot_rows_[k] = best;
        inverse_pivots_[k] = 1.0 / x_[best];
        for (const matrix_index row : shared.reached) {
            if (shared.pivot_of[row] == none)
                lower_.append(row, product(x_[row], inverse_pivots_[k]));
            x_[row] = 0;
        }
        lower_.end_column();
        upper_.end_column();
        return true;
    }

    /// L's rows are the matrix's, and U's are in the order of elimination.
    triangle lower_, upper_;
    std::vector<Scalar> inverse_pivots_, x_;
    std::vector<matrix_index> pivot_rows_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
