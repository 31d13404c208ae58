#pragma once

#include <array>
#include <cstddef>
#include <type_traits>
#include <vector>

namespace boost_rkntfc::detail {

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
void fit(std::vector<Element>& storage, std::size_t size) {
    storage.resize(size);
}

/// Moves `from` into `to` the cheapest way, and leaves `from` with its capacity.
template <class Element, std::size_t Extent>
void hand_over(std::array<Element, Extent>& from, std::array<Element, Extent>& to) {
    to = from;
}

template <class Element>
void hand_over(std::vector<Element>& from, std::vector<Element>& to) {
    to.resize(from.size());
    to.swap(from);
}

} // namespace boost_rkntfc::detail
