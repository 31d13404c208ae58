#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <cmath>
#include <cstddef>
#include <type_traits>

#if defined(__GNUC__) && !defined(BOOST_RKNTFC_NO_SIMD)
#define BOOST_RKNTFC_VECTOR_TYPES
#if defined(__AVX__)
// GCC 12 warns about its own AVX-512 intrinsics wherever Eigen uses them.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wuninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop
#elif defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif
#endif

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail::simd {

#if !defined(BOOST_RKNTFC_VECTOR_TYPES)
inline constexpr std::size_t register_bytes = 0;
#elif defined(__AVX512F__)
inline constexpr std::size_t register_bytes = 64;
#elif defined(__AVX__)
inline constexpr std::size_t register_bytes = 32;
#else
inline constexpr std::size_t register_bytes = 16;
#endif

/// The lanes in each register of a pack of `count` values: no wider than the values need.
template <class T>
constexpr std::size_t register_width(std::size_t count) {
    std::size_t width = 1;
    if (std::is_same_v<T, double> || std::is_same_v<T, float>)
        while (width < count && 2 * width * sizeof(T) <= register_bytes)
            width *= 2;
    return width;
}

/// `count` rounded up to whole registers.
template <class T>
constexpr std::size_t padded_lanes(std::size_t count) {
    const std::size_t width = register_width<T>(count);
    return (count + width - 1) / width * width;
}

template <class T, std::size_t Width>
struct register_of {
#ifdef BOOST_RKNTFC_VECTOR_TYPES
    // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from a dependent alias.
    typedef T type __attribute__((vector_size(Width * sizeof(T))));
#endif
};

/// The portable fallback, which also serves every scalar wider than double.
template <class T>
struct register_of<T, 1> {
    using type = T;
};

template <class T, std::size_t Width>
using register_t = typename register_of<T, Width>::type;

/// Correctly rounded in every lane. Intrinsics, because errno keeps a loop of sqrt scalar.
template <class T, std::size_t Width>
BOOST_RKNTFC_INLINE register_t<T, Width> register_sqrt(register_t<T, Width> x) {
    using std::sqrt;
    if constexpr (Width == 1)
        return sqrt(x);
#if defined(BOOST_RKNTFC_VECTOR_TYPES) && defined(__SSE2__)
    else if constexpr (std::is_same_v<T, double> && Width == 2)
        return _mm_sqrt_pd(x);
    else if constexpr (std::is_same_v<T, double> && Width == 4)
        return _mm256_sqrt_pd(x);
    else if constexpr (std::is_same_v<T, double> && Width == 8)
        return _mm512_maskz_sqrt_pd(0xff, x); // GCC 12 warns about the unmasked form.
    else if constexpr (std::is_same_v<T, float> && Width == 4)
        return _mm_sqrt_ps(x);
    else if constexpr (std::is_same_v<T, float> && Width == 8)
        return _mm256_sqrt_ps(x);
    else if constexpr (std::is_same_v<T, float> && Width == 16)
        return _mm512_maskz_sqrt_ps(0xffff, x);
#elif defined(BOOST_RKNTFC_VECTOR_TYPES) && defined(__aarch64__)
    else if constexpr (std::is_same_v<T, double> && Width == 2)
        return vsqrtq_f64(x);
    else if constexpr (std::is_same_v<T, float> && Width == 2)
        return vsqrt_f32(x);
    else if constexpr (std::is_same_v<T, float> && Width == 4)
        return vsqrtq_f32(x);
#endif
    else {
        for (std::size_t lane = 0; lane < Width; ++lane)
            x[lane] = sqrt(x[lane]);
        return x;
    }
}

template <class T, std::size_t Width>
BOOST_RKNTFC_INLINE register_t<T, Width> register_abs(const register_t<T, Width>& x) {
    if constexpr (Width == 1) {
        using std::abs;
        return abs(x);
    } else {
        using bits = decltype(x < register_t<T, Width>{});
        const auto sign = reinterpret_cast<bits>(-register_t<T, Width>{});
        return reinterpret_cast<register_t<T, Width>>(reinterpret_cast<bits>(x) & ~sign);
    }
}

template <class T, std::size_t Width>
BOOST_RKNTFC_INLINE bool register_any_above(const register_t<T, Width>& x,
                                            const register_t<T, Width>& limit) {
    if constexpr (Width == 1)
        return x > limit;
#if defined(BOOST_RKNTFC_VECTOR_TYPES) && defined(__SSE2__)
    else if constexpr (std::is_same_v<T, double> && Width == 2)
        return _mm_movemask_pd(_mm_cmpgt_pd(x, limit)) != 0;
    else if constexpr (std::is_same_v<T, double> && Width == 4)
        return _mm256_movemask_pd(reinterpret_cast<register_t<T, Width>>(x > limit)) != 0;
#endif
#if defined(BOOST_RKNTFC_VECTOR_TYPES) && defined(__AVX512F__)
    else if constexpr (std::is_same_v<T, double> && Width == 8)
        return _mm512_cmp_pd_mask(x, limit, _CMP_GT_OQ) != 0;
#endif
    else {
        bool found = false;
        for (std::size_t lane = 0; lane < Width; ++lane)
            found = found || x[lane] > limit[lane];
        return found;
    }
}

template <class T, std::size_t Width>
BOOST_RKNTFC_INLINE bool register_any_nan(const register_t<T, Width>& x) {
    using std::isnan;
    if constexpr (Width == 1)
        return isnan(x);
#if defined(BOOST_RKNTFC_VECTOR_TYPES) && defined(__SSE2__)
    else if constexpr (std::is_same_v<T, double> && Width == 2)
        return _mm_movemask_pd(_mm_cmpunord_pd(x, x)) != 0;
#endif
#if defined(BOOST_RKNTFC_VECTOR_TYPES) && defined(__AVX__)
    else if constexpr (std::is_same_v<T, double> && Width == 4)
        return _mm256_movemask_pd(_mm256_cmp_pd(x, x, _CMP_UNORD_Q)) != 0;
#endif
#if defined(BOOST_RKNTFC_VECTOR_TYPES) && defined(__AVX512F__)
    else if constexpr (std::is_same_v<T, double> && Width == 8)
        return _mm512_cmp_pd_mask(x, x, _CMP_UNORD_Q) != 0;
#endif
    else {
        bool found = false;
        for (std::size_t lane = 0; lane < Width; ++lane)
            found = found || isnan(x[lane]);
        return found;
    }
}

/// `std::plus` and `std::minus` would be compiled with the user's flags, which may reassociate.
struct add {
    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(const Register& a, const Register& b) const {
        return a + b;
    }
};

struct subtract {
    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(const Register& a, const Register& b) const {
        return a - b;
    }
};

/// `std::max` or `std::min` for scalars and registers alike. Like those, this returns `a` whenever
/// either is NaN, so a NaN in `a` is passed on and one in `b` is dropped. It uses intrinsics,
/// because GCC otherwise compares and blends, at four times the latency.
template <bool IsMax>
struct extremum {
    template <class Register>
    BOOST_RKNTFC_INLINE Register operator()(const Register& a, const Register& b) const {
#if defined(BOOST_RKNTFC_VECTOR_TYPES) && defined(__SSE2__)
        if constexpr (std::is_same_v<Register, register_t<double, 2>>)
            return IsMax ? _mm_max_pd(b, a) : _mm_min_pd(b, a);
        else if constexpr (std::is_same_v<Register, register_t<double, 4>>)
            return IsMax ? _mm256_max_pd(b, a) : _mm256_min_pd(b, a);
        else if constexpr (std::is_same_v<Register, register_t<double, 8>>)
            return IsMax ? _mm512_maskz_max_pd(0xff, b, a) : _mm512_maskz_min_pd(0xff, b, a);
        else
#endif
            return (IsMax ? a < b : b < a) ? b : a;
    }
};

using larger = extremum<true>;
using smaller = extremum<false>;

} // namespace detail::simd
BOOST_RKNTFC_END_NAMESPACE
