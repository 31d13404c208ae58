#pragma once

#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/core/statistics.hpp>
#include <boost_rkntfc/solver/automatic.hpp>
#include <boost_rkntfc/solver/automatic_solver.hpp>
#include <boost_rkntfc/solver/copies.hpp>
#include <boost_rkntfc/solver/failure.hpp>
#include <boost_rkntfc/solver/fixed_point.hpp>
#include <boost_rkntfc/solver/harmonic_step.hpp>
#include <boost_rkntfc/solver/implicit_solver.hpp>
#include <boost_rkntfc/solver/plain_solver.hpp>
#include <boost_rkntfc/solver/predictor.hpp>
#include <boost_rkntfc/system/dynamics.hpp>
#include <boost_rkntfc/system/state.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace boost_rkntfc::detail {

/// One step, in three parts that every stepper shares: `begin` reads the state, `attempt` predicts,
/// iterates and updates, and `accept` writes the result. Only `accept` touches the user's state.
template <class Coor, class Method, class Solver, equation Equation = equation::second_order>
class engine {
public:
    using coor_type = Coor;
    using method_type = Method;
    using solver_type = Solver;
    using scalar = scalar_of<Coor>;
    static constexpr std::size_t stages = family<Method>::stages;
    using step_type = step<Coor, stages>;
    static constexpr bool is_first_order = Equation == equation::first_order;
    using state_type = std::conditional_t<is_first_order, Coor, std::pair<Coor, Coor>>;
    static constexpr bool takes_linear_part = family<Method>::takes_linear_part;
    static_assert(!takes_linear_part || std::is_same_v<Solver, fixed_point> ||
                      std::is_same_v<Solver, automatic>,
                  "boost_rkntfc: trigonometric needs no Jacobian, however stiff the linear part; "
                  "use the solver fixed_point");
    using plain = plain_solver<scalar, Method,
                               std::conditional_t<is_first_order, copy_correction, no_correction>>;
    using step_solver = std::conditional_t<
        std::is_same_v<Solver, fixed_point> || takes_linear_part, plain,
        std::conditional_t<std::is_same_v<Solver, automatic>, automatic_solver<Coor, Method, plain>,
                           implicit_solver<scalar, Method, sized_solver<Solver, Coor>>>>;

    explicit engine(const options& settings) : settings_(validated(settings)), solver_(settings) {}

    template <class System, class State>
    BOOST_RKNTFC_INLINE dynamics<Coor, stages, System, is_first_order, takes_linear_part>
    bind(System& system, const State& x) {
        static_assert(std::is_same_v<scalar_of<decltype(model_of(x))>, scalar>,
                      "boost_rkntfc: the state's scalar must be that of Coor");
        return {system, scratch_, stats_, model_of(x)};
    }

    /// Returns whether x is bit for bit the last result. Only then does the stepper's memory
    /// of the run apply: time and system are no guide, since drivers recompute one and copy the
    /// other. `other_misfit` names anything else of the call that does not have the state's size.
    template <class Dynamics, class State>
    BOOST_RKNTFC_INLINE bool begin(Dynamics& dynamics, const State& x,
                                   const char* other_misfit = nullptr) {
        const auto& q = position(x);
        const auto& p = momentum(x);
        const std::size_t size = size_of(model_of(x));
        if (!dynamics.linear_part_fits(size))
            other_misfit = "the linear part";
        const bool misfit = size_of(p) != size ||
                            (extent_of<Coor> != dynamic_extent && size != extent_of<Coor>) ||
                            other_misfit != nullptr;
        const auto [any_misfit, any_change] =
            dynamics.agree(misfit ? 1 : 0, misfit || !is_last_result(q, p) ? 1 : 0);
        if (any_misfit > 0)
            refuse_sizes(size, size_of(p), extent_of<Coor>, misfit, other_misfit);
        if (any_change > 0)
            restart(q, p);
        solver_.begin();
        if constexpr (Dynamics::leaves_linear_part) {
            if (step_.modes != dynamics.linear_part().modes)
                step_.modes = dynamics.linear_part().modes;
        } else if constexpr (takes_linear_part) {
            step_.modes.reset();
        }
        fit(step_.impulses, size);
        step_.kicks.resize(Dynamics::has_momentum ? size : 0);
        dynamics.velocity(step_.start.p, step_.velocity);
        return any_change == 0;
    }

