#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/simd/block.hpp>
#include <boost_rkntfc/system/shape.hpp>
#include <boost_rkntfc/system/signature.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <type_traits>

namespace boost_rkntfc::detail {

/// One pack for each component of a Coor.
template <class Coor, std::size_t K>
using stage_packs = buffer<simd::stage_pack<scalar_of<Coor>, K>, extent_of<Coor>>;

/// One scalar for each component of a Coor.
template <class Coor>
using flat = buffer<scalar_of<Coor>, extent_of<Coor>>;

/// Some of a Coor's components, a component to a lane.
template <class Coor>
using block_of = simd::block<scalar_of<Coor>, extent_of<Coor>>;

/// A user's force on containers of type `Argument`, in any of its forms. A first-order system is
/// called as f(v, a, t).
template <class Force, class Argument, class Time, bool FirstOrder>
struct force_call {
    /// Some forces take their inputs by mutable reference, and get copies that they may spoil.
    static constexpr bool takes_const =
        form_of<FirstOrder, Force, const Argument&, Time, Argument>() != call_form::none;
    using input = std::conditional_t<takes_const, const Argument&, Argument&>;
    static constexpr call_form form = form_of<FirstOrder, Force, input, Time, Argument>();
    static constexpr bool is_callable =
        form != call_form::none && writes_output<Force, Argument, form>();
    static_assert(
        is_callable || FirstOrder,
        "boost_rkntfc: the force must be callable as f(q, a), f(q, a, t) or f(q, v, a, t), with a "
        "taken by mutable reference and, if vectorized, every parameter generic");
    static_assert(is_callable || !FirstOrder,
                  "boost_rkntfc: the system must be callable as system(x, dxdt, t), with dxdt "
                  "taken by mutable reference and, if vectorized, every parameter generic");
    static constexpr bool uses_velocity = FirstOrder || form == call_form::with_velocity;

    BOOST_RKNTFC_INLINE static void make(Force& force, input q, input v, Argument& a,
                                         const Time& t) {
        const std::size_t size = size_of(a);
        if constexpr (form == call_form::autonomous)
            force(q, a);
        else if constexpr (form == call_form::timed)
            force(FirstOrder ? v : q, a, t);
        else if constexpr (form == call_form::with_velocity)
            force(q, v, a, t);
        if (const std::size_t found = size_of(a); found != size) {
            conform(a, FirstOrder ? v : q);
            refuse("the force resized its output from ", size, " to ", found);
        }
    }
};

/// A Coor of fixed size that does not fit is left for the engine to refuse.
template <class Container, class Shape>
BOOST_RKNTFC_INLINE void require_shape(const Container& made, const Shape& shape) {
    if (extent_of<Container> == dynamic_extent && size_of(made) != size_of(shape))
        refuse("a Coor cannot be given the state's size, ", size_of(shape),
               "; pass a state of that very type, or give Coor a resize(count)");
}

/// Evaluates a plain force at up to K points, a point to a lane, in one call each.
template <class Coor, std::size_t K, class Force, bool FirstOrder>
class stagewise_force {
    using T = scalar_of<Coor>;
    using pack = simd::stage_pack<T, K>;
    using packs = stage_packs<Coor, K>;
    using call = force_call<Force, Coor, T, FirstOrder>;
    using stages = buffer<Coor, K>;

public:
    static constexpr call_form form = call::form;
    static constexpr bool uses_velocity = call::uses_velocity;
    static constexpr std::size_t calls(std::size_t points) { return points; }

    template <class Shape>
    BOOST_RKNTFC_INLINE stagewise_force(Force& force, scratch& store, const Shape& shape)
        : force_(force), work_(store) {
        for (stages& role : work_->roles) {
            fit(role, K);
            for (Coor& stage : role)
                conform(stage, shape);
        }
        require_shape(work_->roles[1][0], shape);
    }

