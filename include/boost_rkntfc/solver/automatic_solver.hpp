#pragma once

#include <boost_rkntfc/core/statistics.hpp>
#include <boost_rkntfc/solver/implicit_solver.hpp>
#include <boost_rkntfc/solver/newton.hpp>
#include <boost_rkntfc/solver/plain_solver.hpp>
#include <boost_rkntfc/solver/switching_rule.hpp>

#include <algorithm>
#include <any>
#include <cstddef>
#include <cstdint>
#include <limits>

#include <type_traits>
#include <utility>

namespace boost_rkntfc::detail {

/// The storage that suits a system's Jacobian.
template <class Dynamics>
constexpr bool prefers_sparse() {
    using base = typename Dynamics::base_type;
    using system = typename base::system_type;
    constexpr bool has_pattern = has_note<sparsity_topic, system>;
    if constexpr (!has_note<jacobian_topic, system>)
        return has_pattern;
    else if constexpr (has_pattern)
        return takes_matrix<sparse, base>();
    else
        return !takes_matrix<dense, base>();
}

/// The solver `automatic`. It holds a `plain_solver` for fixed point and an `implicit_solver` for
/// Newton, and gives each step to one of them. It watches for the sign of stiffness, an iteration
/// that labours although the force is smooth, and reports the work of both to `switching_rule`,
/// which chooses.
template <class Coor, class Method, class Plain>
class automatic_solver {
    using T = scalar_of<Coor>;
    template <class Storage>
    using by_newton = implicit_solver<T, Method, sized_solver<newton<Storage>, Coor>>;
    template <class Dynamics>
    using storage_for = std::conditional_t<prefers_sparse<Dynamics>(), sparse, dense>;

public:
    static constexpr const char* remedy =
        "a check of the Jacobian, a sparsity pattern if the system is large";

    explicit automatic_solver(const options& settings) : plain_(settings), settings_(settings) {}

    void begin() { is_new_call_ = true; }

    template <class Dynamics, class Step, class Weights, class Predict>
    BOOST_RKNTFC_INLINE outcome solve(Dynamics& dynamics, Step& step, const options& settings,
                                      const Weights* weights, bool warm, Predict predict) {
        if constexpr (Dynamics::is_distributed) {
            return plain_.solve(dynamics, step, settings, weights, warm, predict);
        } else {
            went_by_newton_ = rule_.uses_newton() && allows_newton(dynamics, step);
            if (!went_by_newton_) {
                const outcome result =
                    plain_.solve(dynamics, step, settings, weights, warm, predict);
                // Step control answers a failure with a shorter step; a fixed step has only Newton.
                if (!(std::is_void_v<Weights>
                          ? weigh_fixed(dynamics, step, result)
                          : weigh_controlled(dynamics, step, weights, result)) ||
                    result)
                    return result;
            }
            return solve_by_newton(dynamics, step, weights, warm, predict);
        }
    }

    template <class Dynamics, class Action>
    BOOST_RKNTFC_INLINE void if_stiff([[maybe_unused]] Action action) {
        if constexpr (!Dynamics::is_distributed)
            if (went_by_newton_)
                newton_for<Dynamics>().template if_stiff<Dynamics>(action);
    }

    template <class Dynamics>
    double settle(double factor, double error, const outcome& solved) {
        if constexpr (!Dynamics::is_distributed)
            if (went_by_newton_)
                return newton_for<Dynamics>().template settle<Dynamics>(
                    rule_.is_on_trial() && error < safe_error ? std::max(factor, trial_growth)
                                                              : factor,
                    error, solved);
        return plain_.template settle<Dynamics>(factor, error, solved);
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(plain_, rule_, passes_, is_suspect_);
        visit_newton<dense>(visit);
        visit_newton<sparse>(visit);
    }

private:
    /// An iteration that contracts more slowly than this has begun to limit the step size.
    static constexpr double slow_contraction = 0.15;
    /// Such steps are examined after this many passes, so that it costs a run a percent or so.
    static constexpr int passes_between_checks = 24;
    /// What a far quicker iteration leaves can hold the step back too, so a long stretch is
    /// examined if its contraction is felt at all.
    static constexpr double felt_contraction = 0.01;
    static constexpr int most_passes_unchecked = 8 * passes_between_checks;
    /// A force whose quadratic and cubic terms are under this part of the lower ones would allow a
    /// step many times longer; what the motion itself limits has a tenth and more.
    static constexpr double smooth = 0.02;
    /// Terms up to this many times the iteration's allowed error are only what it left.
    static constexpr int leftover = 50;
    /// What predicting and judging a controlled step cost. Stiffness makes steps short and their
    /// passes few, so that is half of the waste.
    static constexpr int passes_for_control = 2;
    /// Fixed point leaves the fast modes ringing just under the tolerance. That error does not grow
    /// with the step, though it would hold the step back. So a trial of Newton grows by this much
    /// for as long as its error is safe.
    static constexpr double trial_growth = 5;
    static constexpr double safe_error = 0.5;
    /// A fixed step that is well within fixed point's reach takes no more passes than this.
    static constexpr int usual_passes = 20;

    template <class Dynamics, class Step>
    [[nodiscard]] bool allows_newton(const Dynamics& dynamics, const Step& step) const {
        return prefers_sparse<Dynamics>() ||
               dynamics.jacobian_size(step) <= settings_.max_dense_size;
    }

