#pragma once

#include <boost_rkntfc/core/scalar.hpp>

#include <cmath>
#include <limits>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The unevaluated sum of two T's (Dekker): twice the digits of any scalar, on any platform.
template <class T>
class double_word {
public:
    double_word() = default;

    template <class U, std::enable_if_t<std::is_arithmetic_v<U> || std::is_same_v<U, T>, int> = 0>
    double_word(const U& value) : high_(static_cast<T>(value)) {
        if constexpr (std::is_floating_point_v<U> &&
                      std::numeric_limits<U>::digits > std::numeric_limits<T>::digits)
            low_ = static_cast<T>(value - static_cast<U>(high_));
    }

    /// The nearest T.
    [[nodiscard]] const T& rounded() const { return high_; }

    BOOST_NOINLINE friend double_word operator+(const double_word& a, const double_word& b) {
        const exact_sum<T> highs = two_sum(a.high_, b.high_);
        const exact_sum<T> lows = two_sum(a.low_, b.low_);
        const exact_sum<T> partial = two_sum<T>(highs.value, highs.residue + lows.value);
        return double_word(two_sum<T>(partial.value, partial.residue + lows.residue));
    }

    /// Products of halves are exact, and so is the sum of the middle two. It therefore does not
    /// matter whether the compiler fuses them.
    BOOST_NOINLINE friend double_word operator*(const double_word& a, const double_word& b) {
        const T a_upper = upper_half(a.high_);
        const T b_upper = upper_half(b.high_);
        const T a_lower = a.high_ - a_upper;
        const T b_lower = b.high_ - b_upper;
        const exact_sum<T> sum =
            two_sum<T>(a_upper * b_upper, a_upper * b_lower + a_lower * b_upper);
        return double_word(two_sum<T>(sum.value, (sum.residue + a_lower * b_lower) +
                                                     (a.high_ * b.low_ + a.low_ * b.high_)));
    }

    BOOST_RKNTFC_COLD friend double_word operator/(const double_word& a, const double_word& b) {
        const double_word first(T(a.high_ / b.high_));
        return first + double_word(T((a - first * b).high_ / b.high_));
    }

    BOOST_RKNTFC_COLD friend double_word sqrt(const double_word& a) {
        using std::sqrt;
        const double_word root(T(sqrt(a.high_)));
        return a.high_ == 0 ? root : (root + a / root) / 2;
    }

    friend double_word operator-(const double_word& a) {
        return double_word(exact_sum<T>{-a.high_, -a.low_});
    }
    friend double_word operator-(const double_word& a, const double_word& b) { return a + -b; }
    friend double_word abs(const double_word& a) { return a.high_ < 0 ? -a : a; }
    friend bool operator<(const double_word& a, const double_word& b) { return (a - b).high_ < 0; }
    friend bool operator!=(const double_word& a, int b) { return a.high_ != b || a.low_ != 0; }
    friend bool operator>(const double_word& a, const double_word& b) { return b < a; }
    double_word& operator+=(const double_word& other) { return *this = *this + other; }
    double_word& operator-=(const double_word& other) { return *this = *this - other; }
    double_word& operator*=(const double_word& other) { return *this = *this * other; }
    double_word& operator/=(const double_word& other) { return *this = *this / other; }

private:
    explicit double_word(const exact_sum<T>& sum) : high_(sum.value), low_(sum.residue) {}

    /// Veltkamp's splitting. Its factor 2^s + 1 is applied as a sum, which no fusing can change.
    static T upper_half(const T& x) {
        using std::ldexp;
        const T large = x * T(ldexp(T(1), (std::numeric_limits<T>::digits + 1) / 2)) + x;
        return large - T(large - x);
    }

    T high_ = 0;
    T low_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
