#pragma once

#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/lanes/helped_lanes.hpp>
#include <boost_rkntfc/lanes/lane_estimate.hpp>
#include <boost_rkntfc/lanes/lane_tables.hpp>
#include <boost_rkntfc/lanes/scalar_system.hpp>
#include <boost_rkntfc/tables/probes.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// One step of S stages for a member in each lane, each with its own time and size. No lane's
/// numbers depend on another's.
template <class Job, std::size_t S>
class lane_step {
    using T = typename Job::scalar;
    static constexpr bool is_helped = helps_lanes<typename Job::system_type>();
    static constexpr std::size_t kept = lane_tables<T, S>::kept;

public:
    using system_type =
        std::conditional_t<Job::is_vectorized, packed_system<Job>, scalar_system<Job>>;
    using pack = lane_pack<typename Job::coor_type>;
    using packs = stage_packs<typename Job::coor_type, pack::lanes>;
    using mask = simd::mask<pack>;
    static constexpr bool has_positions = system_type::has_positions;

    struct point {
        packs q, v, force;
        /// 1 where a component began below its tolerance, and has stayed there or grown steadily.
        packs is_new;
        pack t;
    };

    lane_step(const Job& job, const tolerances<T>& given)
        : system(job), tolerances_(given), size_(size_of(model_of(job.members[0]))) {
        for (point* each : {&start, &end})
            for (packs* part : {&each->q, &each->v, &each->force, &each->is_new})
                fit(*part, size_);
        for (packs& each : stages_)
            fit(each, size_);
        for (packs& each : series_)
            fit(each, size_);
        fit(weights_, size_);
        fit(changes_, size_);
    }

    /// Calls `visit` on each pack that outlives a step.
    template <class Visit>
    void for_each_kept(Visit visit) {
        for (packs* each : {&start.q, &start.v, &start.force, &start.is_new})
            for_each_scalar(*each, visit);
        for (packs& each : series_)
            for_each_scalar(each, visit);
        for (pack* each : {&start.t, &last_h, &earliest, &latest})
            visit(*each);
        system.for_each_kept(visit);
    }

    /// The same on all that make up a solved step.
    template <class Visit>
    void for_each_solved(Visit visit) {
        for_each_kept(visit);
        for (packs& each : stages_)
            for_each_scalar(each, visit);
        for_each_scalar(end.q, visit);
        for_each_scalar(end.v, visit);
        visit(end.t);
        visit(h);
    }

    void forget(std::size_t lane) {
        last_h.set(lane, 0);
        for (packs& terms : series_)
            for (pack& each : terms)
                each.set(lane, 0);
    }

    /// Finds the force at the start, in the lanes that have no last step. Returns 0 where it is
    /// finite.
    pack restart(const pack& length) {
        system.choose(select(last_h == 0, is_live, 0));
        evaluate_at(start, start.t + length * just_inside<T>());
        pack zero(0);
        for (std::size_t i = 0; i < size(); ++i) {
            start.force[i] = select(last_h == 0, system.forces()[i], start.force[i]);
            zero += 0 * start.force[i];
        }
        return zero;
    }

    /// Solves the step to the times `to`.
    BOOST_RKNTFC_INLINE lane_report<pack> attempt(const pack& to) {
        end.t = to;
        h = to - start.t;
        const pack state_size = weigh();
        predict();
        lane_report<pack> report{};
        const pack failed = iterate(state_size, report);
        sum_end(failed);
        estimate_lanes<S>(*this, weights_, tolerances_, report);
        report.error = select(failed == 0, report.error, infinity);
        return report;
    }

    /// As in adaptive/surge.hpp, for a solved step that is to be read inside.
    [[nodiscard]] BOOST_RKNTFC_INLINE pack error_of_surge() const {
        pack surge(0);
        const auto add = [&](const tolerance<T>& half, std::size_t i, const pack& from,
                             const pack& rate, const pack& to) BOOST_RKNTFC_INLINE_LAMBDA {
            const pack reach = abs(from) + abs(h * rate);
            surge =
                max(surge, abs(to) / max(half.size_for(half.absolute(i) + half.relative() * reach),
                                         reach));
        };
        for (std::size_t i = 0; i < size(); ++i) {
            add(tolerances_.momentum, i, start.v[i], start.force[i], end.v[i]);
            if constexpr (has_positions)
                add(tolerances_.position, i, start.q[i], start.v[i], end.q[i]);
        }
        return squared(squared(min(surge * T(1 / tuning::steepest_surge), pack(1 / epsilon<T>()))));
    }

