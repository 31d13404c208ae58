#pragma once

#include <boost_rkntfc/tables/probes.hpp>

#include <array>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Coefficients that read, at two places of a step, the polynomials of degree R - 1 through its
/// stages' positions, velocities and forces. A linear force takes the first two exactly to the
/// third, however stiff it is.
template <class T, std::size_t K>
struct stage_fit {
    using pack = simd::stage_pack<T, K>;

    /// With the impulses F, the position there is q + h (place v + lane_sum(position * F)), the
    /// velocity is v + lane_sum(velocity * F), and h times the force is lane_sum(force * F).
    struct point {
        pack position, velocity, force;
        T place;
        /// As in `probes`.
        T term_per_defect;
    };

    /// The first place is clear of a switch or a singularity that is meant to lie at the start.
    static constexpr double near_start = 1e-6;

    BOOST_RKNTFC_COLD explicit stage_fit(const coefficients<T>& method) {
        using real = double_word<T>;
        const probes<T, K> probe(method);
        const auto packed = [&](const small_matrix<real>& row) {
            return packed_column<pack>(method.P * row.transposed(), 0, spare_lanes::zero);
        };
        for (std::size_t n = 0; n < points.size(); ++n) {
            const T place = n == 0 ? T(near_start) : probe.inner;
            const small_matrix<real> values =
                legendre_values(std::vector{real(place)}, method.terms);
            points[n] = {packed(values * method.G * method.L),
                         packed(values * method.G * method.L_velocity), packed(values), place,
                         probe.term_per_defect[n == 0 ? probe.at_first : probe.at_inner]};
        }
        per_last_weight = (1 / method.rule.weights.back()).rounded();
    }

    std::array<point, 2> points;
    /// Takes the last impulse to h times its force.
    T per_last_weight;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
