#pragma once

#include <boost_rkntfc/core/buffer.hpp>
#include <boost_rkntfc/simd/pack_eigen.hpp>
#include <boost_rkntfc/state/opaque_point.hpp>

#include <Eigen/Core>

#include <complex>
#include <cstddef>
#include <iterator>
#include <limits>
#include <tuple>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// Specialise this to admit any copyable, default-constructible container. It needs `using
/// scalar_type = ...;` and a static `for_each(coor, visit)` that calls `visit` on a reference to
/// each scalar, always in the same order, for a const and a mutable `coor`.
template <class Coor>
struct coordinate_traits {};

/// Every container, seen as a sequence of scalars.
namespace detail {

enum class container_kind { custom, scalar, complex, eigen, matrix, range, point };

template <class Iterator>
using category_t = typename std::iterator_traits<Iterator>::iterator_category;

/// Odeint takes a pair of iterators for a range.
template <class C>
inline constexpr bool is_iterator_pair = false;
template <class Iterator>
inline constexpr bool is_iterator_pair<std::pair<Iterator, Iterator>> =
    is_valid<category_t, Iterator>;

template <class C>
auto begin_of(C& range) -> decltype(std::begin(range)) {
    return std::begin(range);
}
template <class C>
auto end_of(C& range) -> decltype(std::end(range)) {
    return std::end(range);
}
template <class Iterator, class = category_t<Iterator>>
Iterator begin_of(const std::pair<Iterator, Iterator>& range) {
    return range.first;
}
template <class Iterator, class = category_t<Iterator>>
Iterator end_of(const std::pair<Iterator, Iterator>& range) {
    return range.second;
}

template <class C>
std::size_t length_of(const C& range) {
    return static_cast<std::size_t>(std::distance(begin_of(range), end_of(range)));
}

template <class C>
using custom_scalar_t = typename coordinate_traits<C>::scalar_type;
template <class C>
using element_t = plain_t<decltype(*begin_of(std::declval<C&>()))>;
template <class C>
using tuple_size_t = decltype(std::tuple_size<C>::value);
template <class C>
using static_size_t = decltype(C::static_size);
template <class C>
using eigen_shape_t = decltype(C::SizeAtCompileTime);
template <class C>
using ublas_shape_t = decltype(std::declval<C&>().size2());

template <class C>
inline constexpr bool is_complex = false;
template <class T>
inline constexpr bool is_complex<std::complex<T>> = true;

template <class C>
constexpr container_kind kind_of() {
    if constexpr (is_valid<custom_scalar_t, C>)
        return container_kind::custom;
    else if constexpr (is_complex<C>)
        return container_kind::complex;
    else if constexpr (is_valid<eigen_shape_t, C>)
        return container_kind::eigen;
    else if constexpr (is_valid<element_t, C>)
        return container_kind::range;
    else if constexpr (is_valid<ublas_shape_t, C>)
        return container_kind::matrix;
    else if constexpr (std::numeric_limits<C>::is_specialized)
        return container_kind::scalar;
    else
        return container_kind::point;
}

template <class C, container_kind = kind_of<C>()>
struct layout;

template <class C>
using scalar_of = typename layout<plain_t<C>>::scalar_type;

/// The number of scalars, if the type fixes it.
template <class C>
inline constexpr std::size_t extent_of = layout<plain_t<C>>::extent;

template <class C, class Visit>
BOOST_RKNTFC_INLINE void for_each_scalar(C& coor, Visit&& visit) {
    layout<plain_t<C>>::for_each(coor, visit);
}

template <class C>
struct layout<C, container_kind::custom> : coordinate_traits<C> {
    static constexpr std::size_t extent = dynamic_extent;
};

template <class C>
struct layout<C, container_kind::scalar> {
    static_assert(!std::numeric_limits<C>::is_integer,
                  "boost_rkntfc: coordinates must be floating-point numbers");
    using scalar_type = C;
    static constexpr std::size_t extent = 1;

    template <class Self, class Visit>
    BOOST_RKNTFC_INLINE static void for_each(Self& scalar, Visit& visit) {
        visit(scalar);
    }
};

/// The real part, then the imaginary one.
template <class C>
struct layout<C, container_kind::complex> {
    using scalar_type = typename C::value_type;
    static constexpr std::size_t extent = 2;

