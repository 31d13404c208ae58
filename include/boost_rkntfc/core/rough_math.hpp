#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <cstdint>
#include <cstring>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// Logarithms and powers to about two digits, for choosing step sizes. A cheap step waits for them,
/// and the C library's would take a tenth of its time.
namespace detail {

static_assert(std::numeric_limits<double>::is_iec559, "boost_rkntfc: double must be IEEE 754");

/// A parabola through (0, 0) and (1, 1) that bends by this much fits both functions within 0.008.
inline constexpr double rough_bend = 0.345;

/// For x >= 0. It is about -1023 at zero and 1024 at infinity.
inline double rough_log2(double x) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &x, sizeof bits);
    const auto exponent = static_cast<int>(bits >> 52 & 0x7ff) - 1023;
    const double fraction =
        static_cast<double>(static_cast<std::int64_t>(bits & 0xfffffffffffff)) * 0x1p-52;
    return (exponent + fraction) + rough_bend * fraction * (1 - fraction);
}

/// For |x| < 1000. It is exact at whole numbers.
inline double rough_exp2(double x) {
    const auto biased = static_cast<std::int64_t>(x + 1023);
    const double fraction = (x + 1023) - static_cast<double>(biased);
    const std::uint64_t bits = static_cast<std::uint64_t>(biased) << 52;
    double power = 0;
    std::memcpy(&power, &bits, sizeof power);
    return power * ((1 + fraction) - rough_bend * fraction * (1 - fraction));
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
