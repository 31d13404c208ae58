#pragma once

#include <boost_rkntfc/simd/pack.hpp>

#include <array>
#include <cstddef>
#include <cstdint>

/// exp, sin and cos on whole registers of doubles: reduce the argument, then sum Taylor's series.
namespace boost_rkntfc::detail::simd::elementary {

/// sign^n / (first + stride n)! for n = 0, 1, ...
template <std::size_t Terms>
constexpr std::array<double, Terms> taylor(std::size_t first, std::size_t stride, double sign) {
    std::array<double, Terms> terms{};
    double denominator = 1;
    std::size_t reached = 0;
    for (std::size_t n = 0; n < Terms; ++n) {
        while (reached < first + stride * n)
            denominator *= static_cast<double>(++reached);
        terms[n] = 1 / denominator;
        denominator *= sign;
    }
    return terms;
}

/// Even and odd terms apart, to halve the latency of Horner's rule.
template <class Register, std::size_t Terms>
BOOST_RKNTFC_INLINE Register polynomial(const std::array<double, Terms>& terms, Register x) {
    static_assert(Terms % 2 == 0);
    const Register square = x * x;
    Register even = terms[Terms - 2] - Register{};
    Register odd = terms[Terms - 1] - Register{};
    BOOST_RKNTFC_UNROLL
    for (std::size_t n = Terms - 2; n > 0; n -= 2) {
        even = even * square + terms[n - 2];
        odd = odd * square + terms[n - 1];
    }
    return even + x * odd;
}

/// Adding this rounds to an integer, and leaves it in the low bits of the sum.
inline constexpr double rounder = 0x1.8p52;

/// Within this the result is a normal number.
inline constexpr double exp_range = 708;

template <std::size_t Width>
BOOST_RKNTFC_INLINE register_t<double, Width> exp(register_t<double, Width> x) {
    using real = register_t<double, Width>;
    using bits = register_t<std::uint64_t, Width>;
    // log 2 in two parts; the first is short, so its multiples are exact (Cody and Waite).
    constexpr double ln2_high = 0x1.62e42feep-1;
    constexpr double ln2_low = 0x1.a39ef35793c76p-33;
    constexpr auto terms = taylor<12>(2, 1, 1);

    const real shifted = x * (1 / (ln2_high + ln2_low)) + rounder;
    const real n = shifted - rounder;
    const real r = (x - n * ln2_high) - n * ln2_low;
    const real two_to_n = reinterpret_cast<real>((reinterpret_cast<bits>(shifted) + 1023) << 52);
    return (1.0 + (r + r * r * polynomial(terms, r))) * two_to_n;
}

/// Within this the multiples of the parts of pi/2 are exact.
inline constexpr double sin_range = 1e6;

/// sin(x + QuarterTurns pi/2).
template <std::size_t Width, unsigned QuarterTurns>
BOOST_RKNTFC_INLINE register_t<double, Width> sin(register_t<double, Width> x) {
    using real = register_t<double, Width>;
    using bits = register_t<std::uint64_t, Width>;
    constexpr std::array<double, 4> half_pi{0x1.921fb544p0, 0x1.0b4611a6p-34, 0x1.3198a2ep-69,
                                            0x1.b839a252049c1p-104};
    constexpr auto sine_terms = taylor<8>(3, 2, -1);
    constexpr auto cosine_terms = taylor<8>(2, 2, -1);

    const real shifted = x * (1 / (half_pi[0] + half_pi[1])) + rounder;
    const real n = shifted - rounder;
    const real r = (((x - n * half_pi[0]) - n * half_pi[1]) - n * half_pi[2]) - n * half_pi[3];
    const real square = r * r;
    const real sine = r - r * square * polynomial(sine_terms, square);
    const real cosine = 1.0 - square * polynomial(cosine_terms, square);

    const bits quadrant = reinterpret_cast<bits>(shifted) + QuarterTurns;
    const bits odd = -(quadrant & 1);
    const bits chosen =
        (reinterpret_cast<bits>(cosine) & odd) | (reinterpret_cast<bits>(sine) & ~odd);
    return reinterpret_cast<real>(chosen ^ ((quadrant & 2) << 62));
}

} // namespace boost_rkntfc::detail::simd::elementary
