#pragma once

#include <boost_rkntfc/core/buffer.hpp>
#include <boost_rkntfc/core/instant.hpp>
#include <boost_rkntfc/method/tableau.hpp>
#include <boost_rkntfc/system/normal_modes.hpp>
#include <boost_rkntfc/system/stage_force.hpp>

#include <cstddef>
#include <memory>
#include <vector>

namespace boost_rkntfc::detail {

/// A state as flat arrays. Each residue is what rounding has kept out of that number, and the next
/// step adds it back, so that small changes are not lost.
template <class Coor>
struct phase_point {
    flat<Coor> q{}, p{}, q_residue{}, p_residue{};

    void resize(std::size_t size) {
        for (flat<Coor>* part : {&q, &p, &q_residue, &p_residue})
            fit(*part, size);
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
        visit(q, p, q_residue, p_residue);
    }
};

/// All that is known of one step. Along it the force is taken to be a polynomial, which is fixed by
/// the impulses: the force at each stage, times that stage's share of the step. From those and the
/// start follows the state at any point of the step.
template <class Coor, std::size_t K>
struct step {
    using scalar = scalar_of<Coor>;
    using pack = simd::stage_pack<scalar, K>;

    /// The unknowns F_j = h b_j f(stage j).
    stage_packs<Coor, K> impulses{};
    /// The same for the momentum if that is not the velocity, and else empty.
    std::vector<pack> kicks;
    instant<scalar> t;
    scalar h = 0;
    phase_point<Coor> start;
    /// At the start.
    flat<Coor> velocity{};
    /// Of the linear part, if the method takes one exactly. Then the step is no polynomial.
    std::shared_ptr<const normal_modes<scalar>> modes;

    [[nodiscard]] std::size_t size() const { return velocity.size(); }

    /// What adds up to the change of component i of the state's second half.
    [[nodiscard]] const pack& kick(std::size_t i) const {
        return kicks.empty() ? impulses[i] : kicks[i];
    }

    /// The scale of the numbers that add up to a stage of component i.
    [[nodiscard]] scalar scale(std::size_t i) const {
        return magnitude(start.q[i]) + magnitude<scalar>(h * velocity[i]);
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE pack times(const sample_points<scalar, K>& points) const {
        return t.shown + (t.residue + h * points.c);
    }

    /// How far component i would get without any force.
    [[nodiscard]] BOOST_RKNTFC_INLINE pack free_flight(const sample_points<scalar, K>& points,
                                                       std::size_t i) const {
        return start.q_residue[i] + points.c * scalar(h * velocity[i]);
    }

    /// The small terms are summed first, so that only the last addition rounds at the scale of q.
    [[nodiscard]] BOOST_RKNTFC_INLINE pack positions(const sample_points<scalar, K>& points,
                                                     std::size_t i) const {
        return start.q[i] + (free_flight(points, i) + h * simd::mix(points.position, impulses[i]));
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE pack velocities(const sample_points<scalar, K>& points,
                                                      std::size_t i) const {
        return velocity[i] + simd::mix(points.velocity, impulses[i]);
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(t.shown, h, start, velocity, impulses, kicks);
        if (visit.version() > 1)
            visit(t.residue);
    }
};

} // namespace boost_rkntfc::detail
