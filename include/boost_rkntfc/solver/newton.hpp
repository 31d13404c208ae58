#pragma once

#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/linear/dense_lu.hpp>
#include <boost_rkntfc/linear/sparse_lu.hpp>
#include <boost_rkntfc/method/method_matrices.hpp>
#include <boost_rkntfc/solver/corrector.hpp>

#include <Eigen/Eigenvalues>

#include <complex>
#include <vector>

namespace boost_rkntfc {

/// Simplified Newton, decoupled into about R/2 complex systems of size d. It uses X's real Schur
/// form, whose basis is orthogonal, since X's eigenvectors are too ill-conditioned at high order.
template <class Storage = dense>
class newton {
    using matrix = typename Storage::template matrix<double>;
    /// Dependent, so that Eigen's Schur decomposition is compiled only if this solver is used.
    using small = dense::matrix<typename matrix::Scalar>;
    using complex = std::complex<typename matrix::Scalar>;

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
    void decouple(bool damped) {
        const Eigen::RealSchur<small> schur(damped ? method_->Y : method_->X);
        basis_ = schur.matrixU();
        inverse_basis_ = basis_.transpose();
        triangle_ = schur.matrixT();
        by_position_ = damped ? small(triangle_.lazyProduct(triangle_)) : triangle_;
        blocks_.clear();
        for (Eigen::Index last = triangle_.rows() - 1; last >= 0; last = blocks_.back().first - 1) {
            if (last == 0 || triangle_(last, last - 1) == 0) {
                blocks_.push_back({last, 1, triangle_(last, last), 0, {}});
                continue;
            }
            const auto pair = triangle_.template block<2, 2>(last - 1, last - 1);
            const double half_gap = (pair(1, 1) - pair(0, 0)) / 2;
            const complex shift =
                half_gap + std::sqrt(complex(half_gap * half_gap + pair(0, 1) * pair(1, 0)));
            blocks_.push_back({last - 1, 2, pair(0, 0) + shift, shift / pair(1, 0), {}});
        }
    }

    /// to = from * by, four columns at a time, so that their sums run side by side.
    static void rotate(const small& from, const small& by, small& to) {
        constexpr Eigen::Index width = 4;
        const Eigen::Index terms = by.rows();
        if (from.rows() > detail::largest_tiny || terms % width != 0) {
            to.noalias() = from.lazyProduct(by);
            return;
        }
        to.resize(from.rows(), terms);
        for (Eigen::Index i = 0; i < from.rows(); ++i) {
            for (Eigen::Index j = 0; j < terms; j += width) {
                Eigen::Matrix<double, 1, width> sums = Eigen::Matrix<double, 1, width>::Zero();
                for (Eigen::Index k = 0; k < terms; ++k)
                    sums += from(i, k) * by.template block<1, width>(k, j);
                to.template block<1, width>(i, j) = sums;
            }
        }
    }

    void add_solved_columns(const block& target, const matrix& jacobian, const small& coupling) {
        const Eigen::Index solved = rotated_.cols() - target.first - target.size;
        for (Eigen::Index j = target.first; solved > 0 && j < target.first + target.size; ++j) {
            coupled_.noalias() =
                rotated_.rightCols(solved).lazyProduct(coupling.row(j).tail(solved).transpose());
            detail::add_product(rotated_.col(j), 1, jacobian, coupled_);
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
    small basis_, inverse_basis_, triangle_, by_position_;
    /// From the last columns to the first.
    std::vector<block> blocks_;
    detail::scratch scratch_;
    matrix h2_Jq_, h_Jv_;
    bool has_positions_ = true;
    small rotated_;
    Eigen::VectorXd coupled_;
    dense::matrix<complex> combined_;
};

template <class Storage>
inline constexpr bool detail::is_newton<newton<Storage>> = true;

} // namespace boost_rkntfc
