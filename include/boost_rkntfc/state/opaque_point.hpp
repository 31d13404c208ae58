#pragma once

#include <boost_rkntfc/core/detection.hpp>
#include <boost_rkntfc/core/errors.hpp>

#include <array>
#include <cstddef>
#include <cstring>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class C>
using value_type_t = typename C::value_type;
template <class C>
using sum_t = decltype(std::declval<C&>() + std::declval<C&>());
template <class C>
using accumulation_t = decltype(std::declval<C&>() += std::declval<C&>());

template <class Point>
auto point_scalar() {
    if constexpr (is_valid<value_type_t, Point>)
        return type_tag<typename Point::value_type>{};
    else
        return type_tag<std::conditional_t<alignof(Point) == alignof(float), float, double>>{};
}

/// A user's small vector class, known only by its arithmetic. Its bytes are read as scalars, and
/// its own addition must confirm that reading.
template <class Point>
struct opaque_point {
    using scalar_type = typename decltype(point_scalar<Point>())::type;
    static constexpr std::size_t extent = sizeof(Point) / sizeof(scalar_type);
    using scalars = std::array<scalar_type, extent>;

    static_assert(std::is_standard_layout_v<Point> && std::is_trivially_destructible_v<Point> &&
                      sizeof(scalars) == sizeof(Point) &&
                      (is_valid<sum_t, Point> || is_valid<accumulation_t, Point>),
                  "boost_rkntfc: specialise coordinate_traits for this container");

    template <class Self, class Visit>
    static void for_each(Self& point, Visit& visit) {
        if constexpr (std::is_floating_point_v<scalar_type>) {
            static const bool confirmed = adds_like_scalars();
            if (!confirmed)
                refuse("this point class is not a plain row of scalars; specialise "
                       "coordinate_traits for it");
        }
        scalars values;
        std::memcpy(static_cast<void*>(&values), &point, sizeof values);
        for (scalar_type& value : values)
            visit(value);
        if constexpr (!std::is_const_v<Self>)
            std::memcpy(static_cast<void*>(&point), &values, sizeof values);
    }

private:
    BOOST_RKNTFC_COLD static bool adds_like_scalars() {
        scalars values{};
        scalars doubled{};
        for (std::size_t i = 0; i < extent; ++i) {
            values[i] = static_cast<scalar_type>(i + 1) / 7;
            doubled[i] = 2 * values[i];
        }
        Point term{};
        std::memcpy(static_cast<void*>(&term), &values, sizeof values);
        Point sum = term;
        if constexpr (is_valid<sum_t, Point>)
            sum = term + term;
        else
            sum += term;
        std::memcpy(&values, static_cast<const void*>(&sum), sizeof values);
        return values == doubled;
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
