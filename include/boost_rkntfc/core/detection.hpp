#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <boost/core/ref.hpp>

#include <functional>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class, template <class...> class Expression, class... Arguments>
struct detector : std::false_type {};

template <template <class...> class Expression, class... Arguments>
struct detector<std::void_t<Expression<Arguments...>>, Expression, Arguments...> : std::true_type {
};

/// Whether `Expression<Arguments...>` names a type.
template <template <class...> class Expression, class... Arguments>
inline constexpr bool is_valid = detector<void, Expression, Arguments...>::value;

template <class T>
using plain_t = std::remove_cv_t<std::remove_reference_t<T>>;

/// For a static_assert that fires only when its template is instantiated.
template <class...>
inline constexpr bool never = false;

/// True of the types that a generic force gets in place of its scalars: packs and dual numbers.
template <class T>
inline constexpr bool stands_for_scalar = false;

template <class T>
struct type_tag {
    using type = T;
};

template <class T>
inline constexpr bool is_reference_wrapper = boost::is_reference_wrapper<T>::value;
template <class T>
inline constexpr bool is_reference_wrapper<std::reference_wrapper<T>> = true;

/// What a `std::ref` or `boost::ref` refers to; anything else is itself.
template <class T>
auto& unwrapped(T& object) {
    if constexpr (is_reference_wrapper<plain_t<T>>)
        return unwrapped(object.get());
    else
        return object;
}

template <class T>
using referent_t = plain_t<decltype(unwrapped(std::declval<T&>()))>;

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
