#pragma once

#include <boost_rkntfc/linear/shifted_lu.hpp>
#include <boost_rkntfc/mass/factored_mass.hpp>
#include <boost_rkntfc/solver/linearization.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <map>
#include <optional>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The equations without inertia, linearised in the motions without mass. The velocities of such a
/// motion follow from those equations if it is damped, and else its positions do. A first-order
/// system has only the first kind.
template <class Real = double>
class balance_matrices : scratch_entry {
    using vector = std::vector<Real>;

public:
    /// True unless some massless motion is left open. The result is kept.
    bool determine(const jacobians& jacobian, bool is_differenced) {
        if (!by_position_) {
            const mass_matrix& mass = *jacobian.mass;
            // The errors of differences must not pass for a little damping.
            const double blur =
                is_differenced && jacobian.by_position.size > 0 ? blur_of_differences : cancelled;
            by_velocity_.emplace(between(mass.left, jacobian.by_velocity, mass.right, blur), blur);
            by_position_.emplace(between(
                by_velocity_->left, between(mass.left, jacobian.by_position, mass.right, cancelled),
                by_velocity_->right, cancelled));
        }
        return !by_position_->is_singular();
    }

    /// After `determine` has failed. It names the unknown that moves most in that motion.
    [[noreturn]] BOOST_RKNTFC_COLD void refuse_open_motion(const jacobians& jacobian) const {
        vector first(by_position_->right.count());
        first[0] = 1;
        const vector motion = whole_motion(
            *jacobian.mass, by_position_->right.combined(first, by_position_->entries.size));
        const auto unknown =
            std::max_element(motion.begin(), motion.end(),
                             [](Real a, Real b) { return std::abs(a) < std::abs(b); }) -
            motion.begin();
        vector response(motion.size());
        double terms = 0;
        for (const column_matrix* part : {&jacobian.by_position, &jacobian.by_velocity}) {
            part->add_product(1, motion.data(), response.data());
            for (std::size_t j = 0; j < motion.size(); ++j)
                terms = std::max(terms, std::abs(motion[j]) * part->column_sum(j));
        }
        if (std::all_of(response.begin(), response.end(),
                        [&](Real each) { return std::abs(each) <= cancelled * terms; }))
            refuse("no equation determines unknown ", unknown,
                   ", which has no mass; support it, or remove it");
        refuse("unknown ", unknown,
               " has no mass, and the equations without mass do not determine it, so they are "
               "constraints of a higher index; let the force solve for the multipliers, as under "
               "Constraints in the manual's page on structures");
    }

    /// Newton's corrections of the positions and the velocities, for this force.
    void correct(const jacobians& jacobian, vector force, vector& q, vector& v) const {
        const mass_matrix& mass = *jacobian.mass;
        vector undamped = by_velocity_->left.products_with(mass.left.products_with(force));
        by_position_->solve(undamped.data(), 1);
        q = whole_motion(mass, undamped);
        if (!undamped.empty())
            jacobian.by_position.add_product(-1, q.data(), force.data());
        vector damped = mass.left.products_with(force);
        by_velocity_->solve(damped.data(), 1);
        v = mass.right.combined(damped, force.size());
    }

    /// The sum of the undamped motions, each times `amount` of the unknown that only it moves.
    template <class Amount>
    [[nodiscard]] vector undamped_motion(const mass_matrix& mass, Amount amount) const {
        vector amounts;
        for (const matrix_index place : by_velocity_->right.own)
            amounts.push_back(amount(mass.right.own[place]));
        return whole_motion(mass, amounts);
    }

private:
    /// A sum under this part of its terms is their round-off, or the error of differences.
    static constexpr double cancelled = 1e-13, blur_of_differences = 1e-8;

    class light_factors {
    public:
        bool factorize(const shifted_matrix<Real>& matrix) { return lu_.factorize(matrix, order_); }
        static std::size_t entries() { return 0; }
        void solve(const mass_matrix& /*mass*/, Real* x, std::size_t count) const {
            lu_.solve(x, count, order_, [&](std::size_t n) { return x[n]; });
        }

    private:
        /// Unlike the factors of M, these belong to one stepper.
        mutable shifted_lu<Real> lu_;
        sparse_analysis order_;
    };

    [[nodiscard]] vector whole_motion(const mass_matrix& mass, const vector& undamped) const {
        return mass.right.combined(by_velocity_->right.combined(undamped, mass.right.count()),
                                   mass.entries.size);
    }

