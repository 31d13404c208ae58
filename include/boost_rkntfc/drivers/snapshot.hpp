#pragma once

#include <boost_rkntfc/state/tangent_state.hpp>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The numbers of a caller's state, and of any tangents. It tells whether an observer has changed
/// them, which it may do through a reference of its own.
template <class State>
class snapshot {
    using motion = plain_t<decltype(motion_of(std::declval<State&>()))>;
    using half = decltype(momentum(std::declval<motion&>()));
    using T = scalar_of<half>;
    static constexpr bool is_fixed =
        !has_tangents<plain_t<State>> && extent_of<half> != dynamic_extent &&
        extent_of<half> == extent_of<decltype(model_of(std::declval<motion&>()))>;

public:
    BOOST_RKNTFC_INLINE void take(const State& x) {
        fit(numbers_, count_of(x));
        for_each_number(x, [&](std::size_t i, const T& number) { numbers_[i] = number; });
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE bool matches(const State& x) const {
        if (count_of(x) != numbers_.size())
            return false;
        std::size_t changes = 0;
        for_each_number(
            x, [&](std::size_t i, const T& number) { changes += number != numbers_[i] ? 1U : 0U; });
        return changes == 0;
    }

    /// The state must have the shape that it had.
    void restore(State& x) const {
        for_each_number(x, [&](std::size_t i, T& number) { number = numbers_[i]; });
    }

private:
    template <class Given>
    BOOST_RKNTFC_INLINE static std::size_t count_of(const Given& x) {
        if constexpr (has_tangents<Given>)
            return count_of(x.state) + size_of(x.tangents);
        else
            return static_cast<std::size_t>(rows_of(x));
    }

    template <class Given, class Visit>
    BOOST_RKNTFC_INLINE static void for_each_number(Given& x, Visit visit) {
        enumerate_state(motion_of(x), visit);
        if constexpr (has_tangents<plain_t<Given>>)
            enumerate(x.tangents, [&, first = count_of(x.state)](std::size_t i, auto& number) {
                visit(first + i, number);
            });
    }

    buffer<T, is_fixed ? (has_halves<motion> ? 2 : 1) * extent_of<half> : dynamic_extent>
        numbers_{};
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
