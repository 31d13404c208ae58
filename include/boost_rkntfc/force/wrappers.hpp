#pragma once

#include <boost_rkntfc/force/annotated.hpp>
#include <boost_rkntfc/force/lanewise.hpp>
#include <boost_rkntfc/simd/pack_math.hpp>

#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// Marks a force as generic in its container: it is called once for all stages, on SIMD packs.
template <class System>
detail::annotated<detail::vectorization, System> vectorized(System system) {
    return {{}, std::move(system)};
}

/// Gives the derivatives of the acceleration, as `jacobian(q, J)`, `jacobian(q, J, t)` or
/// `jacobian(q, v, Jq, Jv, t)`. The matrices come d x d and zero.
template <class System, class Jacobian>
detail::annotated<detail::jacobian_note<Jacobian>, System> with_jacobian(System system,
                                                                         Jacobian jacobian) {
    return {{std::move(jacobian)}, std::move(system)};
}

BOOST_RKNTFC_END_NAMESPACE
