#pragma once

#include <boost_rkntfc/linear/columns.hpp>
#include <boost_rkntfc/linear/shifted_lu.hpp>
#include <boost_rkntfc/solver/linear_solver.hpp>

#include <cmath>
#include <cstddef>
#include <limits>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The blended iteration, under the names of the paper's Tables 2 and 3. The lines that are not
/// here are the same for every solver: `kernel::iterate` forms v = Upsilon + Theta gamma and f(v),
/// and `corrector::correct` forms eta_1 = Gamma f - gamma and adds Delta to gamma.
///
/// Each of the paper's vectors is d x r here, a column to a Legendre term. So (A (x) I) x is x A^T,
/// (I (x) B) x is B x, and no Kronecker product is formed. The terms in Jv and `mass` extend the
/// paper to a force of the velocity and to a mass matrix.
template <class Storage>
class blended_solver final : public linear_solver {
    using columns = std::vector<double>;
    using factors = typename factors_for<double, Storage>::type;

public:
    explicit blended_solver(const options& settings)
        : inner_iterations_(settings.inner_iterations) {}

    bool factorize(const solver_tables& method, const jacobians& jacobian, double h) override {
        method_ = &method;
        h_ = h;
        rho_ = std::sqrt(method.rho_squared);
        size_ = jacobian.size();
        terms_ = method.X.rows();
        eta_2_.resize(size_ * terms_);
        mixed_.resize(is_extended(jacobian) || inner_iterations_ > 1 ? size_ * terms_ : 0);
        lambda_u_.resize(mixed_.size());
        // J = rho^2 h^2 J_0, and theta = I (x) (I - J)^-1.
        return theta_.factorize({jacobian, method.rho_squared * h * h, rho_ * h}, analysis_);
    }

    /// Turns eta_1 into Delta.
    void correct(const jacobians& jacobian, double* eta_1) override {
        inner_iterations_ > 1 ? outer_inner(jacobian, eta_1) : blend(jacobian, eta_1);
    }

    [[nodiscard]] std::size_t factor_entries() const override { return theta_.entries(); }

private:
    /// In epsilons: a change of Delta that is only the round-off of its sum.
    static constexpr int settled = 16;

    /// Table 3. x comes as eta_1 and leaves as Delta.
    void blend(const jacobians& jacobian, double* x) {
        // eta_2 = Lambda eta_1, with Lambda = rho^2 X^-1 (x) I.
        mix_terms(method_->rho_squared, method_->X_inverse, x, eta_2_);
        if (is_extended(jacobian))
            return blend_extended(jacobian, x);
        // Delta = theta (eta_2 + theta (eta_1 - eta_2)), from the inside out.
        theta_.solve(x, terms_, analysis_, [&](std::size_t n) { return x[n] - eta_2_[n]; });
        theta_.solve(x, terms_, analysis_, [&](std::size_t n) { return eta_2_[n] + x[n]; });
    }

    /// Table 2. Its inner step, -theta (M Delta - eta_2 - theta (eta_1 - eta_2)), is `blend` of
    /// what Delta lacks in Newton's system, so that M is never formed.
    void outer_inner(const jacobians& jacobian, double* delta) {
        eta_1_.assign(delta, delta + eta_2_.size());
        // The step j = 0, from Delta = 0.
        blend(jacobian, delta);
        for (int j = 1; j < inner_iterations_; ++j) {
            // eta_1 - (I - h^2 X (x) J_0 - h Y (x) Jv) Delta.
            step_ = eta_1_;
            add_inertia(-1, jacobian, delta, step_.data());
            mix_terms(1, method_->X, delta, mixed_);
            add_product(h_ * h_, jacobian.by_position, mixed_.data(), step_.data());
            mix_terms(1, method_->Y, delta, mixed_);
            add_product(h_, jacobian.by_velocity, mixed_.data(), step_.data());
            blend(jacobian, step_.data());
            double change = 0;
            double size = 0;
            for (std::size_t n = 0; n < step_.size(); ++n) {
                delta[n] += step_[n];
                change += std::abs(step_[n]);
                size += std::abs(delta[n]);
            }
            if (!(change > settled * std::numeric_limits<double>::epsilon() * size))
                return;
        }
    }

    static bool is_extended(const jacobians& jacobian) {
        return jacobian.by_velocity.size > 0 || jacobian.mass;
    }

    /// Delta = theta (eta_2 + mass (I - Lambda) u - rho h Jv (rho Y^-1 - Lambda) u), with u = theta
    /// eta_1. The term in Jv makes the blend exact in the limit of strong damping, as it is in that
    /// of great stiffness.
    void blend_extended(const jacobians& jacobian, double* u) {
        theta_.solve(u, terms_, analysis_, [&](std::size_t n) { return u[n]; });
        mix_terms(method_->rho_squared, method_->X_inverse, u, lambda_u_);
        mix_terms(rho_, method_->Y_inverse, u, mixed_);
        for (std::size_t n = 0; n < mixed_.size(); ++n) {
            mixed_[n] -= lambda_u_[n];
            u[n] -= lambda_u_[n];
        }
        add_inertia(1, jacobian, u, eta_2_.data());
        add_product(-rho_ * h_, jacobian.by_velocity, mixed_.data(), eta_2_.data());
        theta_.solve(u, terms_, analysis_, [&](std::size_t n) { return eta_2_[n]; });
    }

    /// result = factor (A (x) I) x
    void mix_terms(double factor, const small_matrix<double>& A, const double* x,
                   columns& result) const {
        multiply_columns(
            x, size_, terms_, [&](std::size_t k, std::size_t j) { return factor * A(j, k); },
            result.data());
    }

    /// sums += factor (I (x) B) x
    void add_product(double factor, const column_matrix& B, const double* x, double* sums) {
        products_.add(factor, B, x, sums, terms_);
    }

    /// The same for the mass matrix, or I.
    void add_inertia(double factor, const jacobians& jacobian, const double* x, double* sums) {
        if (jacobian.mass)
            return add_product(factor, jacobian.mass->entries, x, sums);
        for (std::size_t n = 0; n < size_ * terms_; ++n)
            sums[n] += factor * x[n];
    }

    const solver_tables* method_ = nullptr;
    int inner_iterations_;
    double h_ = 0, rho_ = 0;
    std::size_t size_ = 0, terms_ = 0;
    factors theta_;
    typename factors::analysis analysis_;
    columns eta_1_, eta_2_, lambda_u_, mixed_, step_;
    column_products products_;
};

} // namespace detail

/// The blended iteration. It factorises one real d x d matrix whatever the order.
template <class Storage = dense>
class blended : public detail::solver_model<detail::blended_solver<Storage>, Storage> {
public:
    using blended::solver_model::solver_model;
};

/// `blended<>` is the default solver, so a program that has it did not ask for a dense Jacobian.
template <class Storage>
struct detail::solver_traits<blended<Storage>> {
    template <class Used>
    using type = blended_solver<Used>;
    using storage = Storage;
    static constexpr bool may_be_sparse = true;
    static constexpr bool is_default = std::is_same_v<Storage, dense>;
    static constexpr bool takes_mass = true;
};

BOOST_RKNTFC_END_NAMESPACE
