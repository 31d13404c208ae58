#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <array>
#include <cstddef>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The extent of a container whose size is known only at run time.
inline constexpr std::size_t dynamic_extent = static_cast<std::size_t>(-1);

/// Drivers copy steppers on the stack, so only small arrays live inside them.
template <class Element>
constexpr bool fits_in_place(std::size_t extent) {
    return extent != dynamic_extent && extent > 0 && extent * sizeof(Element) <= 8192;
}

/// Working storage for `Extent` elements.
template <class Element, std::size_t Extent>
using buffer = std::conditional_t<fits_in_place<Element>(Extent),
                                  std::array<Element, fits_in_place<Element>(Extent) ? Extent : 1>,
                                  std::vector<Element>>;

template <class Element, std::size_t Extent>
void fit(std::array<Element, Extent>& /*storage*/, std::size_t /*size*/) {}

template <class Element>
BOOST_NOINLINE void refit(std::vector<Element>& storage, std::size_t size) {
    storage.resize(size);
}

template <class Element>
BOOST_RKNTFC_INLINE void fit(std::vector<Element>& storage, std::size_t size) {
    if (BOOST_UNLIKELY(storage.size() != size))
        refit(storage, size);
}

/// Moves `from` into `to` the cheapest way, and leaves the values of `from` unspecified.
template <class Element, std::size_t Extent>
void hand_over(std::array<Element, Extent>& from, std::array<Element, Extent>& to) {
    to = from;
}

template <class Element>
void hand_over(std::vector<Element>& from, std::vector<Element>& to) {
    to.swap(from);
    fit(from, to.size());
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
