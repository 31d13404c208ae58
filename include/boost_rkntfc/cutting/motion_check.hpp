#pragma once

#include <boost_rkntfc/cutting/own_speeds.hpp>
#include <boost_rkntfc/solver_choice/solver_policy.hpp>
#include <boost_rkntfc/tables/stage_fit.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The other families are chosen for their symmetry in time, which a cut would break.
template <class Engine>
inline constexpr bool checks_motion = (Engine::is_automatic &&
                                       is_radau<typename Engine::method_type>);

/// Tells whether the error of a fixed step of `radau` is a sizeable part of the motion. On a linear
/// force the method never gains energy, and only damps the modes that it cannot follow. So the
/// defect counts only as far as the force is not linear, or depends on the time.
template <class Engine>
class motion_check {
    using T = typename Engine::scalar;
    using method = typename Engine::method_type;
    using segment_type = typename Engine::segment_type;
    using pack = typename segment_type::pack;
    using fit_type = stage_fit<T, Engine::stages>;

public:
    /// A test without calls, which spares most steps the other: the last step's final stage has the
    /// force at this one's start, and the defect there is far below what is allowed.
    template <class Dynamics>
    BOOST_RKNTFC_INLINE bool looks_smooth(Engine& engine, Dynamics& dynamics, bool is_piece) {
        const segment_type& step = engine.trial();
        const auto& last = engine.history().guess;
        if (!last.has_history() || speeds_.size() != step.size()) {
            speeds_.start_run(step.size());
            return false;
        }
        const fit_type& table = fit();
        const auto& start = table.points[0];
        constexpr std::size_t end = Engine::stages - 1;
        const T per_impulse = table.per_last_weight * (step.h / last.step_size());
        const T limit = part(is_piece) * T(1 / chance_of_defect);

        T excess = 0;
        for (std::size_t i = 0; i < step.impulses.size(); ++i) {
            const T defect =
                per_impulse * last.impulses()[i][end] - lane_sum(start.force * step.impulses[i]);
            const T speed = magnitude(step.velocity()[i]);

            excess = std::max<T>(excess, start.term_per_defect * magnitude(defect) -
                                             limit * (speed + speeds_.least_after(i, speed)));
        }

        return dynamics.agree(excess)[0] == 0;
    }

    /// Whether the trial step errs by only a small part of each component's speed. Noise, and any
    /// `roughness` of a component's force, is no error that a shorter piece would mend.
    template <class Dynamics>
    BOOST_NOINLINE bool passes(Engine& engine, Dynamics& dynamics, const attempt_report& report,
                               bool is_piece, const std::vector<T>* roughness) {
        segment_type& step = engine.trial();

        lease<workspace> work(dynamics.store());
        work->allowed.resize(step.size());
        const std::vector<T>& before_cut = dynamics.store().template get<start_speeds>().of_each;

        for (std::size_t i = 0; i < step.size(); ++i) {
            const T& v = step.velocity()[i];
            work->allowed[i] = std::max(magnitude(v), magnitude<T>(v + lane_sum(step.impulses[i])));
            if (is_piece && i < before_cut.size())
                work->allowed[i] = std::max(work->allowed[i], magnitude(before_cut[i]));
        }
        if constexpr (std::is_same_v<Dynamics, typename Dynamics::base_type>)
            inherit_speeds(dynamics, step, *work);
        else
            speeds_.share(work->allowed);
        for (std::size_t i = 0; i < step.size(); ++i)
            work->allowed[i] = part(is_piece) * (work->allowed[i] + speeds_.least_after(i, 0));
        work->noise.assign(step.size(), 0);
        if (roughness != nullptr && !roughness->empty())
            work->noise = *roughness;
        bool knows_noise = false;
        for (const probe_place place : {probe_place::start, probe_place::inner}) {
            measure_defects(dynamics, step, place, *work);
            while (exceeds(dynamics, report, *work)) {
                if (std::exchange(knows_noise, true))
                    return false;
                add_noise(dynamics, step, work->noise);
                for (std::size_t i = 0; i < step.size(); ++i)
                    if (work->noise[i] > work->allowed[i] && !is_piece && roughness == nullptr)
                        speeds_.give_up_own_scale(i);
            }
        }
        return true;
    }

