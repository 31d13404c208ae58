#pragma once

#include <boost_rkntfc/autodiff/dual_math.hpp>

#include <cstddef>
#include <tuple>
#include <utility>

/// Differentiating through `lanewise`, whose function sees only plain scalars.
BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail::autodiff {

template <class Function, class... Partials>
struct differentiable {
    Function function;
    std::tuple<Partials...> partials;

    template <class... Arguments>
    auto operator()(const Arguments&... arguments) const {
        return function(arguments...);
    }
};

template <class Function>
inline constexpr bool has_partials = false;

template <class Function, class... Partials>
inline constexpr bool has_partials<differentiable<Function, Partials...>> = true;

template <class X>
const auto& value_of(const X& x) {
    if constexpr (is_dual<X>)
        return x.value;
    else
        return x;
}

/// What the movement of `moved`, which is argument number `Index`, adds to the function's slope.
template <class Value, std::size_t Index, class Function, class Moved, class... Arguments>
Value slope_through([[maybe_unused]] const Function& function, [[maybe_unused]] const Moved& moved,
                    [[maybe_unused]] const Arguments&... arguments) {
    if constexpr (is_dual<Moved> && has_partials<Function>) {
        static_assert(std::tuple_size_v<decltype(function.partials)> == sizeof...(Arguments),
                      "boost_rkntfc: with_derivative needs one derivative for each argument");
        return chain(Value(lanewise(std::get<Index>(function.partials), value_of(arguments)...)),
                     moved);
    } else {
        // A table of the time alone needs no derivative, and only the slope can tell that.
        if constexpr (is_dual<Moved>)
            lanewise(
                [](const auto& slope) {
                    if (magnitude(slope) > 0)
                        refuse("lanewise needs a derivative to be differentiated; call "
                               "lanewise(with_derivative(function, derivative), x)");
                    return slope;
                },
                moved.slope);
        return Value(0);
    }
}

/// `lanewise` hands its call on to this when some argument is a dual.
template <class Function, std::size_t... Index, class... Arguments>
auto lanewise_on_duals(Function& function, std::index_sequence<Index...> /*indices*/,
                       const Arguments&... arguments) {
    using result = typename find_dual<Arguments...>::type;
    using value = decltype(result::value);
    return result(static_cast<value>(lanewise(function, value_of(arguments)...)),
                  (slope_through<value, Index>(function, arguments, arguments...) + ...));
}

} // namespace detail::autodiff

/// A function for `lanewise`, with its derivative by each of its arguments. These take the same
/// arguments as the function, and are called only when a force is differentiated.
template <class Function, class... Partials>
detail::autodiff::differentiable<Function, Partials...> with_derivative(Function function,
                                                                        Partials... partials) {
    return {std::move(function), {std::move(partials)...}};
}

BOOST_RKNTFC_END_NAMESPACE
