#pragma once

#include <boost_rkntfc/solver/outcome.hpp>
#include <boost_rkntfc/step/engine.hpp>

#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Whether fixed point may stand in for a named solver that has failed. It may where differences
/// give a useless Jacobian, as on sign(v) at rest, and where the default solver's is too large.
template <class Engine, class Dynamics>
bool may_fall_back([[maybe_unused]] verdict cause) {
    if constexpr (Engine::template has_newton<Dynamics>)
        return cause == verdict::too_large
                   ? solver_traits<typename Engine::solver_type>::is_default
                   : !has_note<jacobian_topic, typename Dynamics::base_type::system_type>;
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
