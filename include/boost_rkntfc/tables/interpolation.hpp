#pragma once

#include <boost_rkntfc/tables/tableau.hpp>

#include <array>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Coefficients that read a step's polynomial away from its stages. At the fraction tau of a step,
/// the position is q + h (tau v + lane_sum(position(tau) * F)) and the velocity is
/// v + lane_sum(velocity(tau) * F).
template <class T, std::size_t K>
class interpolation {
    using pack = simd::stage_pack<T, K>;
    using real = double_word<T>;
    using matrix = small_matrix<real>;
    using series = std::array<pack, K + 1>;

public:
    BOOST_RKNTFC_COLD explicit interpolation(const coefficients<T>& method) {
        const std::size_t count = method.terms + 1;
        std::vector<real> points;
        matrix chebyshev(count, count);
        for (std::size_t i = 0; i < count; ++i) {
            points.push_back(real(i + 1) / real(count));
            const std::array<real, K + 1> row = chebyshev_at(points[i]);
            for (std::size_t k = 0; k < count; ++k)
                chebyshev(i, k) = points[i] * row[k];
        }
        const matrix fit = chebyshev.inverse() * legendre_values(points, count + 1);
        const auto expand = [&](const matrix& integral) {
            return packed_columns<pack, K + 1>(method.P * (fit * integral).transposed(),
                                               spare_lanes::zero);
        };
        position_ = expand(method.position_integral);
        velocity_ = expand(method.velocity_integral);
    }

    /// Both are tau times a Chebyshev series, so they keep their relative accuracy near 0, where a
    /// ball's last bounces lie.
    [[nodiscard]] BOOST_RKNTFC_INLINE pack position(const T& tau) const {
        return tau * simd::mix(position_, chebyshev_at(tau));
    }
    [[nodiscard]] BOOST_RKNTFC_INLINE pack velocity(const T& tau) const {
        return tau * simd::mix(velocity_, chebyshev_at(tau));
    }

private:
    /// The product formula has half the latency of the recurrence.
    template <class Real>
    BOOST_RKNTFC_INLINE static std::array<Real, K + 1> chebyshev_at(const Real& tau) {
        std::array<Real, K + 1> values;
        values[0] = 1;
        values[1] = 2 * tau - 1;
        BOOST_RKNTFC_UNROLL
        for (std::size_t k = 2; k <= K; ++k)
            values[k] = 2 * values[k / 2] * values[k - k / 2] - values[k % 2];
        return values;
    }

    series position_, velocity_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
