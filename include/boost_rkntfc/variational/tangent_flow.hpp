#pragma once

#include <boost_rkntfc/adaptive/judge.hpp>
#include <boost_rkntfc/cutting/motion_check.hpp>
#include <boost_rkntfc/fixed/fixed_step_solver.hpp>
#include <boost_rkntfc/variational/jump_watch.hpp>
#include <boost_rkntfc/variational/tangent_dynamics.hpp>
#include <boost_rkntfc/variational/tangent_scales.hpp>

#include <Eigen/Core>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class Engine>
using tangent_segment =
    segment<std::vector<typename Engine::scalar>, typename Engine::method_type,
            Engine::is_first_order ? equation::first_order : equation::second_order>;

/// Carries tangent vectors through the steps that an `Engine` has solved, on an engine of its own.
/// Under step control they are judged as the state is, and may have the step rejected.
template <class Engine>
class tangent_flow {
    using T = typename Engine::scalar;
    using method = typename Engine::method_type;
    using tangent_engine =
        engine<std::vector<T>, method, typename Engine::solver_type,
               Engine::is_first_order ? equation::first_order : equation::second_order>;

public:
    using matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
    using segment_type = typename tangent_engine::segment_type;
    using joined_type = typename tangent_engine::state_type;

    explicit tangent_flow(const options& settings) : engine_(for_tangents(settings)) {}

    /// Takes `tangents` through the trial step of `motion`, and keeps the result for `deliver`. The
    /// last arguments are those that `step_control` or `fixed_control` gives to its `follow`.
    template <class System, class State, class... Control>
    step_report follow(Engine& motion, System& system, const State& x, const matrix& tangents,
                       const Control&... control) {
        using base_type = decltype(motion.bind(system, x));
        step_report nothing_to_do;
        nothing_to_do.error = 0;
        if constexpr (require_variation<base_type>()) {
            const auto& solved = motion.trial();
            load(tangents, rows_of(x), size_of(parameters_of<T>(system)));
            is_solved_ = false;
            if (tangents.size() == 0 || solved.size() == 0 || solved.h == 0)
                return nothing_to_do;
            require_in_range(tangents, solved);
            base_type base(system, engine_.store(), engine_.stats(), solved, model_of(x));
            tangent_dynamics dynamics(base, std::as_const(motion), model_of(x),
                                      static_cast<std::size_t>(tangents.cols()), along_parameters_);
            const bool is_new_run = !motion.history().guess.has_history();
            if (is_new_run)
                engine_.forget();
            if (!engine_.begin(dynamics, joined_) && !is_retry_)
                scales_.forget();
            if (is_new_run)
                jumps_.forget();
            engine_.start_at(solved.t);
            return solve(dynamics, motion, tangents, control...);
        }
        return nothing_to_do;
    }

    /// The tangents' own step, between `follow` and `deliver`, or null if there is none.
    [[nodiscard]] const segment_type* trial() const {
        return is_solved_ ? &engine_.trial() : nullptr;
    }

    /// Once the motion's step is accepted.
    void deliver(matrix& tangents) {
        if (!std::exchange(is_solved_, false))
            return;
        engine_.accept(joined_);
        if (std::exchange(is_retry_, false))
            work_.hand_probes_to(engine_);
        scales_.advance(engine_.trial().h);
        jumps_.advance();
        for (std::size_t i = 0; i < kicks_.size(); ++i)
            momentum(joined_)[i] += kicks_[i];
        for_each_entry(tangents, joined_, [](T& entry, const T& number) { entry = number; });
    }

    [[nodiscard]] const statistics& stats() const { return engine_.stats(); }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(engine_, scales_, jumps_, is_retry_);
        visit.on_load([&] { fixed_ = {}; });
        if (visit.version() > 3)
            visit(fixed_);
    }

