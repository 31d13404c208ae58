#pragma once

#include <boost_rkntfc/method/legendre.hpp>
#include <boost_rkntfc/method/quadrature.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// The RKN-type Fourier collocation method: K stages, R Legendre terms, order 2R.
template <std::size_t K, std::size_t R, class Quadrature = gauss_legendre>
struct fourier {};

/// The Hamiltonian boundary value method: order 2R and stable at every step size. It conserves the
/// energy of polynomial potentials up to degree 2K/R.
template <std::size_t K, std::size_t R>
struct hbvm {};

/// Gauss collocation: order 2S, symplectic and stable at every step size.
template <std::size_t S>
using gauss = hbvm<S, S>;

/// Collocation on the right Radau nodes: order 2S - 1. It damps the modes that a step does not
/// resolve, and so is neither symmetric nor symplectic.
template <std::size_t S>
struct radau {};

/// Trigonometric Fourier collocation, for a system `with_linear_part`: order 2R, and exact for that
/// part at any step size. Without one it is `fourier<K, R>`.
template <std::size_t K, std::size_t R>
struct trigonometric {};

namespace detail {

/// A family is its `position_integral`: the (R + 2) x R matrix that takes the acceleration's
/// Legendre coefficients to those of its contribution to the position.
template <class Method>
struct family {
    static_assert(!std::is_same_v<Method, Method>,
                  "boost_rkntfc: Method must be fourier<K, R>, gauss<S>, hbvm<K, R> or radau<S>, "
                  "or with <boost_rkntfc/rkntfc.hpp> trigonometric<K, R>");
};

template <std::size_t K, std::size_t R, class Quadrature>
struct family_shape {
    static_assert(2 <= R && R <= K,
                  "boost_rkntfc: a method with K stages and R terms needs 2 <= R <= K");
    static constexpr std::size_t stages = K;
    static constexpr std::size_t terms = R;
    using quadrature = Quadrature;
    /// A family that takes a linear part exactly names the class of that part's modes here.
    static constexpr bool takes_linear_part = false;
    template <class T>
    using modes = std::nullptr_t;
    static constexpr bool is_symplectic = K == R && !std::is_same_v<Quadrature, gauss_radau>;
    static constexpr std::size_t order =
        std::min(2 * R, 2 * K - (std::is_same_v<Quadrature, gauss_radau>     ? 1
                                 : std::is_same_v<Quadrature, gauss_lobatto> ? 2
                                                                             : 0));
};

template <std::size_t K, std::size_t R, class Quadrature>
struct family<fourier<K, R, Quadrature>> : family_shape<K, R, Quadrature> {
    static constexpr const char* name = "fourier";
    static constexpr bool truncates_velocity = false;

    template <class Real>
    static small_matrix<Real> position_integral(const quadrature_rule<Real>& /*rule*/,
                                                std::size_t terms) {
        return legendre_integration<Real>(terms + 1) * legendre_integration<Real>(terms);
    }
};

template <std::size_t K, std::size_t R>
struct family<hbvm<K, R>> : family_shape<K, R, gauss_legendre> {
    static constexpr const char* name = "hbvm";
    /// The velocity is cut back to R terms before it is integrated, as the force is.
    static constexpr bool truncates_velocity = true;

    template <class Real>
    static small_matrix<Real> position_integral(const quadrature_rule<Real>& /*rule*/,
                                                std::size_t terms) {
        const small_matrix<Real> integrate = legendre_integration<Real>(terms);
        return legendre_padding<Real>(terms + 1) * integrate *
               legendre_padding<Real>(terms).transposed() * integrate;
    }
};

template <std::size_t S>
struct family<radau<S>> : family_shape<S, S, gauss_radau> {
    static constexpr const char* name = "radau";
    static constexpr bool truncates_velocity = true;

    /// The velocity is replaced by the polynomial of S terms that meets it at the nodes.
    template <class Real>
    static small_matrix<Real> position_integral(const quadrature_rule<Real>& rule,
                                                std::size_t terms) {
        const small_matrix<Real> interpolate = legendre_values(rule.nodes, terms).transposed() *
                                               small_matrix<Real>::diagonal(rule.weights) *
                                               legendre_values(rule.nodes, terms + 1);
        const small_matrix<Real> integrate = legendre_integration<Real>(terms);
        return legendre_padding<Real>(terms + 1) * integrate * interpolate * integrate;
    }
};

/// The families that cut the velocity back are stable at any step.
template <class Method>
inline constexpr bool has_stability_limit = !family<Method>::truncates_velocity;

template <class Method>
inline constexpr bool is_radau = false;
template <std::size_t S>
inline constexpr bool is_radau<radau<S>> = true;

/// The numbers of stages with which a controlled step of `radau<S>` may do, as far as they are
/// below S.
inline constexpr std::array<std::size_t, 4> fewer_stages{2, 3, 4, 6};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