    /// With `weights` the iteration stops at the error that they allow, and else at round-off.
    template <class Dynamics, class Weights = void>
    BOOST_RKNTFC_INLINE outcome attempt(Dynamics& dynamics, const instant<scalar>& t,
                                        const scalar& h, const Weights* weights = nullptr) {
        require_finite_times(t.shown, h);
        step_.t = t;
        step_.h = h;
        if (h == 0 || (step_.size() == 0 && !Dynamics::is_distributed))
            return stand_still();
        const outcome result = solver_.solve(dynamics, step_, settings_, weights,
                                             settings_.warm_start && predictor_.has_history(),
                                             [&](bool warm) { predict(warm, weights); });
        if (result && !update(dynamics))
            return {verdict::not_finite, result.iterations, INFINITY};
        return result;
    }

    template <class State>
    BOOST_RKNTFC_INLINE void accept(State& x) {
        scatter(end_.q, position(x));
        scatter(end_.p, momentum(x));
        step_.start.take(end_);
        if (step_.h != 0)
            predictor_.remember(step_);
        has_result_ = true;
        ++stats_.steps;
    }

    /// After `accept`, improves the next prediction with the acceleration at the step's probes.
    template <class AtProbes>
    BOOST_RKNTFC_INLINE void remember_probes(AtProbes at_probes) {
        predictor_.remember_probes(at_probes);
    }

    /// Makes the next step start afresh, even from the last result.
    void forget() { has_result_ = false; }

    /// The rates of change of a state's two halves. The engine's memory of its run stays as it is.
    template <class System, class State>
    BOOST_RKNTFC_COLD void rates(System& system, const State& x, const scalar& t, State& out) {
        auto dynamics = bind(system, x);
        auto& work = scratch_.get<rate_workspace>();
        const std::size_t size = size_of(momentum(x));
        for (auto* role : {&work.q, &work.v, &work.a})
            fit(*role, size);
        fit(work.p, size);
        fit(work.velocity, size);
        gather(position(x), work.q);
        gather(momentum(x), work.p);
        dynamics.velocity(work.p, work.velocity);
        std::copy(work.velocity.begin(), work.velocity.end(), work.v.begin());
        dynamics.whole_acceleration(work.q, work.v, t, work.a);
        if constexpr (decltype(dynamics)::has_momentum)
            work.a = dynamics.forces();
        scatter(work.velocity, position(out));
        enumerate(momentum(out), [&](std::size_t i, scalar& rate) { rate = work.a[i][0]; });
    }

    [[noreturn]] void fail(const outcome& result) const {
        throw_convergence_error(result,
                                takes_linear_part ? "a linear part that holds more of the force"
                                                  : step_solver::remedy,
                                static_cast<double>(step_.t.shown), static_cast<double>(step_.h));
    }

    /// The last attempt, and where it ended, until it is accepted.
    [[nodiscard]] const step_type& trial() const { return step_; }
    [[nodiscard]] const phase_point<Coor>& trial_end() const { return end_; }

    step_solver& solver() { return solver_; }
    scratch& store() { return scratch_; }
    [[nodiscard]] const options& settings() const { return settings_; }
    statistics& stats() { return stats_; }
    [[nodiscard]] const statistics& stats() const { return stats_; }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(settings_);
        visit.on_load([&] { *this = engine(options(settings_)); });
        visit(stats_, has_result_, step_.start, predictor_, solver_);
        visit.on_load([&] { resize(step_.start.q.size()); });
    }

