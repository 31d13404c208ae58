#pragma once

#include <boost_rkntfc/core/jitter.hpp>
#include <boost_rkntfc/linear/storage.hpp>

#include <array>
#include <cmath>
#include <cstddef>

namespace boost_rkntfc::detail {

/// About the largest modulus of a Jacobian's eigenvalues, by the power method. A norm would do only
/// if all unknowns had the same units. Not finite if an entry is not.
template <class Storage, class Matrix>
double fastest_rate(Matrix& jacobian, std::array<Eigen::MatrixXd, 2>& iterates) {
    // The first products forget the start. An even number follow, as a swing has a period of two.
    constexpr int forgotten = 3;
    constexpr int counted = 4;
    const double norm = one_norm(jacobian);
    if (!std::isnormal(norm))
        return norm;
    auto& [x, next] = iterates;
    x.resize(jacobian.cols(), 1);
    for (Eigen::Index i = 0; i < x.size(); ++i)
        x(i) = jitter(static_cast<std::size_t>(i));
    double growth = 1;
    for (int n = 0; n < forgotten + counted; ++n) {
        next.setZero(x.size(), 1);
        add_product<Storage>(next, 1 / norm, jacobian, x);
        const double size = one_norm(next);
        if (!std::isnormal(size))
            return 0;
        growth *= n < forgotten ? 1 : size;
        x = next / size;
    }
    return norm * std::pow(growth, 1.0 / counted);
}

} // namespace boost_rkntfc::detail
