#pragma once

#include <boost_rkntfc/method/coefficients.hpp>
#include <boost_rkntfc/simd/pack.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

namespace boost_rkntfc::detail {

/// Column j of `matrix` as pack j, rounded. Spare lanes repeat the last row, so that a force sees
/// real positions in them, or are zero, so that they weigh nothing in a sum.
enum class spare_lanes { repeat, zero };

template <class Pack, std::size_t Columns, class Real>
BOOST_RKNTFC_COLD std::array<Pack, Columns> packed_columns(const small_matrix<Real>& matrix,
                                                           spare_lanes spare) {
    std::array<Pack, Columns> columns{};
    const std::size_t rows = spare == spare_lanes::repeat ? Pack::lanes : matrix.rows();
    for (std::size_t j = 0; j < Columns; ++j)
        for (std::size_t i = 0; i < rows; ++i)
            columns[j].set(i, matrix(std::min(i, matrix.rows() - 1), j).rounded());
    return columns;
}

template <class Pack, class Real>
BOOST_RKNTFC_COLD Pack packed_vector(const std::vector<Real>& values, spare_lanes spare) {
    small_matrix<Real> column(values.size(), 1);
    for (std::size_t i = 0; i < values.size(); ++i)
        column(i, 0) = values[i];
    return packed_columns<Pack, 1>(column, spare)[0];
}

/// Where a step's polynomial is at some points of the step, given the impulses F_j = h b_j f_j:
/// position q + h (c v + mix(position, F)), and velocity v + mix(velocity, F).
template <class T, std::size_t K>
struct sample_points {
    simd::stage_pack<T, K> c;
    std::array<simd::stage_pack<T, K>, K> position;
    std::array<simd::stage_pack<T, K>, K> velocity;
};

/// A method's coefficients in the form that a step uses. `coefficients` has them in twice the
/// precision; here they are rounded once to T, and packed with a stage to a lane.
template <class T, class Method>
class tableau {
    using exact = coefficients<T, Method>;
    using real = typename exact::real;
    using matrix = typename exact::matrix;
    static constexpr std::size_t K = exact::stages;
    static constexpr std::size_t R = exact::terms;

public:
    using pack = simd::stage_pack<T, K>;

    static const tableau& get() {
        static const tableau instance(exact::get());
        return instance;
    }

    BOOST_RKNTFC_COLD static sample_points<T, K> sample_at(const std::vector<real>& points) {
        const exact& method = exact::get();
        const matrix values = legendre_values<R + 2>(points);
        const matrix moments = method.P.transposed();
        return {packed_vector<pack>(points, spare_lanes::repeat),
                packed_columns<pack, K>(values * method.position_integral * moments,
                                        spare_lanes::repeat),
                packed_columns<pack, K>(values * method.velocity_integral * moments,
                                        spare_lanes::repeat)};
    }

    sample_points<T, K> stages;
    pack weights;
    /// mix(moments, F) is h gamma, a Legendre term to a lane.
    std::array<pack, K> moments;
    /// mix(impulses, h gamma) is an F with those moments.
    std::array<pack, R> impulses;
    /// `stages.position` for a position that is integrated from the velocity's stages.
    std::array<pack, K> velocity_integral;

private:
    BOOST_RKNTFC_COLD explicit tableau(const exact& method)
        : stages(sample_at(method.rule.nodes)),
          weights(packed_vector<pack>(method.rule.weights, spare_lanes::zero)),
          moments(packed_columns<pack, K>(method.P.transposed(), spare_lanes::zero)),
          impulses(packed_columns<pack, R>(method.G.transposed() * (method.G * method.P).inverse(),
                                           spare_lanes::zero)),
          velocity_integral(packed_columns<pack, K>(
              method.L_velocity * method.Y * method.P.transposed(), spare_lanes::repeat)) {
        keep_symplectic(method.L * method.P.transposed(), method.rule.nodes);
    }

    /// A method is symplectic if mu_ij - mu_ji = c_i - c_j. Rounding each entry breaks that, and
    /// the energy drifts; on a common grid it holds exactly (Antonana, Makazaga and Murua).
    BOOST_RKNTFC_COLD void keep_symplectic(const matrix& mu, const std::vector<real>& c) {
        for (std::size_t i = 0; i < K; ++i)
            for (std::size_t j = 0; j < i; ++j)
                if (magnitude((mu(i, j) - mu(j, i) - c[i] + c[j]).rounded()) > epsilon<T>() / 16)
                    return;
        matrix on_grid(K, K);
        std::vector<real> nodes(K);
        for (std::size_t i = 0; i < K; ++i) {
            nodes[i] = to_grid(c[i]);
            for (std::size_t j = 0; j <= i; ++j) {
                on_grid(j, i) = to_grid(mu(j, i));
                on_grid(i, j) = on_grid(j, i) + nodes[i] - nodes[j];
            }
        }
        stages.c = packed_vector<pack>(nodes, spare_lanes::repeat);
        stages.position = packed_columns<pack, K>(on_grid, spare_lanes::repeat);
    }

    /// The nearest multiple of the spacing of T in [1/2, 1).
    static real to_grid(const real& x) {
        const real anchor = x < 0 ? -0.5 : 0.5;
        return magnitude(x) < 0.5 ? real((x + anchor).rounded()) - anchor : real(x.rounded());
    }
};

} // namespace boost_rkntfc::detail
