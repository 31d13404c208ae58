#pragma once

#include <boost_rkntfc/core/detection.hpp>

#include <cstddef>
#include <functional>
#include <tuple>
#include <type_traits>

namespace boost_rkntfc::detail {

/// f(q, a), f(q, a, t) or f(q, v, a, t); the same three forms serve a Jacobian.
enum class call_form { none, autonomous, timed, with_velocity };

template <class Callable>
using function_of_t = decltype(std::function{std::declval<Callable&>()});

/// `Out` is the output, and `MoreOuts` what the form with a velocity adds to it.
template <class Callable, class In, class Time, class Out, class... MoreOuts>
struct call_forms {
    using autonomous = std::is_invocable<Callable&, const In&, Out&>;
    using timed = std::is_invocable<Callable&, const In&, Out&, const Time&>;
    using with_velocity =
        std::is_invocable<Callable&, const In&, const In&, Out&, MoreOuts&..., const Time&>;

    /// A callable with one signature gets every argument it can take, defaulted or not. Any other
    /// gets the fewest, since `std::bind` swallows extra ones.
    static constexpr call_form best() {
        if constexpr (is_valid<function_of_t, Callable>)
            return with_velocity::value ? call_form::with_velocity
                   : timed::value       ? call_form::timed
                   : autonomous::value  ? call_form::autonomous
                                        : call_form::none;
        else if constexpr (autonomous::value)
            return call_form::autonomous;
        else if constexpr (timed::value)
            return call_form::timed;
        else
            return with_velocity::value ? call_form::with_velocity : call_form::none;
    }
};

template <std::size_t Index, class Result, class... Parameters>
type_tag<std::tuple_element_t<Index, std::tuple<Parameters...>>>
parameter_of(const std::function<Result(Parameters...)>&);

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

} // namespace boost_rkntfc::detail