    /// Moves the `accepted` lanes on to the end.
    BOOST_RKNTFC_INLINE void commit(const mask& accepted) {
        for (std::size_t i = 0; i < size(); ++i) {
            if constexpr (has_positions)
                start.q[i] = select(accepted, end.q[i], start.q[i]);
            start.v[i] = select(accepted, end.v[i], start.v[i]);
            start.force[i] = select(accepted, end.force[i], start.force[i]);
            start.is_new[i] = select(accepted, end.is_new[i], start.is_new[i]);
            BOOST_RKNTFC_UNROLL
            for (std::size_t k = 1; k < kept; ++k)
                series_[k - 1][i] =
                    select(accepted, mixed(tables.moments[k], i), series_[k - 1][i]);
        }
        start.t = select(accepted, end.t, start.t);
        last_h = select(accepted, h, last_h);
    }

    /// Sets the state at one of the tables' places, and returns its time. The newest force is added
    /// last, so that the rest of the sum need not wait for it. If it `LooksAhead`, a stage's own
    /// force is taken to change as the one before it just has.
    template <bool WithVelocity, bool LooksAhead = false>
    BOOST_RKNTFC_INLINE pack place(std::size_t j, pack* q, pack* v) const {
        std::array<const pack*, S> forces;
        std::array<T, S> of_position;
        std::array<T, S> of_velocity;
        BOOST_RKNTFC_UNROLL
        for (std::size_t age = 0; age < S; ++age) {
            const std::size_t k = j >= S ? age : j + age < S ? j + age : j + age - S;
            forces[age] = stages_[k].data();
            of_position[age] = tables.position[j][k];
            of_velocity[age] = tables.velocity[j][k];
        }
        const pack length = h;
        const pack flight = tables.c[j] * length;
        const pack squared_length = length * length;
        for (std::size_t i = 0; i < size(); ++i) {
            const auto force = [&](std::size_t age)
                                   BOOST_RKNTFC_INLINE_LAMBDA { return forces[age][i]; };
            pack by_position = weighted(of_position, force);
            pack by_velocity = weighted(of_velocity, force);
            if constexpr (LooksAhead) {
                by_position += of_position[0] * changes_[i];
                by_velocity += of_velocity[0] * changes_[i];
            }
            if constexpr (has_positions)
                q[i] = (start.q[i] + flight * start.v[i]) + squared_length * by_position;
            if constexpr (WithVelocity)
                v[i] = start.v[i] + length * by_velocity;
        }
        return confined(start.t + flight);
    }

    BOOST_RKNTFC_INLINE void place(const point& at, pack* q, pack* v) const {
        for (std::size_t i = 0; i < size(); ++i) {
            q[i] = at.q[i];
            v[i] = at.v[i];
        }
    }

