#pragma once

#include <boost_rkntfc/linear/shifted_lu.hpp>
#include <boost_rkntfc/solver/linear_solver.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <type_traits>
#include <vector>

namespace boost_rkntfc {
namespace detail {

class blended_solver final : public linear_solver {
    using columns = std::vector<double>;

public:
    explicit blended_solver(const options& settings)
        : inner_iterations_(settings.inner_iterations) {}

    bool factorize(const method_matrices& method, const jacobians& jacobian, double h) override {
        method_ = &method;
        h_ = h;
        size_ = jacobian.size();
        terms_ = static_cast<std::size_t>(method.X.rows());
        weighted_.resize(size_ * terms_);
        mixed_.resize(jacobian.by_velocity.size > 0 || inner_iterations_ > 1 ? size_ * terms_ : 0);
        return theta_.factorize(
            {jacobian, method.rho_squared * h * h, std::sqrt(method.rho_squared) * h}, analysis_);
    }

    void correct(const jacobians& jacobian, double* residual) override {
        if (inner_iterations_ > 1)
            outer_residual_.assign(residual, residual + weighted_.size());
        blend(jacobian, residual);
        if (inner_iterations_ > 1)
            refine(jacobian, residual);
    }

    [[nodiscard]] std::size_t factor_entries() const override { return theta_.entries(); }

private:
    /// result = factor * x * weights^T
    void combine(columns& result, double factor, const double* x,
                 const Eigen::MatrixXd& weights) const {
        multiply_columns(
            x, size_, terms_,
            [&](std::size_t k, std::size_t j) {
                return factor * weights(static_cast<Eigen::Index>(j), static_cast<Eigen::Index>(k));
            },
            result.data());
    }

    /// sums += factor * matrix * `mixed_`
    void add_product(const column_matrix& matrix, double factor, double* sums) const {
        for (std::size_t j = 0; j < terms_; ++j)
            matrix.add_product(factor, &mixed_[j * size_], sums + j * size_);
    }

    /// eta becomes theta (Lambda eta + theta (eta - Lambda eta)), with Lambda = rho^2 X^-1. The
    /// term in Jv makes this exact in the limit of strong damping, as it is in that of great
    /// stiffness.
    void blend(const jacobians& jacobian, double* eta) {
        combine(weighted_, method_->rho_squared, eta, method_->X_inverse);
        if (jacobian.by_velocity.size > 0) {
            const double rho = std::sqrt(method_->rho_squared);
            combine(mixed_, rho, eta, method_->Y_inverse);
            for (std::size_t n = 0; n < mixed_.size(); ++n)
                mixed_[n] -= weighted_[n];
            add_product(jacobian.by_velocity, -rho * h_, eta);
        }
        for (const double sign : {-1.0, 1.0})
            theta_.solve(eta, terms_, analysis_,
                         [&](std::size_t n) { return eta[n] + sign * weighted_[n]; });
    }

    /// The inner iteration: blends the residual of Newton's linear system.
    void refine(const jacobians& jacobian, double* correction) {
        inner_residual_.resize(outer_residual_.size());
        for (int inner = 1; inner < inner_iterations_; ++inner) {
            for (std::size_t n = 0; n < inner_residual_.size(); ++n)
                inner_residual_[n] = outer_residual_[n] - correction[n];
            combine(mixed_, 1, correction, method_->X);
            add_product(jacobian.by_position, h_ * h_, inner_residual_.data());
            combine(mixed_, 1, correction, method_->Y);
            add_product(jacobian.by_velocity, h_, inner_residual_.data());
            blend(jacobian, inner_residual_.data());
            double change = 0;
            double size = 0;
            for (std::size_t n = 0; n < inner_residual_.size(); ++n) {
                correction[n] += inner_residual_[n];
                change += std::abs(inner_residual_[n]);
                size += std::abs(correction[n]);
            }
            if (!(change > 16 * std::numeric_limits<double>::epsilon() * size))
                return;
        }
    }

    const method_matrices* method_ = nullptr;
    int inner_iterations_;
    double h_ = 0;
    std::size_t size_ = 0, terms_ = 0;
    shifted_lu<double> theta_;
    sparse_analysis analysis_;
    columns weighted_, mixed_, outer_residual_, inner_residual_;
};

} // namespace detail

/// The blended iteration. It factorises one real d x d matrix whatever the order.
template <class Storage = dense>
class blended : public detail::solver_model<detail::blended_solver, Storage> {
public:
    using blended::solver_model::solver_model;
};

/// `blended<>` is the default solver, so a program that has it did not ask for a dense Jacobian.
template <class Storage>
struct detail::solver_traits<blended<Storage>> {
    using type = blended_solver;
    using storage = Storage;
    static constexpr bool is_newton = false;
    static constexpr bool may_be_sparse = true;
    static constexpr bool is_default = std::is_same_v<Storage, dense>;
};

} // namespace boost_rkntfc