    /// left^T matrix right. An empty matrix is zero, and so is a sum under the `blur` of its terms.
    BOOST_RKNTFC_COLD static column_matrix between(const null_space& left,
                                                   const column_matrix& matrix,
                                                   const null_space& right, double blur) {
        std::vector<std::vector<std::pair<matrix_index, double>>> shares(matrix.size);
        for (matrix_index k = 0; k < left.count() && matrix.size > 0; ++k)
            left.vectors.for_each_in_column(k, [&](std::size_t i, std::size_t n) {
                shares[i].emplace_back(k, left.vectors.values[n]);
            });
        column_matrix product;
        product.size = right.count();
        product.pattern.restart();
        for (std::size_t k = 0; k < right.count(); ++k) {
            // Each row's sum, and that of its terms' sizes.
            std::map<matrix_index, std::pair<double, double>> sums;
            const auto add_column = [&](std::size_t j, std::size_t of_right) {
                matrix.for_each_in_column(j, [&](std::size_t i, std::size_t n) {
                    for (const auto& [row, share] : shares[i]) {
                        const double term =
                            share * matrix.values[n] * right.vectors.values[of_right];
                        sums[row].first += term;
                        sums[row].second += std::abs(term);
                    }
                });
            };
            if (matrix.size > 0)
                right.vectors.for_each_in_column(k, add_column);
            for (const auto& [row, sum] : sums) {
                if (std::abs(sum.first) > blur * sum.second) {
                    product.pattern.rows.push_back(row);
                    product.values.push_back(sum.first);
                }
            }
            product.pattern.end_column();
        }
        return product;
    }

    std::optional<factored_mass<light_factors>> by_velocity_, by_position_;
};

/// Brings the massless unknowns at a step's start into balance, while M q and M v are held. The end
/// of a step of `radau` does not depend on them, but its iteration, its error estimate and the
/// values inside it do.
template <class T>
class balance {
    using vector = std::vector<double>;
    using request = typename linearization<T>::request;

public:
    /// The point that is `asked` for is that of q and v. A first-order system has no q.
    balance(jacobian_source<T>& force, const request& asked, linearization<T>& jacobian,
            statistics& stats, T* q, T* v)
        : force_(force), asked_(asked), jacobian_(jacobian), stats_(stats),
          mass_(*jacobian.jacobian().mass), q_(q), v_(v) {}

    /// Returns `go_on` or the cause of a failure, which leaves the point as it was. Throws if the
    /// equations leave an unknown open.
    BOOST_NOINLINE verdict restore() {
        const point given = present();
        const verdict cause = iterate();
        if (cause == verdict::go_on || cause == verdict::too_large ||
            (cause == verdict::not_finite && !has_moved_))
            return cause;
        go_back(given);
        has_moved_ = false;
        return verdict::unbalanced;
    }

    [[nodiscard]] bool has_moved() const { return has_moved_; }

    /// For a step that is solved from such a start. The velocity of an undamped motion has no part
    /// in the equations, and becomes the slope of its positions. `resting` are the impulses that
    /// undo a unit of velocity, and `last_term` gives the last Legendre term of some impulses.
    template <class Pack, class LastTerm>
    void fit_slopes(Pack* impulses, const Pack& resting, LastTerm last_term) {
        if (!is_determined())
            return;
        const T unit = last_term(resting);
        const vector change = matrices().undamped_motion(mass_, [&](std::size_t i) {
            return static_cast<double>(-last_term(impulses[i]) / unit);
        });
        for (std::size_t i = 0; i < change.size(); ++i) {
            v_[i] += static_cast<T>(change[i]);
            impulses[i] += static_cast<T>(change[i]) * resting;
        }
    }

private:
    /// A diode that starts far on its steep side comes down by one thermal voltage an iteration.
    static constexpr int most_iterations = 1000, most_halvings = 60;
    /// In tolerances. A fixed step's tolerance is `fixed_roundings` of the state.
    static constexpr double close_enough = 0.02, fixed_roundings = 1e4;
    /// An iteration that leaves more than this part gets a new Jacobian.
    static constexpr double slow_fall = 0.05;

    struct movement {
        vector q, v;
        /// In tolerances.
        double size = 0;
        bool is_round_off = false;
    };

    balance_matrices<>& matrices() {
        return jacobian_.derived().template get<balance_matrices<>>();
    }

