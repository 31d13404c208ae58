#pragma once

#include <boost_rkntfc/variational/dense_tangents.hpp>
#include <boost_rkntfc/variational/stepped_tangents.hpp>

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

BOOST_RKNTFC_END_NAMESPACE
