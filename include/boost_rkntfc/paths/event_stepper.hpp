#pragma once

#include <boost_rkntfc/paths/piecewise_stepper.hpp>
#include <boost_rkntfc/paths/tangent_path.hpp>
#include <boost_rkntfc/stepper/controlled.hpp>

#include <functional>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// Events and `solve` run on dense output, with tangents if the stepper or the state has them. This
/// gets such a stepper from the one that is given.
namespace detail {

template <class Stepper>
decltype(auto) with_dense_output(Stepper& stepper) {
    if constexpr (is_dense<Stepper>)
        return (stepper);
    else
        return piecewise_stepper<Stepper>(stepper);
}

template <class Stepper>
dense_output<Stepper> with_dense_output(controlled<Stepper>& stepper) {
    return access::make<dense_output<Stepper>>(stepper);
}

template <class Stepper>
decltype(auto) with_dense_output(variational<Stepper>& stepper) {
    if constexpr (is_dense<referent_t<Stepper>>)
        return (stepper);
    else
        return variational(with_dense_output(access::inner(stepper)));
}

template <class Stepper>
struct event_traits {
    using dense = Stepper;
    static constexpr bool has_tangents = false;
    template <class System>
    using path = dense_path<Stepper, System>;
};

template <class Stepper>
struct event_traits<variational<Stepper>> {
    using dense = referent_t<Stepper>;
    static constexpr bool has_tangents = true;
    template <class System>
    using path = tangent_path<dense_tangents<Stepper>, System>;
};

template <class State, class Stepper>
decltype(auto) event_stepper(Stepper& given) {
    static_assert(is_ours<Stepper>, "boost_rkntfc: events and solve need a stepper of this "
                                    "library, such as rkn_auto or first_order_tfc");
    if constexpr (!is_ours<Stepper>)
        return;
    else if constexpr (!has_tangents<plain_t<State>> || event_traits<Stepper>::has_tangents)
        return with_dense_output(given);
    else if constexpr (is_dense<Stepper>)
        return variational(std::ref(given));
    else
        return variational(with_dense_output(given));
}

template <class Given, class State>
using event_stepper_t = plain_t<decltype(event_stepper<State>(std::declval<referent_t<Given>&>()))>;

template <class Stepper>
using dense_of = typename event_traits<Stepper>::dense;

template <class Stepper, class Dense = dense_of<Stepper>>
using event_of =
    std::conditional_t<has_halves<typename Dense::state_type>, event<typename Dense::coor_type>,
                       first_order_event<typename Dense::coor_type>>;

template <class Stepper, class Coor = typename dense_of<Stepper>::coor_type,
          class State = typename dense_of<Stepper>::state_type>
using log_of = event_log<Coor, State,
                         std::conditional_t<event_traits<Stepper>::has_tangents,
                                            tangent_hit<Coor, State>, event_hit<Coor, State>>>;

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
