#pragma once

#include <boost_rkntfc/autodiff/dual_math.hpp>
#include <boost_rkntfc/force/lanewise.hpp>

#include <cstddef>
#include <functional>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

/// Differentiating through `lanewise`, whose function sees only plain scalars.
BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail::autodiff {

template <class Function, class... Partials>
struct differentiable {
    Function function;
    std::tuple<Partials...> partials;

    template <class... Arguments>
    auto operator()(const Arguments&... arguments) const {
        return std::invoke(function, arguments...);
    }
};

template <class Function>
inline constexpr bool has_partials = false;

template <class Function, class... Partials>
inline constexpr bool has_partials<differentiable<Function, Partials...>> = true;

/// An argument without its slopes.
template <class X>
decltype(auto) value_of(const X& x) {
    if constexpr (is_dual<X>) {
        return (x.value);
    } else if constexpr (is_dual<stand_in_t<X>>) {
        const auto& duals = evaluated(x);
        using Value = decltype(stand_in_t<X>::value);
        std::vector<Value> row;
        for_each_scalar(duals, [&](const auto& each) { row.push_back(each.value); });
        packed_t<plain_t<decltype(duals)>, Value> values{};
        conform(values, duals);
        scatter(row, values);
        return values;
    } else {
        return x;
    }
}

/// The function's derivatives by argument number `Index`, which is `moved`, if that has slopes.
template <std::size_t Index, class Function, class Moved, class... Arguments>
auto partials_by([[maybe_unused]] const Function& function, [[maybe_unused]] const Moved& moved,
                 [[maybe_unused]] const Arguments&... arguments) {
    if constexpr (is_dual<stand_in_t<Moved>> && has_partials<Function>) {
        static_assert(std::tuple_size_v<decltype(function.partials)> == sizeof...(Arguments),
                      "boost_rkntfc: with_derivative needs one derivative for each argument");
        return lanewise(std::get<Index>(function.partials), value_of(arguments)...);
    } else {
        // A table of the time alone needs no derivative, and only the slope can tell that.
        const auto require_still = [](const auto& slope) {
            if (magnitude(slope) > 0)
                refuse("lanewise needs a derivative to be differentiated; call "
                       "lanewise(with_derivative(function, derivative), x)");
            return slope;
        };
        if constexpr (is_dual<stand_in_t<Moved>>) {
            const auto& duals = evaluated(moved);
            for_each_scalar(
                duals, [&](const auto& each) { simd::in_each_lane(require_still, each.slope); });
        }
        return nullptr;
    }
}

/// What the movement of one argument adds to the slope of one number of the result.
template <class Value, class Partials, class OfNumber, class Moved>
Value slope_through([[maybe_unused]] const Partials& partials, [[maybe_unused]] OfNumber of_number,
                    [[maybe_unused]] const Moved& moved) {
    Value slope(0);
    if constexpr (is_dual<Moved> && !std::is_null_pointer_v<Partials>) {
        slope = chain(Value(of_number(partials)), moved);
    } else if constexpr (!std::is_null_pointer_v<Partials>) {
        const auto& duals = evaluated(moved);
        std::vector<Value> gradient(size_of(of_number(partials)));
        if (gradient.size() != size_of(duals))
            refuse("a derivative by an argument of ", size_of(duals), " numbers has ",
                   gradient.size());
        gather(of_number(partials), gradient);
        enumerate(duals,
                  [&](std::size_t i, const auto& each) { slope += chain(gradient[i], each); });
    }
    return slope;
}

/// `lanewise` hands its call on to this when some argument holds dual numbers.
template <class... StandIns, class Function, std::size_t... Index, class... Arguments>
auto lanewise_on_duals(std::tuple<type_tag<StandIns>...> /*kinds*/, Function& function,
                       std::index_sequence<Index...> /*indices*/, const Arguments&... arguments) {
    using number = typename find_dual<StandIns...>::type;
    using Value = decltype(number::value);
    const auto values = lanewise(function, value_of(arguments)...);
    const std::tuple<decltype(partials_by<Index>(function, arguments, arguments...))...> partials{
        partials_by<Index>(function, arguments, arguments...)...};
    return rebuilt<number>(values, whole_result, [&](auto of_number) {
        return number(
            static_cast<Value>(of_number(values)),
            (slope_through<Value>(std::get<Index>(partials), of_number, arguments) + ...));
    });
}

} // namespace detail::autodiff

/// A function for `lanewise`, with its derivative by each of its arguments. These take the same
/// arguments as the function, and are called only when a force is differentiated. Each returns what
/// the function does, with a gradient in the place of each number if its argument is a container.
template <class Function, class... Partials>
detail::autodiff::differentiable<Function, Partials...> with_derivative(Function function,
                                                                        Partials... partials) {
    return {std::move(function), {std::move(partials)...}};
}

BOOST_RKNTFC_END_NAMESPACE
