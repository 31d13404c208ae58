#pragma once

#include <boost_rkntfc/solver_choice/solver_choice.hpp>
#include <boost_rkntfc/step/engine.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// What fixed and controlled steps decide alike: when a Jacobian is renewed, and when the solver
/// may change.
namespace detail {

/// Whether one call of the force takes several stages, and does not outweigh the rest of a step.
template <class Dynamics, class Base = typename Dynamics::base_type>
inline constexpr bool has_cheap_stages =
    Base::is_vectorized&& Base::pack::width > 1 && !Base::is_approximated;

/// What a step costs under these dynamics, as far as that is known.
template <class Engine, class Dynamics>
BOOST_RKNTFC_INLINE price_list prices_of([[maybe_unused]] Engine& engine, Dynamics& dynamics) {
    using base = typename Dynamics::base_type;
    price_list prices(dynamics.base().size(), base::is_vectorized ? base::pack::width : 0);
    if constexpr (Engine::template has_newton<Dynamics>)
        if (const auto& jacobian = engine.history().jacobian; jacobian && jacobian->entries() > 0) {
            prices.learn(jacobian->size(), jacobian->entries(), jacobian->factor_entries(),
                         jacobian->calls());
            prices.is_exact = jacobian->age.is_exact;
        }
    if constexpr (base::is_approximated)
        prices.call = price_list::dear_call;
    if constexpr (Dynamics::has_mass)
        prices.mass_entries =
            static_cast<double>(dynamics.mass()->factor_entries) / std::max(prices.unknowns, 1.0);
    return prices;
}

/// A named solver starts as itself, and `automatic` on fixed point.
template <class Engine>
solver_choice first_choice() {
    return solver_choice(!Engine::is_automatic &&
                         !std::is_same_v<typename Engine::solver_type, fixed_point>);
}

/// Whether the solver is ours to choose. The default one is too, on a system that it has found to
/// be sparse: there its solves cost several iterations each, and may save hardly one.
template <class Dynamics, class Engine>
BOOST_RKNTFC_INLINE bool chooses_solver([[maybe_unused]] Engine& engine) {
    if constexpr (!Engine::template has_newton<Dynamics> || Engine::is_automatic)
        return Engine::template has_newton<Dynamics> &&
               !(Dynamics::has_mass && engine.needs_newton());
    else
        return !engine.needs_newton() && solver_traits<typename Engine::solver_type>::is_default &&
               engine.history().jacobian && engine.history().jacobian->has_found_pattern();
}

template <class Dynamics, class Engine>
BOOST_RKNTFC_INLINE bool uses_newton(Engine& engine, const solver_choice& choice) {
    return chooses_solver<Dynamics>(engine) ? choice.uses_newton()
                                            : Engine::template has_newton<Dynamics>;
}

/// Whether a step of h can follow a mode that grows at this rate. A longer one would damp it.
inline bool follows_growth(double rate, double h, std::size_t terms) {
    return std::abs(h) * rate <= 2 * tuning::growth_per_term * static_cast<double>(terms);
}

/// Whether such a mode keeps a step of h from doubling.
inline bool is_held_by_growth(double rate, double h, std::size_t terms) {
    return 2 * std::abs(h) * rate > tuning::growth_per_term * static_cast<double>(terms);
}

/// A Jacobian is given up once its age has cost more than a new one would. If new factors are due
/// anyway, it need only pay for itself.
template <class T>
BOOST_NOINLINE void retire_if_it_pays(linearization<T>& jacobian, const price_list& prices,
                                      double h, std::size_t terms) {
    if (!jacobian.is_fresh() &&
        jacobian.age.lost_work >
            prices.jacobian() + (jacobian.is_same_step(h) ? prices.factorization(terms) : 0))
        jacobian.discard();
}

/// The iterations beyond those that a new Jacobian should need are lost to this one's age. An
/// iteration to round-off shows no contraction, and the blended one is slow on any Jacobian, so
/// there the fewest so far tell what that is.
template <class T>
BOOST_NOINLINE void charge_for_age(linearization<T>& jacobian, const price_list& prices,
                                   const attempt_report& report, std::size_t stages) {
    int& fewest = jacobian.age.fewest_iterations;
    fewest = fewest == 0 ? report.iterations : std::min(fewest, report.iterations);
    const double needed = report.contraction > 0 && report.limits_step
                              ? tuning::usual_newton_iterations
                              : tuning::scatter_of_counts * fewest + tuning::longest_pause;
    if (report.contraction == 0 || report.contraction > tuning::least_contraction)
        jacobian.age.lost_work +=
            std::max(report.iterations - needed, 0.0) * prices.newton_iteration(stages);
}

/// `engine.attempt`, with the account of the Jacobian's age.
template <class Engine, class Dynamics, class T, class Goal>
BOOST_RKNTFC_INLINE void attempt_step(Engine& engine, Dynamics& dynamics, const T& h,
                                      const step_plan& plan, Goal& goal, attempt_report& report) {
    using method = typename Engine::method_type;
    if constexpr (Engine::template has_newton<Dynamics>)
        if (plan.uses_newton)
            retire_if_it_pays(*engine.history().jacobian, prices_of(engine, dynamics),
                              static_cast<double>(h),
                              is_radau<method> ? plan.stages : family<method>::terms);
    engine.attempt(dynamics, h, plan, goal, report);
    if constexpr (Engine::template has_newton<Dynamics>)
        if (report.by_newton && report)
            charge_for_age(*engine.history().jacobian, prices_of(engine, dynamics), report,
                           plan.stages);
}

/// Whether fixed point may stand in for a named solver that has failed. It may where differences
/// give a useless Jacobian, as on sign(v) at rest, and where the default solver's is too large.
template <class Dynamics, class Engine>
bool may_fall_back([[maybe_unused]] const Engine& engine, [[maybe_unused]] verdict cause) {
    if constexpr (Engine::template has_newton<Dynamics>)
        return !engine.needs_newton() &&
               (cause == verdict::too_large
                    ? solver_traits<typename Engine::solver_type>::is_default
                    : !has_note<jacobian_topic, typename Dynamics::base_type::system_type>);
    else
        return false;
}

/// The tries at one fixed or controlled step. After a failure the other solver may have one turn.
class step_tries {
public:
    explicit step_tries(const step_plan& first) : plan(first) {}

    /// After a failure. If the other solver `may` have its turn and has not had it, this plans that
    /// try, clears the `report` and returns true. If both solvers have failed, the report becomes
    /// Newton's, since fixed point is expected to fail on a stiff step.
    bool change_solver(bool may, attempt_report& report) {
        if (report.by_newton)
            by_newton_ = report;
        if (may && !std::exchange(has_changed_, true)) {
            plan.uses_newton = !plan.uses_newton;
            // The prediction may have been at fault, unless no iteration has used it.
            plan.is_warm = report.cause == verdict::too_large;
            report = {};
            return true;
        }
        if (!report.by_newton && !by_newton_)
            report = {by_newton_, true};
        return false;
    }

    /// Whether Newton has failed because its dense Jacobian would be too large.
    [[nodiscard]] bool lacks_jacobian() const { return by_newton_.cause == verdict::too_large; }

    step_plan plan;

private:
    outcome by_newton_;
    bool has_changed_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
