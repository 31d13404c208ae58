#pragma once

#include <boost_rkntfc/lanes/tuning.hpp>
#include <boost_rkntfc/simd/pack_math.hpp>
#include <boost_rkntfc/state/coordinates.hpp>

#include <cstddef>
#include <cstdint>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class Coor>
inline constexpr std::size_t lane_registers =
    extent_of<Coor> <= lane_tuning::small_state ? lane_tuning::registers_for_small
                                                : lane_tuning::registers;

/// One component of a Coor, for all members in the lanes.
template <class Coor, class T = scalar_of<Coor>>
using lane_pack = simd::pack<T, lane_registers<Coor> * simd::register_width<T>(SIZE_MAX)>;

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
