#pragma once

#include <utility>

namespace boost_rkntfc::detail {

/// The door through which the library's steppers, and checkpoints, reach each other's insides.
struct access {
    template <class Stepper>
    static auto& engine(Stepper& stepper) {
        return stepper.engine_;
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
