#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class T>
T epsilon() {
    return std::numeric_limits<T>::epsilon();
}

template <class T>
T magnitude(const T& x) {
    using std::abs;
    return abs(x);
}

template <class T>
BOOST_RKNTFC_INLINE T squared(const T& x) {
    return x * x;
}

template <class T>
bool is_finite(const T& x) {
    return magnitude(x) <= std::numeric_limits<T>::max();
}

/// About epsilon^fraction, as a power of two.
template <class T>
T epsilon_to_the(double fraction) {
    using std::ldexp;
    return ldexp(T(1), -static_cast<int>(fraction * (std::numeric_limits<T>::digits - 1)));
}

/// The e of x = m 2^e with 1/2 <= |m| < 1: a logarithm that every scalar's range fits.
template <class T>
int binary_exponent(const T& x) {
    using std::frexp;
    int exponent = 0;
    static_cast<void>(frexp(x, &exponent));
    return exponent;
}

/// A rounded sum and what the rounding lost.
template <class T>
struct exact_sum {
    T value;
    T residue;
};

/// Knuth's error-free addition, which needs no ordering of a and b.
template <class T>
BOOST_RKNTFC_INLINE exact_sum<T> two_sum(const T& a, const T& b) {
    const T sum = a + b;
    const T b_part = sum - a;
    return {sum, (a - (sum - b_part)) + (b - b_part)};
}

/// The same for a product.
template <class T>
exact_sum<T> two_product(const T& a, const T& b) {
    using std::fma;
    const T product = a * b;
    return {product, fma(a, b, T(-product))};
}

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
