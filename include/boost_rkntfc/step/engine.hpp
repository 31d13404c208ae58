#pragma once

#include <boost_rkntfc/force/dynamics.hpp>
#include <boost_rkntfc/step/attempt.hpp>
#include <boost_rkntfc/step/coarse_times.hpp>
#include <boost_rkntfc/step/failure.hpp>
#include <boost_rkntfc/step/step_end.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A fixed step has no tolerance within which a state could pass for the last result.
struct never_near {
    template <class Point>
    bool operator()(const Point& /*last*/) const {
        return false;
    }
};

/// One step, in three parts that every stepper shares: `begin` reads the state, `attempt` solves
/// the step and sums its end, and `accept` writes the result. Only `accept` touches the user's
/// state.
template <class Coor, class Method, class Solver, equation Equation = equation::second_order>
class engine {
public:
    using coor_type = Coor;
    using method_type = Method;
    using solver_type = Solver;
    using scalar = scalar_of<Coor>;
    using time = time_of<scalar>;
    using segment_type = segment<Coor, Method, Equation>;
    using history_type = solver_history<segment_type, !std::is_same_v<Solver, fixed_point>>;
    using point_type = phase_point<Coor, Equation>;
    static constexpr std::size_t stages = family<Method>::stages;
    static constexpr bool is_first_order = Equation == equation::first_order;
    using state_type = std::conditional_t<is_first_order, Coor, std::pair<Coor, Coor>>;
    static constexpr bool takes_linear_part = family<Method>::takes_linear_part;
    static constexpr bool is_automatic = std::is_same_v<Solver, automatic>;
    /// Whether step control may take fewer stages than the method has.
    static constexpr bool varies_stages =
        is_automatic && is_radau<Method> && stages > fewer_stages[1];
    static_assert(!takes_linear_part || std::is_same_v<Solver, fixed_point> || is_automatic,
                  "boost_rkntfc: trigonometric needs no Jacobian, however stiff the linear part; "
                  "use the solver fixed_point");

    /// Without a Jacobian to turn to, `automatic` is fixed point.
    template <class Dynamics>
    using solver_for =
        std::conditional_t<is_automatic && (takes_linear_part || Dynamics::is_distributed),
                           fixed_point, Solver>;

    /// Whether a step can be corrected by a Jacobian, be it by Newton or by the blended iteration.
    template <class Dynamics>
    static constexpr bool has_newton = !std::is_same_v<solver_for<Dynamics>, fixed_point>;

    template <class System>
    using dynamics_for =
        dynamics<Coor, stages, System, is_first_order, takes_linear_part,
                 varies_stages && !is_pair<plain_t<bare_t<System>>> ? std::min(stages, few_stages)
                                                                    : stages>;

    explicit engine(const options& settings) : settings_(validated(settings)) {
        if constexpr (!std::is_same_v<Solver, fixed_point>)
            static_cast<void>(solver_traits<Solver>{});
    }

    template <class System, class State>
    BOOST_RKNTFC_INLINE dynamics_for<System> bind(System& system, const State& x) {
        return bind(system, x, step_);
    }

    template <class System, class State>
    BOOST_RKNTFC_INLINE dynamics_for<System> bind(System& system, const State& x,
                                                  const step_clock<scalar>& clock) {
        static_assert(std::is_same_v<scalar_of<decltype(model_of(x))>, scalar>,
                      "boost_rkntfc: the state's scalar must be that of Coor");
        static_assert(!dynamics_for<System>::is_distributed || is_automatic ||
                          std::is_same_v<Solver, fixed_point>,
                      "boost_rkntfc: only the fixed_point solver can be distributed");
        if constexpr (dynamics_for<System>::has_mass && !std::is_same_v<Solver, fixed_point>)
            static_assert(solver_traits<Solver>::takes_mass,
                          "boost_rkntfc: with_mass_matrix needs automatic, fixed_point, newton or "
                          "blended, since the Solver concept has no mass matrix");
        return {system, scratch_, stats_, clock, model_of(x)};
    }

