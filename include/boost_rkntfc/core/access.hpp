#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The steppers are built from each other, and checkpoints read them all, but none of that should
/// be public. Each stepper befriends this one class, which passes such calls on to its private
/// members.
struct access {
    template <class Stepper>
    static auto& engine(Stepper& stepper) {
        return stepper.engine();
    }

    /// Takes or tries one step in place. Its last arguments are called once the step, or a piece
    /// of it, is solved, and before the state changes, so that tangents can follow it.
    template <class Stepper, class... Arguments>
    static auto step_showing(Stepper& stepper, Arguments&&... arguments) {
        return stepper.step_showing(std::forward<Arguments>(arguments)...);
    }

    /// The same with nothing to follow the step. True if it was taken.
    template <class Stepper, class... Arguments>
    BOOST_RKNTFC_INLINE static bool take_step(Stepper& stepper, Arguments&... arguments) {
        return stepper.take_step(arguments...);
    }

    /// One step of a dense stepper, which does not pass the `goal`. Returns the time at its end.
    template <class Dense, class System, class Goal>
    static auto step_towards(Dense& stepper, System& system, const Goal& goal) {
        return stepper.step_towards(system, goal);
    }

    /// The goal of a dense stepper's step if its caller names none.
    template <class Dense>
    static auto own_goal(const Dense& stepper) {
        return stepper.own_goal();
    }

    template <class Dense, class Time>
    static bool is_now(const Dense& stepper, const Time& t) {
        return stepper.is_now(t);
    }

    /// Makes a reversible stepper what it was `before`, but for its statistics.
    template <class Reversible>
    static void rewind(Reversible& stepper, const Reversible& before) {
        const auto counts = stepper.stats();
        stepper = before;
        stepper.engine().stats() = counts;
    }

    template <class Stepper>
    struct engine_of {
        using type = typename Stepper::engine_type;
    };

    template <class Stepper>
    static auto& control(Stepper& stepper) {
        return stepper.control();
    }

    /// The stepper of the state, without any tangents.
    template <class Stepper>
    static auto& inner(Stepper& stepper) {
        return stepper.inner();
    }

    template <class Made, class... Arguments>
    static Made make(Arguments&&... arguments) {
        return Made::make(std::forward<Arguments>(arguments)...);
    }

    /// Shows `visitor` everything that `object` carries from one step to the next.
    template <class Object, class Visitor>
    static auto visit_memory(Object& object, Visitor& visitor)
        -> decltype(object.visit_memory(visitor)) {
        object.visit_memory(visitor);
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
