#pragma once

#include <boost_rkntfc/approximation/helped_iteration.hpp>

#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Wrappers that are put around both forces apply to the cheap one too, and those inside do not.
template <class Cheap, class Inner>
struct approximation_note {
    using topic = approximation_topic;
    template <class Dynamics, class Segment>
    using iteration = helped_iteration<Dynamics, Segment>;
    static constexpr bool is_outside_vectorized = has_note<vectorization, Inner>;
    static constexpr bool is_outside_parameters = has_parameters<Inner>;

    Cheap cheap;
};

} // namespace detail

/// An expensive system, and a `cheap` force that is near its own. Fixed point then iterates mostly
/// on the cheap one. The result is the system's, to the same tolerance, whatever `cheap` is. That
/// has one of the forms of a force, and may leave out the velocity or the time.
template <class System, class Cheap>
detail::annotated<detail::approximation_note<Cheap, System>, System>
with_approximation(System system, Cheap cheap) {
    return {{std::move(cheap)}, std::move(system)};
}

BOOST_RKNTFC_END_NAMESPACE
