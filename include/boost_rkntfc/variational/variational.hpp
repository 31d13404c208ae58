#pragma once

#include <boost_rkntfc/variational/dense_tangents.hpp>

#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class Stepper>
using tangents_for = std::conditional_t<is_dense<referent_t<Stepper>>, dense_tangents<Stepper>,
                                        stepped_tangents<Stepper>>;

} // namespace detail

/// Advances a `tangent_state`: the tangents by the derivative of each step of the state. Under step
/// control both meet the tolerance. It is a Stepper, a Controlled Stepper or a Dense Output Stepper
/// as `Stepper` is, which may also be a `std::ref` to one.
template <class Stepper>
class variational : public detail::tangents_for<Stepper> {
public:
    explicit variational(Stepper stepper = Stepper())
        : detail::tangents_for<Stepper>(std::move(stepper)) {}
};

template <class Stepper>
struct detail::course_for<variational<Stepper>> : detail::course_for<detail::referent_t<Stepper>> {
};

/// Advances x from `start` to `end`, and returns its derivative by its value at the start. Rows and
/// columns count the positions first. A system `with_parameters` adds a column for each of those.
/// The stepper has fixed steps of dt, or is controlled and starts with dt. After an exception x is
/// as it was at the start.
template <class Stepper, class System, class State,
          class T = typename variational<Stepper>::value_type>
Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> transition_matrix(
    Stepper stepper, System system, State&& x, detail::run_time<variational<Stepper>> start,
    detail::run_time<variational<Stepper>> end, detail::run_time<variational<Stepper>> dt) {
    using namespace detail;
    constexpr bool has_steps = !is_dense<referent_t<Stepper>>;
    static_assert(has_steps, "boost_rkntfc: transition_matrix takes a fixed-step or controlled "
                             "stepper; for dense output, use solve(variational(dense), ...)");
    require_way(start, end, dt);
    variational<Stepper> both(std::move(stepper));
    off_stack<typename variational<Stepper>::state_type> run;
    if constexpr (has_steps &&
                  require_state<typename access::engine_of<referent_t<Stepper>>::type, State>()) {
        conform_state(run->state, x);
        require_size(x, x, "the state");
        require_size(run->state, x, "the stepper's Coor");
        copy_state(x, run->state);
        run->tangents = unit_tangents<T>(system, x);
        drive::integrate_adaptive(both, system, *run, start, end, dt);
        copy_state(run->state, x);
    }
    return run->tangents.topRows(rows_of(x));
}
BOOST_RKNTFC_END_NAMESPACE
