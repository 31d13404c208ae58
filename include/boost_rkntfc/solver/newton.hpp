#pragma once

#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/linear/dense_lu.hpp>
#include <boost_rkntfc/linear/sparse_lu.hpp>
#include <boost_rkntfc/method/method_matrices.hpp>

#include <boost_rkntfc/solver/corrector.hpp>

#include <Eigen/Core>

#include <complex>
#include <vector>

namespace boost_rkntfc {

/// Simplified Newton, decoupled into about R/2 complex systems of size d. It uses X's real Schur
/// form, whose basis is orthogonal, since X's eigenvectors are too ill-conditioned at high order.
template <class Storage = dense>
class newton {
    using matrix = typename Storage::template matrix<double>;
    using complex = std::complex<double>;

public:
    using storage = Storage;

    newton(const method_matrices& method, const options& /*settings*/) : method_(&method) {}

    bool factorize(const matrix& h2_Jq, const matrix& h_Jv) {
        const bool damped = h_Jv.size() > 0;
        if (blocks_.empty() || damped != (h_Jv_.size() > 0))
            decouple(damped);
        h2_Jq_ = h2_Jq;
        h_Jv_ = h_Jv;
        has_positions_ = detail::one_norm(h2_Jq_) != 0;
        for (block& each : blocks_) {
            const complex lambda = each.eigenvalue;
            if (!each.lu.factorize(scratch_, damped ? lambda * lambda : lambda, h2_Jq, lambda,
                                   h_Jv))
                return false;
        }
        return true;
    }

    /// Back-substitution through the blocks of the Schur form.
    void correct(Eigen::MatrixXd& residual) {
        rotate(residual, basis_, rotated_);
        for (block& each : blocks_) {
            if (has_positions_)
                add_solved_columns(each, h2_Jq_, by_position_);
            if (h_Jv_.size() > 0)
                add_solved_columns(each, h_Jv_, triangle_);
            solve(each);
        }
        rotate(rotated_, inverse_basis_, residual);
    }

private:
    /// A real eigenvalue or a conjugate pair, whose left eigenvector in the block is (1, slope).
    struct block {
        Eigen::Index first, size;
        complex eigenvalue, slope;
        detail::shifted_lu<Storage, complex> lu;
    };

    /// With a velocity-dependent force, X and Y must share a basis, so Y^2 stands in for X. They
    /// are equal for `gauss` and `hbvm`, and differ in one entry for `fourier`.
    BOOST_RKNTFC_COLD void decouple(bool damped) {
        const detail::real_schur& schur = damped ? method_->Y_schur : method_->X_schur;
        if (!schur.is_found())
            detail::refuse(
                "the quadrature's nodes and weights give a method that newton cannot decouple");
        basis_ = detail::to_eigen(schur.basis());
        inverse_basis_ = detail::to_eigen(schur.basis().transposed());
        triangle_ = detail::to_eigen(schur.triangle());
        by_position_ =
            detail::to_eigen(damped ? schur.triangle() * schur.triangle() : schur.triangle());
        blocks_.clear();
        for (Eigen::Index last = triangle_.rows() - 1; last >= 0; last = blocks_.back().first - 1) {
            if (last == 0 || triangle_(last, last - 1) == 0) {
                blocks_.push_back({last, 1, triangle_(last, last), 0, {}});
                continue;
            }
            const auto pair = [&](Eigen::Index i, Eigen::Index j) {
                return triangle_(last - 1 + i, last - 1 + j);
            };
            const double half_gap = (pair(1, 1) - pair(0, 0)) / 2;
            const complex shift =
                half_gap + std::sqrt(complex(half_gap * half_gap + pair(0, 1) * pair(1, 0)));
            blocks_.push_back({last - 1, 2, pair(0, 0) + shift, shift / pair(1, 0), {}});
        }
    }

