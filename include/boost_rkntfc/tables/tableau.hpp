#pragma once

#include <boost_rkntfc/method/coefficients.hpp>
#include <boost_rkntfc/simd/pack.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Spare lanes repeat the last row, so that a force sees real positions in them, or are zero, so
/// that they weigh nothing in a sum.
enum class spare_lanes { repeat, zero };

template <class Pack, class Real>
BOOST_RKNTFC_COLD Pack packed_column(const small_matrix<Real>& matrix, std::size_t j,
                                     spare_lanes spare) {
    Pack column(0);
    const std::size_t rows =
        spare == spare_lanes::repeat ? Pack::lanes : std::min(matrix.rows(), Pack::lanes);
    for (std::size_t i = 0; i < rows && j < matrix.columns(); ++i)
        column.set(i, matrix(std::min(i, matrix.rows() - 1), j).rounded());
    return column;
}

/// Column j of `matrix` as pack j, rounded. Spare columns are zero.
template <class Pack, std::size_t Columns, class Real>
BOOST_RKNTFC_COLD std::array<Pack, Columns> packed_columns(const small_matrix<Real>& matrix,
                                                           spare_lanes spare) {
    std::array<Pack, Columns> columns;
    for (std::size_t j = 0; j < Columns; ++j)
        columns[j] = packed_column<Pack>(matrix, j, spare);
    return columns;
}

template <class Pack, class Real>
BOOST_RKNTFC_COLD Pack packed_vector(const std::vector<Real>& values, spare_lanes spare) {
    small_matrix<Real> column(values.size(), 1);
    for (std::size_t i = 0; i < values.size(); ++i)
        column(i, 0) = values[i];
    return packed_column<Pack>(column, 0, spare);
}

/// Steps of up to this many stages have an iteration of their own, on narrower packs.
inline constexpr std::size_t few_stages = 4;

/// The sum of columns[j] * x[j] over a step's stages.
template <class Pack, std::size_t K, class Vector>
BOOST_RKNTFC_INLINE Pack mix_stages(const std::array<Pack, K>& columns, const Vector& x,
                                    std::size_t stages) {
    return K > few_stages && stages <= few_stages ? simd::mix<few_stages>(columns, x)
                                                  : simd::mix(columns, x);
}

/// The same, compiled once for all the places where it is a small part of the work.
template <class Pack, std::size_t K, class Vector>
BOOST_NOINLINE Pack mix_apart(const std::array<Pack, K>& columns, const Vector& x,
                              std::size_t stages) {
    return mix_stages(columns, x, stages);
}

/// The coefficients of the iteration for a method of at most K stages, rounded once to T, with a
/// stage to a lane. The unknowns are the impulses F_j = h b_j f(stage j). The stages' positions are
/// q + h (c v + mix(position, F)), and their velocities v + mix(velocity, F).
template <class T, std::size_t K>
class tableau {
    using real = double_word<T>;
    using matrix = small_matrix<real>;

public:
    using pack = simd::stage_pack<T, K>;

    BOOST_RKNTFC_COLD explicit tableau(const coefficients<T>& method)
        : c(packed_vector<pack>(method.rule.nodes, spare_lanes::repeat)),
          weights(packed_vector<pack>(method.rule.weights, spare_lanes::zero)),
          velocity(packed_columns<pack, K>(
              keeping_invariants(method.L_velocity * method.P.transposed()), spare_lanes::repeat)),
          stages(method.stages), terms(method.terms) {
        const matrix mu = method.L * method.P.transposed();
        position = packed_columns<pack, K>(mu, spare_lanes::repeat);
        keep_symplectic(mu, method.rule.nodes);
        later_position = looking_ahead(position);
        later_velocity = looking_ahead(velocity);
    }

    pack c, weights;
    std::array<pack, K> position, velocity;
    /// For a `sweep`: how a change of each stage's impulse moves the stages after it. The next
    /// one's own impulse moves that one too, and is taken to change with the same force.
    std::array<pack, K> later_position, later_velocity;
    std::size_t stages, terms;

private:
    BOOST_RKNTFC_COLD std::array<pack, K> looking_ahead(std::array<pack, K> columns) const {
        for (std::size_t j = 0; j + 1 < stages; ++j) {
            for (std::size_t lane = 0; lane <= j; ++lane)
                columns[j].set(lane, 0);
            if (weights[j] != 0)
                columns[j].set(j + 1, columns[j][j + 1] +
                                          weights[j + 1] / weights[j] * columns[j + 1][j + 1]);
        }
        return columns;
    }
    /// A method is symplectic if mu_ij - mu_ji = c_i - c_j. Rounding each entry breaks that, and
    /// the energy drifts; on a common grid it holds exactly (Antonana, Makazaga and Murua).
    BOOST_RKNTFC_COLD void keep_symplectic(const matrix& mu, const std::vector<real>& exact) {
        for (std::size_t i = 0; i < stages; ++i)
            for (std::size_t j = 0; j < i; ++j)
                if (magnitude((mu(i, j) - mu(j, i) - exact[i] + exact[j]).rounded()) >
                    epsilon<T>() / 16)
                    return;
        matrix on_grid(stages, stages);
        std::vector<real> nodes(stages);
        for (std::size_t i = 0; i < stages; ++i) {
            nodes[i] = to_grid(exact[i]);
            for (std::size_t j = 0; j <= i; ++j) {
                on_grid(j, i) = to_grid(mu(j, i));
                on_grid(i, j) = on_grid(j, i) + nodes[i] - nodes[j];
            }
        }
        c = packed_vector<pack>(nodes, spare_lanes::repeat);
        position = packed_columns<pack, K>(on_grid, spare_lanes::repeat);
    }

    /// If the velocities' nu_ij + nu_ji = 1 exactly, quadratic invariants are conserved, such
    /// as the speed in a magnetic field.
    BOOST_RKNTFC_COLD static matrix keeping_invariants(const matrix& nu) {
        matrix on_grid = nu;
        for (std::size_t i = 0; i < nu.rows(); ++i) {
            for (std::size_t j = 0; j <= i; ++j) {
                if (magnitude((nu(i, j) + nu(j, i) - 1).rounded()) > epsilon<T>() / 16)
                    return nu;
                // One less a number between 1/2 and 2 needs no rounding.
                const bool is_larger = nu(j, i) < nu(i, j);
                const real larger = (is_larger ? nu(i, j) : nu(j, i)).rounded();
                on_grid(i, j) = is_larger ? larger : 1 - larger;
                on_grid(j, i) = 1 - on_grid(i, j);
            }
        }
        return on_grid;
    }

    /// The nearest multiple of the spacing of T in [1/2, 1).
    static real to_grid(const real& x) {
        const real anchor = x < 0 ? -0.5 : 0.5;
        return magnitude(x) < 0.5 ? real((x + anchor).rounded()) - anchor : real(x.rounded());
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
