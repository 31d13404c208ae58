#pragma once

#include <boost_rkntfc/simd/pack.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// Elementary functions on whole registers of doubles: reduce the argument, then sum Taylor's
/// series. Each is a kernel, whose `outside` is 1 in the lanes that it cannot serve and 0 in the
/// others. Eigen 3.4 has only exp and log for doubles, and only through its internal interface.
namespace detail::simd::elementary {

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

/// 1 / (first + 2 n), times sign^n, for n = 0, 1, ...
template <std::size_t Terms>
constexpr std::array<double, Terms> odd_reciprocals(std::size_t first, double sign) {
    std::array<double, Terms> terms{};
    for (std::size_t n = 0; n < Terms; ++n)
        terms[n] = (n % 2 == 0 ? 1 : sign) / static_cast<double>(first + 2 * n);
    return terms;
}

template <class Register>
using bits_of = register_t<std::uint64_t, sizeof(Register) / sizeof(double)>;

template <class Register>
BOOST_RKNTFC_INLINE bits_of<Register> bits(Register x) {
    return reinterpret_cast<bits_of<Register>>(x);
}

inline constexpr std::uint64_t sign_bit = std::uint64_t{1} << 63;

template <class Register>
BOOST_RKNTFC_INLINE Register unsigned_part(Register x) {
    return reinterpret_cast<Register>(bits(x) & ~sign_bit);
}

/// `size`, which is negative only if x is, with the sign of x.
template <class Register>
BOOST_RKNTFC_INLINE Register signed_like(Register size, Register x) {
    return reinterpret_cast<Register>(bits(size) | (bits(x) & sign_bit));
}

/// A NaN is beyond any limit.
template <class Register>
BOOST_RKNTFC_INLINE Register beyond(double limit, Register x) {
    return unsigned_part(x) <= limit ? Register{} : 1.0 - Register{};
}

/// Adding this rounds to an integer, and leaves it in the low bits of the sum.
inline constexpr double rounder = 0x1.8p52;

/// log 2 in two parts; the first is short, so its multiples are exact (Cody and Waite).
inline constexpr double ln2_high = 0x1.62e42feep-1;
inline constexpr double ln2_low = 0x1.a39ef35793c76p-33;

/// exp(x + correction) is (1 + excess) times power, which is a power of two.
template <class Register>
struct exponential {
    /// Within this the result is a normal number.
    static constexpr double range = 708;

