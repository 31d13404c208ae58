#pragma once

#include <boost_rkntfc/core/detection.hpp>
#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/linear/storage.hpp>
#include <boost_rkntfc/method/method_matrices.hpp>
#include <boost_rkntfc/method/tableau.hpp>
#include <boost_rkntfc/solver/iteration.hpp>
#include <boost_rkntfc/solver/tolerance_rule.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_rkntfc::detail {

template <class Solver>
using storage_t = typename Solver::storage;

template <class Solver, class Matrix = typename storage_t<Solver>::template matrix<double>>
using solver_calls_t =
    decltype(Solver(std::declval<const method_matrices&>(), std::declval<const options&>()),
             bool(std::declval<Solver&>().factorize(std::declval<const Matrix&>(),
                                                    std::declval<const Matrix&>())),
             std::declval<Solver&>().correct(std::declval<Eigen::MatrixXd&>()));

/// Whether the solver's corrections are exact for a linear force.
template <class Solver>
inline constexpr bool is_newton = false;

/// Whether fixed point stands in for it when its Jacobian would be too large.
template <class Solver>
inline constexpr bool does_without_jacobian = false;

template <class Solver>
struct for_tiny_state : type_tag<Solver> {};

/// The solver, on `tiny` storage if the state's type allows that.
template <class Solver, class Coor>
using sized_solver = typename std::conditional_t<extent_of<Coor> <= std::size_t{tiny::largest},
                                                 for_tiny_state<Solver>, type_tag<Solver>>::type;

/// The correction that calls a Solver such as `newton` or `blended`. A Solver sees a matrix of
/// doubles with a column for each Legendre term, and a step holds packs of T with a lane for each
/// stage. This turns the residuals into the one form, and the Solver's answer back into the other.
template <class T, class Method, class Solver>
class corrector : public no_correction {
    static_assert(is_valid<solver_calls_t, Solver>,
                  "boost_rkntfc: Solver must be fixed_point, newton<>, blended<> or a model of the "
                  "Solver concept");
    static constexpr std::size_t K = family<Method>::stages;
    static constexpr std::size_t R = family<Method>::terms;
    using pack = simd::stage_pack<T, K>;

public:
    static constexpr bool is_cheap = false;

    explicit corrector(const options& settings) : solver_(matrices_of<T, Method>(), settings) {}

    Solver& solver() { return solver_; }
    [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(residual_.rows()); }

    /// A step with more unknowns than this holds several tangents, which share the Jacobian.
    void set_jacobian_size(std::size_t size) { jacobian_size_ = static_cast<Eigen::Index>(size); }
    void resize(std::size_t size) {
        residual_.resize(static_cast<Eigen::Index>(size), R);
        sizes_.resize(size);
    }

    /// Before an iteration. Its first pass takes the forces as they are if `skip_first`.
    void start(bool skip_first, bool stiff) {
        skips_next_ = skip_first;
        is_stiff_ = stiff;
        std::fill(sizes_.begin(), sizes_.end(), residual_sizes{});
    }

    /// Newton's iteration contracts at once or not at all. The blended one can be slow, and its
    /// error can grow for a pass or two a term before it falls.
    static persistence limits(const options& settings, double stiffness) {
        if (is_newton<Solver>)
            return {std::min(settings.max_iterations, newton_iterations), 2, 1 + stiffness};
        return {settings.max_iterations, 2 * static_cast<int>(R), 1 + stiffness};
    }

    /// These three make this a correction for an `iteration`.
    template <class Iteration>
    void prepare(const Iteration& pass) {
        skipped_ = std::exchange(skips_next_, false);
        if (!skipped_)
            solve([&](std::size_t i) { return pass.residual(i); });
    }

    template <class Iteration>
    BOOST_RKNTFC_INLINE pack operator()(const Iteration& pass, std::size_t i) {
        if (skipped_)
            return pass.wanted(i);
        return pass.impulses(i) + simd::mix(tableau<T, Method>::get().impulses, correction(i));
    }

    /// A Jacobian that is far too large also makes the changes small. So in a stiff step each
    /// residual must be harmless as it is, or be falling.
    [[nodiscard]] bool is_convincing(std::size_t i, const T& weight) const {
        return !is_stiff_ || sizes_[i].now * weight <= 1 ||
               sizes_[i].now < T(clear_fall) * sizes_[i].before;
    }

    /// The largest moment of the last pass's residual.
    [[nodiscard]] T largest_residual() const {
        T largest = 0;
        for (const residual_sizes& each : sizes_)
            largest = std::max(largest, each.now);
        return largest;
    }

    /// Has the solver turn residuals into corrections. `residual(i)` has component i's R moments in
    /// its lanes.
    template <class Residual>
    BOOST_RKNTFC_INLINE void solve(Residual residual) {
        const auto size = static_cast<std::size_t>(residual_.rows());
        if constexpr (outranges_double) {
            unit_ = std::numeric_limits<T>::min();
            for (std::size_t i = 0; i < size; ++i)
                unit_ = std::max(unit_, lane_max(abs(residual(i))));
        }

        for (std::size_t i = 0; i < size; ++i) {
            const pack moments = residual(i);
            sizes_[i] = {lane_max(abs(moments)), sizes_[i].now};
            BOOST_RKNTFC_UNROLL
            for (std::size_t j = 0; j < R; ++j)
                entry(i, j) =
                    static_cast<double>(outranges_double ? T(moments[j] / unit_) : moments[j]);
        }
        if (residual_.rows() == jacobian_size_)
            solver_.correct(residual_);
        else
            correct_each_tangent();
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
    /// Enough for a contraction of 1/2 to gain nine digits.
    static constexpr int newton_iterations = 30;
    /// Blended's worst contraction is 0.83 at R = 8.
    static constexpr double clear_fall = 0.9;

    /// Of one component, in the last pass and the one before.
    struct residual_sizes {
        T now = 0, before = 0;
    };
    static constexpr bool outranges_double =
        std::numeric_limits<T>::max_exponent > std::numeric_limits<double>::max_exponent;

    BOOST_NOINLINE void correct_each_tangent() {
        one_tangent_.setZero(jacobian_size_, R);
        for (Eigen::Index first = 0; first < residual_.rows(); first += jacobian_size_) {
            const auto exchange = [&] {
                for (Eigen::Index j = 0; j < residual_.cols(); ++j)
                    for (Eigen::Index i = 0; i < jacobian_size_; ++i)
                        std::swap(one_tangent_(i, j), residual_(first + i, j));
            };
            exchange();
            solver_.correct(one_tangent_);
            exchange();
        }
    }

    double& entry(std::size_t i, std::size_t j) {
        return residual_(static_cast<Eigen::Index>(i), static_cast<Eigen::Index>(j));
    }

    Solver solver_;
    Eigen::MatrixXd residual_, one_tangent_;
    Eigen::Index jacobian_size_ = 0;
    T unit_ = 1;
    std::vector<residual_sizes> sizes_;
    bool skips_next_ = false, skipped_ = false, is_stiff_ = false;
};

} // namespace boost_rkntfc::detail