private:
    /// The coarsest accuracy that tangents get, whatever the tolerance.
    static constexpr double loosest = 1e-2;
    /// Fixed steps have no tolerance, and a force in `float` has stairs of nearly this height.
    static constexpr double least_fixed_jump = 1e-5;

    /// A symplectic method keeps its matrix symplectic only if the iteration leaves no error.
    static options for_tangents(options settings) {
        settings.iterate_to_round_off =
            settings.iterate_to_round_off || family<method>::is_symplectic;
        return settings;
    }

    void load(const matrix& tangents, Eigen::Index rows, std::size_t parameters) {
        if (tangents.rows() != rows + static_cast<Eigen::Index>(parameters))
            refuse("the tangents have ", tangents.rows(), " rows, but need ", rows,
                   " for the state and ", parameters, " for the parameters");
        const auto count = static_cast<std::size_t>(tangents.cols());
        const std::size_t size = static_cast<std::size_t>(rows) / (Engine::is_first_order ? 1 : 2);
        fit(position(joined_), count * size);
        fit(momentum(joined_), count * size);
        for_each_entry(tangents, joined_, [](const T& entry, T& number) { number = entry; });
        along_parameters_.clear();
        for (Eigen::Index column = 0; column < tangents.cols(); ++column)
            for (Eigen::Index row = rows; row < tangents.rows(); ++row)
                along_parameters_.push_back(tangents(row, column));
    }

    template <class Segment>
    static void require_in_range(const matrix& tangents, const Segment& solved) {
        if (!(tangents.array().abs() <= std::numeric_limits<T>::max() * epsilon<T>()).all())
            throw_convergence_error(overflowing_tangents(), {}, static_cast<double>(solved.t.shown),
                                    static_cast<double>(solved.h));
    }

    /// A fixed step, or a piece of one. A kink in the force is a jump in the tangents' force, so in
    /// a piece that `is_checked` they may ask for a shorter one than the motion needs.
    template <class Dynamics>
    step_report solve(Dynamics& dynamics, const Engine& motion, const matrix& tangents,
                      [[maybe_unused]] bool is_checked) {
        const auto& solved = motion.trial();
        step_report report;
        fixed_.solve(engine_, dynamics, solved.h, false, report,
                     [](const attempt_report& /*stuck*/) { return false; });
        if constexpr (checks_motion<tangent_engine>)
            if (report && is_checked &&
                !motion_check<tangent_engine>().passes(engine_, dynamics, report, true, nullptr))
                report.cause = verdict::stalled;
        if (report) {
            jumps_.inspect(dynamics, motion, tangents, T(least_fixed_jump), false, kicks_);
            is_solved_ = true;
        }
        return report;
    }

    template <class Dynamics, class Attempt>
    step_report solve(Dynamics& dynamics, const Engine& motion, const matrix& tangents,
                      const Attempt& attempt, const tolerances<T>& given) {
        const auto& solved = motion.trial();
        const segment_type& step = engine_.trial();
        auto& guess = engine_.history().guess;
        if (!guess.knows_start_force())
            guess.renew_start_force(step.size(), [&](T* a) {
                dynamics.probe(
                    probe_place::start,
                    {step.start.q.data(), step.velocity(), solved.delays(just_inside<T>())}, a);
            });
        T size = 1;
        for (std::size_t i = 0; i < solved.size(); ++i)
            size = std::max(size, magnitude(Engine::is_first_order ? solved.start.p[i]
                                                                   : solved.start.q.data()[i]));
        const T accuracy = std::clamp<T>(given.relative_at(size), 4 * epsilon<T>(), T(loosest));
        engine_.stats().rejected_steps += std::exchange(is_retry_, true) ? 1U : 0U;
        step_report report;
        for (int round = 0; round < 2; ++round) {
            report = attempt(engine_, dynamics,
                             scales_.before(dynamics, step, solved.size(), solved.h,
                                            guess.start_force(), given, accuracy),
                             work_);
            if (!report || (report.error <= 1 && !scales_.has_guessed()) ||
                !scales_.learn(dynamics, step))
                break;
        }
        if (report.error <= 1) {
            jumps_.inspect(dynamics, motion, tangents, accuracy, true, kicks_);
            is_solved_ = true;
        }
        return report;
    }

    tangent_engine engine_;
    fixed_step_solver<tangent_engine> fixed_;
    tangent_scales<T> scales_;
    jump_watch<Engine> jumps_;
    /// Whether a controlled attempt has yet to be accepted, and whether the last attempt could be.
    bool is_retry_ = false, is_solved_ = false;

    judge_workspace<std::vector<T>> work_;
    joined_type joined_;
    std::vector<T> along_parameters_, kicks_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
