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

/// A user's force on containers of type `Argument`, in any of its forms.
template <class Force, class Argument, class Time>
struct force_call {
    static constexpr call_form form = call_forms<Force, Argument, Time, Argument>::best();
    static_assert(
        form != call_form::none && writes_output<Force, Argument, form>(),
        "boost_rkntfc: the force must be callable as f(q, a), f(q, a, t) or f(q, v, a, t), with a "
        "taken by mutable reference and, if vectorized, every parameter generic");
    static constexpr bool uses_velocity = form == call_form::with_velocity;

    BOOST_RKNTFC_INLINE static void make(Force& force, const Argument& q, const Argument& v,
                                         Argument& a, const Time& t) {
        const std::size_t size = size_of(q);
        if constexpr (form == call_form::autonomous)
            force(q, a);
        else if constexpr (form == call_form::timed)
            force(q, a, t);
        else if constexpr (form == call_form::with_velocity)
            force(q, v, a, t);
        if (const std::size_t found = size_of(a); found != size) {
            conform(a, q);
            refuse("the force resized its output from ", size, " to ", found);
        }
    }
};

/// Evaluates a plain force at up to K points, a point to a lane, in one call each.
template <class Coor, std::size_t K, class Force>
class stagewise_force {
    using T = scalar_of<Coor>;
    using pack = simd::stage_pack<T, K>;
    using packs = stage_packs<Coor, K>;
    using call = force_call<Force, Coor, T>;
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
    }

    template <class Run>
    BOOST_RKNTFC_INLINE void operator()(const packs& q, const packs& v, const pack& t, packs& a,
                                        std::size_t points, Run run) {
        stages& positions = work_->roles.front();
        stages& accelerations = work_->roles[1];
        stages& velocities = work_->roles.back();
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
template <class Coor, std::size_t K, class Force>
class packed_force {
    using pack = simd::stage_pack<scalar_of<Coor>, K>;
    using packs = stage_packs<Coor, K>;
    using container = packed_t<Coor, pack>;
    using call = force_call<Force, container, pack>;
    static constexpr bool copies = !std::is_same_v<container, packs>;

public:
    static constexpr call_form form = call::form;
    static constexpr bool uses_velocity = call::uses_velocity;
    static constexpr std::size_t calls(std::size_t /*points*/) { return 1; }

    template <class Shape>
    BOOST_RKNTFC_INLINE packed_force(Force& force, scratch& store, const Shape& shape)
        : force_(force), work_(store) {
        for (container& role : work_->roles)
            conform(role, shape);
    }

    template <class Run>
    BOOST_RKNTFC_INLINE void operator()(const packs& q, const packs& v, const pack& t, packs& a,
                                        std::size_t /*points*/, Run run) {
        if constexpr (copies) {
            auto& roles = work_->roles;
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

template <class Coor, std::size_t K, class Force, bool Vectorized>
using stage_force =
    std::conditional_t<Vectorized, packed_force<Coor, K, Force>, stagewise_force<Coor, K, Force>>;

} // namespace boost_rkntfc::detail
