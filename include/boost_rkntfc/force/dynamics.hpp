#pragma once

#include <boost_rkntfc/core/statistics.hpp>
#include <boost_rkntfc/force/coordinate_function.hpp>
#include <boost_rkntfc/force/time_note.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

struct no_coordinate_function {};

template <class Coor, std::size_t K, class System, class Shape>
auto coordinate_function_of(System& system, scratch& store, const Shape& shape) {
    if constexpr (is_pair<plain_t<bare_t<System>>>) {
        auto& [first, second] = bare(system);
        static_assert(!has_note<jacobian_topic, decltype(second)>,
                      "boost_rkntfc: put with_jacobian around the whole pair, and differentiate "
                      "the acceleration g(f(q))");
        constexpr bool whole_pair =
            has_note<vectorization, System> && !has_note<vectorization, decltype(second)>;
        constexpr bool vectorized = whole_pair || has_note<vectorization, decltype(first)>;
        return coordinate_function<Coor, K, bare_t<decltype(first)>, vectorized>(bare(first), store,
                                                                                 shape);
    } else {
        return no_coordinate_function{};
    }
}

/// Users' systems come in many forms: plain or vectorised, with or without time and velocity, a
/// pair of functions, first order, distributed, with a mass matrix. This class settles all that.
/// The rest of the library sees one function that gives the accelerations at up to K points, a
/// point to a lane. It lives for one call of a stepper.
///
/// A method that `TakesLinearPart` gets the accelerations without that part. Steps of `Few` stages
/// may ask for narrower packs.
template <class Coor, std::size_t K, class System, bool FirstOrder = false,
          bool TakesLinearPart = false, std::size_t Few = K>
class dynamics {
    using force_type =
        stage_force<Coor, K, std::remove_reference_t<decltype(force_of(std::declval<System&>()))>,
                    has_note<vectorization, System>, FirstOrder, has_note<scheduling_topic, System>,
                    Few, force_time_t<scalar_of<Coor>, System>>;

public:
    using coor_type = Coor;
    using system_type = System;
    /// The dynamics whose Jacobian a solver takes. Tangents have another's.
    using base_type = dynamics;
    using scalar = scalar_of<Coor>;
    using pack = simd::stage_pack<scalar, K>;
    using packs = stage_packs<Coor, K>;
    using scalars = flat<Coor>;
    /// As the force gets it.
    using time = force_time_t<scalar, System>;
    static constexpr std::size_t points = K;
    static constexpr std::size_t few_points = Few;
    static constexpr bool is_vectorized = has_note<vectorization, System>;
    /// A first-order system has only what is here called a velocity.
    static constexpr bool has_positions = !FirstOrder;
    static constexpr call_form form = force_type::form;
    static constexpr bool uses_velocity = force_type::uses_velocity;
    /// The state's second half is a momentum, not the velocity.
    static constexpr bool has_momentum = is_pair<plain_t<bare_t<System>>>;
    static constexpr bool is_distributed = has_note<reduction_topic, System>;
    static constexpr bool has_breakpoints = has_note<breakpoint_topic, System>;
    static constexpr bool has_linear_part = has_note<linear_topic, System>;
    static constexpr bool leaves_linear_part = has_linear_part && TakesLinearPart;
    static constexpr bool has_mass = has_note<mass_topic, System>;
    /// Whether the stages are one call each, of which each may wait for the one before.
    static constexpr bool goes_in_turn = !is_vectorized && !has_note<scheduling_topic, System> &&
                                         !has_momentum && !leaves_linear_part;
    /// A pair of functions and a distributed system do without their approximation.
    static constexpr bool is_approximated =
        has_note<approximation_topic, System> && !has_momentum && !is_distributed;
    static_assert(!has_mass || !(has_momentum || has_linear_part || is_distributed),
                  "boost_rkntfc: with_mass_matrix cannot be combined with a pair of functions, "
                  "with_linear_part or MPI");
    static_assert(!has_mass || allows_mass<scalar>,
                  "boost_rkntfc: with_mass_matrix needs a state of double or float");
    static_assert(!(has_linear_part && (has_momentum || FirstOrder)),
                  "boost_rkntfc: with_linear_part is for a force f(q, a), f(q, a, t) or f(q, v, a, "
                  "t), not a pair or a first-order system");
    static_assert(!(has_momentum && FirstOrder),
                  "boost_rkntfc: first_order_tfc takes a Jacobian as with_jacobian(system, "
                  "jacobian), not in a pair");
    static_assert(!(has_momentum && uses_velocity) || FirstOrder,
                  "boost_rkntfc: the momentum function of a pair must be callable as f(q, dpdt) or "
                  "f(q, dpdt, t)");

