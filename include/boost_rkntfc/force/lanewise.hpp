#pragma once

#include <boost_rkntfc/force/annotated.hpp>
#include <boost_rkntfc/simd/pack.hpp>
#include <boost_rkntfc/state/shape.hpp>

#include <array>
#include <cstddef>
#include <functional>
#include <tuple>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An object of any type for each lane. It is what a vectorised force gets in the place of an
/// ensemble's parameters, if those are not numbers.
template <class Object, class Pack>
struct lane_objects {
    using value_type = Pack;

    std::array<const Object*, Pack::lanes> objects{};
    /// Each lane's place among those, as a number, which can be copied between lanes as any other.
    Pack places = 0;
};

/// The pack or dual number that X is or holds, or else void.
template <class X>
auto stand_in_of() {
    if constexpr (stands_for_scalar<X>)
        return type_tag<X>{};
    else if constexpr (is_valid<custom_scalar_t, X>)
        return stand_in_of<custom_scalar_t<X>>();
    else if constexpr (!is_valid<value_type_t, X>)
        return type_tag<void>{};
    else if constexpr (std::is_same_v<plain_t<value_type_t<X>>, X>)
        return type_tag<void>{};
    else
        return stand_in_of<plain_t<value_type_t<X>>>();
}

template <class X>
using stand_in_t = typename decltype(stand_in_of<X>())::type;

/// An Eigen expression as its matrix, and anything else as itself.
template <class X>
decltype(auto) evaluated(const X& x) {
    if constexpr (is_valid<eigen_shape_t, X>)
        return typename X::PlainObject(x);
    else
        return x;
}

/// A function from a lane to what an argument is there. Its result lasts until its next call.
template <class X>
BOOST_RKNTFC_INLINE auto lane_reader(const X& x) {
    if constexpr (simd::is_pack<X> || !simd::is_pack<stand_in_t<X>>) {
        return [&x](std::size_t lane) -> decltype(auto) { return simd::lane_of(x, lane); };
    } else {
        const auto& whole = evaluated(x);
        using packed = plain_t<decltype(whole)>;
        using T = typename stand_in_t<X>::scalar_type;
        buffer<stand_in_t<X>, extent_of<packed>> packs;
        fit(packs, size_of(whole));
        gather(whole, packs);
        packed_t<packed, T> one{};
        conform(one, whole);
        set_zero(one);
        return [ packs = std::move(packs),
                 one = std::move(one) ](std::size_t lane) mutable -> const auto& {
            enumerate(one, [&](std::size_t i, T& number) { number = packs[i][lane]; });
            return one;
        };
    }
}

template <class Object, class Pack>
BOOST_RKNTFC_INLINE auto lane_reader(const lane_objects<Object, Pack>& x) {
    return [&x](std::size_t lane) -> const Object& {
        return *x.objects[static_cast<std::size_t>(static_cast<int>(x.places[lane]))];
    };
}

/// `part(result)` is a number, or a container, pair or tuple of such. This makes its like in the
/// `model`, with `make(of_number)` in the place of each number. `of_number(result)` picks that
/// number from any result of the same form.
template <class Number, class Model, class Part, class Make>
BOOST_RKNTFC_INLINE auto rebuilt(const Model& model, Part part, Make make);

template <class Number, class Model, class Part, class Make, std::size_t... N>
BOOST_RKNTFC_INLINE auto rebuilt_tuple(const Model& model, Part part, Make make,
                                       std::index_sequence<N...> /*places*/) {
    const auto element = [&](auto place) {
        return [=](const auto& result) -> const auto& {
            return std::get<decltype(place)::value>(part(result));
        };
    };
    return std::tuple<decltype(rebuilt<Number>(
        model, element(std::integral_constant<std::size_t, N>{}), make))...>{
        rebuilt<Number>(model, element(std::integral_constant<std::size_t, N>{}), make)...};
}

template <class Number, class Model, class Part, class Make>
BOOST_RKNTFC_INLINE auto rebuilt(const Model& model, Part part, Make make) {
    using type = plain_t<decltype(part(model))>;
    if constexpr (is_valid<element_t, type>) {
        packed_t<type, Number> made{};
        conform(made, part(model));
        for (decltype(made.size()) i = 0; i < made.size(); ++i)
            made[i] = rebuilt<Number>(
                model, [=](const auto& result) -> const auto& { return part(result)[i]; }, make);
        return made;
    } else if constexpr (is_valid<tuple_size_t, type>) {
        auto made = rebuilt_tuple<Number>(model, part, make,
                                          std::make_index_sequence<std::tuple_size_v<type>>{});
        if constexpr (is_pair<type>)
            return std::pair{std::get<0>(made), std::get<1>(made)};
        else
            return made;
    } else {
        return make(part);
    }
}

inline constexpr auto whole_result = [](const auto& result) -> const auto& {
    return result;
};

template <class Pack, class Function, std::size_t... Lane, class... Readers>
BOOST_RKNTFC_INLINE auto
call_in_each_lane(Function& function, std::index_sequence<Lane...> /*lanes*/, Readers... readers) {
    const auto call = [&](std::size_t lane) {
        return evaluated(std::invoke(function, readers(lane)...));
    };
    const std::array<decltype(call(0)), Pack::lanes> results{call(Lane)...};
    return rebuilt<Pack>(results[0], whole_result, [&](auto of_number) {
        return Pack::generate([&](std::size_t lane) {
            return static_cast<typename Pack::scalar_type>(of_number(results[lane]));
        });
    });
}

} // namespace detail

/// Calls a function of scalars on each lane of its arguments. Each of those is a pack, a container
/// of packs, a member's parameters, or anything else, which is the same in all lanes. The function
/// may be a pointer to a member. It returns a number, or an array, pair or tuple of them, and the
/// result has a pack in the place of each. Without any pack, this is just the function's call.
template <class Function, class... Arguments>
auto lanewise(Function&& function, const Arguments&... arguments) {
    using namespace detail;
    if constexpr (((stands_for_scalar<stand_in_t<Arguments>> &&
                    !simd::is_pack<stand_in_t<Arguments>>) ||
                   ...)) {
        return lanewise_on_duals(std::tuple<type_tag<stand_in_t<Arguments>>...>{}, function,
                                 std::index_sequence_for<Arguments...>{}, arguments...);
    } else if constexpr ((simd::is_pack<stand_in_t<Arguments>> || ...)) {
        using pack = simd::first_pack<stand_in_t<Arguments>...>;
        return call_in_each_lane<pack>(function, std::make_index_sequence<pack::lanes>{},
                                       lane_reader(arguments)...);
    } else {
        return std::invoke(function, arguments...);
    }
}

BOOST_RKNTFC_END_NAMESPACE
