#pragma once

#include <boost_rkntfc/wrappers/parameters.hpp>

#include <array>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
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
/// entry in `parameters`. If the force is vectorised, p is a number or a container of numbers, and
/// may come as packs.
template <class System, class Parameters>
detail::annotated<detail::member_parameter_note<Parameters>, System>
with_member_parameters(System system, std::vector<Parameters> parameters) {
    return {{std::make_shared<const std::vector<Parameters>>(std::move(parameters))},
            std::move(system)};
}

BOOST_RKNTFC_END_NAMESPACE