    template <class Self, class Visit>
    BOOST_RKNTFC_INLINE static void for_each(Self& number, Visit& visit) {
        std::array<scalar_type, extent> parts{number.real(), number.imag()};
        for (scalar_type& part : parts)
            visit(part);
        if constexpr (!std::is_const_v<Self>)
            number = {parts[0], parts[1]};
    }
};

template <class C>
struct layout<C, container_kind::eigen> {
    using scalar_type = scalar_of<typename C::Scalar>;
    static constexpr std::size_t extent =
        C::SizeAtCompileTime == Eigen::Dynamic
            ? dynamic_extent
            : static_cast<std::size_t>(C::SizeAtCompileTime) * extent_of<typename C::Scalar>;

    template <class Self, class Visit>
    BOOST_RKNTFC_INLINE static void for_each(Self& matrix, Visit& visit) {
        for (Eigen::Index column = 0; column < matrix.cols(); ++column)
            for (Eigen::Index row = 0; row < matrix.rows(); ++row) {
                auto&& entry = matrix(row, column);
                for_each_scalar(entry, visit);
            }
    }
};

/// A uBLAS matrix, row by row.
template <class C>
struct layout<C, container_kind::matrix> {
    using scalar_type = scalar_of<typename C::value_type>;
    static constexpr std::size_t extent = dynamic_extent;

    template <class Self, class Visit>
    BOOST_RKNTFC_INLINE static void for_each(Self& matrix, Visit& visit) {
        for (std::size_t row = 0; row < matrix.size1(); ++row)
            for (std::size_t column = 0; column < matrix.size2(); ++column)
                for_each_scalar(matrix(row, column), visit);
    }
};

template <class C>
constexpr std::size_t range_extent() {
    constexpr std::size_t inner = extent_of<element_t<C>>;
    if constexpr (inner != dynamic_extent && is_valid<tuple_size_t, C> && !is_iterator_pair<C>)
        return inner * std::tuple_size<C>::value;
    else if constexpr (inner != dynamic_extent && is_valid<static_size_t, C>)
        return inner * C::static_size;
    else
        return dynamic_extent;
}

template <class C>
struct layout<C, container_kind::range> {
    using scalar_type = scalar_of<element_t<C>>;
    static constexpr std::size_t extent = range_extent<C>();

    template <class Self, class Visit>
    BOOST_RKNTFC_INLINE static void for_each(Self& range, Visit& visit) {
        for (auto at = begin_of(range), end = end_of(range); at != end; ++at) {
            auto&& element = *at;
            for_each_scalar(element, visit);
        }
    }
};

template <class C>
struct layout<C, container_kind::point> : opaque_point<C> {};

template <class C>
BOOST_RKNTFC_INLINE std::size_t size_of(const C& coor) {
    if constexpr (extent_of<C> != dynamic_extent) {
        return extent_of<C>;
    } else if constexpr (kind_of<C>() == container_kind::eigen) {
        return static_cast<std::size_t>(coor.size()) * extent_of<typename C::Scalar>;
    } else {
        if constexpr (kind_of<C>() == container_kind::range)
            if constexpr (extent_of<element_t<C>> != dynamic_extent)
                return length_of(coor) * extent_of<element_t<C>>;
        std::size_t count = 0;
        for_each_scalar(coor, [&](const auto& /*scalar*/) { ++count; });
        return count;
    }
}

/// Calls `visit(index, scalar)` on each scalar.
template <class C, class Visit>
BOOST_RKNTFC_INLINE void enumerate(C& coor, Visit visit) {
    std::size_t index = 0;
    for_each_scalar(coor, [&](auto& scalar) { visit(index++, scalar); });
}

template <class C, class Flat>
BOOST_RKNTFC_INLINE void gather(const C& coor, Flat& flat) {
    enumerate(coor, [&](std::size_t i, const auto& scalar) { flat[i] = scalar; });
}

template <class Flat, class C>
BOOST_RKNTFC_INLINE void scatter(const Flat& flat, C& coor) {
    enumerate(coor, [&](std::size_t i, auto& scalar) { scalar = flat[i]; });
}

template <class C>
BOOST_RKNTFC_INLINE void set_zero(C& coor) {
    for_each_scalar(coor, [](auto& scalar) { scalar = 0; });
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