private:
    using pack = typename step_type::pack;
    using block = block_of<Coor>;
    using values = typename block::values;

    struct rate_workspace {
        stage_packs<Coor, stages> q, v, a;
        flat<Coor> p, velocity;
    };

    template <class Q, class P>
    BOOST_RKNTFC_INLINE bool is_last_result(const Q& q, const P& p) const {
        if (!has_result_ || size_of(p) != step_.size())
            return false;
        std::size_t changes = 0;
        enumerate(q, [&](std::size_t i, const scalar& value) {
            changes += value != step_.start.q[i] ? 1U : 0U;
        });
        enumerate(p, [&](std::size_t i, const scalar& value) {
            changes += value != step_.start.p[i] ? 1U : 0U;
        });
        return changes == 0;
    }

    void resize(std::size_t size) {
        step_.start.resize(size);
        fit(step_.velocity, size);
        end_.resize(size);
    }

    template <class Q, class P>
    void restart(const Q& q, const P& p) {
        has_result_ = false;
        predictor_.forget(size_of(p));
        resize(size_of(p));
        gather(q, step_.start.q);
        gather(p, step_.start.p);
        set_zero(step_.start.q_residue);
        set_zero(step_.start.p_residue);
    }

    outcome stand_still() {
        set_zero(step_.impulses);
        set_zero(step_.kicks);
        end_ = step_.start;
        return {};
    }

    template <class Weights>
    BOOST_RKNTFC_INLINE void predict(bool warm, [[maybe_unused]] const Weights* weights) {
        if constexpr (std::is_void_v<Weights>)
            warm = warm && predictor_.extrapolate(step_);
        else
            warm = warm && (weights != nullptr ? predictor_.extrapolate(step_, weights->impulses)
                                               : predictor_.extrapolate(step_));
        if (!warm)
            set_zero(step_.impulses);
    }

    /// The end of the step. False if it is not finite.
    template <class Dynamics>
    BOOST_RKNTFC_INLINE bool update(Dynamics& dynamics) {
        const phase_point<Coor>& start = step_.start;
        values zero_if_finite(0);
        if constexpr (Dynamics::leaves_linear_part) {
            lease<harmonic_change<step_type>> change(dynamics.store());
            change->measure(step_, harmonic_table_for<Method>(dynamics, step_).at_end());
            block::for_each(step_.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
                zero_if_finite +=
                    add(at, start.q, at.load(change->position()) + at.load(start.q_residue), end_.q,
                        end_.q_residue) +
                    add(at, start.p, at.load(change->velocity()) + at.load(start.p_residue), end_.p,
                        end_.p_residue);
            });
        } else {
            const pack remaining = 1 - tableau<scalar, Method>::get().stages.c;
            block::for_each(step_.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
                const values p_residue = at.load(start.p_residue);
                if constexpr (Dynamics::has_positions) {
                    const values lost_velocity = Dynamics::has_momentum ? values(0) : p_residue;
                    const values drift = step_.h * (lost_velocity + at.gather([&](std::size_t i) {
                                             return lane_sum(remaining * step_.impulses[i]);
                                         }));
                    zero_if_finite +=
                        add(at, start.q,
                            step_.h * at.load(step_.velocity) + (drift + at.load(start.q_residue)),
                            end_.q, end_.q_residue);
                }
                const values kick = at.gather([&](std::size_t i) {
                    return lane_sum(Dynamics::has_momentum ? step_.kicks[i] : step_.impulses[i]);
                });
                zero_if_finite += add(at, start.p, kick + p_residue, end_.p, end_.p_residue);
            });
        }
        if (dynamics.agree(lane_sum(zero_if_finite) == 0 ? 0 : 1)[0] > 0)
            return false;
        if constexpr (Dynamics::has_momentum)
            dynamics.require_additive(step_.start.p, end_.p);
        return true;
    }

    /// A compensated sum: what rounding keeps out of `sums` goes into `residues`, for the next step
    /// to add. Returns 0, or NaN if a sum is not finite.
    BOOST_RKNTFC_INLINE static values add(const block& at, const flat<Coor>& start,
                                          const values& change, flat<Coor>& sums,
                                          flat<Coor>& residues) {
        const exact_sum<values> sum = two_sum<values>(at.load(start), change);
        at.store(sum.value, sums);
        at.store(sum.residue, residues);
        return 0 * sum.residue;
    }

    step_type step_;
    predictor<Coor, Method> predictor_;
    phase_point<Coor> end_;
    options settings_;
    statistics stats_;
    step_solver solver_;
    scratch scratch_;
    /// Whether the start of `step_` is the last result.
    bool has_result_ = false;
};

} // namespace boost_rkntfc::detail