    using point = std::pair<std::vector<T>, std::vector<T>>;

    [[nodiscard]] point present() const {
        return {{q_, q_ + (q_ != nullptr ? force_.size : 0)}, {v_, v_ + force_.size}};
    }
    void go_back(const point& to) {
        std::copy(to.first.begin(), to.first.end(), q_);
        std::copy(to.second.begin(), to.second.end(), v_);
    }

    /// Newton's method, in which a correction is halved until the next one is smaller.
    verdict iterate() {
        bool is_fresh = !jacobian_.serves(force_.size, force_.uses_velocity) || !is_determined();
        for (int n = 0; n < most_iterations; ++n) {
            if (is_fresh)
                if (const verdict cause = linearize(); cause != verdict::go_on)
                    return cause;
            const movement whole = correction();
            if (!std::isfinite(whole.size))
                return verdict::not_finite;
            if (whole.size <= close_enough)
                return verdict::go_on;
            const double left = move_by(whole, is_fresh ? most_halvings : 0);
            if (left <= close_enough)
                return verdict::go_on;
            if (is_fresh && !(2 * left < whole.size) && whole.is_round_off)
                return verdict::go_on;
            if (is_fresh && !(left < whole.size))
                return verdict::stalled;
            is_fresh = !(left < slow_fall * whole.size);
        }
        return verdict::too_slow;
    }

    bool is_determined() {
        return matrices().determine(jacobian_.jacobian(),
                                    force_.origin == jacobian_origin::differenced);
    }

    verdict linearize() {
        const verdict cause = jacobian_.evaluate(force_, asked_, stats_);
        if (cause == verdict::go_on && !is_determined()) {
            // A force may be flat where a correction has flung it.
            if (has_moved_)
                return verdict::singular;
            matrices().refuse_open_motion(jacobian_.jacobian());
        }
        return cause;
    }

    /// What is to be taken from the positions and the velocities.
    movement correction() {
        std::vector<T> scaled(force_.size);
        force_(asked_.at, scaled.data());
        vector force(force_.size);
        for (std::size_t i = 0; i < force.size(); ++i)
            force[i] = static_cast<double>(scaled[i]) * mass_.scales[i];
        movement found;
        matrices().correct(jacobian_.jacobian(), force, found.q, found.v);
        // All sizes are velocities, as the weights are.
        const auto per_time = static_cast<double>(2 / magnitude(asked_.h));
        double largest = std::numeric_limits<double>::min();
        double longest = 0;
        for (std::size_t i = 0; i < force.size(); ++i) {
            const double change = per_time * std::abs(found.q[i]) + std::abs(found.v[i]);
            largest = std::max<double>(largest, (q_ != nullptr ? per_time * std::abs(q_[i]) : 0) +
                                                    std::abs(v_[i]));
            longest = std::max(longest, change) + 0 * change;
            if (asked_.weights != nullptr)
                found.size = std::max(found.size, change * static_cast<double>(asked_.weights[i]));
        }
        if (scale_ == 0)
            scale_ = largest + longest;
        const auto roundings = longest / (static_cast<double>(epsilon<T>()) * scale_);
        found.size =
            asked_.weights != nullptr ? found.size + 0 * longest : roundings / fixed_roundings;
        found.is_round_off = roundings * static_cast<double>(epsilon_to_the<T>(0.5)) < 1;
        return found;
    }

    /// Returns the size of the next correction. The point stays unless that is the smaller.
    double move_by(const movement& whole, int halvings) {
        const point from = present();
        const auto& [q, v] = from;
        for (int n = 0; n <= halvings; ++n) {
            for (std::size_t i = 0; i < v.size(); ++i) {
                if (q_ != nullptr)
                    q_[i] = q[i] - static_cast<T>(std::ldexp(whole.q[i], -n));
                v_[i] = v[i] - static_cast<T>(std::ldexp(whole.v[i], -n));
            }
            if (const double left = correction().size; left < whole.size) {
                has_moved_ = true;
                return left;
            }
        }
        go_back(from);
        return whole.size;
    }

    jacobian_source<T>& force_;
    const request& asked_;
    linearization<T>& jacobian_;
    statistics& stats_;
    const mass_matrix& mass_;
    T* q_;
    T* v_;
    /// Of the state and of its first correction.
    double scale_ = 0;
    bool has_moved_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