    /// Sets `sum` to that of weights(k) times column k of `columns`, from k = `first` on.
    template <class Weights, class Sum>
    static void combine(const Eigen::MatrixXd& columns, Eigen::Index first, const Weights& weights,
                        Sum&& sum) {
        const Eigen::Index count = columns.cols() - first;
        if constexpr (std::is_same_v<Storage, detail::tiny>) {
            for (Eigen::Index i = 0; i < columns.rows(); ++i)
                sum(i) = detail::dot(count, [&](Eigen::Index k) {
                    return columns(i, first + k) * weights(first + k);
                });
        } else {
            sum.noalias() = columns.rightCols(count).lazyProduct(weights.tail(count));
        }
    }

    /// to = from * by. A few rows go four columns at a time, so that their sums run side by side.
    template <class Matrix>
    static void rotate(const Matrix& from, const Matrix& by, Matrix& to) {
        constexpr std::size_t width = 4;
        constexpr Eigen::Index stride = width;
        const Eigen::Index terms = by.rows();
        to.resize(from.rows(), terms);
        if constexpr (!std::is_same_v<Storage, detail::tiny>) {
            if (from.rows() > detail::largest_plain_product) {
                to.noalias() = from.lazyProduct(by);
                return;
            }
        }
        const Eigen::Index side_by_side = terms / stride * stride;
        for (Eigen::Index j = 0; j < side_by_side; j += stride) {
            for (Eigen::Index i = 0; i < from.rows(); ++i) {
                std::array<double, width> sums{};
                for (Eigen::Index k = 0; k < terms; ++k) {
                    BOOST_RKNTFC_UNROLL
                    for (std::size_t n = 0; n < width; ++n)
                        sums[n] += from(i, k) * by(k, j + static_cast<Eigen::Index>(n));
                }
                for (std::size_t n = 0; n < width; ++n)
                    to(i, j + static_cast<Eigen::Index>(n)) = sums[n];
            }
        }
        for (Eigen::Index j = side_by_side; j < terms; ++j)
            combine(from, 0, by.col(j), to.col(j));
    }

    void add_solved_columns(const block& target, const matrix& jacobian,
                            const Eigen::MatrixXd& coupling) {
        const Eigen::Index solved = target.first + target.size;
        for (Eigen::Index j = target.first; solved < rotated_.cols() && j < solved; ++j) {
            coupled_.resize(rotated_.rows());
            combine(rotated_, solved, coupling.row(j).transpose(), coupled_);
            detail::add_product<Storage>(rotated_.col(j), 1, jacobian, coupled_);
        }
    }

    void solve(block& target) {
        const Eigen::Index last = target.first + target.size - 1;
        combined_.resize(rotated_.rows(), 1);
        for (Eigen::Index i = 0; i < rotated_.rows(); ++i)
            combined_(i) = rotated_(i, target.first) + target.slope * rotated_(i, last);
        target.lu.solve(combined_);
        const double inverse = target.size == 2 ? 1 / target.slope.imag() : 0;
        for (Eigen::Index i = 0; i < rotated_.rows(); ++i) {
            rotated_(i, last) = combined_(i).imag() * inverse;
            rotated_(i, target.first) =
                combined_(i).real() - target.slope.real() * rotated_(i, last);
        }
    }

    const method_matrices* method_;
    Eigen::MatrixXd basis_, inverse_basis_, triangle_, by_position_;
    /// From the last columns to the first.
    std::vector<block> blocks_;
    detail::scratch scratch_;
    matrix h2_Jq_, h_Jv_;
    bool has_positions_ = true;
    Eigen::MatrixXd rotated_;
    Eigen::VectorXd coupled_;
    dense::matrix<complex> combined_;
};

template <class Storage>
inline constexpr bool detail::is_newton<newton<Storage>> = true;

template <>
struct detail::for_tiny_state<newton<dense>> : type_tag<newton<tiny>> {};

} // namespace boost_rkntfc
