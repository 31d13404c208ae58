#pragma once

#include <boost_rkntfc/force/annotated.hpp>
#include <boost_rkntfc/state/coordinates.hpp>

#include <array>
#include <functional>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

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

namespace detail {

struct member_parameter_topic;

template <class Parameters>
struct member_parameter_note {
    using topic = member_parameter_topic;
    using parameters = Parameters;
    std::shared_ptr<const std::vector<Parameters>> of_each;
};

template <class System>
inline constexpr bool has_member_parameters = has_note<member_parameter_topic, System>;

/// Without any, a member's parameters are an empty array of T.
template <class System, class T>
using member_parameters_t =
    typename std::conditional_t<has_member_parameters<System>,
                                note_t<member_parameter_topic, System>,
                                member_parameter_note<std::array<T, 0>>>::parameters;

/// Whether parameters are real numbers or containers of them, which can be put into packs.
template <class Parameters>
constexpr bool are_numbers() {
    constexpr container_kind kind = kind_of<Parameters>();
    if constexpr (kind == container_kind::scalar)
        return !std::numeric_limits<Parameters>::is_integer;
    else if constexpr (kind == container_kind::range)
        return are_numbers<element_t<Parameters>>();
    else if constexpr (kind == container_kind::point)
        return is_valid<sum_t, Parameters> || is_valid<accumulation_t, Parameters>;
    else
        return true;
}

/// Whether all copies of a system call one and the same force.
template <class System>
constexpr bool is_shared() {
    if constexpr (is_annotated<System>)
        return is_shared<decltype(System::system)>();
    else if constexpr (is_parametrized<System>)
        return is_shared<decltype(System::force)>();
    else
        return is_reference_wrapper<System>;
}

/// A copy of the system, whose force reads any parameters from `own`.
template <class System, class Parameters>
auto bound_to(const System& system, [[maybe_unused]] Parameters& own) {
    if constexpr (has_member_parameters<System>)
        return with_parameters(unwrapped(system), std::ref(own));
    else
        return system;
}

} // namespace detail

/// For `integrate_ensemble`: the force is called as f(p, q, a), with a copy of the member's own
/// entry in `parameters`. A vectorised force may get numbers, and containers of them, as packs.
/// It reads parameters of any other type through `lanewise`.
template <class System, class Parameters>
detail::annotated<detail::member_parameter_note<Parameters>, System>
with_member_parameters(System system, std::vector<Parameters> parameters) {
    return {{std::make_shared<const std::vector<Parameters>>(std::move(parameters))},
            std::move(system)};
}
BOOST_RKNTFC_END_NAMESPACE
