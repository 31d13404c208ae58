#pragma once

#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/linear/exact_jacobian.hpp>
#include <boost_rkntfc/linear/fastest_rate.hpp>
#include <boost_rkntfc/linear/finite_differences.hpp>
#include <boost_rkntfc/linear/given_jacobian.hpp>
#include <boost_rkntfc/solver/outcome.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>

namespace boost_rkntfc::detail {

/// Beyond h omega = 10 no method here follows a mode, and an extrapolated start does harm.
inline constexpr double stiffness_limit = 100;

/// A Jacobian and its factorisation cost many iterations, and an old one still converges, only more
/// slowly. So both are kept from step to step. This class holds them, counts the iterations that
/// their age has cost against a credit, and renews them when that is spent. A Jacobian is fresh if
/// it was taken during the current call of the stepper.
template <class Storage>
class linearization {
    using matrix = typename Storage::template matrix<double>;
    static constexpr bool is_dense = std::is_base_of_v<dense, Storage>;

public:
    explicit linearization(const options& settings) : max_dense_size_(settings.max_dense_size) {}

    /// Makes `solver` ready for `step`, and returns `go_on` or the cause of a failure.
    template <class Dynamics, class Step, class Solver>
    verdict prepare(Dynamics& dynamics, const Step& step, Solver& solver) {
        const auto h = static_cast<double>(step.h);
        // Steps that differ only by the rounding of the time share a factorisation.
        if (!(std::abs(h - h_) <= same_step * std::abs(h))) {
            h_ = h;
            factorized_ = false;
            // With a factorisation due anyway, a new Jacobian need only pay for itself.
            usable_ =
                usable_ &&
                (fresh_ || credit_ >= static_cast<std::int64_t>(factorization_cost(step.size())));
        }
        if (!usable_ || static_cast<std::size_t>(by_position_.rows()) != step.size() ||
            (by_velocity_.size() > 0) != Dynamics::uses_velocity)
            evaluate(dynamics, step);
        if (!usable_)
            return verdict::not_finite;
        if (!factorized_) {
            ++dynamics.stats().factorizations;
            auto& scaled = dynamics.store().template get<scaled_jacobians>();
            scaled.by_position = (h_ * h_) * by_position_;
            scaled.by_velocity = h_ * by_velocity_;
            factorized_ = solver.factorize(std::as_const(scaled.by_position),
                                           std::as_const(scaled.by_velocity));
        }
        return factorized_ ? verdict::go_on : verdict::singular;
    }

    /// The step size in units of the fastest motion: (h omega)^2, plus h times the damping.
    [[nodiscard]] double stiffness() const {
        return h_ * h_ * position_rate_ + std::abs(h_) * velocity_rate_;
    }
    [[nodiscard]] bool is_stiff() const { return stiffness() > stiffness_limit; }

    /// The same in radians.
    [[nodiscard]] double reach() const {
        return std::abs(h_) * (std::sqrt(position_rate_) + velocity_rate_);
    }

    [[nodiscard]] bool fits(std::size_t size) const { return !is_dense || size <= max_dense_size_; }
    [[noreturn]] void refuse_size(std::size_t size) const {
        refuse("a dense Jacobian for ", size, " unknowns exceeds options::max_dense_size, ",
               max_dense_size_,
               "; use blended<sparse>, newton<sparse> or fixed_point, or raise the limit");
    }

    void forget() { usable_ = false; }

    /// Sets `pull` to the positions' Jacobian times x, and `drag` to the velocities'.
    void multiply(const Eigen::VectorXd& x, Eigen::VectorXd& pull, Eigen::VectorXd& drag) const {
        pull.setZero(x.size());
        drag.setZero(x.size());
        add_product<Storage>(pull, 1, by_position_, x);
        if (by_velocity_.size() > 0)
            add_product<Storage>(drag, 1, by_velocity_, x);
    }

    /// After a failure. False if the Jacobian is fresh already.
    bool renew() {
        usable_ = usable_ && fresh_;
        return !fresh_;
    }

    /// At every call of a stepper, since even at the same state the system may have changed.
    void mark_stale() { fresh_ = false; }

    /// Renews the Jacobian once the iterations lost to its age would have paid for a new one.
    void converged_in(int iterations) {
        fewest_iterations_ =
            fewest_iterations_ == 0 ? iterations : std::min(fewest_iterations_, iterations);
        // Round-off alone varies the count by an iteration or two.
        const int lost =
            iterations - fewest_iterations_ - (is_stiff() ? 2 + fewest_iterations_ / 4 : 0);
        credit_ -= std::max(lost, 0);
        usable_ = fresh_ || credit_ >= 0;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(usable_, fresh_, h_, position_rate_, velocity_rate_, fewest_iterations_, credit_,
              by_position_, by_velocity_);
    }

private:
    static constexpr double same_step = 1e-3;

    /// In iterations, roughly.
    static std::size_t factorization_cost(std::size_t size) { return is_dense ? 2 + size / 16 : 8; }

    struct scaled_jacobians {
        matrix by_position, by_velocity;
    };

    template <class Dynamics, class Step>
    void evaluate(Dynamics& dynamics, const Step& step) {
        if (!fits(step.size()))
            refuse_size(step.size());
        usable_ = factorized_ = false;
        ++dynamics.stats().jacobian_evaluations;
        if constexpr (!Dynamics::uses_velocity)
            by_velocity_.resize(0, 0);
        std::size_t passes = 1;
        if constexpr (has_note<exact_jacobian_topic, typename Dynamics::system_type>)
            passes = exact_jacobian<Dynamics, matrix>(dynamics, step.start.q, step.velocity,
                                                      step.t.shown + step.h / 2)(by_position_,
                                                                                 by_velocity_);
        else if constexpr (has_note<jacobian_topic, typename Dynamics::system_type>)
            given_jacobian<Storage>(dynamics, step.start.q, step.velocity, step.t.shown,
                                    by_position_, by_velocity_);
        else
            passes = finite_differences<Dynamics, matrix>(dynamics, step.start.q, step.velocity,
                                                          step.t.shown + step.h / 2,
                                                          step.h)(by_position_, by_velocity_);
        auto& iterates = dynamics.store().template get<std::array<Eigen::MatrixXd, 2>>();
        position_rate_ = fastest_rate<Storage>(by_position_, iterates);
        velocity_rate_ = fastest_rate<Storage>(by_velocity_, iterates);
        usable_ = std::isfinite(position_rate_ + velocity_rate_);
        fresh_ = true;
        fewest_iterations_ = 0;

        credit_ = static_cast<std::int64_t>(passes + factorization_cost(step.size()));
    }

    std::size_t max_dense_size_;
    matrix by_position_, by_velocity_;
    double position_rate_ = 0, velocity_rate_ = 0;
    /// The step size that the solver is factorised for.
    double h_ = 0;
    bool usable_ = false, fresh_ = false, factorized_ = false;
    int fewest_iterations_ = 0;
    std::int64_t credit_ = 0;
};

} // namespace boost_rkntfc::detail
