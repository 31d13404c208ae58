#pragma once

#include <boost_rkntfc/core/detection.hpp>

#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// Wrappers such as `vectorized` and `with_jacobian` do not change how a force is called. Each only
/// attaches a note to it: one fact, such as "this takes packs" or "here is its Jacobian". A system
/// is thus a force inside any nest of notes and references, in any order.
///
/// A note's topic is a type that says what kind of fact it is. Code that cares about one kind asks
/// `has_note<Topic, System>` at compile time and `find_note<Topic>(system)` at run time, and need
/// not know of any other wrapper.
namespace detail {

/// A system and one fact about it. Each Note names its `topic`.
template <class Note, class System>
struct annotated {
    Note note;
    System system;
};

template <class T>
inline constexpr bool is_annotated = false;
template <class Note, class System>
inline constexpr bool is_annotated<annotated<Note, System>> = true;

template <class T>
inline constexpr bool is_pair = false;
template <class First, class Second>
inline constexpr bool is_pair<std::pair<First, Second>> = true;

/// The callable, or the pair of them, at the heart of `system`.
template <class System>
auto& bare(System& system) {
    auto& object = unwrapped(system);
    if constexpr (is_annotated<plain_t<decltype(object)>>)
        return bare(object.system);
    else
        return object;
}

template <class System>
using bare_t = std::remove_reference_t<decltype(bare(std::declval<System&>()))>;

/// The callable that gives forces: a pair's momentum function, or else the system itself.
template <class System>
auto& force_of(System& system) {
    if constexpr (is_pair<plain_t<bare_t<System>>>)
        return bare(bare(system).second);
    else
        return bare(system);
}

/// The outermost note on `Topic`, or nullptr. In a pair, the momentum function's notes count.
template <class Topic, class System>
auto find_note([[maybe_unused]] System& system) {
    using object = plain_t<decltype(unwrapped(system))>;
    if constexpr (is_pair<object>)
        return find_note<Topic>(unwrapped(system).second);
    else if constexpr (!is_annotated<object>)
        return nullptr;
    else if constexpr (std::is_same_v<typename decltype(object::note)::topic, Topic>)
        return &unwrapped(system).note;
    else
        return find_note<Topic>(unwrapped(system).system);
}

template <class Topic, class System>
using note_t = plain_t<std::remove_pointer_t<decltype(find_note<Topic>(std::declval<System&>()))>>;

template <class Topic, class System>
inline constexpr bool has_note = !std::is_null_pointer_v<note_t<Topic, System>>;

/// The force takes packs.
struct vectorization {
    using topic = vectorization;
};

/// Notes with `jacobian`, a callable.
struct jacobian_topic;
/// Notes with the `entries` and the `modes` of a linear part.
struct linear_topic;
/// Notes with the `matrix` of a system's masses, which `divide` forces by it.
struct mass_topic;
/// Notes with the `times` at which the force is not smooth.
struct breakpoint_topic;
/// Notes that `fill` a Jacobian by differentiating the force automatically.
struct exact_jacobian_topic;
/// Notes with `pattern(size)`, which has every entry of the Jacobian that can be non-zero.
struct sparsity_topic;
/// Notes with a `cheap` force, and the `iteration` that uses it.
struct approximation_topic;

/// A mass matrix and its factors are doubles, which a wider scalar's digits would be lost in.
template <class T>
inline constexpr bool allows_mass = std::is_same_v<T, double> || std::is_same_v<T, float>;

/// Notes with `run(count, call)`, which makes the calls for the stages 0 ... count - 1.
struct scheduling_topic;
/// Notes with such a `run`, and `agree(values)`, which replaces each value by its maximum over all
/// processes.
struct reduction_topic;

/// Whether a system's Jacobian lacks its linear part, since that was wrapped around it.
template <class System>
constexpr bool jacobian_lacks_linear_part() {
    using object = plain_t<decltype(unwrapped(std::declval<System&>()))>;
    if constexpr (has_note<linear_topic, System>) {
        using outermost = typename decltype(object::note)::topic;
        return std::is_same_v<outermost, linear_topic> ||
               (!std::is_same_v<outermost, jacobian_topic> &&
                jacobian_lacks_linear_part<decltype(object::system)>());
    } else {
        return false;
    }
}

template <class Jacobian>
struct jacobian_note {
    using topic = jacobian_topic;
    Jacobian jacobian;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
