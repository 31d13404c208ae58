#pragma once

#include <boost_rkntfc/state/coordinates.hpp>

#include <boost/numeric/odeint/util/resize.hpp>
#include <boost/numeric/odeint/util/same_size.hpp>

#include <algorithm>
#include <cstddef>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// Making containers like the user's: of the same shape, or with packs for scalars.
namespace detail {

template <class C>
using resize_t = decltype(std::declval<C&>().resize(std::size_t{}));

template <class To, class From>
void conform(To& to, const From& from);

template <class To, class From>
void conform_elements(To& to, const From& from) {
    if constexpr (extent_of<element_t<To>> == dynamic_extent &&
                  std::is_reference_v<decltype(*begin_of(to))>) {
        auto model = begin_of(from);
        for (auto& element : to)
            conform(element, *model++);
    }
}

/// A count does not fix the shape of a matrix or a grid. So a range is resized as odeint's traits
/// say, or else is copied; only one of another type than the model falls back on `resize(count)`.
template <class To, class From>
void conform_range(To& to, const From& from) {
    namespace odeint = boost::numeric::odeint;
    if constexpr (!std::is_same_v<To, From>) {
        if constexpr (is_valid<resize_t, To>)
            if (length_of(to) != length_of(from))
                to.resize(length_of(from));
        if (length_of(to) == length_of(from))
            conform_elements(to, from);
    } else if constexpr (odeint::is_resizeable<To>::value) {
        if (!odeint::same_size(to, from))
            odeint::resize(to, from);
        conform_elements(to, from);
    } else {
        to = from;
    }
}

/// Gives `to` the shape of `from`, and allocates only if that is a change.
template <class To, class From>
void conform(To& to, const From& from) {
    if constexpr (extent_of<To> == dynamic_extent) {
        constexpr container_kind kind = kind_of<To>();
        if constexpr (kind == container_kind::eigen && kind_of<From>() == kind)
            to.resize(from.rows(), from.cols());
        else if constexpr (kind == container_kind::eigen)
            to.resize(static_cast<Eigen::Index>(size_of(from) / extent_of<typename To::Scalar>));
        else if constexpr (kind == container_kind::range)
            conform_range(to, from);
        else
            to = from;
    }
}

template <class C>
using data_t = decltype(std::declval<C&>().data());

/// Whether `data()` points to all scalars, in the order of `for_each_scalar`.
template <class C>
constexpr bool is_contiguous() {
    if constexpr (kind_of<C>() == container_kind::eigen)
        return (C::IsVectorAtCompileTime || !C::IsRowMajor) && !is_complex<typename C::Scalar>;
    else if constexpr (kind_of<C>() == container_kind::range && is_valid<data_t, C>)
        return std::is_same_v<data_t<C>, scalar_of<C>*>;
    else
        return false;
}

template <class C, class Pack>
struct rebind_container {
    static_assert(never<C>, "boost_rkntfc: vectorized and automatic derivatives need a container "
                            "that is a template on its scalar");
};

/// The container of the same kind as C whose scalars are packs.
template <class C, class Pack>
using packed_t = typename std::conditional_t<kind_of<C>() == container_kind::scalar, type_tag<Pack>,
                                             rebind_container<C, Pack>>::type;

template <template <class...> class Container, class Element, class... Defaults, class Pack>
struct rebind_container<Container<Element, Defaults...>, Pack> {
    using type = Container<packed_t<Element, Pack>>;
};

template <template <class, std::size_t> class Container, class Element, std::size_t N, class Pack>
struct rebind_container<Container<Element, N>, Pack> {
    using type = Container<packed_t<Element, Pack>, N>;
};

template <template <class, int, int, int, int, int> class Dense, class T, int Rows, int Columns,
          int Order, int MaxRows, int MaxColumns, class Pack>
struct rebind_container<Dense<T, Rows, Columns, Order, MaxRows, MaxColumns>, Pack> {
    static_assert(
        (MaxRows != Eigen::Dynamic && MaxColumns != Eigen::Dynamic) ||
            alignof(Pack) <=
                std::max<std::size_t>(EIGEN_MAX_ALIGN_BYTES, alignof(std::max_align_t)),
        "boost_rkntfc: vectorized needs Eigen's alignment; do not lower EIGEN_MAX_ALIGN_BYTES");
    static_assert(!is_complex<T>,
                  "boost_rkntfc: vectorized needs real coordinates in an Eigen container");
    using type = Dense<Pack, Rows, Columns, Order & Eigen::RowMajor, MaxRows, MaxColumns>;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
