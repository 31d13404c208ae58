#pragma once

#include "support.hpp"

#include <complex>

using matrix = Eigen::MatrixXd;
using wide_complex = std::complex<long double>;

/// The Jacobian of an analytic `formula`, by a complex step, which is exact to round-off.
template <class Formula>
matrix jacobian_of(Formula formula, const line& inputs) {
    constexpr long double step = 1e-100L;
    matrix jacobian;
    for (std::size_t j = 0; j < inputs.size(); ++j) {
        std::vector<wide_complex> moved(inputs.begin(), inputs.end());
        moved[j] += wide_complex(0, step);
        const auto outputs = formula(moved);
        jacobian.conservativeResize(static_cast<Eigen::Index>(outputs.size()),
                                    static_cast<Eigen::Index>(j + 1));
        for (std::size_t i = 0; i < outputs.size(); ++i)
            jacobian(static_cast<Eigen::Index>(i), static_cast<Eigen::Index>(j)) =
                static_cast<double>(outputs[i].imag() / step);
    }
    return jacobian;
}

/// The worst error of a column over that column's size, or over `least` if it is smaller.
inline double column_error(const matrix& found, const matrix& truth, double least = 1e-300) {
    BOOST_TEST_REQUIRE((found.rows() == truth.rows() && found.cols() == truth.cols()));
    return (found - truth)
        .cwiseAbs()
        .colwise()
        .sum()
        .cwiseQuotient(truth.cwiseAbs().colwise().sum().cwiseMax(least))
        .maxCoeff<Eigen::PropagateNaN>();
}
