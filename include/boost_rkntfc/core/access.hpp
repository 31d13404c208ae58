#pragma once

namespace boost_rkntfc::detail {

/// The door through which the library's steppers, and checkpoints, reach each other's insides.
struct access {
    template <class Stepper>
    static auto& engine(Stepper& stepper) {
        return stepper.engine_;
    }

    /// Shows `visitor` everything that `object` carries from one step to the next.
    template <class Object, class Visitor>
    static void visit_memory(Object& object, Visitor& visitor) {
        object.visit_memory(visitor);
    }
};

} // namespace boost_rkntfc::detail