    template <class Run>
    BOOST_RKNTFC_INLINE void operator()(const packs& q, const packs& v, const pack& t, packs& a,
                                        std::size_t points, Run run) {
        stages& positions = work_->roles.front();
        stages& accelerations = work_->roles[1];
        stages& velocities = work_->roles.back();
        if constexpr (!FirstOrder)
            unpack(q, positions);
        if constexpr (uses_velocity)
            unpack(v, velocities);
        for (Coor& stage : accelerations)
            set_zero(stage);
        run(points, [&](std::size_t j) {
            call::make(force_, positions[j], velocities[j], accelerations[j], t[j]);
        });
        repack(accelerations, a);
    }

private:
    struct workspace {
        std::array<stages, uses_velocity ? 3 : 2> roles;
    };

    // Contiguous stages are transposed in one pass, which matters once they outgrow the cache.
    BOOST_RKNTFC_INLINE static void unpack(const packs& from, stages& to) {
        if constexpr (is_contiguous<Coor>()) {
            for (std::size_t i = 0; i < from.size(); ++i) {
                BOOST_RKNTFC_UNROLL
                for (std::size_t j = 0; j < K; ++j)
                    to[j].data()[i] = from[i][j];
            }
        } else {
            for (std::size_t j = 0; j < K; ++j)
                enumerate(to[j], [&](std::size_t i, T& scalar) { scalar = from[i][j]; });
        }
    }

    BOOST_RKNTFC_INLINE static void repack(const stages& from, packs& to) {
        if constexpr (is_contiguous<Coor>()) {
            for (std::size_t i = 0; i < to.size(); ++i)
                to[i] = pack::generate(
                    [&](std::size_t j) { return from[std::min(j, K - 1)].data()[i]; });
        } else {
            for (std::size_t j = 0; j < pack::lanes; ++j)
                enumerate(from[std::min(j, K - 1)],
                          [&](std::size_t i, const T& scalar) { to[i].set(j, scalar); });
        }
    }

    Force& force_;
    lease<workspace> work_;
};

/// Evaluates a vectorised force at all its points in one call.
template <class Coor, std::size_t K, class Force, bool FirstOrder>
class packed_force {
    using pack = simd::stage_pack<scalar_of<Coor>, K>;
    using packs = stage_packs<Coor, K>;
    using container = packed_t<Coor, pack>;
    using call = force_call<Force, container, pack, FirstOrder>;
    static constexpr bool copies = !std::is_same_v<container, packs> || !call::takes_const;

public:
    static constexpr call_form form = call::form;
    static constexpr bool uses_velocity = call::uses_velocity;
    static constexpr std::size_t calls(std::size_t /*points*/) { return 1; }

    template <class Shape>
    BOOST_RKNTFC_INLINE packed_force(Force& force, scratch& store, const Shape& shape)
        : force_(force), work_(store) {
        for (container& role : work_->roles)
            conform(role, shape);
        if constexpr (copies)
            require_shape(work_->roles[1], shape);
    }

    template <class Run>
    BOOST_RKNTFC_INLINE void operator()(const packs& q, const packs& v, const pack& t, packs& a,
                                        std::size_t /*points*/, Run run) {
        if constexpr (copies) {
            auto& roles = work_->roles;
            if constexpr (!FirstOrder)
                scatter(q, roles.front());
            if constexpr (uses_velocity)
                scatter(v, roles.back());
            set_zero(roles[1]);
            run(1,
                [&](std::size_t) { call::make(force_, roles.front(), roles.back(), roles[1], t); });
            gather(roles[1], a);
        } else {
            set_zero(a);
            run(1, [&](std::size_t) { call::make(force_, q, v, a, t); });
        }
    }

private:
    struct workspace {
        std::array<container, !copies ? 0 : uses_velocity ? 3 : 2> roles;
    };

    Force& force_;
    lease<workspace> work_;
};

template <class Coor, std::size_t K, class Force, bool Vectorized, bool FirstOrder = false>
using stage_force = std::conditional_t<Vectorized, packed_force<Coor, K, Force, FirstOrder>,
                                       stagewise_force<Coor, K, Force, FirstOrder>>;

} // namespace boost_rkntfc::detail
