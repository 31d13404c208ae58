#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// Nodes in [0, 1] and their weights. A Quadrature is any class with `template <class Real> static
/// quadrature_rule<Real> rule(std::size_t k)`.
template <class Real>
struct quadrature_rule {
    std::vector<Real> nodes;
    std::vector<Real> weights;
};

namespace detail {

/// The classical Legendre polynomials of degrees n and n - 1, at x in [-1, 1].
template <class Real>
std::pair<Real, Real> classical_legendre(std::size_t n, const Real& x) {
    std::pair<Real, Real> p{x, 1};
    for (std::size_t j = 2; j <= n; ++j)
        p = {(Real(2 * j - 1) * x * p.first - Real(j - 1) * p.second) / Real(j), p.first};
    return p;
}

/// Newton's method from -cos(pi turn), until its corrections stop shrinking.
template <class Real, class Correction>
Real polished_root(double turn, Correction correction) {
    using std::abs;
    Real x = -std::cos(std::acos(-1.0) * turn);
    Real last = 2;
    for (Real step = correction(x); abs(step) < last / 2; step = correction(x)) {
        x -= step;
        last = abs(step);
    }
    return x;
}

} // namespace detail

/// Order 2k; all nodes are interior.
struct gauss_legendre {
    template <class Real>
    BOOST_RKNTFC_COLD static quadrature_rule<Real> rule(std::size_t k) {
        const auto slope = [k](const Real& x) {
            const auto [p, lower] = detail::classical_legendre(k, x);
            return Real(k) * (lower - x * p) / (1 - x * x);
        };
        quadrature_rule<Real> result;
        for (std::size_t i = 0; i < k; ++i) {
            const double turn = (static_cast<double>(i) + 0.75) / (static_cast<double>(k) + 0.5);
            const Real x = detail::polished_root<Real>(turn, [&](const Real& y) {
                return detail::classical_legendre(k, y).first / slope(y);
            });
            result.nodes.push_back((1 + x) / 2);
            result.weights.push_back(1 / ((1 - x * x) * slope(x) * slope(x)));
        }
        return result;
    }
};

namespace detail {

/// Order 2k - 1; the right end is a node.
struct gauss_radau {
    template <class Real>
    BOOST_RKNTFC_COLD static quadrature_rule<Real> rule(std::size_t k) {
        quadrature_rule<Real> result;
        for (std::size_t i = 0; i < k; ++i) {
            // The nodes are the roots of P_k - P_{k-1}, whose slope is k (P_k + P_{k-1}) / (1 + x).
            const double turn = (static_cast<double>(i) + 0.75) / static_cast<double>(k);
            const Real x = i + 1 == k ? Real(1) : polished_root<Real>(turn, [&](const Real& y) {
                const auto [p, lower] = classical_legendre(k, y);
                return (p - lower) * (1 + y) / (Real(k) * (p + lower));
            });
            const Real lower = classical_legendre(k, x).second;
            result.nodes.push_back((1 + x) / 2);
            result.weights.push_back((1 + x) / (Real(2 * k * k) * lower * lower));
        }
        return result;
    }
};

} // namespace detail

/// Order 2k - 2; both ends are nodes.
struct gauss_lobatto {
    template <class Real>
    BOOST_RKNTFC_COLD static quadrature_rule<Real> rule(std::size_t k) {
        const std::size_t n = k - 1;
        quadrature_rule<Real> result;
        for (std::size_t i = 0; i < k; ++i) {
            // The nodes are the roots of x P_n - P_{n-1}, whose derivative is (n + 1) P_n.
            const double turn = static_cast<double>(i) / static_cast<double>(n);
            const Real x = detail::polished_root<Real>(turn, [&](const Real& y) {
                const auto [p, lower] = detail::classical_legendre(n, y);
                return (y * p - lower) / (Real(k) * p);
            });
            const Real p = detail::classical_legendre(n, x).first;
            result.nodes.push_back((1 + x) / 2);
            result.weights.push_back(1 / (Real(n * k) * p * p));
        }
        return result;
    }
};

BOOST_RKNTFC_END_NAMESPACE
