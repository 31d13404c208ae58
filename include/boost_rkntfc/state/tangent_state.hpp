#pragma once

#include <boost_rkntfc/state/state.hpp>

#include <Eigen/Core>

#include <cstddef>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// A state, and any number of tangent vectors at it.
template <class State>
struct tangent_state {
    State state;
    /// A column for each vector. The rows are the positions, then the velocities or momenta, then
    /// any parameters of the force, whose rows stay as they are.
    Eigen::Matrix<detail::scalar_of<decltype(detail::momentum(std::declval<State&>()))>,
                  Eigen::Dynamic, Eigen::Dynamic>
        tangents;
};

template <class State, class Tangents>
tangent_state(State, Tangents) -> tangent_state<State>;

namespace detail {

template <class State>
inline constexpr bool has_tangents = false;
template <class State>
inline constexpr bool has_tangents<tangent_state<State>> = true;

/// The state without any tangents.
template <class State>
auto& motion_of(State& x) {
    if constexpr (has_tangents<plain_t<State>>)
        return x.state;
    else
        return x;
}

template <class Matrix>
bool same_tangents(const Matrix& a, const Matrix& b) {
    return a.rows() == b.rows() && a.cols() == b.cols() && a == b;
}

/// Both halves of a state together.
template <class State>
Eigen::Index rows_of(const State& x) {
    return static_cast<Eigen::Index>(size_of(position(x)) + size_of(momentum(x)));
}

/// An engine holds all tangents as one state: their positions one after another, and likewise their
/// second halves. This calls `visit(entry, number)` on each of those and its place in the matrix.
template <class Matrix, class Joined, class Visit>
void for_each_entry(Matrix& tangents, Joined& joined, Visit visit) {
    const auto count = static_cast<std::size_t>(tangents.cols());
    const std::size_t size = count > 0 ? momentum(joined).size() / count : 0;
    for (std::size_t column = 0; column < count; ++column) {
        Eigen::Index row = 0;
        const auto pass = [&](auto& half) {
            for (std::size_t i = 0; i < size; ++i)
                visit(tangents(row++, static_cast<Eigen::Index>(column)), half[column * size + i]);
        };
        if constexpr (has_halves<Joined>)
            pass(position(joined));
        pass(momentum(joined));
    }
}

/// Sets the state's rows of `tangents` to what `evaluate(joined)` finds in their `step`.
template <class Segment, class Matrix, class Evaluate>
void read_tangents(const Segment& step, Matrix& tangents, Evaluate evaluate) {
    using half = typename Segment::coor_type;
    std::conditional_t<Segment::has_positions, std::pair<half, half>, half> joined;
    fit(position(joined), step.size());
    fit(momentum(joined), step.size());
    evaluate(joined);
    for_each_entry(tangents, joined, [](auto& entry, const auto& number) { entry = number; });
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
