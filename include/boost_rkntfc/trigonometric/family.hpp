#pragma once

#include <boost_rkntfc/trigonometric/harmonic_response.hpp>
#include <boost_rkntfc/trigonometric/swing_check.hpp>

#include <cstddef>
#include <memory>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The step reaches all that a linear part changes through these names.
template <std::size_t K, std::size_t R>
struct family<trigonometric<K, R>> : family<fourier<K, R>> {
    static constexpr const char* name = "trigonometric";
    static constexpr bool takes_linear_part = true;

    template <class T>
    using modes = std::shared_ptr<const normal_modes<T>>;
    template <class Dynamics, class Segment>
    using placer = harmonic_placer<Dynamics, Segment>;
    template <class Segment>
    using change = harmonic_change<Segment>;
    template <class Dynamics>
    using response = harmonic_response<trigonometric<K, R>, Dynamics>;
    template <class Dynamics, class Segment>
    using swings = swing_check<Dynamics, Segment>;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
