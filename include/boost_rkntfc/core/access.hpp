#pragma once

#include <utility>

namespace boost_rkntfc::detail {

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

    template <class Stepper>
    struct engine_of {
        using type = typename Stepper::engine_type;
    };

    template <class Stepper>
    static auto& control(Stepper& stepper) {
        return *stepper.control_;
    }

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

} // namespace boost_rkntfc::detail
