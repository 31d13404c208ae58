#pragma once

#include <boost_rkntfc/core/detection.hpp>
#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/linear/jacobians.hpp>
#include <boost_rkntfc/linear/storage.hpp>
#include <boost_rkntfc/method/method_matrices.hpp>

#include <cstddef>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// The paper's fixed-point iteration, gamma = Gamma f(Upsilon + Theta gamma), which is
/// `kernel::iterate` without a corrector. It needs no Jacobian, and is the fastest solver whenever
/// the step resolves the fastest motion.
struct fixed_point {};

/// Fixed point while that is cheapest, and Newton while the problem is stiff. A large system's
/// Jacobian is sparse if it can be, and blended stands in where Newton's factors would be too
/// large. Under step control, `radau<S>` also takes fewer than S stages where that is cheaper.
struct automatic {};

namespace detail {

/// Turns the residual of a step's equations into a correction, behind a run-time interface. Both
/// have a column for each Legendre term, and are stored by columns.
class linear_solver {
public:
    virtual ~linear_solver() = default;

    /// False if the matrix is singular.
    virtual bool factorize(const solver_tables& method, const jacobians& jacobian, double h) = 0;

    /// With the Jacobians that were factorised.
    virtual void correct(const jacobians& jacobian, double* residual) = 0;

    /// Of one factorisation, if that is known, and else 0.
    [[nodiscard]] virtual std::size_t factor_entries() const { return 0; }

    /// Whether its corrections are exact for a linear force.
    [[nodiscard]] virtual bool is_newton() const { return false; }
};

template <class Solver, class Matrix = typename Solver::storage::template matrix<double>>
using solver_calls_t =
    decltype(Solver(std::declval<const method_matrices&>(), std::declval<const options&>()),
             bool(std::declval<Solver&>().factorize(std::declval<const Matrix&>(),
                                                    std::declval<const Matrix&>())),
             std::declval<Solver&>().correct(std::declval<Eigen::MatrixXd&>()));

/// Exchanges an Eigen matrix's entries with as many stored by columns.
inline void swap_columns(Eigen::MatrixXd& matrix, double* columns) {
    for (Eigen::Index j = 0; j < matrix.cols(); ++j)
        for (Eigen::Index i = 0; i < matrix.rows(); ++i)
            std::swap(matrix(i, j), *columns++);
}

/// A user's model of the Solver concept as a `linear_solver`.
template <class Solver>
class users_solver final : public linear_solver {
public:
    explicit users_solver(const options& settings) : settings_(settings) {}

    bool factorize(const solver_tables& method, const jacobians& jacobian, double h) override {
        if (!solver_) {
            matrices_ = to_eigen(method);
            solver_.emplace(std::as_const(matrices_), settings_);
        }
        scaled_to_eigen(h * h, jacobian.by_position, jacobian.size(), h2_Jq_);
        scaled_to_eigen(h, jacobian.by_velocity, jacobian.by_velocity.size, h_Jv_);
        residual_.setZero(h2_Jq_.rows(), matrices_.X.rows());
        return solver_->factorize(std::as_const(h2_Jq_), std::as_const(h_Jv_));
    }

    void correct(const jacobians& /*jacobian*/, double* residual) override {
        swap_columns(residual_, residual);
        solver_->correct(residual_);
        swap_columns(residual_, residual);
    }

private:
    options settings_;
    method_matrices matrices_;
    std::optional<Solver> solver_;
    typename Solver::storage::template matrix<double> h2_Jq_, h_Jv_;
    Eigen::MatrixXd residual_;
};

/// The other way round, so that a user's solver can be built on one of ours.
template <class LinearSolver, class Storage>
class solver_model {
    using matrix = typename Storage::template matrix<double>;

public:
    using storage = Storage;

    solver_model(const method_matrices& method, const options& settings)
        : method_(method.source), solver_(settings) {}

    bool factorize(const matrix& h2_Jq, const matrix& h_Jv) {
        from_eigen(h2_Jq, jacobian_.by_position);
        from_eigen(h_Jv, jacobian_.by_velocity);
        return solver_.factorize(*method_, jacobian_, 1);
    }

    void correct(Eigen::MatrixXd& residual) {
        columns_.resize(static_cast<std::size_t>(residual.size()));
        swap_columns(residual, columns_.data());
        solver_.correct(jacobian_, columns_.data());
        swap_columns(residual, columns_.data());
    }

private:
    const solver_tables* method_;
    LinearSolver solver_;
    jacobians jacobian_;
    std::vector<double> columns_;
};

/// What the library needs to know of a stepper's `Solver` argument.
template <class Solver>
struct solver_traits {
    static_assert(
        !std::is_same_v<Solver, automatic>,
        "boost_rkntfc: the solver automatic, as in rkn_auto, needs <boost_rkntfc/rkntfc.hpp>");
    static_assert(is_valid<solver_calls_t, Solver>,
                  "boost_rkntfc: Solver must be fixed_point, newton<>, blended<> or a model of the "
                  "Solver concept");
    /// The `linear_solver` behind it, given the storage that is used.
    template <class Used>
    using type = users_solver<Solver>;
    using storage = typename Solver::storage;
    /// Whether its Jacobian is sparse if the system's is.
    static constexpr bool may_be_sparse = std::is_base_of_v<sparse, storage>;
    /// Whether programs get it without naming it, so that fixed point may stand in for it.
    static constexpr bool is_default = false;
    static constexpr bool takes_mass = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
