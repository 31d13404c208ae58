#pragma once

#include <boost_rkntfc/method/tableau.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

namespace boost_rkntfc::detail {

/// Coefficients that read a step's polynomial away from its stages.
template <class T, class Method>
class interpolation {
    using exact = coefficients<T, Method>;
    using real = typename exact::real;
    static constexpr std::size_t K = exact::stages;
    static constexpr std::size_t R = exact::terms;
    using pack = simd::stage_pack<T, K>;

public:
    static const interpolation& get() {
        static const interpolation instance(exact::get());
        return instance;
    }

    /// At the fraction tau of a step, the position is q + h (tau v + lane_sum(position * F)) and
    /// the velocity v + lane_sum(velocity * F).
    struct weights {
        pack position, velocity;
    };

    [[nodiscard]] weights at(const T& tau) const {
        const std::array<T, R + 2> values = basis_(tau);
        return {simd::mix(position_terms_, values), simd::mix(velocity_terms_, values)};
    }

    /// The step's two ends, in lanes 0 and 1.
    sample_points<T, K> ends;
    /// mix(end_rates, F) is h times the polynomial's acceleration there.
    std::array<pack, K> end_rates;
    /// The coefficient of P_R in a force that misses the polynomial by 1 there.
    T term_per_defect;

private:
    /// Just inside, so that rounding cannot carry a time out of the step, and a force that jumps
    /// exactly at an end is seen from within. With K = R the polynomial meets the force at every
    /// node, so a node at an end moves the point halfway to the next one.
    static std::vector<real> end_points() {
        std::vector<real> nodes = exact::get().rule.nodes;
        std::sort(nodes.begin(), nodes.end());
        const real margin = T(64 * epsilon<T>());
        const real near = K == R ? 0.25 / (K * K) : -1;
        return {nodes[0] < near ? (nodes[0] + nodes[1]) / 2 : margin,
                nodes[K - 1] > 1 - near ? (nodes[K - 2] + nodes[K - 1]) / 2 : 1 - margin};
    }

    BOOST_RKNTFC_COLD static T defect_of_next_term(const exact& method) {
        const auto exact_values = legendre_values<R + 1>(end_points());
        const auto fitted =
            legendre_values<R>(end_points()) * method.G * legendre_values<R + 1>(method.rule.nodes);
        const auto defect = [&](std::size_t end) {
            return magnitude((exact_values(end, R) - fitted(end, R)).rounded());
        };
        return std::max(defect(0), defect(1));
    }

    BOOST_RKNTFC_COLD explicit interpolation(const exact& method)
        : ends(tableau<T, Method>::sample_at(end_points())),
          end_rates(packed_columns<pack, K>(
              legendre_values<R>(end_points()) * method.P.transposed(), spare_lanes::repeat)),
          term_per_defect(1 / defect_of_next_term(method)),
          position_terms_(packed_columns<pack, R + 2>(
              method.P * method.position_integral.transposed(), spare_lanes::zero)),
          velocity_terms_(packed_columns<pack, R + 2>(
              method.P * method.velocity_integral.transposed(), spare_lanes::zero)) {}

    legendre_basis<T, R + 2> basis_;
    std::array<pack, R + 2> position_terms_;
    std::array<pack, R + 2> velocity_terms_;
};

} // namespace boost_rkntfc::detail