    /// Returns whether x is the last result: bit for bit, or `is_near(last)`. Only then does the
    /// history of the run apply: time and system are no guide, since drivers recompute one and copy
    /// the other. `other_misfit` names anything else of the call that does not have the state's
    /// size.
    template <class Dynamics, class State, class Near = never_near>
    BOOST_RKNTFC_INLINE bool begin(Dynamics& dynamics, const State& x,
                                   const char* other_misfit = nullptr, Near is_near = {}) {
        const auto& q = position(x);
        const auto& p = momentum(x);
        const std::size_t size = size_of(model_of(x));
        if (!dynamics.linear_part_fits(size))
            other_misfit = "the linear part";
        const bool misfit = size_of(p) != size ||
                            (extent_of<Coor> != dynamic_extent && size != extent_of<Coor>) ||
                            other_misfit != nullptr;
        const bool has_last = !misfit && has_result_ && size == step_.size();
        const bool is_same = has_last && is_last_result(q, p);
        const bool is_new = !is_same && !(has_last && is_near(std::as_const(step_.start)));
        const auto [any_misfit, any_moved, any_new] =
            dynamics.agree(misfit ? 1 : 0, is_same ? 0 : 1, is_new ? 1 : 0);
        if (any_misfit > 0)
            refuse_sizes(size, size_of(p), extent_of<Coor>, misfit, other_misfit);
        needs_newton_ = has_singular_mass(dynamics);
        if (needs_newton_ && !(is_radau<Method> && has_newton<Dynamics>))
            refuse_singular_mass(is_radau<Method>);
        if (any_moved > 0)
            restart(q, p, any_new > 0);
        step_.window = {};
        prepare(dynamics);
        return any_new == 0;
    }

    /// Keeps the calls of the force between the breakpoints around t, and returns the one ahead. It
    /// follows `begin` or `advance`, for a system that has breakpoints.
    template <class Dynamics>
    BOOST_NOINLINE time confine(Dynamics& dynamics, const time& t, const scalar& h) {
        const auto span = find_note<breakpoint_topic>(dynamics.system())->around(t, h > 0);
        step_.window = span.template inside<typename Dynamics::time>(h);
        // The last step lay beyond a breakpoint if that is nearer than the step was long.
        if (history_.guess.has_history() &&
            2 * magnitude<time>(t - span.behind) < magnitude(history_.guess.step_size()))
            history_.guess.forget();
        return span.ahead;
    }

    /// Sets the time from which the next attempts start.
    BOOST_RKNTFC_INLINE void start_at(const instant<time>& t) { step_.t = t; }

    /// Solves a step as far as `goal` says, and sums its end. It fills a new `report`.
    template <class Dynamics, class Goal>
    BOOST_RKNTFC_INLINE void attempt(Dynamics& dynamics, const scalar& h, const step_plan& plan,
                                     Goal& goal, attempt_report& report) {
        if (!aim_at<Dynamics>(h, plan.stages))
            return;
        require_fine_times(dynamics, step_);
        detail::attempt<Dynamics, segment_type, history_type, solver_for<Dynamics>, Goal>::solve(
            dynamics, step_, history_, settings_, goal, plan, report);
        if (report)
            finish(dynamics, report);
    }

    /// Sums the end of the trial step, from its impulses as they are.
    template <class Dynamics>
    BOOST_RKNTFC_INLINE void finish(Dynamics& dynamics, outcome& result) {
        if (!sum_end(dynamics, step_, end_))
            result = {verdict::not_finite, result.iterations, INFINITY};
    }

    template <class State>
    BOOST_RKNTFC_INLINE void accept(State& x) {
        scatter(end_.q, position(x));
        scatter(end_.p, momentum(x));
        step_.start.take(end_);
        if (step_.h != 0)
            history_.guess.remember(step_);
        has_result_ = true;
        ++stats_.steps;
    }

    /// Goes on from the end of the trial step, which was a piece of the caller's. The caller's
    /// state is not written.
    template <class Dynamics>
    void advance(Dynamics& dynamics) {
        has_result_ = false;
        step_.start.take(end_);
        history_.guess.remember(step_);
        prepare(dynamics);
    }

    /// For a step from the present start. `begin` and `advance` call it, and so must whoever
    /// attempts another step from there after one was solved.
    template <class Dynamics>
    BOOST_RKNTFC_INLINE void prepare([[maybe_unused]] Dynamics& dynamics) {
        const std::size_t size = step_.size();
        if constexpr (!std::is_same_v<Solver, fixed_point>)
            if (history_.jacobian)
                history_.jacobian->mark_stale();
        if constexpr (Dynamics::leaves_linear_part) {
            if (step_.modes != dynamics.linear_part().modes)
                step_.modes = dynamics.linear_part().modes;
        } else if constexpr (takes_linear_part) {
            step_.modes.reset();
        }
        fit(step_.impulses, size);
        if constexpr (Dynamics::has_momentum) {
            step_.momentum_impulses.assign(size, 0);
            step_.start_velocity.resize(size);
            dynamics.velocity(step_.start.p.data(), step_.start_velocity.data());
        } else {
            step_.momentum_impulses.clear();
            step_.start_velocity.clear();
        }
    }

    /// Makes the next step start afresh, even from the last result.
    void forget() { has_result_ = false; }

