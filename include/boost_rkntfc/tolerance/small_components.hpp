#pragma once

#include <boost_rkntfc/estimate/error_estimate.hpp>
#include <boost_rkntfc/force/dynamics.hpp>
#include <boost_rkntfc/tolerance/seed_watch.hpp>
#include <boost_rkntfc/tolerance/tolerance_floors.hpp>

#include <cstddef>
#include <limits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Fits a run's tolerances to its small components, step by step. It raises those that could not be
/// met, and lowers those under which a seed would be lost.
template <class T>
class small_components {
public:
    void start_run(const T& first_dt) {
        floors.forget();
        seeds_.start_run(first_dt);
    }

    /// The caller's state x differs from the `last` result, but perhaps by less than the tolerance.
    template <class State, class Point>
    BOOST_NOINLINE void note_changes(const State& x, const Point& last) {
        const auto compare = [&](const auto& half, const auto& before) {
            enumerate(half, [&](std::size_t i, const T& value) {
                if (2 * magnitude<T>(value - before[i]) > magnitude(value) && value != 0)
                    seeds_.note_replaced();
            });
        };
        compare(position(x), last.q);
        compare(momentum(x), last.p);
    }

    /// Whether any tolerance is changed.
    [[nodiscard]] bool is_active() const { return floors.is_active() || seeds_.follows_any(); }

    /// Whether a step starts with a possible seed that no tolerance speaks for.
    template <class Segment>
    [[nodiscard]] BOOST_RKNTFC_INLINE bool has_unguarded_seed(const Segment& step) const {
        return seeds_.is_watching() &&
               seeds_.has_unfollowed(Segment::has_positions ? step.start.q.data()
                                                            : step.velocity());
    }

    /// The tolerances for a step of h from the start of `step`, which last until the next call.
    template <class Dynamics, class Segment>
    BOOST_RKNTFC_INLINE const tolerances<T>& adjust(Dynamics& dynamics, const Segment& step,
                                                    const tolerances<T>& given, const T& h) {
        seeds_.enlist(given, Dynamics::has_positions ? step.start.q.data() : nullptr,
                      step.velocity(), step.size());
        return BOOST_UNLIKELY(is_active() ||
                              (Dynamics::has_positions && has_singular_mass(dynamics)))
                   ? adjusted(dynamics, step, given, h)
                   : given;
    }

    /// After the engine's trial step has met those tolerances. True if it must be solved again.
    template <class Engine, class Dynamics, class Scalars>
    BOOST_RKNTFC_INLINE bool must_repeat(Engine& engine, Dynamics& dynamics,
                                         const tolerances<T>& given, const Scalars& end_force) {
        const auto& step = engine.trial();
        const bool has_work = seeds_.is_watching() || has_small(step, engine.trial_end(), given);
        return BOOST_UNLIKELY(dynamics.anywhere(has_work)) &&
               review(engine, dynamics, given, end_force);
    }

    /// For an accepted step.
    template <class Segment>
    BOOST_RKNTFC_INLINE void advance(const Segment& step) {
        if (BOOST_UNLIKELY(floors.is_active()))
            floors.advance(step);
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(floors);
        if (visit.version() > 4)
            visit(seeds_);
    }

    tolerance_floors<T> floors;

private:
    struct workspace : scratch_entry {
        tolerances<T> adjusted = make_tolerances(T(0), T(0));
    };

    template <class Dynamics, class Segment>
    BOOST_NOINLINE const tolerances<T>& adjusted(Dynamics& dynamics, const Segment& step,
                                                 const tolerances<T>& given, const T& h) const {
        tolerances<T>& own = dynamics.store().template get<workspace>().adjusted;
        std::vector<T>& of_positions = own.position.spell_out(given.position, step.size());
        std::vector<T>& of_momenta = own.momentum.spell_out(given.momentum, step.size());
        seeds_.lower(Dynamics::has_positions ? of_positions : of_momenta);
        floors.raise(of_momenta, given.momentum.relative(), h, 1);
        if constexpr (!Dynamics::has_momentum)
            floors.raise(of_positions, given.position.relative(), h, magnitude(h));
        // A massless unknown's velocity is only the slope of its position, and of a lower order.
        if constexpr (Dynamics::has_mass && Dynamics::has_positions)
            for (const matrix_index i : dynamics.mass()->right.vectors.pattern.rows)
                of_momenta[i] = std::numeric_limits<T>::infinity();
        return own;
    }

    /// Whether any component is small at both ends of the step, and is not just zero.
    template <class Segment, class Point>
    BOOST_RKNTFC_INLINE static bool has_small(const Segment& step, const Point& end,
                                              const tolerances<T>& given) {
        using block = block_of<typename Segment::coor_type>;
        using values = typename block::values;
        const tolerance<T>& of_values = Segment::has_positions ? given.position : given.momentum;
        values room(0);
        block::for_each(step.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
            values size;
            if constexpr (Segment::has_positions)
                size = max(abs(at.load(step.start.q)), abs(at.load(end.q)));
            else
                size = max(abs(at.load(step.start.p)), abs(at.load(end.p)));
            room = max(
                room, min(size, T(tuning::largest_seed) * of_values.template absolutes<values>(at) -
                                    size));
        });
        return any_above(room, T(0));
    }

    template <class Engine, class Dynamics, class Scalars>
    BOOST_NOINLINE bool review(Engine& engine, Dynamics& dynamics, const tolerances<T>& given,
                               const Scalars& end_force) {
        const auto& step = engine.trial();
        const auto& end = engine.trial_end();
        const Scalars& start_force = engine.history().guess.start_force();
        const error_estimate<Dynamics, typename Engine::segment_type> estimate(
            step, start_force, start_force, end_force, error_scope::end_point);
        lease<Scalars> defects(dynamics.store());
        lease<Scalars> end_velocity(dynamics.store());
        fit(*defects, step.size());
        fit(*end_velocity, step.size());
        dynamics.velocity(end.p.data(), end_velocity->data());
        for (std::size_t i = 0; i < step.size(); ++i) {
            const auto both = abs(estimate.defects(i));
            (*defects)[i] =
                step.tables().probe.starts_on_node ? both[1] : std::max(both[0], both[1]);
        }
        // A massless unknown has no acceleration, and only follows the others.
        if constexpr (Dynamics::has_mass)
            for (const matrix_index i : dynamics.mass()->right.vectors.pattern.rows)
                (*defects)[i] = 0;
        remainder_of<Dynamics> force(dynamics, step.size());
        return seeds_.review(
            force,
            {{step.start.q.data(), step.velocity(), step.delays(just_inside<T>())},
             {end.q.data(), end_velocity->data(), step.delays(T(1 - just_inside<T>()))},
             start_force.data(),
             end_force.data(),
             defects->data(),
             step.h,
             step.size(),
             Dynamics::has_positions,
             given},
            dynamics.store().template get<seed_test<T>>());
    }

    seed_watch<T> seeds_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
