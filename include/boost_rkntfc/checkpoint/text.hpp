#pragma once

#include <boost_rkntfc/core/errors.hpp>

#include <boost/crc.hpp>

#include <charconv>
#include <cmath>
#include <cstddef>
#include <limits>
#include <string>
#include <string_view>
#include <system_error>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// A checkpoint's outer form: exact, portable words, closed by their checksum.
namespace detail::checkpoint {

inline constexpr std::string_view hex_digits = "0123456789abcdef";

[[noreturn]] inline void refuse_damaged() {
    refuse("the checkpoint is truncated or damaged");
}

inline std::string checksum(std::string_view text) {
    boost::crc_32_type crc;
    crc.process_bytes(text.data(), text.size());
    return std::to_string(crc.checksum());
}

/// Integers in decimal. A real is its sign, a hexadecimal fraction, `p` and a power of two.
template <class T>
std::string to_word(const T& value) {
    if constexpr (std::is_integral_v<T>) {
        return std::to_string(value);
    } else {
        using std::abs, std::frexp, std::signbit;
        std::string word = signbit(value) ? "-" : "+";
        if (!(abs(value) <= std::numeric_limits<T>::max()))
            return word + (abs(value) > 0 ? "inf" : "nan");
        int exponent = 0;
        for (T rest = frexp(T(abs(value)), &exponent); rest != 0;) {
            rest *= 16;
            const int digit = static_cast<int>(rest);
            word += hex_digits[static_cast<std::size_t>(digit)];
            rest -= static_cast<T>(digit);
        }
        return word + 'p' + std::to_string(exponent);
    }
}

template <class T>
T from_word(std::string_view word) {
    if constexpr (std::is_same_v<T, bool>) {
        return from_word<int>(word) != 0;
    } else if constexpr (std::is_integral_v<T>) {
        T value{};
        const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
        if (error != std::errc{} || end != word.data() + word.size())
            refuse_damaged();
        return value;
    } else {
        using std::ldexp;
        const std::size_t mark = word.find('p');
        T value = 0;
        if (mark == std::string_view::npos) {
            value = word.find("inf") == 1 ? std::numeric_limits<T>::infinity()
                                          : std::numeric_limits<T>::quiet_NaN();
        } else {
            for (std::size_t place = mark; place > 1; --place)
                value = (value + static_cast<T>(hex_digits.find(word[place - 1]))) / 16;
            value = ldexp(value, from_word<int>(word.substr(mark + 1)));
        }
        return word.find('-') == 0 ? T(-value) : value;
    }
}

class writer {
public:
    static constexpr bool loads = false;

    /// Returns the word that the text now has at this place.
    std::string word(const std::string& next) {
        (text_ += next) += ' ';
        return next;
    }

    template <class T>
    void number(const T& value) {
        word(to_word(value));
    }

    static void require_words(std::size_t /*count*/) {}

    [[nodiscard]] std::string text() const { return text_ + checksum(text_); }

private:
    std::string text_;
};

class reader {
public:
    static constexpr bool loads = true;

    explicit reader(std::string_view text) : rest_(text.substr(0, text.rfind(' ') + 1)) {
        if (rest_.empty() || text.substr(rest_.size()) != checksum(rest_))
            refuse_damaged();
    }

    std::string word(const std::string& /*to_write*/) {
        if (rest_.empty())
            refuse_damaged();
        std::string next(rest_.substr(0, rest_.find(' ')));
        rest_.remove_prefix(next.size() + 1);
        return next;
    }

    template <class T>
    void number(T& value) {
        value = from_word<T>(word({}));
    }

    /// So that no length is believed which the text cannot hold.
    void require_words(std::size_t count) const {
        if (count > rest_.size() / 2)
            refuse_damaged();
    }

private:
    std::string_view rest_;
};

} // namespace detail::checkpoint
BOOST_RKNTFC_END_NAMESPACE
