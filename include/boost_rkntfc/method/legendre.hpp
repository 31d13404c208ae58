#pragma once

#include <boost_rkntfc/method/small_matrix.hpp>

#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// The Legendre polynomials P_j, shifted to [0, 1] and orthonormal there.
namespace detail {

/// The paper's xi_m = 1 / (2 sqrt(4 m^2 - 1)).
template <class Real>
Real legendre_xi(std::size_t m) {
    using std::sqrt;
    return 1 / (2 * sqrt(Real(4 * m * m - 1)));
}

/// The three-term recurrence for P_0 ... P_{Count-1}, on scalars or packs.
template <class Real, std::size_t Count>
class legendre_basis {
public:
    legendre_basis() {
        for (std::size_t j = 1; j < Count; ++j) {
            coupling_[j] = Real(2 * j) * legendre_xi<Real>(j);
            inverse_coupling_[j] = 1 / coupling_[j];
        }
    }

    template <class Value>
    BOOST_RKNTFC_INLINE std::array<Value, Count> operator()(const Value& x) const {
        const Value centred = 2 * x - 1;
        std::array<Value, Count> values{};
        values[0] = 1;
        values[1] = centred * inverse_coupling_[1];
        BOOST_RKNTFC_UNROLL
        for (std::size_t j = 2; j < Count; ++j)
            values[j] =
                (centred * values[j - 1] - coupling_[j - 1] * values[j - 2]) * inverse_coupling_[j];
        return values;
    }

private:
    std::array<Real, Count> coupling_{};
    std::array<Real, Count> inverse_coupling_{};
};

/// Entry (i, j) is P_j(points[i]), for j < count.
template <class Real>
BOOST_RKNTFC_COLD small_matrix<Real> legendre_values(const std::vector<Real>& points,
                                                     std::size_t count) {
    small_matrix<Real> values(points.size(), count);
    for (std::size_t i = 0; i < points.size(); ++i)
        values(i, 0) = 1;
    Real last_coupling = 0;
    for (std::size_t j = 1; j < count; ++j) {
        const Real coupling = Real(2 * j) * legendre_xi<Real>(j);
        const Real per_coupling = 1 / coupling;
        for (std::size_t i = 0; i < points.size(); ++i)
            values(i, j) = ((2 * points[i] - 1) * values(i, j - 1) -
                            (j > 1 ? last_coupling * values(i, j - 2) : Real(0))) *
                           per_coupling;
        last_coupling = coupling;
    }
    return values;
}

/// Maps `terms` Legendre coefficients to the terms + 1 of their integral from 0.
template <class Real>
BOOST_RKNTFC_COLD small_matrix<Real> legendre_integration(std::size_t terms) {
    small_matrix<Real> integral(terms + 1, terms);
    integral(0, 0) = 0.5;
    for (std::size_t j = 0; j < terms; ++j) {
        integral(j + 1, j) = legendre_xi<Real>(j + 1);
        if (j > 0)
            integral(j - 1, j) = -legendre_xi<Real>(j);
    }
    return integral;
}

/// Entry (j, k) is the coefficient of x^k in P_j(1 + x), for j < `kept`; the other rows are zero.
template <class Real>
BOOST_RKNTFC_COLD small_matrix<Real> legendre_expansion_at_one(std::size_t terms,
                                                               std::size_t kept) {
    using std::sqrt;
    small_matrix<Real> expansion(terms, kept);
    for (std::size_t j = 0; j < kept; ++j) {
        expansion(j, 0) = sqrt(Real(2 * j + 1));
        for (std::size_t k = 1; k <= j; ++k)
            expansion(j, k) = expansion(j, k - 1) * Real((j + k) * (j - k + 1)) / Real(k * k);
    }
    return expansion;
}

/// Appends a zero to `terms` Legendre coefficients.
template <class Real>
BOOST_RKNTFC_COLD small_matrix<Real> legendre_padding(std::size_t terms) {
    small_matrix<Real> padding(terms + 1, terms);
    for (std::size_t j = 0; j < terms; ++j)
        padding(j, j) = 1;
    return padding;
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
