#pragma once

#include <boost_rkntfc/force/dynamics.hpp>
#include <boost_rkntfc/wrappers/parameters.hpp>

#include <cstddef>
#include <functional>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The cheap force of a system. It takes the parameters of an outer `with_parameters`, if it can.
template <class Argument, class Time, class System>
decltype(auto) cheap_of(System& system) {
    using note = note_t<approximation_topic, System>;
    auto& cheap = bare(find_note<approximation_topic>(system)->cheap);
    if constexpr (has_parameters<System> && !note::is_outside_parameters) {
        auto& parameters = force_of(system).parameters;
        using bound = parametrized<decltype(std::ref(cheap)), decltype(std::ref(parameters))>;
        if constexpr (form_of<false, bound, const Argument&, Time, Argument>() != call_form::none)
            return bound{cheap, parameters};
        else
            return (cheap);
    } else {
        return (cheap);
    }
}

/// Whether the cheap force takes packs: by its own `vectorized`, or by one around both forces.
template <class System, class Note = note_t<approximation_topic, System>>
inline constexpr bool is_cheap_vectorized = has_note<vectorization, decltype(Note::cheap)> ||
                                            (has_note<vectorization, System> &&
                                             !Note::is_outside_vectorized);

/// The accelerations under a system's cheap force, as `Dynamics` gives those under its real one.
template <class Dynamics>
class cheap_force {
    using T = typename Dynamics::scalar;
    using coor = typename Dynamics::coor_type;
    using pack = typename Dynamics::pack;
    using packs = typename Dynamics::packs;
    using system = typename Dynamics::system_type;

public:
    static constexpr bool is_vectorized = is_cheap_vectorized<system>;

private:
    using time = std::conditional_t<is_vectorized, T, typename Dynamics::time>;

    static decltype(auto) bind(Dynamics& dynamics) {
        if constexpr (is_vectorized)
            return cheap_of<packed_t<coor, pack>, pack>(dynamics.system());
        else
            return cheap_of<coor, time>(dynamics.system());
    }

    using bound = decltype(bind(std::declval<Dynamics&>()));
    /// A first-order state goes in the place of the positions, so that the time may be left out.
    using evaluator = stage_force<coor, Dynamics::points, std::remove_reference_t<bound>,
                                  is_vectorized, false, false, Dynamics::points, time>;
    static_assert(Dynamics::has_positions || !evaluator::uses_velocity,
                  "boost_rkntfc: a first-order system's approximation is cheap(x, dxdt) or "
                  "cheap(x, dxdt, t)");

public:
    static constexpr bool uses_velocity = evaluator::uses_velocity;

    explicit cheap_force(Dynamics& dynamics)
        : dynamics_(dynamics), bound_(bind(dynamics)),
          evaluator_(bound_, dynamics.store(), dynamics.shape()) {}

    /// At the first `count` lanes.
    void operator()(const packs& q, const packs& v, const pack& delays, packs& a,
                    std::size_t count) {
        dynamics_.stats().approximation_evaluations += evaluator::calls(count);
        const auto times = simd::pack<time, pack::lanes>::generate([&](std::size_t lane) {
            return static_cast<time>(dynamics_.time_after(delays[lane]));
        });
        evaluator_(Dynamics::has_positions ? q : v, v, times, a, count, in_order);
        if constexpr (Dynamics::has_linear_part && !Dynamics::leaves_linear_part)
            dynamics_.linear_part().subtract(q.data(), a.data());
        dynamics_.divide_by_mass(a, count);
    }

    /// At one point. Only for a force that is not vectorised.
    BOOST_RKNTFC_INLINE void operator()(const point_view<T>& at, T* a) {
        ++dynamics_.stats().approximation_evaluations;
        evaluator_({Dynamics::has_positions ? at.q : at.v, at.v, at.delay},
                   dynamics_.time_after(at.delay), a, in_order);
        if constexpr (Dynamics::has_linear_part && !Dynamics::leaves_linear_part)
            dynamics_.linear_part().subtract(at.q, a);
        dynamics_.divide_by_mass(a);
    }

private:
    static constexpr auto in_order = [](std::size_t count, const auto& call) {
        for (std::size_t j = 0; j < count; ++j)
            call(j);
    };

    Dynamics& dynamics_;
    bound bound_;
    evaluator evaluator_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
