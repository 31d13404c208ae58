#pragma once

#include <boost_rkntfc/linear/columns.hpp>
#include <boost_rkntfc/linear/shifted_lu.hpp>
#include <boost_rkntfc/solver/linear_solver.hpp>

#include <algorithm>
#include <complex>
#include <cstddef>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Solves the paper's simplified Newton system, (I - h^2 X (x) J_0) Delta = eta_1, with any mass
/// matrix in the place of I. The real Schur form of X decouples the system; X's eigenvectors would
/// be too ill-conditioned at high order.
template <class Storage>
class newton_solver final : public linear_solver {
    using complex = std::complex<double>;
    using factors = typename factors_for<complex, Storage>::type;

public:
    explicit newton_solver(const options& /*settings*/) {}

    bool factorize(const solver_tables& method, const jacobians& jacobian, double h) override {
        const bool damped = jacobian.by_velocity.size > 0;
        const real_schur& schur = damped ? method.Y_schur : method.X_schur;
        if (&schur != schur_)
            decouple(schur, damped);
        h_ = h;
        for (std::size_t n = 0; n < blocks_.size(); ++n) {
            const complex lambda = h * blocks_[n].eigenvalue;
            if (!factors_[n].factorize({jacobian, damped ? lambda * lambda : h * lambda, lambda},
                                       analysis_))
                return false;
        }
        return true;
    }

    /// Back-substitution through the blocks of the Schur form.
    void correct(const jacobians& jacobian, double* residual) override {
        const small_matrix<double>& basis = schur_->basis();
        const std::size_t size = jacobian.size();
        const std::size_t terms = basis.rows();
        rotated_.resize(size * terms);
        coupled_.resize(size);
        combined_.resize(size);
        multiply_columns(
            residual, size, terms, [&](std::size_t k, std::size_t j) { return basis(k, j); },
            rotated_.data());
        for (std::size_t n = 0; n < blocks_.size(); ++n)
            solve(blocks_[n], factors_[n], jacobian);
        multiply_columns(
            rotated_.data(), size, terms, [&](std::size_t k, std::size_t j) { return basis(j, k); },
            residual);
    }

    [[nodiscard]] std::size_t factor_entries() const override { return factors_[0].entries(); }
    [[nodiscard]] bool is_newton() const override { return true; }

    /// Of one factorisation by Eigen, before it is made, or else 0.
    std::size_t planned_entries([[maybe_unused]] const jacobians& jacobian) {
        if constexpr (std::is_same_v<Storage, dense>)
            return 0;
        else
            return factors::plan(jacobian, analysis_);
    }

private:
    /// A real eigenvalue or a conjugate pair, whose left eigenvector in the block is (1, slope).
    struct block {
        std::size_t first, last;
        complex eigenvalue, slope;
    };

    /// With a velocity-dependent force, X and Y must share a basis, so Y^2 stands in for X. They
    /// are equal for `gauss` and `hbvm`, and differ in one entry for `fourier`.
    BOOST_RKNTFC_COLD void decouple(const real_schur& schur, bool damped) {
        if (!schur.is_found())
            refuse("the quadrature's nodes and weights give a method that newton cannot decouple");
        schur_ = nullptr;
        const small_matrix<double>& triangle = schur.triangle();
        by_position_ = damped ? triangle * triangle : triangle;
        blocks_.clear();
        for (std::size_t end = triangle.rows(); end > 0; end = blocks_.back().first) {
            const std::size_t last = end - 1;
            if (last == 0 || triangle(last, last - 1) == 0) {
                blocks_.push_back({last, last, triangle(last, last), 0});
                continue;
            }
            const std::size_t first = last - 1;
            const double half_gap = (triangle(last, last) - triangle(first, first)) / 2;
            const complex shift =
                half_gap + std::sqrt(complex(half_gap * half_gap +
                                             triangle(first, last) * triangle(last, first)));
            blocks_.push_back(
                {first, last, triangle(first, first) + shift, shift / triangle(last, first)});
        }
        if (factors_.size() < blocks_.size())
            factors_ = std::vector<factors>(blocks_.size());
        schur_ = &schur;
    }

    /// Both of a block's columns pass through the Jacobian at once, as one complex column.
    void add_solved_columns(const block& target, const column_matrix& jacobian, double factor,
                            const small_matrix<double>& coupling) {
        const std::size_t solved = target.last + 1;
        const std::size_t size = jacobian.size;
        if (size == 0 || solved == coupling.rows())
            return;
        std::fill(coupled_.begin(), coupled_.end(), 0);
        for (std::size_t k = solved; k < coupling.rows(); ++k) {
            const complex weight =
                coupling(target.first, k) + target.slope * coupling(target.last, k);
            for (std::size_t i = 0; i < size; ++i)
                coupled_[i] += weight * rotated_[k * size + i];
        }
        jacobian.add_product(factor, coupled_.data(), combined_.data());
    }

    void solve(const block& target, factors& of_block, const jacobians& jacobian) {
        const std::size_t size = combined_.size();
        double* const first = &rotated_[target.first * size];
        double* const last = &rotated_[target.last * size];
        for (std::size_t i = 0; i < size; ++i)
            combined_[i] = first[i] + target.slope * last[i];
        add_solved_columns(target, jacobian.by_position, h_ * h_, by_position_);
        add_solved_columns(target, jacobian.by_velocity, h_, schur_->triangle());
        of_block.solve(combined_.data(), 1, analysis_, [&](std::size_t i) { return combined_[i]; });
        const double inverse = first != last ? 1 / target.slope.imag() : 0;
        for (std::size_t i = 0; i < size; ++i) {
            last[i] = combined_[i].imag() * inverse;
            first[i] = combined_[i].real() - target.slope.real() * last[i];
        }
    }

    const real_schur* schur_ = nullptr;
    small_matrix<double> by_position_;
    /// From the last columns to the first.
    std::vector<block> blocks_;
    std::vector<factors> factors_;
    typename factors::analysis analysis_;
    double h_ = 0;
    std::vector<double> rotated_;
    std::vector<complex> coupled_, combined_;
};

} // namespace detail

/// Simplified Newton, decoupled into about R/2 complex systems of size d.
template <class Storage = dense>
class newton : public detail::solver_model<detail::newton_solver<Storage>, Storage> {
public:
    using newton::solver_model::solver_model;
};

template <class Storage>
struct detail::solver_traits<newton<Storage>> {
    template <class Used>
    using type = newton_solver<Used>;
    using storage = Storage;
    static constexpr bool may_be_sparse = std::is_base_of_v<sparse, Storage>;
    static constexpr bool is_default = false;
    static constexpr bool takes_mass = true;
};

BOOST_RKNTFC_END_NAMESPACE