    /// The stages' forces on component i, by these shares.
    [[nodiscard]] BOOST_RKNTFC_INLINE pack mixed(const std::array<T, S>& shares,
                                                 std::size_t i) const {
        return weighted(shares, [&](std::size_t j) BOOST_RKNTFC_INLINE_LAMBDA -> const pack& {
            return stages_[j][i];
        });
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE std::size_t size() const {
        return extent_of<typename Job::coor_type> != dynamic_extent
                   ? extent_of<typename Job::coor_type>
                   : size_;
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE pack confined(const pack& t) const {
        if constexpr (has_note<breakpoint_topic, typename Job::system_type>)
            return clamp(t, earliest, latest);
        else
            return t;
    }

    system_type system;
    const lane_tables<T, S>& tables = lane_tables<T, S>::get();
    point start{}, end{};
    /// The last step's size is 0 in a lane that has none.
    pack h{}, last_h{};
    /// The force is called between these times, which breakpoints set.
    pack earliest{}, latest{};
    /// 1 in the lanes that have a member, and 0 in those that repeat another.
    pack is_live{};

private:
    static constexpr T infinity = std::numeric_limits<T>::infinity();

    BOOST_NOINLINE void evaluate_at(const point& at, const pack& t) {
        place(at, system.positions(), system.velocities());
        system.t = confined(t);
        system.evaluate_force();
    }

    /// A weight turns a force into the tolerances by which it moves the step's end. Returns the
    /// largest of the state's numbers, in tolerances.
    BOOST_RKNTFC_INLINE pack weigh() {
        const pack length = abs(h);
        const pack per_lever = 2 / length;
        const T relative = tolerances_.momentum.relative();
        pack largest(0);
        for (std::size_t i = 0; i < size(); ++i) {
            pack reach = max(abs(start.v[i]), abs(start.v[i] + h / 2 * start.force[i]));
            pack allowed = tolerances_.momentum.absolute(i) + relative * reach;
            if constexpr (has_positions) {
                const pack q = max(abs(start.q[i]), abs(start.q[i] + h / 2 * start.v[i]));
                allowed =
                    min(allowed, (tolerances_.position.absolute(i) + relative * q) * per_lever);
                reach = max(reach, min(q * per_lever, allowed / epsilon<T>()));
            }
            const pack per_allowed = 1 / allowed;
            weights_[i] = length * per_allowed;
            largest = max(largest, reach * per_allowed);
        }
        return largest;
    }

    /// Continues the last step's polynomial from the force at its end.
    BOOST_NOINLINE void predict() {
        const mask continues = abs(h) <= T(lane_tuning::longest_extrapolation) * abs(last_h);
        const pack ratio = select(continues, h, 0) / select(continues, last_h, 1);
        for (std::size_t j = 0; j < S; ++j) {
            auto rises = tables.first_terms(1 + ratio * tables.c[j]);
            BOOST_RKNTFC_UNROLL
            for (std::size_t k = 1; k < kept; ++k)
                rises[k] -= tables.heights[k];
            for (std::size_t i = 0; i < size(); ++i) {
                pack sum = start.force[i];
                BOOST_RKNTFC_UNROLL
                for (std::size_t k = 1; k < kept; ++k)
                    sum += rises[k] * series_[k - 1][i];
                stages_[j][i] = sum;
            }
        }
    }

    /// Each stage uses the forces just found (Gauss and Seidel). A lane's stages change only while
    /// the sum of its squared changes is under its `bound`, which no NaN is. Returns that sum.
    BOOST_NOINLINE pack sweep(const pack& bound) {
        pack sum(0);
        set_zero(changes_);
        for (std::size_t j = 0; j < S; ++j) {
            system.t = place<system_type::call::uses_velocity, true>(j, system.positions(),
                                                                     system.velocities());
            system.evaluate_force();
            const pack* const found = system.forces();
            pack* const stage = stages_[j].data();
            for (std::size_t i = 0; i < size(); ++i) {
                const pack change = (found[i] - stage[i]) * weights_[i];
                sum += change * change;
                const pack next = select(sum < bound, found[i], stage[i]);
                changes_[i] = next - stage[i];
                stage[i] = next;
            }
        }
        return sum * (T(1) / S);
    }

    /// Sweeps until each lane has converged or failed, and returns 1 for those that failed.
    BOOST_RKNTFC_INLINE pack iterate(const pack& state_size, lane_report<pack>& report) {
        const pack round_off = squared(tuning::clear_of_round_off * epsilon<T>() * state_size) +
                               std::numeric_limits<T>::min();
        const T aim = squared(T(lane_tuning::iteration_aim));
        if constexpr (is_helped)
            return helper_->iterate(*this, stages_, weights_, aim + round_off,
                                    report.squared_contraction);
        system.choose(is_live);
        pack last = sweep(infinity);
        pack failed = select(last < infinity, 0, 1);
        pack active = (1 - failed) * is_live;
        for (int count = 2; any_above(active, T(0)); ++count) {
            system.choose(active);
            const pack change = sweep(
                select(active > 0, T(S * squared(tuning::clear_divergence)) * (last + aim), -1));
            const pack ratio = change / (last + round_off);
            // What is left is about the next change, but no more than twice this one.
            const pack left =
                change * clamp(2 * ratio, pack(squared(T(tuning::least_contraction))), pack(4));
            const mask is_done = left <= aim;
            const mask is_lost = !(change < T(squared(tuning::clear_divergence)) * (last + aim)) ||
                                 (!is_done && count >= lane_tuning::most_sweeps);
            report.squared_contraction =
                max(report.squared_contraction, select(active > 0, ratio, 0));
            failed = select(is_lost, max(active, failed), failed);
            active = select(is_done || is_lost, 0, active);
            last = select(active > 0, change, last);
        }
        return failed;
    }

    /// A lane that has failed stays at its start, lest the force see a wild state.
    BOOST_RKNTFC_INLINE void sum_end(const pack& failed) {
        const pack length = select(failed == 0, h, 0);
        for (std::size_t i = 0; i < size(); ++i) {
            if constexpr (has_positions)
                end.q[i] = start.q[i] + length * (start.v[i] + h * mixed(tables.end_position, i));
            end.v[i] = start.v[i] + length * mixed(tables.moments[0], i);
        }
        system.choose(is_live * (1 - failed));
        evaluate_at(end, start.t + length * (1 - just_inside<T>()));
        std::copy_n(system.forces(), size(), end.force.begin());
    }

    const tolerances<T>& tolerances_;
    std::size_t size_;
    /// The forces at the stages, and the last step's Legendre terms from 1 on.
    std::array<packs, S> stages_{};
    std::array<packs, kept - 1> series_{};
    /// Those of `weigh`, and the change of the last stage that a sweep has set.
    packs weights_{}, changes_{};
    std::conditional_t<is_helped, boxed<helped_lanes<lane_step, S>>, std::nullptr_t> helper_{};
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