    /// `shape` is a position, which the containers given to the system are to resemble.
    template <class Shape>
    BOOST_RKNTFC_INLINE dynamics(System& system, scratch& store, statistics& stats,
                                 const step_clock<scalar>& clock, const Shape& shape)
        : system_(system), store_(store), stats_(stats), clock_(clock),
          force_(force_of(system), store, shape),
          coordinate_function_(coordinate_function_of<Coor, K>(system, store, shape)),
          size_(size_of(shape)) {
        if constexpr (has_note<jacobian_topic, System> || has_note<exact_jacobian_topic, System> ||
                      is_approximated)
            conform(store.get<jacobian_arguments>().q, shape);
        if constexpr (has_mass)
            if (const std::size_t rows = mass()->entries.size; rows != size_)
                refuse("the mass matrix is ", rows, " x ", rows, " but the state has ", size_,
                       " unknowns");
    }

    /// The times after a pack of delays from the start of the step, or the time after one.
    template <std::size_t Lanes>
    [[nodiscard]] BOOST_RKNTFC_INLINE simd::pack<time, Lanes>
    times(const simd::pack<scalar, Lanes>& delays) const {
        using all = simd::pack<time, Lanes>;
        if constexpr (has_breakpoints || !std::is_same_v<time, scalar>)
            return all::generate([&](std::size_t lane) { return time_after(delays[lane]); });
        else
            return clock_.template time_after<time>(delays);
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE time time_after(const scalar& delay) const {
        const time t = clock_.template time_after<time>(static_cast<time>(delay));
        if constexpr (has_breakpoints)
            return std::clamp(t, static_cast<time>(clock_.window.earliest),
                              static_cast<time>(clock_.window.latest));
        else
            return t;
    }

    /// About the spacing of the times that the force can tell apart, at the start of the step.
    [[nodiscard]] scalar tick() const {
        return static_cast<scalar>(epsilon<time>() * magnitude(static_cast<time>(clock_.t.shown)));
    }

    /// At some `times`. Only the first `count` lanes of `a` have a meaning afterwards.
    template <class Packs, class Times>
    BOOST_RKNTFC_INLINE void operator()(const Packs& q, const Packs& v, const Times& t, Packs& a,
                                        std::size_t count) {
        force(q, v, t, a, count);
        divide_by_mass(a, count);
    }

    /// As the call above, but under a mass matrix M this gives M times the accelerations.
    template <class Packs, class Times>
    BOOST_RKNTFC_INLINE void force(const Packs& q, const Packs& v, const Times& t, Packs& a,
                                   std::size_t count) {
        stats_.force_evaluations += force_type::calls(count);
        if constexpr (has_momentum) {
            force_(q, v, t, coordinate_function_.forces(), count, scheduler());
            coordinate_function_.accelerate(a, count, scheduler());
        } else {
            force_(q, v, t, a, count, scheduler());
        }
        if constexpr (has_linear_part && !leaves_linear_part)
            linear_part().subtract(q.data(), a.data());
    }

    template <class Packs>
    BOOST_RKNTFC_INLINE void divide_by_mass([[maybe_unused]] Packs& a,
                                            [[maybe_unused]] std::size_t count) {
        if constexpr (has_mass && allows_mass<scalar>)
            find_note<mass_topic>(system_)->divide(a.data(), count, store_);
    }

    /// The same at one point.
    BOOST_RKNTFC_INLINE void acceleration(const point_view<scalar>& at, scalar* a) {
        force(at, a);
        divide_by_mass(a);
    }

    BOOST_RKNTFC_INLINE void divide_by_mass([[maybe_unused]] scalar* a) {
        if constexpr (has_mass && allows_mass<scalar>)
            find_note<mass_topic>(system_)->divide(a, store_);
    }

    BOOST_RKNTFC_INLINE void force(const point_view<scalar>& at, scalar* a) {
        if constexpr (is_vectorized || has_momentum) {
            in_one_call(at, a, at, a, 1);
        } else {
            ++stats_.force_evaluations;
            force_(at, time_after(at.delay), a, scheduler());
            if constexpr (has_linear_part && !leaves_linear_part)
                linear_part().subtract(at.q, a);
        }
    }

    /// The same at a probe. Only the dynamics of tangents need to know which.
    BOOST_RKNTFC_INLINE void probe(probe_place /*place*/, const point_view<scalar>& at, scalar* a) {
        acceleration(at, a);
    }

    /// At the inner probe and then at the end, or at both in one call of a vectorised force.
    BOOST_RKNTFC_INLINE void probe_both(const point_view<scalar>& inner, scalar* at_inner,
                                        const point_view<scalar>& end, scalar* at_end) {
        if constexpr (is_vectorized && !has_mass) {
            in_one_call(end, at_end, inner, at_inner, 2);
        } else {
            acceleration(inner, at_inner);
            acceleration(end, at_end);
        }
    }

    /// With the linear part, whatever the method. It is for what seldom runs.
    BOOST_NOINLINE void whole_acceleration(const point_view<scalar>& at, scalar* a) {
        acceleration(at, a);
        if constexpr (leaves_linear_part)
            linear_part().subtract(at.q, a);
    }

    /// Allocates what a call at one point needs.
    void reserve_point() {
        if constexpr (is_vectorized || has_momentum)
            lease<point_packs>(store_)->fit_to(size_);
    }

    /// Null unless `has_mass`.
    decltype(auto) mass() {
        if constexpr (has_mass)
            return (find_note<mass_topic>(system_)->matrix);
        else
            return nullptr;
    }

    /// Only if `has_linear_part`.
    const auto& linear_part() {
        const auto& note = *find_note<linear_topic>(system_);
        static_assert(
            std::is_same_v<typename plain_t<decltype(note)>::scalar, scalar>,
            "boost_rkntfc: the linear part must have the state's scalar; use M.cast<T>()");
        return note;
    }

    bool linear_part_fits([[maybe_unused]] std::size_t size) {
        if constexpr (has_linear_part)
            return linear_part().modes->size() == size;
        else
            return true;
    }

    /// Turns the slopes of the user's force, `along` some positions, into those of the
    /// acceleration.
    BOOST_RKNTFC_INLINE void to_acceleration([[maybe_unused]] const pack* along,
                                             [[maybe_unused]] pack* slopes,
                                             [[maybe_unused]] std::size_t count = K) {
        if constexpr (has_momentum) {
            packs& forces = coordinate_function_.forces();
            lease<packs> accelerations(store_);
            fit(*accelerations, forces.size());
            std::copy_n(slopes, forces.size(), forces.begin());
            coordinate_function_.accelerate(*accelerations, count, scheduler());
            std::copy_n(accelerations->begin(), forces.size(), slopes);
        } else if constexpr (has_linear_part && !leaves_linear_part) {
            linear_part().subtract(along, slopes);
        }
    }

    /// The momentum function's values in the last call. Only if `has_momentum`.
    const packs& forces() { return coordinate_function_.forces(); }

    /// The velocity for a state's second half.
    BOOST_RKNTFC_INLINE void velocity(const scalar* p, scalar* v) {
        if constexpr (has_momentum)
            require_linear(coordinate_function_.velocity(p, v, scheduler()));
        else
            std::copy_n(p, size_, v);
    }

    /// Only if `has_momentum`.
    void require_additive(const scalars& p_start, const scalars& p_end) {
        require_linear(coordinate_function_.is_additive(p_start, p_end, scheduler()));
    }

    /// Each value's maximum over all processes: the only way in which they communicate. A force's
    /// exception is thrown here on all, so one call must follow the force's last, if need be empty.
    template <class... Values>
    BOOST_RKNTFC_INLINE std::array<scalar, sizeof...(Values)> agree(const Values&... local) {
        std::array<scalar, sizeof...(Values)> values{scalar(local)...};
        if constexpr (is_distributed)
            find_note<reduction_topic>(system_)->agree(values);
        return values;
    }

    /// Whether a condition holds on any process.
    BOOST_RKNTFC_INLINE bool anywhere(bool holds) { return agree(holds ? 1 : 0)[0] > 0; }

    /// Containers of the state's shape, for a system with a Jacobian or an approximation.
    struct jacobian_arguments : scratch_entry {
        Coor q, v;
    };
    const Coor& shape() { return store_.get<jacobian_arguments>().q; }

    base_type& base() { return *this; }
    [[nodiscard]] std::size_t size() const { return size_; }
    System& system() { return system_; }
    scratch& store() { return store_; }
    statistics& stats() { return stats_; }

private:
    struct point_packs {
        stage_packs<Coor, Few> q, v, a;

        BOOST_RKNTFC_INLINE void fit_to(std::size_t size) {
            fit(q, has_positions ? size : 0);
            fit(v, uses_velocity ? size : 0);
            fit(a, size);
        }
    };

    /// The `other` point takes the second lane, if the `count` is 2.
    BOOST_RKNTFC_INLINE void in_one_call(const point_view<scalar>& at, scalar* a,
                                         const point_view<scalar>& other, scalar* at_other,
                                         std::size_t count) {
        const auto lanes = [&](const scalar& usual,
                               const scalar& second) BOOST_RKNTFC_INLINE_LAMBDA {
            return simd::stage_pack<scalar, Few>::generate(
                [&](std::size_t lane) { return lane == 1 ? second : usual; });
        };
        lease<point_packs> work(store_);
        work->fit_to(size_);
        for (std::size_t i = 0; i < work->a.size(); ++i) {
            if constexpr (has_positions)
                work->q[i] = lanes(at.q[i], other.q[i]);
            if constexpr (uses_velocity)
                work->v[i] = lanes(at.v[i], other.v[i]);
        }
        force(has_positions ? work->q : work->v, uses_velocity ? work->v : work->q,
              times(lanes(at.delay, other.delay)), work->a, count);
        for (std::size_t i = 0; i < work->a.size(); ++i) {
            at_other[i] = work->a[i][count - 1];
            a[i] = work->a[i][0];
        }
    }

    void require_linear(bool linear) {
        if (anywhere(!linear))
            refuse("the coordinate function of a pair must be linear in the momentum, as for "
                   "masses or a mass matrix; write other systems as f(q, v, a, t)");
    }

    BOOST_RKNTFC_INLINE auto scheduler() {
        return [this](std::size_t count, const auto& call) BOOST_RKNTFC_INLINE_LAMBDA {
            if constexpr (is_distributed) {
                find_note<reduction_topic>(system_)->run(count, call);
            } else if constexpr (has_note<scheduling_topic, System>) {
                find_note<scheduling_topic>(system_)->run(count, call);
            } else {
                static_cast<void>(this);
                for (std::size_t j = 0; j < count; ++j)
                    call(j);
            }
        };
    }

    System& system_;
    scratch& store_;
    statistics& stats_;
    const step_clock<scalar>& clock_;
    force_type force_;
    decltype(coordinate_function_of<Coor, K>(std::declval<System&>(), std::declval<scratch&>(),
                                             std::declval<const Coor&>())) coordinate_function_;
    std::size_t size_;
};

template <class Dynamics>
BOOST_RKNTFC_INLINE bool has_singular_mass([[maybe_unused]] Dynamics& dynamics) {
    if constexpr (Dynamics::has_mass)
        return dynamics.mass()->is_singular();
    else
        return false;
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
