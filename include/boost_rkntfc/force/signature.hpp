#pragma once

#include <boost_rkntfc/core/detection.hpp>

#include <boost/bind/arg.hpp>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <tuple>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The ways in which a user's callable may want to be called: f(q, a), f(q, a, t) or f(q, v, a, t).
/// The same three serve a Jacobian. The rest of this file finds out which one a callable means,
/// though it may accept several.
enum class call_form { none, autonomous, timed, with_velocity };

template <class Callable>
using function_of_t = decltype(std::function{std::declval<Callable&>()});

/// The highest of Boost's placeholders anywhere in a type. A `boost::bind` claims to take any
/// arguments, and fails only in its body, so this is the one way to learn how many it needs.
template <class T>
inline constexpr int highest_placeholder = 0;
template <int N>
inline constexpr int highest_placeholder<boost::arg<N>> = N;
template <template <class...> class Template, class... Arguments>
inline constexpr int
    highest_placeholder<Template<Arguments...>> = std::max({0, highest_placeholder<Arguments>...});

template <class Callable>
using result_type_t = typename Callable::result_type;

template <class Callable>
constexpr int boost_bind_arity() {
    if constexpr (is_valid<result_type_t, Callable>)
        return highest_placeholder<std::remove_const_t<Callable>>;
    else
        return 0;
}

/// `In` is the reference as which the inputs come, `Out` is the output, and `MoreOuts` what the
/// form with a velocity adds to it.
template <class Callable, class In, class Time, class Out, class... MoreOuts>
struct call_forms {
    using autonomous = std::is_invocable<Callable&, In, Out&>;
    using timed = std::is_invocable<Callable&, In, Out&, const Time&>;
    using with_velocity = std::is_invocable<Callable&, In, In, Out&, MoreOuts&..., const Time&>;

    /// A callable with one signature gets every argument it can take, defaulted or not. Any other
    /// gets the fewest, since `std::bind` swallows extra ones. But in a class that also has the
    /// form with a velocity, the one with three arguments is odeint's first-order (x, dxdt, t).
    static constexpr call_form best() {
        if constexpr (constexpr int arity = boost_bind_arity<Callable>(); arity > 0)
            return arity <= 2   ? call_form::autonomous
                   : arity == 3 ? call_form::timed
                                : call_form::with_velocity;
        else if constexpr (is_valid<function_of_t, Callable>)
            return with_velocity::value ? call_form::with_velocity
                   : timed::value       ? call_form::timed
                   : autonomous::value  ? call_form::autonomous
                                        : call_form::none;
        else if constexpr (autonomous::value)
            return call_form::autonomous;
        else if constexpr (std::conjunction_v<
                               std::is_bind_expression<std::remove_const_t<Callable>>, timed>)
            return call_form::timed;
        else if constexpr (with_velocity::value)
            return call_form::with_velocity;
        else
            return timed::value ? call_form::timed : call_form::none;
    }
};

/// The form in which a stepper for this kind of equation calls it. A first-order system has only
/// one.
template <bool FirstOrder, class Callable, class In, class Time, class Out, class... MoreOuts>
constexpr call_form form_of() {
    using forms = call_forms<Callable, In, Time, Out, MoreOuts...>;
    if constexpr (FirstOrder)
        return forms::timed::value ? call_form::timed : call_form::none;
    else
        return forms::best();
}

template <std::size_t Index, class Result, class... Parameters>
type_tag<std::tuple_element_t<Index, std::tuple<Parameters...>>>
parameter_of(const std::function<Result(Parameters...)>&);

template <class Result, class... Parameters>
type_tag<std::tuple_element_t<sizeof...(Parameters), std::tuple<void*, Parameters...>>>
last_parameter_of(const std::function<Result(Parameters...)>&);

template <class Callable>
auto last_parameter() {
    if constexpr (is_valid<function_of_t, Callable>)
        return decltype(last_parameter_of(std::declval<function_of_t<Callable>>())){};
    else
        return type_tag<void>{};
}

/// The type is void unless the callable has just one signature.
template <class Callable>
using last_parameter_t = plain_t<typename decltype(last_parameter<Callable>())::type>;

/// False if `Callable` takes its output by value or as const, which would read as all zeros.
template <class Callable, class Out, call_form Form>
constexpr bool writes_output() {
    if constexpr (Form != call_form::none && is_valid<function_of_t, Callable>) {
        constexpr std::size_t index = Form == call_form::with_velocity ? 2 : 1;
        using output =
            typename decltype(parameter_of<index>(std::declval<function_of_t<Callable>>()))::type;
        return !std::is_same_v<output, Out> && !std::is_same_v<output, const Out&>;
    } else {
        return true;
    }
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
