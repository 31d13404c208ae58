#pragma once

#include <boost_rkntfc/core/detection.hpp>
#include <boost_rkntfc/simd/register.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <limits>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail::simd {

/// Whether U mixes with packs of T.
template <class U, class T>
using if_number = std::enable_if_t<std::is_arithmetic_v<U> || std::is_same_v<U, T>, int>;

/// A step does the same arithmetic at each of its stages, so the stages go side by side in SIMD
/// registers. A pack holds one component's values at all stages, a stage to a lane. Arithmetic is
/// lane by lane and returns plain values, so a generic force can take packs for its numbers.
template <class T, std::size_t Lanes>
class pack {
public:
    using scalar_type = T;
    static constexpr std::size_t lanes = Lanes;
    static constexpr std::size_t width = register_width<T>(Lanes);
    static constexpr std::size_t register_count = Lanes / width;
    using register_type = register_t<T, width>;
    static_assert(Lanes % width == 0, "a pack is a whole number of registers");

    pack() = default;
    pack(const pack&) = default;
    ~pack() = default;

    /// GCC would copy a block of memory in pieces narrower than a register, and the next load would
    /// have to wait for them all to reach the cache.
    // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): a register allows it.
    BOOST_RKNTFC_INLINE pack& operator=(const pack& other) {
        BOOST_RKNTFC_UNROLL
        for (std::size_t r = 0; r < register_count; ++r)
            registers_[r] = other.registers_[r];
        return *this;
    }

    /// Implicit, so that scalars mix with packs.
    template <class U, if_number<U, T> = 0>
    BOOST_RKNTFC_INLINE pack(const U& value) {
        BOOST_RKNTFC_UNROLL
        for (std::size_t r = 0; r < register_count; ++r) {
            if constexpr (width == 1)
                registers_[r] = static_cast<T>(value);
            else // Subtracting zero broadcasts, and keeps the sign of a zero.
                registers_[r] = static_cast<T>(value) - register_type{};
        }
    }

    /// Only to name the remedy for `double r = pack` and `std::sqrt(pack)`.
    operator std::conditional_t<std::is_floating_point_v<T>, T, type_tag<T>>() const {
        static_assert(never<T>,
                      "boost_rkntfc: a vectorized force gets packs, not numbers; declare variables "
                      "auto, call sqrt and the like without std::, or use lanewise(function, x)");
        return {};
    }

    BOOST_RKNTFC_INLINE T operator[](std::size_t lane) const {
        if constexpr (width == 1)
            return registers_[lane];
        else
            return registers_[lane / width][lane % width];
    }

