#pragma once

#include <boost_rkntfc/tables/step_tables.hpp>
#include <boost_rkntfc/trigonometric/harmonic_moments.hpp>

#include <array>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// How far one mode of a `trigonometric` step has moved at one point of the step.
template <class T, class Pack>
struct harmonic_weights {
    /// cos(omega t) - 1, sin(omega t) / omega and -omega sin(omega t), for the time t so far.
    T cosine_less_one, sine, sine_rate;
    /// Of the impulses, one to a lane.
    Pack position, velocity;

    [[nodiscard]] T position_change(const T& q, const T& v, const Pack& impulses) const {
        return sine * v + (cosine_less_one * q + lane_sum(position * impulses));
    }
    [[nodiscard]] T velocity_change(const T& q, const T& v, const Pack& impulses) const {
        return sine_rate * q + (cosine_less_one * v + lane_sum(velocity * impulses));
    }
};

/// A fraction tau of a step, with all that its weights need and that depends on neither the step
/// size nor the mode: the force's Legendre expansion over [0, tau].
template <class T, class Method>
class harmonic_point {
    using exact = coefficients<T>;
    using real = typename exact::real;
    using matrix = typename exact::matrix;
    static constexpr std::size_t K = family<Method>::stages;
    static constexpr std::size_t R = family<Method>::terms;
    using pack = simd::stage_pack<T, K>;

public:
    /// The points that every step uses are rounded once, from twice the precision.
    struct standard_points {
        std::vector<harmonic_point> stages, end;
    };

    static const standard_points& standard() {
        static const standard_points instance{at(coefficients_of<T, Method>().rule.nodes), at({1})};
        return instance;
    }

    explicit harmonic_point(const T& tau) : tau_(tau) {
        const auto& table = tables_of<T, Method>();
        static const legendre_basis<T, R> basis;
        const std::array<pack, R> values = basis(tau * table.c);
        const std::array<pack, R>& whole = standard().end[0].terms_;
        for (std::size_t m = 0; m < R; ++m) {
            terms_[m] = 0;
            for (std::size_t k = m; k < R; ++k)
                terms_[m] += whole[k] *
                             T(lane_sum(table.weights * whole[m] * values[k]) / values_at_one()[k]);
        }
    }

    /// For a step of h, and a mode of eigenvalue lambda, whose `frequency_of` is given too.
    [[nodiscard]] harmonic_weights<T, pack> weights(const T& h, const T& lambda,
                                                    const exact_sum<T>& frequency) const {
        const half_angle<T> z(times(times(frequency, h), T(tau_ / 2)), lambda < 0);
        const harmonic_moments<T, R> moments(z);
        const T sine = h * tau_ * z.sinc * z.cosine;
        return {-2 * z.square * z.sinc * z.sinc, sine, -lambda * sine,
                T(h * tau_ * tau_) * simd::mix(terms_, moments.sine),
                tau_ * simd::mix(terms_, moments.cosine)};
    }

private:
    harmonic_point(const T& tau, const std::array<pack, R>& terms) : tau_(tau), terms_(terms) {}

    static const std::array<T, R>& values_at_one() {
        static const std::array<T, R> values = legendre_basis<T, R>()(T(1));
        return values;
    }

    BOOST_RKNTFC_COLD static std::vector<harmonic_point> at(const std::vector<real>& places) {
        const exact& method = coefficients_of<T, Method>();
        const std::array<real, R> norms = legendre_basis<real, R>()(real(1));
        const matrix to_terms =
            method.G.transposed() * matrix::diagonal({norms.begin(), norms.end()});
        std::vector<harmonic_point> points;
        for (const real& place : places) {
            std::vector<real> nodes = method.rule.nodes;
            for (real& node : nodes)
                node *= place.rounded();
            const matrix terms = method.P * (legendre_values(nodes, R).transposed() * to_terms);
            points.push_back({place.rounded(), packed_columns<pack, R>(terms, spare_lanes::zero)});
        }
        return points;
    }

    T tau_;
    /// Lane j of entry m is impulse j's share in the coefficient of p_m.
    std::array<pack, R> terms_;
};

/// The weights of one mode at all stages, a stage to a lane, as the iteration wants them.
template <class T, std::size_t K>
struct harmonic_stages {
    using pack = simd::stage_pack<T, K>;

    pack cosine_less_one, sine, sine_rate;
    std::array<pack, K> position, velocity;

    /// The spare lanes repeat the last stage.
    void set(std::size_t stage, const harmonic_weights<T, pack>& weights) {
        for (std::size_t lane = stage; lane < (stage + 1 < K ? stage + 1 : pack::lanes); ++lane) {
            cosine_less_one.set(lane, weights.cosine_less_one);
            sine.set(lane, weights.sine);
            sine_rate.set(lane, weights.sine_rate);
            for (std::size_t j = 0; j < K; ++j) {
                position[j].set(lane, weights.position[j]);
                velocity[j].set(lane, weights.velocity[j]);
            }
        }
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
