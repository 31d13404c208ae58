#pragma once

#include <boost_rkntfc/method/tableau.hpp>

#include <array>
#include <cstddef>

namespace boost_rkntfc::detail {

/// Coefficients that read a step's polynomial away from its stages.
template <class T, class Method>
class interpolation {
    using exact = coefficients<T, Method>;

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

    /// Both vanish at 0, and keep their relative accuracy near it, where a ball's last bounces lie.
    [[nodiscard]] weights at(const T& tau) const {
        const std::array<T, R + 2> slopes = basis_.slopes_from_zero(tau);
        return {tau * simd::mix(position_terms_, slopes), tau * simd::mix(velocity_terms_, slopes)};
    }

private:
    BOOST_RKNTFC_COLD explicit interpolation(const exact& method)
        : position_terms_(packed_columns<pack, R + 2>(
              method.P * method.position_integral.transposed(), spare_lanes::zero)),
          velocity_terms_(packed_columns<pack, R + 2>(
              method.P * method.velocity_integral.transposed(), spare_lanes::zero)) {}

    legendre_basis<T, R + 2> basis_;
    std::array<pack, R + 2> position_terms_;
    std::array<pack, R + 2> velocity_terms_;
};

} // namespace boost_rkntfc::detail
