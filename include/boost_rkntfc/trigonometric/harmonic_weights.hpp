#pragma once

#include <boost_rkntfc/tables/step_tables.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// How an oscillator q'' = -lambda q responds to a force that is a Legendre polynomial in time. The
/// closed forms cancel at small angles, and quadrature fails at large ones. But the integrals are
/// spherical Bessel functions of half the angle, which recurrences give at any size. All of it is
/// written in that half angle's square, so a zero or negative lambda is no special case.
namespace detail {

/// The product of a number in twice the precision and a plain one.
template <class T>
exact_sum<T> times(const exact_sum<T>& a, const T& b) {
    const exact_sum<T> product = two_product(a.value, b);
    return {product.value, product.residue + a.residue * b};
}

/// The root of |lambda| in twice the precision, since an angle of 1e6 has lost six digits of phase.
template <class T>
exact_sum<T> frequency_of(const T& lambda) {
    using std::fma, std::sqrt;
    const T root = sqrt(magnitude(lambda));
    return {root, root > 0 ? T(fma(T(-root), root, magnitude(lambda)) / (2 * root)) : T(0)};
}

/// Half of the angle that an oscillator turns through: z^2, cos z and sin(z) / z.
template <class T>
struct half_angle {
    T square = 0, cosine = 1, sinc = 1;

    /// An oscillator that `grows` has the imaginary angle i z.
    half_angle(const exact_sum<T>& z, bool grows) {
        using std::cos, std::cosh, std::sin, std::sinh;
        if (z.value == 0)
            return;
        const T sign = grows ? -1 : 1;
        const T c = grows ? T(cosh(z.value)) : T(cos(z.value));
        const T s = grows ? T(sinh(z.value)) : T(sin(z.value));
        const bool is_slight = grows || z.residue * z.residue < epsilon<T>() / 2;
        const T residue_cosine = is_slight ? T(1) : T(cos(z.residue));
        const T residue_sine = is_slight ? z.residue : T(sin(z.residue));
        const T whole = z.value + z.residue;
        square = sign * whole * whole;
        cosine = c * residue_cosine - sign * s * residue_sine;
        sinc = (s * residue_cosine + c * residue_sine) / whole;
    }
};

/// Entry m of these two is (-z^2)^floor(m / 2) j_m(z) / z^m. The upward recurrence is stable while
/// m is small beside z.
template <std::size_t R, class T>
std::array<T, R> bessel_upwards(const half_angle<T>& z) {
    const T inverse = 1 / z.square;
    std::array<T, R> b{z.sinc, T((z.sinc - z.cosine) * inverse)};
    for (std::size_t m = 1; m + 1 < R; ++m)
        b[m + 1] = b[m - 1] + static_cast<T>(2 * m + 1) * (m % 2 == 0 ? inverse : T(-1)) * b[m];
    return b;
}

/// Miller's method, on g_m = (2m + 1)!! j_m(z) / z^m, which tends to 1.
template <std::size_t R, class T>
std::array<T, R> bessel_downwards(const half_angle<T>& z) {
    const auto coupling = [&](std::size_t m) {
        return T(z.square / static_cast<T>((2 * m + 1) * (2 * m + 3)));
    };
    // Each term on the way down shrinks the error of the start by at least this factor.
    std::size_t start = R - 1;
    for (T error = 1; error > epsilon<T>();)
        error *= std::min<T>(4 * magnitude(coupling(++start)), 1);

    std::array<T, R> b{};
    T above = 1;
    T here = 1;
    for (std::size_t m = start + 1; m-- > 0;) {
        if (m < R)
            b[m] = here;
        above = std::exchange(here, T(here - coupling(m) * above));
    }
    // The last two should be g_-1 = cos z and g_0 = sinc z, which are never both near a zero.
    const T scale = 2 * magnitude(z.cosine) > 1 ? T(z.cosine / here) : T(z.sinc / above);
    T power = scale;
    T double_factorial = 1;
    for (std::size_t m = 0; m < R; ++m) {
        double_factorial *= static_cast<T>(2 * m + 1);
        b[m] *= power / double_factorial;
        power *= m % 2 == 1 ? T(-z.square) : T(1);
    }
    return b;
}

/// For the whole angle theta and m < R, with the Legendre polynomials p_m that are 1 at 1:
/// the integrals over [0, 1] of p_m(y) cos(theta (1 - y)) and of p_m(y) sin(theta (1 - y)) / theta.
template <class T, std::size_t R>
struct harmonic_moments {
    std::array<T, R> cosine, sine;

    explicit harmonic_moments(const half_angle<T>& z) {
        // Where the functions grow, the upward recurrence loses a factor of exp(m^2 / z).
        const auto turn = static_cast<T>(R * R);
        const std::array<T, R> b = z.square > turn || z.square < -turn * turn
                                       ? bessel_upwards<R>(z)
                                       : bessel_downwards<R>(z);
        for (std::size_t m = 0; m < R; ++m) {
            cosine[m] = (m % 2 == 0 ? z.cosine : T(z.square * z.sinc)) * b[m];
            sine[m] = (m % 2 == 0 ? z.sinc : T(-z.cosine)) * b[m] / 2;
        }
    }
};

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
