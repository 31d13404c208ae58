#pragma once

#include <boost_rkntfc/core/jitter.hpp>
#include <boost_rkntfc/linear/jacobians.hpp>
#include <boost_rkntfc/method/schur.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

/// How fast the modes of a Jacobian move, and how fast they grow.
namespace boost_rkntfc::detail {

/// About the largest modulus of the eigenvalues of `apply`, which replaces x by its image: the
/// power method. A norm would do only if all unknowns had the same units.
template <class Apply>
double dominant_modulus(std::vector<double>& x, Apply apply) {
    // The first products forget the start. An even number follow, as a swing has a period of two.
    constexpr int forgotten = 3;
    constexpr int counted = 4;
    double modulus = 1;
    for (int n = 0; n < forgotten + counted; ++n) {
        apply();
        double size = 0;
        for (const double entry : x)
            size = std::max(size, std::abs(entry));
        if (!std::isnormal(size))
            return 0;
        modulus *= n < forgotten ? 1 : std::sqrt(std::sqrt(size));
        for (double& entry : x)
            entry *= 1 / size;
    }
    return modulus;
}

/// Under one `matrix` of the `jacobian`. Not finite if an entry is not.
inline double fastest_rate(const jacobians& jacobian, const column_matrix& matrix,
                           std::vector<double>& x, std::vector<double>& image) {
    const double norm = matrix.one_norm();
    if (!std::isnormal(norm))
        return norm;
    x.resize(matrix.size);
    for (std::size_t i = 0; i < x.size(); ++i)
        x[i] = jitter(i);
    return dominant_modulus(x, [&] {
        image.assign(x.size(), 0);
        matrix.add_product(1, x.data(), image.data());
        jacobian.to_acceleration(image.data());
        x.swap(image);
    });
}

/// No eigenvalue's real part, times `sign`, is above this (Gershgorin). It is at least 0.
inline double growth_bound(const column_matrix& matrix, double sign) {
    double bound = 0;
    for (std::size_t j = 0; j < matrix.size; ++j) {
        double edge = 0;
        matrix.for_each_in_column(j, [&](std::size_t i, std::size_t n) {
            edge += i == j ? sign * matrix.values[n] : std::abs(matrix.values[n]);
        });
        bound = std::max(bound, edge);
    }
    return bound;
}

/// The largest modulus among the eigenvalues of the linearised motion that grow, or 0.
inline double fastest_growing_rate(const jacobians& jacobian, bool backwards, real_schur& finder,
                                   std::vector<double>& column) {
    // The errors of a differenced Jacobian give an undamped swing far less growth than this.
    constexpr double least_growth_per_radian = 1e-3;
    constexpr double round_off_margin = 100;
    const std::size_t first_velocity = jacobian.by_position.size;
    const auto fill = [&](small_matrix<double>& matrix) {
        column.assign(jacobian.size(), 0);
        for (std::size_t j = 0; j < first_velocity + jacobian.by_velocity.size; ++j) {
            const bool is_position = j < first_velocity;
            const column_matrix& part = is_position ? jacobian.by_position : jacobian.by_velocity;
            if (is_position)
                matrix(j, first_velocity + j) = 1;
            part.for_each_in_column(
                is_position ? j : j - first_velocity,
                [&](std::size_t i, std::size_t n) { column[i] = part.values[n]; });
            jacobian.to_acceleration(column.data());
            for (std::size_t i = 0; i < jacobian.size(); ++i)
                matrix(first_velocity + i, j) = std::exchange(column[i], 0);
        }
    };
    double fastest = 0;
    for (const std::complex<double>& rate :
         finder.eigenvalues(first_velocity + jacobian.size(), fill)) {
        const double modulus = std::sqrt(std::norm(rate));
        if ((backwards ? -rate.real() : rate.real()) >
            least_growth_per_radian * modulus + round_off_margin * finder.round_off())
            fastest = std::max(fastest, modulus);
    }
    return fastest;
}

} // namespace boost_rkntfc::detail
