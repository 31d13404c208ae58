#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <cstddef>
#include <cstdint>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// To learn how much of a change in the force is only round-off, the library disturbs the force's
/// arguments a little and looks. This is the pattern of that disturbance: an irregular size in
/// [1/2, 1), with a sign that alternates with `index`. It is the same in every run.
constexpr double jitter(std::size_t index) {
    std::uint32_t bits = static_cast<std::uint32_t>(index + 1) * 2654435761U;
    bits = (bits ^ (bits >> 15)) * 2654435761U;
    return (0.5 + bits * 0x1p-33) * (index % 2 == 0 ? 1 : -1);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
