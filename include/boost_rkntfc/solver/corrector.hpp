#pragma once

#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/method/method_matrices.hpp>
#include <boost_rkntfc/solver/fixed_point.hpp>
#include <boost_rkntfc/solver/linearization.hpp>
#include <boost_rkntfc/solver/step.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <type_traits>

namespace boost_rkntfc::detail {

template <class Solver>
using storage_t = typename Solver::storage;

template <class Solver, class Matrix = typename storage_t<Solver>::template matrix<double>>
using solver_calls_t =
    decltype(Solver(std::declval<const method_matrices&>(), std::declval<const options&>()),
             bool(std::declval<Solver&>().factorize(std::declval<const Matrix&>(),
                                                    std::declval<const Matrix&>())),
             std::declval<Solver&>().correct(std::declval<Eigen::MatrixXd&>()));

/// Connects a Solver, which sees matrices of doubles, to a step, which holds packs of T.
template <class T, class Method, class Solver>
class corrector {
    static_assert(is_valid<solver_calls_t, Solver>,
                  "boost_rkntfc: Solver must be fixed_point, newton<>, blended<> or a model of the "
                  "Solver concept");
    static constexpr std::size_t K = family<Method>::stages;
    static constexpr std::size_t R = family<Method>::terms;
    using pack = simd::stage_pack<T, K>;

public:
    static constexpr bool is_implicit = true;

    explicit corrector(const options& settings)
        : solver_(matrices_of<T, Method>(), settings), jacobian_(settings) {}

    template <class Dynamics, class Step>
    verdict prepare(Dynamics& dynamics, const Step& step) {
        static_assert(!Dynamics::is_distributed,
                      "boost_rkntfc: only the fixed_point solver can be distributed");
        residual_.resize(static_cast<Eigen::Index>(step.size()), R);
        return jacobian_.prepare(dynamics, step, solver_);
    }

    linearization<storage_t<Solver>>& jacobian() { return jacobian_; }
    [[nodiscard]] bool is_stiff() const { return jacobian_.is_stiff(); }

    /// Has the solver turn residuals into corrections. `residual(i)` has component i's R moments in
    /// its lanes. Returns the largest residual.
    template <class Residual>
    BOOST_RKNTFC_INLINE T solve(Residual residual) {
        const auto size = static_cast<std::size_t>(residual_.rows());
        if constexpr (outranges_double) {
            unit_ = std::numeric_limits<T>::min();
            for (std::size_t i = 0; i < size; ++i)
                unit_ = std::max(unit_, lane_max(abs(residual(i))));
        }
        pack largest(0);
        for (std::size_t i = 0; i < size; ++i) {
            const pack moments = residual(i);
            largest = max(largest, abs(moments));
            BOOST_RKNTFC_UNROLL
            for (std::size_t j = 0; j < R; ++j)
                entry(i, j) =
                    static_cast<double>(outranges_double ? T(moments[j] / unit_) : moments[j]);
        }
        solver_.correct(residual_);
        return lane_max(largest);
    }

    /// The corrections to component i's moments.
    BOOST_RKNTFC_INLINE std::array<T, R> correction(std::size_t i) {
        std::array<T, R> moments;
        BOOST_RKNTFC_UNROLL
        for (std::size_t j = 0; j < R; ++j)
            moments[j] = outranges_double ? T(unit_ * static_cast<T>(entry(i, j)))
                                          : static_cast<T>(entry(i, j));
        return moments;
    }

    /// The impulses, per unit of velocity, that hold the stages at the initial position: the start
    /// for a stiff step, where extrapolation and free flight both fling fast modes far away.
    static const pack& resting_impulses() {
        static const pack impulses = [] {
            const method_matrices& method = matrices_of<T, Method>();
            const auto& table = tableau<T, Method>::get();
            const pack moments_of_c = simd::mix(table.moments, table.weights * table.stages.c);
            std::array<T, R> gamma{};
            for (std::size_t j = 0; j < R; ++j)
                for (std::size_t k = 0; k < R; ++k)
                    gamma[j] -= static_cast<T>(method.X_inverse(static_cast<Eigen::Index>(j),
                                                                static_cast<Eigen::Index>(k))) *
                                moments_of_c[k];
            return simd::mix(table.impulses, gamma);
        }();
        return impulses;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(jacobian_);
    }

private:
    static constexpr bool outranges_double =
        std::numeric_limits<T>::max_exponent > std::numeric_limits<double>::max_exponent;

    double& entry(std::size_t i, std::size_t j) {
        return residual_(static_cast<Eigen::Index>(i), static_cast<Eigen::Index>(j));
    }

    Solver solver_;
    linearization<storage_t<Solver>> jacobian_;
    Eigen::MatrixXd residual_;
    T unit_ = 1;
};

template <class T, class Method>
class corrector<T, Method, fixed_point> {
public:
    static constexpr bool is_implicit = false;

    explicit corrector(const options& /*settings*/) {}
    [[nodiscard]] static constexpr bool is_stiff() { return false; }

    template <class Visitor>
    void visit_memory(Visitor& /*visit*/) {}
};

} // namespace boost_rkntfc::detail