    template <class Dynamics, class Step>
    static switching_rule::costs price(const Dynamics& dynamics, const Step& step) {
        return prefers_sparse<Dynamics>()
                   ? switching_rule::costs::sparse()
                   : switching_rule::costs::dense(dynamics.jacobian_size(step));
    }

    template <class Storage>
    std::any& slot() {
        return std::is_same_v<Storage, dense> ? dense_newton_ : sparse_newton_;
    }

    template <class Storage>
    by_newton<Storage>& newton_on() {
        auto* held = std::any_cast<by_newton<Storage>>(&slot<Storage>());
        return held != nullptr ? *held
                               : slot<Storage>().template emplace<by_newton<Storage>>(settings_);
    }

    template <class Dynamics>
    auto& newton_for() {
        return newton_on<storage_for<Dynamics>>();
    }

    template <class Storage, class Visitor>
    void visit_newton(Visitor& visit) {
        bool exists = slot<Storage>().has_value();
        visit(exists);
        if (exists)
            visit(newton_on<Storage>());
    }

    /// Returns true.
    template <class Dynamics, class Step>
    BOOST_NOINLINE bool start_newton(Dynamics& dynamics, const Step& step) {
        rule_.start_newton(price(dynamics, step));
        newton_for<Dynamics>().forget();
        ++dynamics.stats().solver_switches;
        return true;
    }

    /// These two return whether they have switched to Newton.
    template <class Dynamics, class Step>
    BOOST_RKNTFC_INLINE bool weigh_fixed(Dynamics& dynamics, const Step& step,
                                         const outcome& result) {
        if (result && result.iterations <= usual_passes) {
            rule_.forgive();
            return false;
        }
        return allows_newton(dynamics, step) &&
               (!result || rule_.waste(result.iterations - usual_passes, price(dynamics, step))) &&
               start_newton(dynamics, step);
    }

    /// Stiffness shows as an iteration that struggles with a step in which the force hardly
    /// changes.
    template <class Dynamics, class Step, class Weights>
    BOOST_RKNTFC_INLINE bool weigh_controlled(Dynamics& dynamics, const Step& step,
                                              const Weights* weights, const outcome& result) {
        passes_ = std::min(passes_ + result.iterations + passes_for_control, most_passes_unchecked);
        is_suspect_ = is_suspect_ || !result ||
                      (result.iterations > 2 && result.contraction > slow_contraction) ||
                      (passes_ == most_passes_unchecked && result.contraction > felt_contraction) ||
                      (weights == nullptr && result.iterations > usual_passes);
        if (!is_suspect_ || !result || passes_ < passes_between_checks)
            return false;
        is_suspect_ = false;
        const int passes = std::exchange(passes_, 0);
        if (!is_smooth(step, weights)) {
            rule_.forgive();
            return false;
        }
        return allows_newton(dynamics, step) && rule_.waste(passes, price(dynamics, step)) &&
               start_newton(dynamics, step);
    }

    template <class Step, class Weights>
    static bool is_smooth(const Step& step, [[maybe_unused]] const Weights* weights) {
        using pack = typename Step::pack;
        pack terms(0);
        T floor = 0;
        for (std::size_t i = 0; i < step.size(); ++i) {
            T weight = 1;
            if constexpr (!std::is_void_v<Weights>)
                if (weights != nullptr)
                    weight = weights->impulses[i], floor = leftover;
            terms =
                max(terms,
                    weight * abs(simd::mix(tableau<T, Method>::get().moments, step.impulses[i])));
        }
        constexpr std::size_t last = family<Method>::terms - 1;
        const T high =
            terms[std::min<std::size_t>(2, last)] + terms[std::min<std::size_t>(3, last)];
        return high <= T(smooth) * (terms[0] + terms[1]) + floor;
    }

    template <class Dynamics, class Step, class Weights, class Predict>
    BOOST_NOINLINE outcome solve_by_newton(Dynamics& dynamics, Step& step, const Weights* weights,
                                           bool warm, Predict predict) {
        went_by_newton_ = true;
        auto& solver = newton_for<Dynamics>();
        if (std::exchange(is_new_call_, false))
            solver.begin();
        const statistics before = dynamics.stats();
        const outcome result = solver.solve(dynamics, step, settings_, weights, warm, predict);
        if (result && rule_.spend(result.iterations,
                                  static_cast<double>(dynamics.stats().factorizations -
                                                      before.factorizations),
                                  passes_by_fixed_point(solver.reach(), std::is_void_v<Weights>),
                                  price(dynamics, step)))
            ++dynamics.stats().solver_switches;
        return result;
    }

    /// For a step of `reach` radians of the fastest motion: some three passes a radian beside the
    /// usual ones. A fixed step cannot be split, and diverges beyond about a radian a term.
    static double passes_by_fixed_point(double reach, bool is_fixed) {
        constexpr double beyond_any_price = 1e18;
        return is_fixed && reach > family<Method>::terms / 2.0 ? beyond_any_price
                                                               : usual_passes / 4.0 + 3 * reach;
    }

    Plain plain_;
    options settings_;
    switching_rule rule_;
    /// Each is made when first needed, since most runs never are stiff. Their types are erased so
    /// that a program compiles only the one that its system calls for.
    std::any dense_newton_, sparse_newton_;
    int passes_ = 0;
    bool is_new_call_ = false;
    bool is_suspect_ = false;
    bool went_by_newton_ = false;
};

} // namespace boost_rkntfc::detail