    /// When a step is cut. Its pieces are measured against these speeds too, since their own vanish
    /// as they close in on a point of rest.
    template <class Dynamics>
    static void note_speeds(Dynamics& dynamics, const segment_type& whole) {
        dynamics.store().template get<start_speeds>().of_each.assign(
            whole.velocity(), whole.velocity() + whole.size());
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(speeds_);
    }

private:
    /// A few more halvings cost little once a step is cut, and keep the errors of many impacts
    /// small.
    static constexpr double part_in_a_piece = 1e-4;
    /// One defect can be this many times smaller than the error by chance, once in some hundred
    /// kinks.
    static constexpr double chance_of_defect = 64;

    struct workspace {
        std::vector<T> allowed, noise, q, v, defects;
        std::vector<pack> moments;
    };

    struct start_speeds : scratch_entry {
        std::vector<T> of_each;
    };

    template <class Dynamics>
    void inherit_speeds(Dynamics& dynamics, const segment_type& step, workspace& work) {
        lease<inner_point<segment_type>> inner(dynamics.store());
        point_force_of<Dynamics> force(dynamics, step.size());
        speeds_.inherit(force, inner->of(step), step.h, work.allowed, dynamics.store());
    }

    static T part(bool is_piece) { return T(is_piece ? part_in_a_piece : tuning::sizeable_part); }

    BOOST_RKNTFC_INLINE static const fit_type& fit() {
        return tables_by_stages<fit_type, T, method>::get();
    }

    /// Evaluates the force where the stages' own polynomials pass, and compares it with theirs.
    template <class Dynamics>
    static void measure_defects(Dynamics& dynamics, const segment_type& step, probe_place place,
                                workspace& work) {
        const auto& at = fit().points[place == probe_place::start ? 0 : 1];
        for (std::vector<T>* each : {&work.q, &work.v, &work.defects})
            each->resize(step.size());
        dynamics.probe(
            place, step.point_at(at.place, at.position, at.velocity, work.q.data(), work.v.data()),
            work.defects.data());
        for (std::size_t i = 0; i < step.size(); ++i) {
            const T defect = step.h * work.defects[i] - lane_sum(at.force * step.impulses[i]);
            // The point is not on the motion, so it may rightly lie outside the force's domain.
            work.defects[i] = is_finite(defect) ? T(at.term_per_defect * defect) : T(0);
        }
    }

    template <class Dynamics>
    BOOST_NOINLINE static bool
    exceeds(Dynamics& dynamics, [[maybe_unused]] const attempt_report& report, workspace& work) {
        constexpr std::size_t last = Engine::stages - 1;
        const std::size_t size = work.defects.size();
        work.moments.assign(size, pack(0));
        for (std::size_t i = 0; i < size; ++i) {
            const T noise = tuning::scatter_of_swings * work.noise[i];
            work.moments[i].set(last,
                                work.defects[i] - std::clamp<T>(work.defects[i], -noise, noise));
        }
        // A fast mode hardly moves under a defect, and the solver's matrix says how little.
        if constexpr (Engine::template has_newton<Dynamics>)
            if (report.by_newton)
                dynamics.store().template get<corrector<T, Engine::stages>>().solve(
                    work.moments.data(), size);
        bool found = false;
        for (std::size_t i = 0; i < size; ++i)
            found = found || magnitude(work.moments[i][last]) > work.allowed[i];
        return dynamics.anywhere(found);
    }

    /// The time is shaken too, but by far less than the piece, or a pole would pass for noise.
    template <class Dynamics>
    BOOST_NOINLINE static void add_noise(Dynamics& dynamics, segment_type& step,
                                         std::vector<T>& noise) {
        kernel<Dynamics, segment_type> stages(dynamics, step.tables(), step, step.impulses);
        stages.evaluate(step.stages);
        const T level = tuning::stage_round_off * epsilon<T>();
        const T tick = std::min<T>(T(tuning::clear_of_round_off * tuning::stage_round_off) *
                                       (dynamics.base().tick() + epsilon<T>() * magnitude(step.h)),
                                   T(fit_type::near_start) * magnitude(step.h));
        const auto& shaken = stages.noise(step.stages, level, level, step.h > 0 ? T(-tick) : tick);
        for (std::size_t i = 0; i < step.size(); ++i) {
            // One stage alone may have met a jump, so the widest change does not count.
            T sum = 0;
            for (std::size_t j = 0; j < step.stages; ++j)
                sum += magnitude(shaken[i][j]);
            noise[i] += magnitude(step.h) * (sum - lane_max(abs(shaken[i]))) /
                        static_cast<T>(step.stages - 1);
        }
    }

    own_speeds<T> speeds_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