    BOOST_RKNTFC_INLINE explicit exponential(Register x, Register correction = Register{}) {
        constexpr auto terms = taylor<12>(2, 1, 1);
        const Register shifted = x * (1 / (ln2_high + ln2_low)) + rounder;
        const Register n = shifted - rounder;
        const Register r = (x - n * ln2_high) + (correction - n * ln2_low);
        power = reinterpret_cast<Register>((bits(shifted) + 1023) << 52);
        excess = r + r * r * polynomial(terms, r);
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE Register value() const { return (1.0 + excess) * power; }

    Register excess, power;
};

struct exp {
    template <class Register>
    BOOST_RKNTFC_INLINE static Register outside(Register x) {
        return beyond(exponential<Register>::range, x);
    }

    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(Register x) const {
        return exponential<Register>(x).value();
    }
};

struct tanh {
    template <class Register>
    BOOST_RKNTFC_INLINE static Register outside(Register x) {
        return beyond(std::numeric_limits<double>::max(), x);
    }

    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(Register x) const {
        constexpr double saturation = 20; // Beyond this tanh rounds to 1.
        const Register size = unsigned_part(x);
        const exponential<Register> e(2.0 * (size < saturation ? size : saturation - Register{}));
        const Register less_one = e.excess * e.power + (e.power - 1.0);
        return signed_like(less_one / (less_one + 2.0), x);
    }
};

/// sin(x + QuarterTurns pi/2).
template <unsigned QuarterTurns>
struct shifted_sine {
    /// Within this the multiples of the parts of pi/2 are exact.
    template <class Register>
    BOOST_RKNTFC_INLINE static Register outside(Register x) {
        return beyond(1e6, x);
    }

    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(Register x) const {
        constexpr std::array<double, 4> half_pi{0x1.921fb544p0, 0x1.0b4611a6p-34, 0x1.3198a2ep-69,
                                                0x1.b839a252049c1p-104};
        constexpr auto sine_terms = taylor<8>(3, 2, -1);
        constexpr auto cosine_terms = taylor<8>(2, 2, -1);

        const Register shifted = x * (1 / (half_pi[0] + half_pi[1])) + rounder;
        const Register n = shifted - rounder;
        const Register r =
            (((x - n * half_pi[0]) - n * half_pi[1]) - n * half_pi[2]) - n * half_pi[3];
        const Register square = r * r;
        // The difference would turn -0 into 0.
        const Register sine = signed_like(r - r * square * polynomial(sine_terms, square), r);
        const Register cosine = 1.0 - square * polynomial(cosine_terms, square);

        const auto quadrant = bits(shifted) + QuarterTurns;
        const auto odd = -(quadrant & 1);
        return reinterpret_cast<Register>(((bits(cosine) & odd) | (bits(sine) & ~odd)) ^
                                          ((quadrant & 2) << 62));
    }
};

using sin = shifted_sine<0>;
using cos = shifted_sine<1>;

/// x is 2^n (1 + f), with 1 + f within a factor of sqrt(2) of 1. Then log(1 + f) is 2 atanh(s), for
/// s = f / (2 + f).
template <class Register>
struct logarithm {
    BOOST_RKNTFC_INLINE explicit logarithm(Register x) {
        constexpr std::uint64_t one = 0x3ff0000000000000;
        constexpr std::uint64_t half_root_two = 0x3fe6a09e667f3bcd;
        const auto exponent = (bits(x) + (one - half_root_two)) >> 52;
        n = reinterpret_cast<Register>(exponent + bits(rounder - Register{})) - (rounder + 1023);
        f = reinterpret_cast<Register>(bits(x) - (exponent << 52) + one) - 1.0;
        s = f / (2.0 + f);
    }

    /// 1 unless x is a positive normal number.
    BOOST_RKNTFC_INLINE static Register outside(Register x) {
        return x >= std::numeric_limits<double>::min()
                   ? beyond(std::numeric_limits<double>::max(), x)
                   : 1.0 - Register{};
    }

    Register n, f, s;
};

struct log {
    template <class Register>
    BOOST_RKNTFC_INLINE static Register outside(Register x) {
        return logarithm<Register>::outside(x);
    }

    /// Since 2 s = f - s f, the rounding of s touches only terms of second order.
    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(Register x) const {
        constexpr auto terms = odd_reciprocals<10>(3, 1);
        const logarithm<Register> l(x);
        const Register square = l.s * l.s;
        const Register half = 0.5 * l.f * l.f;
        const Register rest =
            l.s * (half + 2.0 * square * polynomial(terms, square)) + l.n * ln2_low;
        return l.n * ln2_high + (l.f - (half - rest));
    }
};

/// exp(y log x). The product's error is the result's, so the logarithm is kept in two parts whose
/// leading ones are short enough to multiply exactly.
struct pow {
    /// Beyond this exponent the logarithm's second part is too coarse.
    static constexpr double largest_exponent = 64;

