#pragma once

#include <boost_rkntfc/core/scalar.hpp>

#include <type_traits>

namespace boost_rkntfc::detail {

/// Returns `try_step(t, dt)` for a step `control` whose times have the state's scalar, while the
/// caller's may have another type, as they do with a `float` state and times written as 0.1. The
/// caller's t then sums the steps, as it does for odeint's own steppers.
template <class Control, class Time, class Try>
BOOST_RKNTFC_INLINE bool in_callers_time([[maybe_unused]] Control& control, Time& t, Time& dt,
                                         Try try_step) {
    using T = typename Control::scalar;
    static_assert(!std::is_integral_v<Time>,
                  "boost_rkntfc: step control cannot keep whole numbers as times; write 1.0 for 1");
    if constexpr (std::is_same_v<Time, T>) {
        return try_step(t, dt);
    } else {
        const T wanted = control.drop_residue();
        const T asked = dt == static_cast<Time>(wanted) ? wanted : static_cast<T>(dt);
        T now = static_cast<T>(t);
        T next = asked;
        const bool is_accepted = try_step(now, next);
        if (is_accepted) {
            const T& h = control.engine().trial().h;
            t += magnitude(h) < magnitude(asked) ? static_cast<Time>(h) : dt;
        }
        dt = static_cast<Time>(control.drop_residue());
        return is_accepted;
    }
}

} // namespace boost_rkntfc::detail
