#pragma once

#include <boost_rkntfc/solver/engine.hpp>
#include <boost_rkntfc/variational/tangent_dynamics.hpp>
#include <boost_rkntfc/variational/tangent_judge.hpp>

#include <Eigen/Core>

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

namespace boost_rkntfc::detail {

/// Carries tangent vectors through the steps that an `Engine` has solved, on an engine of its own,
/// so that the motion is exactly what it would be without them.
///
/// Step control sees only the modes that the motion has. At an equilibrium it has none, and its
/// steps grow without bound. A controlled step that is far too long for the tangents is therefore
/// followed in pieces, along its own polynomial.
template <class Engine>
class tangent_flow {
    using T = typename Engine::scalar;
    using method = typename Engine::method_type;
    using step_type = typename Engine::segment_type;
    using tangent_engine =
        engine<std::vector<T>, method, typename Engine::solver_type,
               Engine::is_first_order ? equation::first_order : equation::second_order>;
    static constexpr std::size_t halves = Engine::is_first_order ? 1 : 2;

public:
    using matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;

    explicit tangent_flow(const options& settings) : engine_(settings) {}

    /// Takes `tangents` through the trial step of `motion`, and keeps the result for `deliver`. The
    /// `tolerance` is that for a number of size one, if the step is a controlled one.
    template <class System, class State>
    void follow(Engine& motion, System& system, const State& x, const matrix& tangents,
                const std::optional<T>& tolerance, bool is_stiff) {
        using base_type = decltype(motion.bind(system, x));
        if constexpr (require_variation<base_type>()) {
            const step_type& solved = motion.trial();
            load(tangents, solved.size(), size_of(parameters_of<T>(system)));
            if (tangents.size() == 0 || solved.size() == 0 || solved.h == 0)
                return;
            base_type base(system, engine_.store(), engine_.stats(), model_of(x));
            tangent_dynamics dynamics(base, model_of(x), static_cast<std::size_t>(tangents.cols()),
                                      along_parameters_);
            judge_.start(solved.size(), tolerance, engine_.settings());
            plan_ = {solved.stages, !Engine::is_automatic || motion.history().choice.uses_newton()};
            // To step over fast modes is the point of a stiff step, so long as anything moves.
            const bool may_split = tolerance && !(is_stiff && moves(solved, *tolerance));

            dynamics.move_to(
                solved.times(solved.tables().c), [&]([[maybe_unused]] auto& q, auto& v) {
                    stage_placer<base_type, step_type> placer(base, solved.tables(), solved);
                    placer.follow([&](std::size_t i) { return solved.impulses[i]; });
                    for (std::size_t i = 0; i < solved.size(); ++i) {
                        if constexpr (base_type::has_positions)
                            q[i] = placer.positions(i, solved.impulses[i]);
                        v[i] = base_type::uses_velocity
                                   ? placer.velocities(i, solved.impulses[i])
                                   : typename step_type::pack(solved.velocity()[i]);
                    }
                });
            const outcome result = attempt(dynamics, solved.t, solved.h);
            if (result && (!may_split || judge_.error(engine_.trial()) <=
                                             (solved.stages == Engine::stages ? leniency : 1)))
                engine_.accept(state_);
            else if (tolerance)
                follow_in_pieces(dynamics, solved, x, may_split);
            else
                engine_.fail(result, solved.size());
        }
    }

    void deliver(matrix& tangents) {
        for_each_entry(tangents, [](T& theirs, const T& ours) { theirs = ours; });
    }

    [[nodiscard]] const statistics& stats() const { return engine_.stats(); }

private:
    /// Tangents vary faster than the motion, and their estimate errs on the safe side. Within this
    /// many tolerances they are left as the exact derivative of the step.
    static constexpr int leniency = 1000;
    /// Enough for a hundred thousand swings of a mode that the step does not see.
    static constexpr int most_pieces = 200000;

    static bool moves(const step_type& solved, const T& tolerance) {
        for (std::size_t i = 0; i < solved.size(); ++i)
            if (magnitude<T>(solved.velocity()[i] * solved.h) * (halves - 1) +
                    lane_sum(abs(solved.impulses[i])) >
                tolerance)
                return true;
        return false;
    }

