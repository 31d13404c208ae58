#pragma once

#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/linear/jacobians.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// How fast the modes of a Jacobian move.
namespace detail {

/// About the largest modulus of the eigenvalues of `apply`, which replaces x by its image: the
/// power method. A norm would do only if all unknowns had the same units.
template <class Apply>
double dominant_modulus(std::vector<double>& x, Apply apply) {
    // The first products forget the start. An even number follow, as a swing has a period of two.
    constexpr int forgotten = 3;
    constexpr int counted = 4;
    std::array<double, forgotten + counted> sizes{};
    for (double& size : sizes) {
        apply();
        for (const double entry : x)
            size = std::max(size, std::abs(entry));
        if (!std::isnormal(size))
            return 0;

        for (double& entry : x)
            entry *= 1 / size;
    }
    // Taken in pairs, the roots are exact under a change of units by a power of two.
    return std::sqrt(std::sqrt(sizes[3] * sizes[4]) * std::sqrt(sizes[5] * sizes[6]));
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

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
