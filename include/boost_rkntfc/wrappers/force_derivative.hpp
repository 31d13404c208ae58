#pragma once

#include <boost_rkntfc/force/dynamics.hpp>
#include <boost_rkntfc/wrappers/parameters.hpp>
#include <boost_rkntfc/wrappers/with_derivative.hpp>

#include <array>
#include <cstddef>
#include <functional>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The container of a system's parameters, which is empty if it has none.
template <class T, class System>
const auto& parameters_of([[maybe_unused]] System& system) {
    if constexpr (has_parameters<System>) {
        return unwrapped(force_of(system).parameters);
    } else {
        static const std::array<T, 0> none{};
        return none;
    }
}

/// Up to K points, or directions from them, with a pack for each component. A half that the force
/// does not take is not read.
template <class Pack>
struct phase_view {
    const Pack* q;
    const Pack* v;
};

/// Differentiates a generic force along a direction, by calling it on dual numbers: once if it is
/// vectorised, and else once for each point.
template <class Dynamics>
class force_derivative {
    using T = typename Dynamics::scalar;
    using pack = typename Dynamics::pack;
    using system = typename Dynamics::system_type;
    using force = std::remove_reference_t<decltype(force_of(std::declval<system&>()))>;
    static constexpr bool on_packs = has_note<vectorization, system>;
    static constexpr bool is_first_order = !Dynamics::has_positions;
    using value = std::conditional_t<on_packs, pack, T>;
    using number = autodiff::dual<value>;
    using container = packed_t<typename Dynamics::coor_type, number>;

    using given_parameters = plain_t<decltype(parameters_of<T>(std::declval<system&>()))>;

    struct workspace {
        container q, v, a;
        packed_t<given_parameters, number> parameters;
        std::conditional_t<extent_of<given_parameters> == 0, std::array<T, 0>,
                           flat<given_parameters>>
            given;
    };

    /// The force, with dual numbers for any parameters.
    static decltype(auto) lifted(force& given, [[maybe_unused]] workspace& work) {
        if constexpr (is_parametrized<plain_t<force>>)
            return parametrized<decltype(std::ref(given.force)),
                                decltype(std::ref(work.parameters))>{given.force, work.parameters};
        else
            return (given);
    }

    using callable = std::remove_reference_t<decltype(lifted(std::declval<force&>(),
                                                             std::declval<workspace&>()))>;

    template <class Time>
    struct takes
        : std::bool_constant<form_of<is_first_order, callable, container&, Time, container>() ==
                             Dynamics::form> {};

    /// A vectorised force gets one type for all its numbers. Any other may want a plain time.
    using time = std::conditional_t<
        std::conjunction_v<std::bool_constant<!on_packs>, takes<typename Dynamics::time>>,
        typename Dynamics::time, number>;

public:
    /// Whether the force is generic, as far as its signature tells.
    static constexpr bool is_possible = takes<time>::value;

    template <class Shape>
    force_derivative(Dynamics& dynamics, const Shape& shape)
        : dynamics_(dynamics), work_(dynamics.store()) {
        for (container* role : {&work_->q, &work_->v, &work_->a})
            conform(*role, shape);
        const auto& parameters = parameters_of<T>(dynamics.system());
        conform(work_->parameters, parameters);
        fit(work_->given, size_of(parameters));
        gather(parameters, work_->given);
        scatter(work_->given, work_->parameters);
    }

    /// Sets the first `count` lanes of `rates` to the slope of the force `at` some points, `along`
    /// a direction from each and `along_parameters`, which is null for none.
    BOOST_RKNTFC_INLINE void operator()(phase_view<pack> at, const pack& delays,
                                        phase_view<pack> along, const T* along_parameters,
                                        pack* rates, std::size_t count = Dynamics::points) {
        enumerate(work_->parameters, [&](std::size_t k, number& parameter) {
            parameter.slope = along_parameters != nullptr ? along_parameters[k] : T(0);
        });
        const std::size_t calls = on_packs ? 1 : count;
        dynamics_.stats().force_evaluations += calls;
        for (std::size_t lane = 0; lane < calls; ++lane) {
            if constexpr (Dynamics::has_positions)
                load(at.q, along.q, lane, work_->q);
            if constexpr (Dynamics::uses_velocity)
                load(at.v, along.v, lane, work_->v);
            call(time_in(delays, lane));
            enumerate(work_->a, [&](std::size_t i, const number& result) {
                if constexpr (on_packs)
                    rates[i] = result.slope;
                else // As everywhere, the spare lanes repeat the last point.
                    for (std::size_t j = lane; j < (lane + 1 < calls ? lane + 1 : pack::lanes); ++j)
                        rates[i].set(j, result.slope);
            });
        }
    }

    /// The force at one point, for these values of the parameters.
    BOOST_NOINLINE void value_at(const point_view<T>& at, const T* parameters, T* f) {
        scatter(parameters, work_->parameters);
        if constexpr (Dynamics::has_positions)
            scatter(at.q, work_->q);
        if constexpr (Dynamics::uses_velocity)
            scatter(at.v, work_->v);
        ++dynamics_.stats().force_evaluations;
        call(time_in(pack(at.delay), 0));
        enumerate(work_->a, [&](std::size_t i, const number& result) {
            f[i] = simd::lane_of(result.value, 0);
        });
        scatter(work_->given, work_->parameters);
    }

private:
    /// One copy of the force on dual numbers serves all callers.
    BOOST_NOINLINE void call(const time& t) {
        set_zero(work_->a);
        auto&& given = lifted(force_of(dynamics_.system()), *work_);
        force_call<callable, container, time, is_first_order>::make(given, work_->q, work_->v,
                                                                    work_->a, t);
    }

    BOOST_RKNTFC_INLINE time time_in(const pack& delays, [[maybe_unused]] std::size_t lane) const {
        if constexpr (on_packs)
            return {dynamics_.times(delays), 0};
        else if constexpr (std::is_same_v<time, number>)
            return static_cast<T>(dynamics_.time_after(delays[lane]));
        else
            return dynamics_.time_after(delays[lane]);
    }

    BOOST_RKNTFC_INLINE static void load(const pack* values, const pack* slopes,
                                         [[maybe_unused]] std::size_t lane, container& to) {
        enumerate(to, [&](std::size_t i, number& x) {
            if constexpr (on_packs)
                x = {values[i], slopes[i]};
            else
                x = {values[i][lane], slopes[i][lane]};
        });
    }

    Dynamics& dynamics_;
    lease<workspace> work_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
