#pragma once

#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/linear/dense_lu.hpp>
#include <boost_rkntfc/linear/sparse_lu.hpp>
#include <boost_rkntfc/method/method_matrices.hpp>
#include <boost_rkntfc/solver/corrector.hpp>

#include <cmath>
#include <limits>

namespace boost_rkntfc {

/// The blended iteration. It factorises one real d x d matrix whatever the order.
template <class Storage = dense>
class blended {
    using matrix = typename Storage::template matrix<double>;

public:
    using storage = Storage;

    blended(const method_matrices& method, const options& settings)
        : method_(&method), inner_iterations_(settings.inner_iterations) {}

    bool factorize(const matrix& h2_Jq, const matrix& h_Jv) {
        if (inner_iterations_ > 1)
            h2_Jq_ = h2_Jq;
        h_Jv_ = h_Jv;
        return theta_.factorize(scratch_, method_->rho_squared, h2_Jq,
                                std::sqrt(method_->rho_squared), h_Jv);
    }

    void correct(Eigen::MatrixXd& residual) {
        if (inner_iterations_ > 1)
            outer_residual_ = residual;
        blend(residual);
        if (inner_iterations_ > 1)
            refine(residual);
    }

private:
    /// result = factor * columns * weights^T
    static void combine(Eigen::MatrixXd& result, double factor, const Eigen::MatrixXd& columns,
                        const Eigen::MatrixXd& weights) {
        result.resize(columns.rows(), columns.cols());
        for (Eigen::Index i = 0; i < columns.rows(); ++i) {
            for (Eigen::Index j = 0; j < weights.rows(); ++j) {
                double sum = 0;
                for (Eigen::Index k = 0; k < weights.cols(); ++k)
                    sum += columns(i, k) * weights(j, k);
                result(i, j) = factor * sum;
            }
        }
    }

    /// eta becomes theta (Lambda eta + theta (eta - Lambda eta)), with Lambda = rho^2 X^-1. The
    /// term in Jv makes this exact in the limit of strong damping, as it is in that of great
    /// stiffness.
    void blend(Eigen::MatrixXd& eta) {
        combine(weighted_, method_->rho_squared, eta, method_->X_inverse);
        if (h_Jv_.size() > 0) {
            const double rho = std::sqrt(method_->rho_squared);
            combine(mixed_, rho, eta, method_->Y_inverse);
            mixed_ -= weighted_;
            detail::add_product<Storage>(eta, -rho, h_Jv_, mixed_);
        }
        eta -= weighted_;
        theta_.solve(eta);
        eta += weighted_;
        theta_.solve(eta);
    }

    /// The inner iteration: blends the residual of Newton's linear system.
    void refine(Eigen::MatrixXd& correction) {
        for (int inner = 1; inner < inner_iterations_; ++inner) {
            inner_residual_ = outer_residual_;
            inner_residual_ -= correction;
            combine(mixed_, 1, correction, method_->X);
            detail::add_product<Storage>(inner_residual_, 1, h2_Jq_, mixed_);
            if (h_Jv_.size() > 0) {
                combine(mixed_, 1, correction, method_->Y);
                detail::add_product<Storage>(inner_residual_, 1, h_Jv_, mixed_);
            }
            blend(inner_residual_);
            correction += inner_residual_;
            if (!(detail::one_norm(inner_residual_) >
                  16 * std::numeric_limits<double>::epsilon() * detail::one_norm(correction)))
                return;
        }
    }

    const method_matrices* method_;
    int inner_iterations_;
    detail::shifted_lu<Storage, double> theta_;
    detail::scratch scratch_;
    matrix h2_Jq_, h_Jv_;
    Eigen::MatrixXd weighted_, mixed_, outer_residual_, inner_residual_;
};

/// The default solver, which nobody chose for its Jacobian.
template <class Storage>
inline constexpr bool detail::does_without_jacobian<blended<Storage>> =
    std::is_base_of_v<dense, Storage>;

template <>
struct detail::for_tiny_state<blended<dense>> : type_tag<blended<tiny>> {};

} // namespace boost_rkntfc
