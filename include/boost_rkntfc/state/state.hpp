#pragma once

#include <boost_rkntfc/state/shape.hpp>

#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// A second-order state is a pair of containers, or of references to them. A first-order state is
/// one container, which the library sees as velocities without positions.
namespace detail {

enum class equation { second_order, first_order };

template <class State>
using halves_t = decltype(std::declval<State&>().first, std::declval<State&>().second);

template <class State>
inline constexpr bool has_halves = is_valid<halves_t, State> && !is_iterator_pair<plain_t<State>>;

template <class State>
using if_state = std::enable_if_t<has_halves<State>, int>;

template <class State>
using if_not_state = std::enable_if_t<!has_halves<State>, int>;

/// Stops the build with one sentence if the state is not of the engine's kind.
template <class Engine, class State>
constexpr bool require_state() {
    static_assert(has_halves<State> || Engine::is_first_order,
                  "boost_rkntfc: rkn_tfc takes a pair of positions and velocities; for one flat "
                  "state and system(x, dxdt, t), use first_order_tfc");
    static_assert(!(has_halves<State> && Engine::is_first_order),
                  "boost_rkntfc: first_order_tfc takes one flat state; for a pair of positions and "
                  "velocities, use rkn_auto");
    return has_halves<State> != Engine::is_first_order;
}

template <class State>
auto& position([[maybe_unused]] State& state) {
    if constexpr (has_halves<State>) {
        return unwrapped(state.first);
    } else {
        static std::array<scalar_of<decltype(unwrapped(state))>, 0> none;
        return none;
    }
}

/// The velocity; for a pair of functions the momentum; for a first-order system the whole state.
template <class State>
auto& momentum(State& state) {
    if constexpr (has_halves<State>)
        return unwrapped(state.second);
    else
        return unwrapped(state);
}

/// The container that those given to the system are to resemble.
template <class State>
auto& model_of(State& state) {
    if constexpr (has_halves<State>)
        return position(state);
    else
        return momentum(state);
}

template <class State, class Model>
bool fits_state(const State& state, const Model& model) {
    const std::size_t size = size_of(model_of(model));
    return size_of(model_of(state)) == size && size_of(momentum(state)) == size;
}

template <class State, class Model>
void require_size(const State& state, const Model& model, const char* role) {
    if (!fits_state(state, model))
        refuse(role, " has sizes ", size_of(model_of(state)), " and ", size_of(momentum(state)),
               " but both must be ", size_of(model_of(model)));
}

/// Gives each half of `to` the shape of that half of `from`.
template <class To, class From>
void conform_state(To& to, const From& from) {
    conform(position(to), position(from));
    conform(momentum(to), momentum(from));
}

/// Calls `visit(index, scalar)` on the scalars of both halves.
template <class State, class Visit>
BOOST_RKNTFC_INLINE void enumerate_state(State& state, Visit visit) {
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
    if constexpr (has_halves<From>)
        copy(position(from), position(to));
    copy(momentum(from), momentum(to));
}

/// Not every container takes another's shape by assignment.
template <class To, class From>
To& assign_state(To& to, const From& from) {
    conform_state(to, from);
    copy_state(from, to);
    return to;
}

/// The same for a stepper's own state, which may be of a fixed size that the user's is not.
template <class To, class From>
void adopt_state(To& own, const From& given) {
    conform_state(own, given);
    if (size_of(position(own)) != size_of(position(given)) ||
        size_of(momentum(own)) != size_of(momentum(given)))
        refuse("the state's sizes are ", size_of(model_of(given)), " and ",
               size_of(momentum(given)), " but the stepper's Coor holds ", size_of(momentum(own)));
    copy_state(given, own);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
