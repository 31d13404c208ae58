#pragma once

#include <boost_rkntfc/core/detection.hpp>
#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/method/method_matrices.hpp>
#include <boost_rkntfc/method/tableau.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <type_traits>
#include <utility>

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
    explicit corrector(const options& settings) : solver_(matrices_of<T, Method>(), settings) {}

    Solver& solver() { return solver_; }
    [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(residual_.rows()); }
    void resize(std::size_t size) { residual_.resize(static_cast<Eigen::Index>(size), R); }

    /// Whether the next pass takes the forces as they are.
    void skip_first(bool skip) { skips_next_ = skip; }

    /// These two make this a correction for an `iteration`.
    template <class Iteration>
    void prepare(const Iteration& pass) {
        skipped_ = std::exchange(skips_next_, false);
        if (!skipped_)
            largest_ = solve([&](std::size_t i) {
                return simd::mix(tableau<T, Method>::get().moments,
                                 pass.wanted(i) - pass.impulses(i));
            });
    }

    template <class Iteration>
    BOOST_RKNTFC_INLINE pack operator()(const Iteration& pass, std::size_t i) {
        if (skipped_)
            return pass.wanted(i);
        return pass.impulses(i) + simd::mix(tableau<T, Method>::get().impulses, correction(i));
    }

    /// The largest moment of the last pass's residual.
    [[nodiscard]] const T& residual() const { return largest_; }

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

private:
    static constexpr bool outranges_double =
        std::numeric_limits<T>::max_exponent > std::numeric_limits<double>::max_exponent;

    double& entry(std::size_t i, std::size_t j) {
        return residual_(static_cast<Eigen::Index>(i), static_cast<Eigen::Index>(j));
    }

    Solver solver_;
    Eigen::MatrixXd residual_;
    T unit_ = 1;
    T largest_ = 0;
    bool skips_next_ = false, skipped_ = false;
};

} // namespace boost_rkntfc::detail
