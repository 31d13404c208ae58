#pragma once

#include <boost/config.hpp>

#if (defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(_M_FP_FAST) ||             \
     (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)) &&                                   \
    !defined(BOOST_RKNTFC_ALLOW_FAST_MATH)
#error                                                                                             \
    "boost_rkntfc: -ffast-math removes compensated sums and NaN checks; use -fno-math-errno, or define BOOST_RKNTFC_ALLOW_FAST_MATH to do without them"
#endif

// Clang announces only the whole of -ffast-math, so its parts are undone here. The public headers
// give them back to the user's own code, on the targets where Clang can.
#if defined(__clang__) && !defined(BOOST_RKNTFC_ALLOW_FAST_MATH)
#pragma clang fp reassociate(off)
#endif

// The x87 rounds to its own precision first, and to the type's whenever the compiler pleases.
#if (defined(__FLT_EVAL_METHOD__) && (__FLT_EVAL_METHOD__ == 2 || __FLT_EVAL_METHOD__ < 0)) ||     \
    (defined(_M_IX86_FP) && _M_IX86_FP < 2)
#error                                                                                             \
    "boost_rkntfc: x87 arithmetic breaks compensated sums and the packs' functions; compile with -msse2 -mfpmath=sse"
#endif

#if defined(min) || defined(max)
#error "boost_rkntfc: min or max is a macro; define NOMINMAX before including <windows.h>"
#endif

// Packs stay in registers only if their loops are unrolled and inlined, which -O2 does not do
// unasked. The tests do without, and compile in half the time.
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__SANITIZE_ADDRESS__) &&                \
    !defined(BOOST_RKNTFC_DETAIL_LAZY_INLINING)
#define BOOST_RKNTFC_INLINE BOOST_FORCEINLINE
#define BOOST_RKNTFC_INLINE_LAMBDA __attribute__((always_inline))
#define BOOST_RKNTFC_UNROLL _Pragma("GCC unroll 16")
#else
#define BOOST_RKNTFC_INLINE inline
#define BOOST_RKNTFC_INLINE_LAMBDA
#define BOOST_RKNTFC_UNROLL
#endif

// Code that runs once a type, or on failure, is not worth the optimiser's time.
#if defined(__GNUC__)
#define BOOST_RKNTFC_COLD __attribute__((cold, noinline))
#else
#define BOOST_RKNTFC_COLD
#endif

// The size of a pack, and so of nearly every type, depends on the instruction set. With that in
// their names, files that are compiled with different flags can be linked.
#if !defined(__GNUC__) || defined(BOOST_RKNTFC_NO_SIMD)
#define BOOST_RKNTFC_ISA portable
#elif defined(__AVX512F__)
#define BOOST_RKNTFC_ISA avx512
#elif defined(__AVX2__) && defined(__FMA__)
#define BOOST_RKNTFC_ISA avx2_fma
#elif defined(__AVX2__)
#define BOOST_RKNTFC_ISA avx2
#elif defined(__FMA__)
#define BOOST_RKNTFC_ISA avx_fma
#elif defined(__AVX__)
#define BOOST_RKNTFC_ISA avx
#else
#define BOOST_RKNTFC_ISA baseline
#endif

// Only the options, the statistics and the errors lie outside, so that such files can share them.
#define BOOST_RKNTFC_BEGIN_NAMESPACE                                                               \
    namespace boost_rkntfc {                                                                       \
    inline namespace BOOST_RKNTFC_ISA {
#define BOOST_RKNTFC_END_NAMESPACE                                                                 \
    }                                                                                              \
    }