    template <class Register>
    BOOST_RKNTFC_INLINE static Register outside(Register x, Register y) {
        return logarithm<Register>::outside(x) + beyond(largest_exponent, y) +
               beyond(exponential<Register>::range / ln2_high,
                      y * (unsigned_part(logarithm<Register>(x).n) + 0.5));
    }

    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(Register x, Register y) const {
        constexpr auto terms = odd_reciprocals<12>(3, 1);
        const logarithm<Register> l(x);
        const Register s_high = upper_half(l.s);
        const Register f_high = upper_half(l.f);
        const Register s_low =
            (((l.f - 2.0 * s_high) - s_high * f_high) - s_high * (l.f - f_high)) / (2.0 + l.f);
        const Register square = l.s * l.s;
        const Register rest =
            2.0 * (s_low + l.s * square * polynomial(terms, square)) + l.n * ln2_low;
        const Register high = upper_half(l.n * ln2_high + 2.0 * s_high + rest);
        const Register low = ((l.n * ln2_high - high) + 2.0 * s_high) + rest;
        const Register y_high = upper_half(y);
        return exponential<Register>(y_high * high, (y - y_high) * high + y * low).value();
    }

private:
    template <class Register>
    BOOST_RKNTFC_INLINE static Register upper_half(Register x) {
        return reinterpret_cast<Register>(bits(x) & ~std::uint64_t{0x7ffffff});
    }
};

struct atan2 {
    /// Zeros, infinities and sums that would overflow are left to the C library.
    template <class Register>
    BOOST_RKNTFC_INLINE static Register outside(Register y, Register x) {
        return logarithm<Register>::outside(2.0 * (unsigned_part(x) + unsigned_part(y)));
    }

    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(Register y, Register x) const {
        constexpr double eighth_turn = 0x1.921fb54442d18p-1;
        constexpr double eighth_turn_low = 0x1.1a62633145c07p-55;
        constexpr auto terms = odd_reciprocals<24>(3, -1);
        const Register one = 1.0 - Register{};
        const auto steep = unsigned_part(y) > unsigned_part(x);
        const Register rise = unsigned_part(steep ? x : y);
        const Register run = unsigned_part(steep ? y : x);
        // Turning by pi/4 brings the slope within 1/2, and the difference is then exact.
        const auto turned = 2.0 * rise > run;
        const Register slope = (turned ? rise - run : rise) / (turned ? rise + run : run);
        const Register square = slope * slope;
        Register angle = slope - slope * square * polynomial(terms, square);
        Register eighths = turned ? one : Register{};
        eighths = steep ? 2.0 - eighths : eighths;
        angle = steep ? -angle : angle;
        eighths = x < 0.0 ? 4.0 - eighths : eighths;
        angle = x < 0.0 ? -angle : angle;
        return signed_like(eighths * eighth_turn + (eighths * eighth_turn_low + angle), y);
    }
};

/// To the nearest whole number, and a tie to the even one.
struct nearbyint {
    template <class Register>
    BOOST_RKNTFC_INLINE static Register outside(Register x) {
        return beyond(0x1p51, x);
    }

    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(Register x) const {
        return signed_like((unsigned_part(x) + rounder) - rounder, x);
    }
};

struct round : nearbyint {
    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(Register x) const {
        const Register nearest = nearbyint{}(unsigned_part(x));
        return signed_like(unsigned_part(x) - nearest == 0.5 ? nearest + 1.0 : nearest, x);
    }
};

struct floor : nearbyint {
    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(Register x) const {
        const Register nearest = nearbyint{}(x);
        return nearest > x ? nearest - 1.0 : nearest;
    }
};

struct copysign {
    template <class Register>
    BOOST_RKNTFC_INLINE static Register outside(Register /*size*/, Register /*sign*/) {
        return Register{};
    }

    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(Register size, Register sign) const {
        return signed_like(unsigned_part(size), sign);
    }
};

struct hypot {
    /// Where a square might overflow, or all might underflow.
    template <class Register, class... Others>
    BOOST_RKNTFC_INLINE static Register outside(Register x, Others... others) {
        return logarithm<Register>::outside(((x * x) + ... + (others * others)) *
                                            std::numeric_limits<double>::epsilon());
    }

    template <class Register, class... Others>
    BOOST_RKNTFC_INLINE Register operator()(Register x, Others... others) const {
        return register_sqrt<double, sizeof(Register) / sizeof(double)>(
            ((x * x) + ... + (others * others)));
    }
};

struct atan {
    template <class Register>
    BOOST_RKNTFC_INLINE static Register outside(Register x) {
        return atan2::outside(x, 1.0 - Register{});
    }

    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(Register x) const {
        return atan2{}(x, 1.0 - Register{});
    }
};

} // namespace detail::simd::elementary
BOOST_RKNTFC_END_NAMESPACE
