#pragma once

#include <boost_rkntfc/tables/extrapolation.hpp>
#include <boost_rkntfc/tables/interpolation.hpp>

#include <array>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// All that solving and reading a step of at most K stages needs to know of its method.
template <class T, std::size_t K>
struct step_tables : tableau<T, K> {
    using pack = simd::stage_pack<T, K>;

    BOOST_RKNTFC_COLD explicit step_tables(const coefficients<T>& method)
        : tableau<T, K>(method),
          moments(packed_columns<pack, K>(method.P.transposed(), spare_lanes::zero)),
          impulses(packed_columns<pack, K>(method.G.transposed() * (method.G * method.P).inverse(),
                                           spare_lanes::zero)),
          probe(method), inside(method), beyond(method),
          inner_position(inside.position(probe.inner)),
          inner_velocity(inside.velocity(probe.inner)), order(method.order) {}

    /// mix(moments, F) is h times the force's Legendre coefficients, a term to a lane.
    std::array<pack, K> moments;
    /// mix(impulses, those) is an F with those moments.
    std::array<pack, K> impulses;
    probes<T, K> probe;
    interpolation<T, K> inside;
    extrapolation<T, K> beyond;
    /// The weights of `inside` at the probes' inner point.
    pack inner_position, inner_velocity;
    /// A poor quadrature can bring it below 2R.
    std::size_t order;
};

template <class T, class Method>
BOOST_RKNTFC_INLINE const auto& tables_of(std::size_t stages = family<Method>::stages) {
    return tables_by_stages<step_tables<T, family<Method>::stages>, T, Method>::get(stages);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
