#pragma once

#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/force/point_force.hpp>
#include <boost_rkntfc/force/signature.hpp>
#include <boost_rkntfc/simd/block.hpp>
#include <boost_rkntfc/state/shape.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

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

/// Evaluates a plain force at the points in a pack's lanes, in one call each. If `InParallel`, the
/// calls may run at once.
template <class Coor, class Force, bool FirstOrder, bool InParallel, class Time>
class stagewise_force {
    using T = scalar_of<Coor>;
    using call = force_call<Force, Coor, Time, FirstOrder>;

public:
    static constexpr call_form form = call::form;
    static constexpr bool uses_velocity = call::uses_velocity;
    static constexpr std::size_t calls(std::size_t points) { return points; }

    template <class Shape>
    BOOST_RKNTFC_INLINE stagewise_force(Force& force, scratch& store, const Shape& shape)
        : force_(force), store_(store), one_(store) {
        one_->conform_to(shape);
        require_shape(one_->a(), shape);
    }

    /// At the first `points` lanes. The others repeat the last of those.
    template <class Packs, class Times, class Run>
    BOOST_RKNTFC_INLINE void operator()(const Packs& q, const Packs& v, const Times& t, Packs& a,
                                        std::size_t points, Run run) {
        if (InParallel || extent_of<Coor> != dynamic_extent || a.size() > most_one_by_one)
            return all_at_once(q, v, t, a, points, run);
        run(points, [&](std::size_t j) BOOST_RKNTFC_INLINE_LAMBDA {
            one_->load([&](std::size_t i) { return q[i][j]; },
                       [&](std::size_t i) { return v[i][j]; });
            one_->evaluate(force_, t[j]);
            enumerate(std::as_const(one_->a()), [&](std::size_t i, const T& x) { a[i].set(j, x); });
        });
        for (std::size_t j = points; j < Packs::value_type::lanes; ++j)
            enumerate(std::as_const(one_->a()), [&](std::size_t i, const T& x) { a[i].set(j, x); });
    }

    template <class Run>
    BOOST_RKNTFC_INLINE void operator()(const point_view<T>& at, const Time& t, T* a, Run run) {
        const auto evaluate = [&](arguments& own) BOOST_RKNTFC_INLINE_LAMBDA {
            own.load([&](std::size_t i) { return at.q[i]; },
                     [&](std::size_t i) { return at.v[i]; });
            run(1, [&](std::size_t /*j*/) BOOST_RKNTFC_INLINE_LAMBDA { own.evaluate(force_, t); });
            gather(own.a(), a);
        };
        // A force can keep its sums in registers only if its output is a local.
        if constexpr (fits_on_stack<arguments> && extent_of<Coor> != dynamic_extent)
            evaluate(*lease<arguments>(store_));
        else
            evaluate(*one_);
    }

private:
    /// Up to this size the stages stay in the cache, and can take turns with one set of containers.
    /// That spares a new stepper most of its allocations.
    static constexpr std::size_t most_one_by_one = 128;

    struct arguments {
        std::array<Coor, uses_velocity && !FirstOrder ? 3 : 2> roles;

        Coor& q() { return roles.front(); }
        Coor& a() { return roles[1]; }
        Coor& v() { return FirstOrder ? roles.front() : roles.back(); }

        template <class Shape>
        BOOST_RKNTFC_INLINE void conform_to(const Shape& shape) {
            for (Coor& role : roles)
                conform(role, shape);
        }

        template <class Positions, class Velocities>
        BOOST_RKNTFC_INLINE void load(Positions position, Velocities velocity) {
            if constexpr (!FirstOrder)
                enumerate(q(), [&](std::size_t i, T& x) { x = position(i); });
            if constexpr (uses_velocity)
                enumerate(v(), [&](std::size_t i, T& x) { x = velocity(i); });
        }

        BOOST_RKNTFC_INLINE void evaluate(Force& force, const Time& t) {
            set_zero(a());
            call::make(force, q(), v(), a(), t);
        }
    };

    template <class Packs, class Times, class Run>
    BOOST_RKNTFC_INLINE void all_at_once(const Packs& q, const Packs& v, const Times& t, Packs& a,
                                         std::size_t points, Run run) {
        using Pack = typename Packs::value_type;
        constexpr std::size_t lanes = Pack::lanes;
        lease<std::array<arguments, lanes>> leased(store_);
        // GCC 12 merges lambdas that index arrays of different lengths, and then warns falsely.
        arguments* const stages = leased->data();
        for (arguments& stage : *leased)
            stage.conform_to(one_->a());
        // Contiguous stages are transposed in one pass, which matters once they outgrow the cache.
        if constexpr (is_contiguous<Coor>()) {
            for (std::size_t i = 0; i < a.size(); ++i) {
                BOOST_RKNTFC_UNROLL
                for (std::size_t j = 0; j < lanes; ++j) {
                    if (extent_of<Coor> == dynamic_extent && j == points)
                        break;
                    if constexpr (!FirstOrder)
                        stages[j].q().data()[i] = q[i][j];
                    if constexpr (uses_velocity)
                        stages[j].v().data()[i] = v[i][j];
                }
            }
        } else {
            for (std::size_t j = 0; j < points; ++j)
                stages[j].load([&](std::size_t i) { return q[i][j]; },
                               [&](std::size_t i) { return v[i][j]; });
        }
        run(points,
            [&](std::size_t j) BOOST_RKNTFC_INLINE_LAMBDA { stages[j].evaluate(force_, t[j]); });
        const auto result = [&](std::size_t j) -> const Coor& {
            return stages[std::min(j, points - 1)].a();
        };
        if constexpr (is_contiguous<Coor>()) {
            for (std::size_t i = 0; i < a.size(); ++i)
                a[i] = Pack::generate([&](std::size_t j) { return result(j).data()[i]; });
        } else {
            for (std::size_t j = 0; j < lanes; ++j)
                enumerate(result(j), [&](std::size_t i, const T& x) { a[i].set(j, x); });
        }
    }

    Force& force_;
    scratch& store_;
    lease<arguments> one_;
};

/// Evaluates a vectorised force at all lanes of the packs for K points in one call.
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

/// A vectorised force on the packs for K points, and on narrower ones for `Few`.
template <class Coor, std::size_t K, std::size_t Few, class Force, bool FirstOrder>
struct two_packed_forces : packed_force<Coor, K, Force, FirstOrder>,
                           packed_force<Coor, Few, Force, FirstOrder> {
    using wide = packed_force<Coor, K, Force, FirstOrder>;
    using narrow = packed_force<Coor, Few, Force, FirstOrder>;
    using wide::calls, wide::form, wide::uses_velocity, wide::operator(), narrow::operator();

    template <class Shape>
    BOOST_RKNTFC_INLINE two_packed_forces(Force& force, scratch& store, const Shape& shape)
        : wide(force, store, shape), narrow(force, store, shape) {}
};

template <class Coor, std::size_t K, class Force, bool Vectorized, bool FirstOrder = false,
          bool InParallel = true, std::size_t Few = K, class Time = scalar_of<Coor>>
using stage_force =
    std::conditional_t<Vectorized,
                       std::conditional_t<Few == K, packed_force<Coor, K, Force, FirstOrder>,
                                          two_packed_forces<Coor, K, Few, Force, FirstOrder>>,
                       stagewise_force<Coor, Force, FirstOrder, InParallel, Time>>;

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
