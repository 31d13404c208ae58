#pragma once

#include <boost_rkntfc/control/tolerances.hpp>
#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/method/families.hpp>
#include <boost_rkntfc/solver/tolerance_rule.hpp>
#include <boost_rkntfc/system/stage_force.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <utility>

namespace boost_rkntfc::detail {

/// Holds a run's tolerances, and applies them twice. Before a step it turns them into weights that
/// say how far the iteration is to go. After the step it divides the estimated errors by them. An
/// error that would limit the step may be only the force's round-off, which no shorter step would
/// mend, so that is measured and left out.
template <class Engine>
class step_judge {
    using T = typename Engine::scalar;
    using scalars = flat<typename Engine::coor_type>;
    using block = block_of<typename Engine::coor_type>;
    using values = typename block::values;

public:
    explicit step_judge(tolerances<T> given) : tolerances_(std::move(given)) {}

    [[nodiscard]] const tolerances<T>& given() const { return tolerances_; }
    [[nodiscard]] bool fits(std::size_t size) const {
        return tolerances_.position.fits(size) && tolerances_.momentum.fits(size);
    }

    /// How far the iteration is to go; null means to round-off.
    template <class Dynamics>
    BOOST_RKNTFC_INLINE const iteration_weights<scalars>*
    iteration_goal(const Engine& engine, Dynamics& dynamics, const T& h) {
        const auto& step = engine.trial();
        if (Dynamics::is_distributed || tolerances_.position.needs_largest() ||
            tolerances_.momentum.needs_largest())
            measure_largest(engine, dynamics, h);
        const options& settings = engine.settings();
        has_goal_ = !(settings.iterate_to_round_off || settings.tolerance > 0 ||
                      ((Engine::is_first_order || tolerances_.position.is_zero()) &&
                       tolerances_.momentum.is_zero()));
        if (!has_goal_)
            return nullptr;

        fit(weights_.impulses, step.size());
        fit(weights_.kicks, Dynamics::has_momentum ? step.size() : 0);
        // An impulse moves the position for half of the step, on average.
        const T lever = magnitude(h) / 2;
        block::for_each(step.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
            const values reach = abs(at.load(step.start.q)) + abs(h * at.load(step.velocity));
            const values of_q = Engine::is_first_order
                                    ? values(0)
                                    : T(iteration_margin) * lever /
                                          tolerances_.position.allowed(at, reach, largest_[0]);
            const values of_p =
                T(iteration_margin) /
                tolerances_.momentum.allowed(at, abs(at.load(step.start.p)), largest_[1]);
            at.store(Dynamics::has_momentum ? of_q : max(of_q, of_p), weights_.impulses);
            if constexpr (Dynamics::has_momentum)
                at.store(of_p, weights_.kicks);
        });
        return &weights_;
    }

    /// The trial step's largest error in units of its tolerance; infinite if any is not finite. An
    /// error above `limiting` holds the step size back, and might be noise.
    template <class Dynamics, class Estimate>
    BOOST_RKNTFC_INLINE double error(const Engine& engine, Dynamics& dynamics, Estimate& estimate,
                                     double limiting) {
        const double found = scaled_error(engine, dynamics, estimate);
        steps_to_noise_ = std::max(steps_to_noise_ - 1, 0);
        return found > 1 || (steps_to_noise_ == 0 && found > limiting)
                   ? without_noise(engine, dynamics, estimate, found)
                   : found;
    }

    /// Theta grows at most as the square of the step size, and an old one is trusted ever less. The
    /// floor keeps a first change that is accepted unchecked within the tolerance itself.
    void expect_contraction(const outcome& solved, double factor) {
        const double known = solved.contraction > 0 ? solved.contraction : weights_.contraction;
        weights_.contraction =
            std::clamp(2 * std::max(factor * factor, 1.0) * known, 1.0 / iteration_margin, 1.0);
    }

    void forget_contraction() { weights_.contraction = 1; }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(tolerances_.position, tolerances_.momentum, steps_to_noise_, weights_.contraction);
    }

private:
    /// The iteration stops this far below the tolerance. Its error has one sign from step to step,
    /// and the step's own is far below the tolerance too; at order 16 the two are about equal
    /// at 50. A lower order takes many more steps for it to add up over.
    static constexpr int terms = family<typename Engine::method_type>::terms;
    static constexpr int iteration_margin = std::max(50, 50 * 512 / (terms * terms * terms));
    /// An odd order's estimate is R times as sensitive, so that a remnant of the iteration's error
    /// would hold its steps back. For the others a margin would only hide true errors.
    static constexpr int leftover_margin =
        family<typename Engine::method_type>::order % 2 == 1 ? terms : 1;
    /// Noise that was too small to matter is measured again after this many steps. The step size
    /// cannot chase it far in that time.
    static constexpr int steps_between_noise = 16;

    template <class Dynamics>
    void measure_largest(const Engine& engine, Dynamics& dynamics, const T& h) {
        const auto& step = engine.trial();
        T q = 0;
        T p = 0;
        for (std::size_t i = 0; i < step.size(); ++i) {
            q = std::max<T>(q, magnitude(step.start.q[i]) + magnitude<T>(h * step.velocity[i]));
            p = std::max<T>(p, magnitude(step.start.p[i]));
        }
        largest_ = dynamics.agree(q, p);
    }

    template <class Dynamics, class Estimate>
    BOOST_NOINLINE double without_noise(const Engine& engine, Dynamics& dynamics,
                                        Estimate& estimate, double with_noise) {
        estimate.discount_noise();
        const double found = scaled_error(engine, dynamics, estimate);
        steps_to_noise_ = found < with_noise / 2 ? 0 : steps_between_noise;
        return found;
    }

    template <class Dynamics, class Estimate>
    BOOST_RKNTFC_INLINE double scaled_error(const Engine& engine, Dynamics& dynamics,
                                            const Estimate& estimate) const {
        const auto& start = engine.trial().start;
        const auto& end = engine.trial_end();
        values worst(0);
        values sum(0);
        block::for_each(start.p.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
            const values q = max(abs(at.load(start.q)), abs(at.load(end.q)));
            const values p = max(abs(at.load(start.p)), abs(at.load(end.p)));
            const auto errors =
                estimate.of(at, slack(at, weights_.impulses),
                            Dynamics::has_momentum ? slack(at, weights_.kicks) : values(0));
            const values of_q =
                Engine::is_first_order
                    ? values(0)
                    : errors.position * (1 / tolerances_.position.allowed(at, q, largest_[0]));
            const values of_p =
                errors.momentum * (1 / tolerances_.momentum.allowed(at, p, largest_[1]));
            worst = max(worst, max(of_q, of_p));
            sum += of_q + of_p;
        });
        // The maximum may have dropped a NaN on its way, but the sum is NaN if any term was.
        if (!(lane_sum(sum) >= 0))
            worst = std::numeric_limits<T>::infinity();
        return static_cast<double>(dynamics.agree(lane_max(worst))[0]);
    }

    /// The defect that the iteration may have left.
    [[nodiscard]] BOOST_RKNTFC_INLINE values slack(const block& at, const scalars& weights) const {
        return has_goal_
                   ? leftover_margin / max(at.load(weights), values(std::numeric_limits<T>::min()))
                   : values(0);
    }

    tolerances<T> tolerances_;
    int steps_to_noise_ = 0;
    /// Of the trial step: whether its iteration stops at a goal, that goal, and the largest
    /// position and momentum.
    bool has_goal_ = false;
    iteration_weights<scalars> weights_;
    std::array<T, 2> largest_{};
};

} // namespace boost_rkntfc::detail