    void load(const matrix& tangents, std::size_t size, std::size_t parameters) {
        const auto count = static_cast<std::size_t>(tangents.cols());
        if (static_cast<std::size_t>(tangents.rows()) != halves * size + parameters)
            refuse("the tangents have ", tangents.rows(), " rows, but need ", halves * size,
                   " for the state and ", parameters, " for the parameters");
        size_ = size;
        if constexpr (!Engine::is_first_order)
            position(state_).resize(count * size);
        momentum(state_).resize(count * size);
        along_parameters_.resize(count * parameters);
        for_each_entry(tangents, [](const T& theirs, T& ours) { ours = theirs; });
    }

    template <class Matrix, class Visit>
    void for_each_entry(Matrix& tangents, Visit visit) {
        const std::size_t parameters = static_cast<std::size_t>(tangents.rows()) - halves * size_;
        for (Eigen::Index column = 0; column < tangents.cols(); ++column) {
            Eigen::Index row = 0;
            const auto pass = [&](std::vector<T>& ours, std::size_t rows) {
                for (std::size_t i = 0; i < rows; ++i)
                    visit(tangents(row++, column),
                          ours[static_cast<std::size_t>(column) * rows + i]);
            };
            if constexpr (!Engine::is_first_order)
                pass(position(state_), size_);
            pass(momentum(state_), size_);
            pass(along_parameters_, parameters);
        }
    }

    template <class Dynamics>
    outcome attempt(Dynamics& dynamics, const instant<T>& t, const T& h) {
        engine_.begin(dynamics, state_);
        const auto* goal = judge_.template goal<Dynamics>(engine_.trial(), h);
        if (goal == nullptr)
            return engine_.attempt(dynamics, t, h, plan_.stages);
        outcome result = engine_.attempt(dynamics, t, h, plan_, *goal);
        // The tangents may have fast modes that the motion lacks.
        if (!result && !plan_.uses_newton && Engine::is_automatic)
            result = engine_.attempt(dynamics, t, h, {plan_.stages, true}, *goal);
        return result;
    }

    /// The pieces are powers of two, so that they add up to the step exactly. Unless `checks_error`
    /// they need only be solved.
    template <class Dynamics, class State>
    BOOST_NOINLINE void follow_in_pieces(Dynamics& dynamics, const step_type& solved,
                                         const State& x, bool checks_error) {
        typename Engine::state_type point{};
        conform_state(point, x);
        // The motion may have done with fewer stages than the tangents need.
        T length = T(solved.stages < Engine::stages ? 1 : 0.5);
        plan_.stages = Engine::stages;
        const auto& nodes = tables_of<T, method>().c;
        int tries = 0;
        for (T done = 0; done < 1;) {
            length = std::min<T>(length, 1 - done);
            const instant<T> t = solved.t.after(done * solved.h);
            const T h = length * solved.h;
            const auto places = done + length * nodes;
            dynamics.move_to(
                t.shown + (t.residue + h * nodes), [&]([[maybe_unused]] auto& q, auto& v) {
                    set_zero(q);
                    for (std::size_t lane = 0; lane < places.lanes; ++lane) {
                        evaluate(solved, places[lane], point);
                        enumerate(position(point), [&](std::size_t i, T& y) { q[i].set(lane, y); });
                        enumerate(momentum(point), [&](std::size_t i, T& y) { v[i].set(lane, y); });
                    }
                });
            const outcome result = attempt(dynamics, t, h);
            const T error = !result ? T(2) : checks_error ? judge_.error(engine_.trial()) : T(0);
            if (++tries > most_pieces || length < epsilon<T>())
                give_up(solved, result);
            if (!(error <= 1)) {
                length /= 2;
                continue;
            }
            engine_.accept(state_);
            done += length;
            length *= tangent_judge<tangent_engine>::allows_doubling(error) ? 2 : 1;
        }
    }

    [[noreturn]] BOOST_RKNTFC_COLD static void give_up(const step_type& solved,
                                                       const outcome& result) {
        throw convergence_error(
            std::string("the tangents cannot follow the step, as ") +
                (result ? "they move far faster than the state" : describe(result.cause)) + ",",
            "check that the force has a derivative there, or set max_dt, or take fixed steps",
            static_cast<double>(solved.t.shown), static_cast<double>(solved.h),
            static_cast<std::uint64_t>(result.iterations), result.residual);
    }

    tangent_engine engine_;
    step_plan plan_{};
    tangent_judge<tangent_engine> judge_;
    typename tangent_engine::state_type state_;
    std::vector<T> along_parameters_;
    /// Of the motion's positions.
    std::size_t size_ = 0;
};

} // namespace boost_rkntfc::detail
