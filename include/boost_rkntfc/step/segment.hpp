#pragma once

#include <boost_rkntfc/core/instant.hpp>
#include <boost_rkntfc/force/stage_force.hpp>
#include <boost_rkntfc/state/state.hpp>
#include <boost_rkntfc/tables/step_tables.hpp>

#include <array>
#include <cstddef>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A state as flat arrays. Each residue is what rounding has kept out of that number, and the next
/// step adds it back, so that small changes are not lost.
template <class Coor, equation Equation>
struct phase_point {
    std::conditional_t<Equation == equation::second_order, flat<Coor>,
                       std::array<scalar_of<Coor>, 0>>
        q{}, q_residue{};
    flat<Coor> p{}, p_residue{};

    void resize(std::size_t size) {
        fit(q, size);
        fit(q_residue, size);
        fit(p, size);
        fit(p_residue, size);
    }

    /// Leaves `other` unspecified.
    BOOST_RKNTFC_INLINE void take(phase_point& other) {
        hand_over(other.q, q);
        hand_over(other.p, p);
        hand_over(other.q_residue, q_residue);
        hand_over(other.p_residue, p_residue);
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit.positions(q);
        visit(p);
        visit.positions(q_residue);
        visit(p_residue);
    }
};

/// A step, as a value. Along it the force is taken to be a polynomial, whose coefficients are the
/// impulses: the force at each stage, times that stage's share of the step. From those and the
/// start follows the state at any point of the step.
template <class Coor, class Method, equation Equation>
struct segment : step_clock<scalar_of<Coor>> {
    using coor_type = Coor;
    using method_type = Method;
    using scalar = scalar_of<Coor>;
    using scalars = flat<Coor>;
    static constexpr std::size_t most_stages = family<Method>::stages;
    static constexpr bool has_positions = Equation == equation::second_order;
    using pack = simd::stage_pack<scalar, most_stages>;
    using packs = stage_packs<Coor, most_stages>;

    /// F_j = h b_j f(stage j) in the first `stages` lanes, and zero in the others.
    packs impulses;
    std::size_t stages = most_stages;
    const step_tables<scalar, most_stages>* table = nullptr;

    scalar h = 0;

    phase_point<Coor, Equation> start;
    /// If the state's second half is a momentum: its impulses, and the velocity at the start.
    std::vector<pack> momentum_impulses;
    std::vector<scalar> start_velocity;
    /// Of the linear part, if the method takes one exactly. Then the step is no polynomial.
    typename family<Method>::template modes<scalar> modes = nullptr;

    [[nodiscard]] std::size_t size() const { return start.p.size(); }

    BOOST_RKNTFC_INLINE void use_stages(std::size_t count) {
        stages = count;
        table = &tables_of<scalar, Method>(count);
    }
    [[nodiscard]] const auto& tables() const { return *table; }

    /// At the start.
    [[nodiscard]] const scalar* velocity() const {
        return start_velocity.empty() ? start.p.data() : start_velocity.data();
    }

    /// What adds up to the change of the state's second half.
    [[nodiscard]] const pack* second_impulses() const {
        return momentum_impulses.empty() ? impulses.data() : momentum_impulses.data();
    }

    /// Momentum for each unit of velocity, as this step's forces show it.
    [[nodiscard]] scalar inertia(std::size_t i) const {
        const scalar impulse = lane_sum(abs(impulses[i]));
        return impulse > 0 ? scalar(lane_sum(abs(second_impulses()[i])) / impulse) : scalar(1);
    }

    /// The scale of the numbers that add up to a stage of component i, in units of a position.
    [[nodiscard]] scalar scale(std::size_t i) const { return scale(i, h); }
    [[nodiscard]] scalar scale(std::size_t i, const scalar& length) const {
        return (has_positions ? magnitude(start.q[i]) : scalar(0)) +
               magnitude<scalar>(length * velocity()[i]);
    }

    /// From the start to these fractions of the step.
    template <class Pack>
    [[nodiscard]] BOOST_RKNTFC_INLINE Pack delays(const Pack& places) const {
        return h * places;
    }

    /// The fraction of the step at which it reaches a time.
    [[nodiscard]] scalar place_of(const instant<time_of<scalar>>& time) const {
        return static_cast<scalar>(this->t.until(time)) / h;
    }

    /// Sets x to the state at the fraction tau of the step.
    template <class State>
    BOOST_RKNTFC_INLINE void evaluate(const scalar& tau, State& x) const {
        if constexpr (family<Method>::takes_linear_part && has_positions)
            if (modes)
                return typename family<Method>::template change<segment>().evaluate(*this, tau, x);
        const auto& inside = tables().inside;
        if constexpr (has_positions) {
            const pack weights = inside.position(tau);
            const scalar* const v = velocity();
            enumerate(position(x), [&](std::size_t i, scalar& q) {
                q = start.q[i] +
                    (start.q_residue[i] + h * (tau * v[i] + lane_sum(weights * impulses[i])));
            });
        }
        const pack weights = inside.velocity(tau);
        const pack* const changes = second_impulses();
        enumerate(momentum(x), [&](std::size_t i, scalar& p) {
            p = start.p[i] + (start.p_residue[i] + lane_sum(weights * changes[i]));
        });
    }

    /// The point at the fraction tau of a step without `modes`, as the force takes it. The weights
    /// are the impulses' shares in its position and its velocity, which are written to q and v.
    BOOST_RKNTFC_INLINE point_view<scalar> point_at(const scalar& tau, const pack& of_position,
                                                    const pack& of_velocity, scalar* q,
                                                    scalar* v) const {
        for (std::size_t i = 0; i < size(); ++i) {
            if constexpr (has_positions)
                q[i] = start.q[i] + h * (tau * velocity()[i] + lane_sum(of_position * impulses[i]));
            v[i] = velocity()[i] + lane_sum(of_velocity * impulses[i]);
        }
        return {q, v, delays(tau)};
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(this->t.shown, h, start, start_velocity, impulses, momentum_impulses);
        if (visit.version() > 1)
            visit(this->t.residue);
        stages = visit.version() > 2 ? stages : most_stages;
        if (visit.version() > 2)
            visit.stage_count(stages);
        use_stages(stages);
        if constexpr (family<Method>::takes_linear_part)
            visit(modes);
        // Before format 3 every step held its velocity.
        if (momentum_impulses.empty())
            start_velocity.clear();
    }
};

/// The position and velocity of a step without `modes` at its inner point.
template <class Segment>
class inner_point : scratch_entry {
    using T = typename Segment::scalar;

public:
    /// The view lasts until the next call.
    BOOST_RKNTFC_INLINE point_view<T> of(const Segment& step) {
        const auto& tables = step.tables();
        fit(q_, step.size());
        fit(v_, step.size());
        return step.point_at(tables.probe.inner, tables.inner_position, tables.inner_velocity,
                             q_.data(), v_.data());
    }

private:
    typename Segment::scalars q_{}, v_{};
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