    BOOST_RKNTFC_INLINE void set(std::size_t lane, const T& value) {
        if constexpr (width == 1)
            registers_[lane] = value;
        else
            registers_[lane / width][lane % width] = value;
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE const register_type& register_at(std::size_t r) const {
        return registers_[r];
    }

    template <class Register>
    BOOST_RKNTFC_INLINE static pack from_registers(Register make) {
        pack result;
        BOOST_RKNTFC_UNROLL
        for (std::size_t r = 0; r < register_count; ++r)
            result.registers_[r] = make(r);
        return result;
    }

    /// These two move consecutive numbers of a built-in type, which need not be aligned.
    BOOST_RKNTFC_INLINE static pack load(const T* from) {
        pack result;
        BOOST_RKNTFC_UNROLL
        for (std::size_t r = 0; r < register_count; ++r)
            std::memcpy(&result.registers_[r], from + r * width, sizeof(register_type));
        return result;
    }

    BOOST_RKNTFC_INLINE void store(T* to) const {
        BOOST_RKNTFC_UNROLL
        for (std::size_t r = 0; r < register_count; ++r)
            std::memcpy(to + r * width, &registers_[r], sizeof(register_type));
    }

    /// The pack whose registers are `operation` of the operands' registers.
    template <class Operation, class... Packs>
    BOOST_RKNTFC_INLINE static pack map(Operation operation, const Packs&... operands) {
        pack result;
        BOOST_RKNTFC_UNROLL
        for (std::size_t r = 0; r < register_count; ++r)
            result.registers_[r] = operation(operands.registers_[r]...);
        return result;
    }

    /// The pack whose lane j is `value(j)`, built without a trip through memory.
    template <class Value>
    BOOST_RKNTFC_INLINE static pack generate(Value value) {
        pack result;
        BOOST_RKNTFC_UNROLL
        for (std::size_t r = 0; r < register_count; ++r)
            result.registers_[r] =
                make_register(value, r * width, std::make_index_sequence<width>{});
        return result;
    }

    /// Combines the registers into one: the cheap part of a reduction.
    template <class Operation>
    [[nodiscard]] BOOST_RKNTFC_INLINE pack<T, width> fold(Operation operation) const {
        pack<T, width> result;
        result.registers_[0] = registers_[0];
        BOOST_RKNTFC_UNROLL
        for (std::size_t r = 1; r < register_count; ++r)
            result.registers_[0] = operation(result.registers_[0], registers_[r]);
        return result;
    }

    /// Combines all lanes, by halves.
    template <class Operation>
    [[nodiscard]] BOOST_RKNTFC_INLINE T reduce(Operation operation) const {
        const pack<T, width> folded = fold(operation);
        if constexpr (width == 1) {
            return folded[0];
        } else if constexpr (width == 2) {
            return operation(folded[0], folded[1]);
        } else {
            using half = pack<T, width / 2>;
            std::array<typename half::register_type, 2> halves;
            std::memcpy(&halves, &folded.registers_, sizeof halves);
            return half::from_registers(
                       [&](std::size_t) { return operation(halves[0], halves[1]); })
                .reduce(operation);
        }
    }

// The forms with a number must match exactly, or the conversion above would make them ambiguous.
#define BOOST_RKNTFC_ARITHMETIC(symbol, operation)                                                 \
    BOOST_RKNTFC_INLINE friend pack operator symbol(const pack& a, const pack& b) {                \
        return map((operation), a, b);                                                             \
    }                                                                                              \
    template <class U, if_number<U, T> = 0>                                                        \
    BOOST_RKNTFC_INLINE friend pack operator symbol(const pack& a, const U& b) {                   \
        return map((operation), a, pack(b));                                                       \
    }                                                                                              \
    template <class U, if_number<U, T> = 0>                                                        \
    BOOST_RKNTFC_INLINE friend pack operator symbol(const U& a, const pack& b) {                   \
        return map((operation), pack(a), b);                                                       \
    }

    BOOST_RKNTFC_ARITHMETIC(+, add{})
    BOOST_RKNTFC_ARITHMETIC(-, subtract{})
    BOOST_RKNTFC_ARITHMETIC(*, std::multiplies<>{})
    BOOST_RKNTFC_ARITHMETIC(/, std::divides<>{})
#undef BOOST_RKNTFC_ARITHMETIC

    BOOST_RKNTFC_INLINE friend pack operator-(const pack& a) {
        return map(std::negate<>{}, a);
    }
    BOOST_RKNTFC_INLINE friend pack operator+(const pack& a) {
        return a;
    }
    BOOST_RKNTFC_INLINE pack& operator+=(const pack& other) {
        return *this = *this + other;
    }
    BOOST_RKNTFC_INLINE pack& operator-=(const pack& other) {
        return *this = *this - other;
    }
    BOOST_RKNTFC_INLINE pack& operator*=(const pack& other) {
        return *this = *this * other;
    }
    BOOST_RKNTFC_INLINE pack& operator/=(const pack& other) {
        return *this = *this / other;
    }

private:
    template <class, std::size_t>
    friend class pack;

    template <class Value, std::size_t... Lane>
    BOOST_RKNTFC_INLINE static register_type make_register(Value& value, std::size_t first,
                                                           std::index_sequence<Lane...> /*lanes*/) {
        return register_type{value(first + Lane)...};
    }

    std::array<register_type, register_count> registers_;
};

template <class C>
inline constexpr bool is_pack = false;
template <class T, std::size_t N>
inline constexpr bool is_pack<pack<T, N>> = true;

template <class... Types>
struct find_pack {};
template <class First, class... Others>
struct find_pack<First, Others...>
    : std::conditional_t<is_pack<First>, type_tag<First>, find_pack<Others...>> {};

template <class... Types>
using first_pack = typename find_pack<Types...>::type;

/// The pack among these types, if there is one and the others are numbers or such packs.
template <class... Types>
using common_pack = std::enable_if_t<(std::is_convertible_v<Types, first_pack<Types...>> && ...),
                                     first_pack<Types...>>;

/// A number is the same in every lane.
template <class X>
BOOST_RKNTFC_INLINE decltype(auto) lane_of(const X& x, [[maybe_unused]] std::size_t lane) {
    if constexpr (is_pack<X>)
        return x[lane];
    else
        return x;
}

/// Calls a function of scalars on each lane of its arguments, of which any or all may be scalars.
template <class Function, class... Arguments>
auto in_each_lane(Function function, const Arguments&... arguments) {
    if constexpr ((is_pack<Arguments> || ...)) {
        using result = first_pack<Arguments...>;
        return result::generate([&](std::size_t lane) {
            return static_cast<typename result::scalar_type>(function(lane_of(arguments, lane)...));
        });
    } else {
        return function(arguments...);
    }
}

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE pack<T, N> max(const pack<T, N>& a, const pack<T, N>& b) {
    return pack<T, N>::map(larger{}, a, b);
}

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE pack<T, N> min(const pack<T, N>& a, const pack<T, N>& b) {
    return pack<T, N>::map(smaller{}, a, b);
}

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE pack<T, N> abs(const pack<T, N>& x) {
    return pack<T, N>::map([](const auto& r) { return register_abs<T, pack<T, N>::width>(r); }, x);
}

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE pack<T, N> sqrt(const pack<T, N>& x) {
    return pack<T, N>::map([](const auto& r) { return register_sqrt<T, pack<T, N>::width>(r); }, x);
}

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE T lane_sum(const pack<T, N>& x) {
    return x.reduce(std::plus<>{});
}

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE T lane_max(const pack<T, N>& x) {
    return x.reduce(larger{});
}

/// Sooner known than `lane_max(x) > limit`.
template <class T, std::size_t N>
BOOST_RKNTFC_INLINE bool any_above(const pack<T, N>& x, const T& limit) {
    using folded = pack<T, pack<T, N>::width>;
    return register_any_above<T, folded::width>(x.fold(larger{}).register_at(0),
                                                folded(limit).register_at(0));
}

template <class T, std::size_t N>
BOOST_RKNTFC_INLINE bool all_finite(const pack<T, N>& x) {
    return !register_any_nan<T, pack<T, N>::width>(
        (x * pack<T, N>(0)).fold(std::plus<>{}).register_at(0));
}

/// The sum of columns[j] * x[j]: a matrix times a vector, by broadcast multiply-adds.
/// `Count`, if given, is the number of columns to use.
template <std::size_t Count = SIZE_MAX, class Pack, std::size_t Size, class Vector>
BOOST_RKNTFC_INLINE Pack mix(const std::array<Pack, Size>& columns, const Vector& x) {
    constexpr std::size_t count = std::min(Count, Size);
    // A pack of one register has no other way to hide the latency of its additions.
    constexpr std::size_t chains = std::min<std::size_t>(count, Pack::register_count == 1 ? 4 : 2);
    std::array<Pack, chains> sums;
    BOOST_RKNTFC_UNROLL
    for (std::size_t j = 0; j < chains; ++j)
        sums[j] = columns[j] * Pack(x[j]);
    BOOST_RKNTFC_UNROLL
    for (std::size_t j = chains; j < count; ++j)
        sums[j % chains] += columns[j] * Pack(x[j]);
    BOOST_RKNTFC_UNROLL
    for (std::size_t j = chains - 1; j > 0; --j)
        sums[j > 1 ? j - 2 : 0] += sums[j];
    return sums[0];
}

/// The first lanes of x, and zeros if `To` has more.
template <class To, class From>
BOOST_RKNTFC_INLINE To resized(const From& x) {
    using T = typename To::scalar_type;
    if constexpr (std::is_same_v<To, From>) {
        return x;
    } else if constexpr (To::width == From::width) {
        return To::from_registers([&](std::size_t r) BOOST_RKNTFC_INLINE_LAMBDA {
            return r < From::register_count ? x.register_at(r) : typename To::register_type{};
        });
    } else {
        return To::generate([&](std::size_t lane) BOOST_RKNTFC_INLINE_LAMBDA {
            return lane < From::lanes ? x[lane] : T(0);
        });
    }
}

/// The pack that holds K stages. Its spare lanes repeat the last stage.
template <class T, std::size_t K>
using stage_pack = pack<T, padded_lanes<T>(K)>;

} // namespace detail::simd
BOOST_RKNTFC_END_NAMESPACE

template <class T, std::size_t N>
inline constexpr bool
    boost_rkntfc::detail::stands_for_scalar<boost_rkntfc::detail::simd::pack<T, N>> = true;

/// Without this, a generic force that asks for its scalar's epsilon would silently get zero.
template <class T, std::size_t N>
struct std::numeric_limits<boost_rkntfc::detail::simd::pack<T, N>> : std::numeric_limits<T> {};
