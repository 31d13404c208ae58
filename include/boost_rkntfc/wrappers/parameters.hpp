#pragma once

#include <boost_rkntfc/force/annotated.hpp>

#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A force whose first argument is bound to its parameters. They are kept apart from it so that a
/// derivative can put dual numbers in their place.
template <class Force, class Parameters>
struct parametrized {
    Force force;
    Parameters parameters;

    template <class... Arguments>
    auto operator()(Arguments&&... arguments)
        -> decltype(unwrapped(force)(std::as_const(unwrapped(parameters)),
                                     std::forward<Arguments>(arguments)...)) {
        return unwrapped(force)(std::as_const(unwrapped(parameters)),
                                std::forward<Arguments>(arguments)...);
    }

    template <class... Arguments>
    auto operator()(Arguments&&... arguments) const
        -> decltype(unwrapped(force)(std::as_const(unwrapped(parameters)),
                                     std::forward<Arguments>(arguments)...)) {
        return unwrapped(force)(std::as_const(unwrapped(parameters)),
                                std::forward<Arguments>(arguments)...);
    }
};

template <class Force>
inline constexpr bool is_parametrized = false;

template <class Force, class Parameters>
inline constexpr bool is_parametrized<parametrized<Force, Parameters>> = true;

template <class System>
inline constexpr bool has_parameters =
    is_parametrized<plain_t<decltype(force_of(std::declval<System&>()))>>;

} // namespace detail

/// The system whose force is called with `parameters` before its usual arguments, as in
/// `f(parameters, q, a)`. They are a scalar, a container, or a `std::ref` to one, and derivatives
/// of the flow are then taken by them too. In a pair they go to the momentum function.
template <class System, class Parameters>
auto with_parameters(System system, Parameters parameters) {
    if constexpr (detail::is_annotated<System>) {
        auto inner = with_parameters(std::move(system.system), std::move(parameters));
        return detail::annotated<decltype(system.note), decltype(inner)>{std::move(system.note),
                                                                         std::move(inner)};
    } else if constexpr (detail::is_pair<System>) {
        return std::pair{std::move(system.first),
                         with_parameters(std::move(system.second), std::move(parameters))};
    } else {
        return detail::parametrized<System, Parameters>{std::move(system), std::move(parameters)};
    }
}

BOOST_RKNTFC_END_NAMESPACE
