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

    /// Takes or tries one step of x in place, and returns whether it did. Once the step is solved,
    /// and before x changes, it calls `show(tolerance, is_stiff)`; the tolerance is empty for a
    /// fixed step.
    template <class Stepper, class System, class State, class Time, class Show>
    static bool step_showing(Stepper& stepper, System& system, State& x, Time& t, Time& dt,
                             Show show) {
        return stepper.step_showing(system, x, t, dt, show);
    }

    template <class Stepper>
    struct engine_of {
        using type = typename Stepper::engine_type;
    };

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
