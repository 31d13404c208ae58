#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/system/annotated.hpp>
#include <boost_rkntfc/system/coordinates.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>
#include <vector>

/// A state is a pair of containers, or of references to them.
namespace boost_rkntfc::detail {

template <class State>
using halves_t = decltype(std::declval<State&>().first, std::declval<State&>().second);

template <class State>
using if_state = std::enable_if_t<is_valid<halves_t, State>, int>;

template <class State>
using if_not_state = std::enable_if_t<!is_valid<halves_t, State>, int>;

template <class State>
auto& position(State& state) {
    return unwrapped(state.first);
}

/// The velocity, or for a pair of functions the momentum.
template <class State>
auto& momentum(State& state) {
    return unwrapped(state.second);
}

template <class State, class Model>
void require_size(const State& state, const Model& model, const char* role) {
    const std::size_t size = size_of(position(model));
    if (size_of(position(state)) != size || size_of(momentum(state)) != size)
        refuse(role, " has sizes ", size_of(position(state)), " and ", size_of(momentum(state)),
               " but both must be ", size);
}

/// Calls `visit(index, scalar)` on the scalars of both halves.
template <class State, class Visit>
void enumerate_state(State& state, Visit visit) {
    std::size_t index = 0;
    const auto count = [&](auto& scalar) { visit(index++, scalar); };
    for_each_scalar(position(state), count);
    for_each_scalar(momentum(state), count);
}

/// Of two states of one size.
template <class State>
bool same_state(const State& a, const State& b) {
    std::vector<scalar_of<decltype(momentum(a))>> numbers;
    enumerate_state(a, [&](std::size_t /*i*/, const auto& scalar) { numbers.push_back(scalar); });
    bool same = true;
    enumerate_state(
        b, [&](std::size_t i, const auto& scalar) { same = same && scalar == numbers[i]; });
    return same;
}

/// Between states of one size, whose containers may differ in type.
template <class From, class To>
void copy_state(const From& from, To& to) {
    const auto copy = [](const auto& source, auto& target) {
        if constexpr (std::is_same_v<plain_t<decltype(source)>, plain_t<decltype(target)>>) {
            target = source;
        } else {
            std::vector<scalar_of<decltype(source)>> values(size_of(source));
            gather(source, values);
            scatter(values, target);
        }
    };
    copy(position(from), position(to));
    copy(momentum(from), momentum(to));
}

} // namespace boost_rkntfc::detail