    /// The rates of change of a state's two halves. The engine's history stays as it is.
    template <class System, class State>
    BOOST_RKNTFC_COLD void rates(System& system, const State& x, const time& t, State& out) {
        const step_clock<scalar> clock{{t, 0}, {}};
        auto dynamics = bind(system, x, clock);
        auto& work = scratch_.get<rate_workspace>();
        for (auto* role : {&work.q, &work.p, &work.v, &work.a})
            fit(*role, size_of(momentum(x)));
        gather(position(x), work.q);
        gather(momentum(x), work.p);
        dynamics.velocity(work.p.data(), work.v.data());
        dynamics.whole_acceleration({work.q.data(), work.v.data(), 0}, work.a.data());
        dynamics.agree();
        if constexpr (decltype(dynamics)::has_momentum)
            for (std::size_t i = 0; i < work.a.size(); ++i)
                work.a[i] = dynamics.forces()[i][0];
        scatter(work.v, position(out));
        scatter(work.a, momentum(out));
    }

    [[noreturn]] void fail(const outcome& result, std::size_t unknowns) const {
        if (result.cause == verdict::too_large)
            refuse_dense_size(unknowns, settings_.max_dense_size);
        const char* const remedy = takes_linear_part ? "a linear part that holds more of the force"
                                   : std::is_same_v<Solver, fixed_point>
                                       ? "gauss or radau with the newton or blended solver"
                                       : "a check of the Jacobian";
        throw_convergence_error(unsolved_step(result.cause, remedy), result,
                                static_cast<double>(step_.t.shown), static_cast<double>(step_.h));
    }

    /// The last attempt, and where it ended, until it is accepted.
    [[nodiscard]] const segment_type& trial() const { return step_; }
    segment_type& trial() { return step_; }
    [[nodiscard]] const point_type& trial_end() const { return end_; }

    /// Whether fixed point is impossible for the system of this call.
    [[nodiscard]] bool needs_newton() const { return needs_newton_; }

    history_type& history() { return history_; }
    scratch& store() { return scratch_; }
    [[nodiscard]] const options& settings() const { return settings_; }
    statistics& stats() { return stats_; }
    [[nodiscard]] const statistics& stats() const { return stats_; }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(settings_);
        visit.on_load([&] { *this = engine(options(settings_)); });
        visit(stats_, has_result_, step_.start);
        if (visit.version() > 2)
            return visit(history_);
        history_.guess.forget();
        history_.links.reset(step_.size());
        visit.template skip_older_solver<engine>();
    }

private:
    /// Of the step under way, only the start outlives it and is copied.
    struct current_step : segment_type {
        // NOLINTNEXTLINE(modernize-use-equals-default): that would let {} fill it with zeros.
        current_step() {}
        // NOLINTNEXTLINE(bugprone-copy-constructor-init)
        current_step(const current_step& other) : current_step() { this->start = other.start; }
        // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): the members allow it.
        current_step& operator=(const current_step& other) {
            this->start = other.start;
            return *this;
        }
        ~current_step() = default;
    };

    struct rate_workspace : scratch_entry {
        flat<Coor> q, p, v, a;
    };

    template <class Q, class P>
    BOOST_RKNTFC_INLINE bool is_last_result(const Q& q, const P& p) const {
        std::size_t changes = 0;
        enumerate(q, [&](std::size_t i, const scalar& value) {
            changes += value != step_.start.q[i] ? 1U : 0U;
        });
        enumerate(p, [&](std::size_t i, const scalar& value) {
            changes += value != step_.start.p[i] ? 1U : 0U;
        });
        return changes == 0;
    }

    template <class Q, class P>
    void restart(const Q& q, const P& p, bool is_new) {
        if (is_new) {
            has_result_ = false;
            history_.guess.forget();
            history_.links.reset(size_of(p));
        }
        history_.guess.forget_start_force();
        step_.start.resize(size_of(p));
        gather(q, step_.start.q);
        gather(p, step_.start.p);
        set_zero(step_.start.q_residue);
        set_zero(step_.start.p_residue);
    }

    /// False if there is nothing to solve.
    template <class Dynamics>
    BOOST_RKNTFC_INLINE bool aim_at(const scalar& h, std::size_t count) {
        require_finite_times<time>(step_.t.shown, h);
        step_.h = h;
        step_.use_stages(count);
        end_.resize(step_.size());
        if (BOOST_LIKELY(h != 0 && (step_.size() > 0 || Dynamics::is_distributed)))
            return true;
        set_zero(step_.impulses);
        static_cast<point_type&>(end_) = step_.start;
        return false;
    }

    // The history: all that outlives a step. It is copied with the stepper, and a checkpoint saves
    // it.
    options settings_;
    statistics stats_;
    /// Whether the start of `step_` is the last result.
    bool has_result_ = false;
    history_type history_;
    current_step step_;

    // The workspace.
    bool needs_newton_ = false;
    uncopied<point_type> end_;
    scratch scratch_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
