#pragma once

#include <boost_rkntfc/state/tangent_state.hpp>
#include <boost_rkntfc/step/stage_placer.hpp>
#include <boost_rkntfc/variational/given_variation.hpp>

#include <array>
#include <cstddef>
#include <type_traits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Whether the force's variation comes from the user's Jacobian. A vectorised force is known to be
/// generic, and a Jacobian says nothing about parameters.
template <class System>
inline constexpr bool varies_by_jacobian =
    has_note<jacobian_topic, System> && !has_note<vectorization, System> && !has_parameters<System>;

/// Stops the build with one sentence if the system's parameters are no sequence of numbers.
template <class Parameters>
constexpr bool require_numbers() {
    constexpr bool are_numbers = kind_of<Parameters>() != container_kind::point ||
                                 is_valid<sum_t, Parameters> ||
                                 is_valid<accumulation_t, Parameters>;
    static_assert(are_numbers,
                  "boost_rkntfc: derivatives by parameters need those as one number or a container "
                  "of numbers, such as std::array, and not as a struct");
    return are_numbers;
}

template <class T, class System>
constexpr bool require_parameters() {
    return require_numbers<plain_t<decltype(parameters_of<T>(std::declval<System&>()))>>();
}

/// The tangents that become the derivative of the state x by itself and by the system's parameters.
template <class T, class System, class State>
Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> unit_tangents(System& system, const State& x) {
    Eigen::Index size = rows_of(x);
    if constexpr (require_parameters<T, System>())
        size += static_cast<Eigen::Index>(size_of(parameters_of<T>(system)));
    return Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>::Identity(size, size);
}

/// Stops the build with one sentence if the flow of these dynamics cannot be differentiated.
template <class Dynamics>
constexpr bool require_variation() {
    using system = typename Dynamics::system_type;
    constexpr bool has_numbers = require_parameters<typename Dynamics::scalar, system>();
    static_assert(!Dynamics::is_distributed,
                  "boost_rkntfc: derivatives of the flow cannot be distributed; run them on one "
                  "process");
    static_assert(!Dynamics::has_mass,
                  "boost_rkntfc: derivatives of the flow cannot have with_mass_matrix; solve with "
                  "the mass matrix inside the force");
    if constexpr (varies_by_jacobian<system> || !has_numbers || Dynamics::has_mass) {
        return has_numbers && !Dynamics::is_distributed && !Dynamics::has_mass;
    } else {
        static_assert(force_derivative<Dynamics>::is_possible,
                      "boost_rkntfc: derivatives of the flow need a force whose parameters are "
                      "generic, or with_jacobian(force, jacobian)");
        return force_derivative<Dynamics>::is_possible && !Dynamics::is_distributed;
    }
}

/// The variational equations of `Base` along the step that the engine `Motion` has solved, in the
/// form of a `dynamics`. Their state is all the tangents, one after another. To differentiate a
/// collocation step is to take the same step on these equations, so an ordinary engine does the
/// rest.
template <class Base, class Motion>
class tangent_dynamics {
public:
    using scalar = typename Base::scalar;
    using coor_type = std::vector<scalar>;
    using base_type = Base;
    using pack = typename Base::pack;
    using packs = stage_packs<coor_type, Base::points>;
    using scalars = flat<coor_type>;
    static constexpr std::size_t points = Base::points;
    static constexpr std::size_t few_points = points;
    static constexpr bool has_positions = Base::has_positions;
    static constexpr bool uses_velocity = Base::uses_velocity;
    static constexpr bool has_momentum = Base::has_momentum;
    static constexpr bool is_distributed = false;
    static constexpr bool has_mass = false;
    static constexpr bool is_approximated = false;
    static constexpr bool goes_in_turn = false;
    static constexpr bool leaves_linear_part = Base::leaves_linear_part;

    /// `along_parameters` has the change of the parameters for each tangent in turn.
    template <class Shape>
    tangent_dynamics(Base& base, const Motion& motion, const Shape& shape, std::size_t tangents,
                     const std::vector<scalar>& along_parameters)
        : base_(base), motion_(motion), at_stages_(base, shape, at_stages),
          at_probe_(base, shape, at_a_probe), work_(base.store().template get<workspace>()),
          tangents_(tangents), along_parameters_(along_parameters) {
        for (stage_points<Base>* each : {&work_.stages, &work_.probe}) {
            fit(each->q, size_of(shape));
            fit(each->v, size_of(shape));
        }
        work_.forces.resize(has_momentum ? tangents * size() : 0);
        place_stages();
        at_stages_.move_to(work_.stages, tangents_);
    }

    /// The times of the calls are the motion's.
    static pack times(const pack& delays) { return delays; }

    /// The lanes are always those of the stages.
    BOOST_RKNTFC_INLINE void operator()(const packs& q, const packs& v, const pack& /*t*/, packs& a,
                                        std::size_t /*count*/) {
        apply(at_stages_, q, v, a);
    }

    /// The accelerations at all stages of tangents that stay `at` one value.
    const packs& at_all_stages(const point_view<scalar>& at) { return spread(at_stages_, at); }

    BOOST_NOINLINE void probe(probe_place place, const point_view<scalar>& at, scalar* a) {
        const auto& step = motion_.trial();
        const bool is_a_stage =
            place == probe_place::end && step.tables().probe.ends_on_node && at_stages_.is_stored();
        if (!is_a_stage) {
            const point_view<scalar> motion = motion_at(place);
            for (std::size_t i = 0; i < size(); ++i) {
                work_.probe.q[i] = has_positions ? motion.q[i] : scalar(0);
                work_.probe.v[i] = motion.v[i];
            }
            work_.probe.delays = at.delay;
            work_.probe.count = 1;
            at_probe_.move_to(work_.probe, tangents_);
        }
        const packs& found = spread(is_a_stage ? at_stages_ : at_probe_, at);
        for (std::size_t i = 0; i < found.size(); ++i)
            a[i] = found[i][is_a_stage ? step.stages - 1 : 0];
    }

    void probe_both(const point_view<scalar>& inner, scalar* at_inner,
                    const point_view<scalar>& end, scalar* at_end) {
        probe(probe_place::inner, inner, at_inner);
        probe(probe_place::end, end, at_end);
    }

    /// Calls `action()` with the motion's stages shaken by this fraction, and their time by `tick`.
    template <class Action>
    void while_shaken(const scalar& amplitude, const scalar& tick, Action action) {
        for (std::size_t i = 0; i < size(); ++i) {
            work_.stages.q[i] *= 1 + amplitude * static_cast<scalar>(jitter(2 * i));
            work_.stages.v[i] *= 1 - amplitude * static_cast<scalar>(jitter(2 * i + 1));
        }
        work_.stages.delays += tick;
        at_stages_.move_to(work_.stages, tangents_);
        action();
        place_stages();
        at_stages_.move_to(work_.stages, tangents_);
    }

    /// The motion's force, for these values of the parameters.
    void force(const point_view<scalar>& at, const scalar* parameters, scalar* f) {
        at_probe_.force(at, parameters, f);
    }

    const packs& forces() { return work_.forces; }
    const auto& linear_part() { return base_.linear_part(); }
    /// The motion's own step has checked this.
    static bool linear_part_fits(std::size_t /*size*/) { return true; }

    void velocity(const scalar* p, scalar* v) {
        for (std::size_t first = 0; first < tangents_ * size(); first += size())
            base_.velocity(p + first, v + first);
    }

    /// The motion's own step has checked this.
    void require_additive(const scalars& /*p_start*/, const scalars& /*p_end*/) {}

    template <class... Values>
    BOOST_RKNTFC_INLINE std::array<scalar, sizeof...(Values)> agree(const Values&... local) {
        return {scalar(local)...};
    }
    static bool anywhere(bool holds) { return holds; }

    /// All tangents share the Jacobian of the motion, which is taken at the middle stage.
    point_view<scalar> middle() {
        const std::size_t lane = (work_.stages.count - 1) / 2;
        fit(work_.q, size());
        fit(work_.v, size());
        for (std::size_t i = 0; i < size(); ++i) {
            work_.q[i] = work_.stages.q[i][lane];
            work_.v[i] = work_.stages.v[i][lane];
        }
        return {work_.q.data(), work_.v.data(), work_.stages.delays[lane]};
    }

    Base& base() { return base_; }
    scratch& store() { return base_.store(); }
    statistics& stats() { return base_.stats(); }

private:
    using segment_type = typename Motion::segment_type;
    using variation = std::conditional_t<varies_by_jacobian<typename Base::system_type>,
                                         given_variation<Base>, automatic_variation<Base>>;

    struct workspace : scratch_entry {
        stage_points<Base> stages, probe;
        packs forces, spread_q, spread_v, spread_a;
        typename Base::scalars q{}, v{};
    };

    [[nodiscard]] std::size_t size() const { return work_.stages.v.size(); }

    BOOST_NOINLINE void place_stages() {
        const segment_type& step = motion_.trial();
        stage_placer<Base, segment_type> placer(base_, step.tables(), step);
        placer.follow([&](std::size_t i) { return step.impulses[i]; });
        for (std::size_t i = 0; i < size(); ++i) {
            if constexpr (has_positions)
                work_.stages.q[i] = placer.positions(i, step.impulses[i]);
            work_.stages.v[i] =
                uses_velocity ? placer.velocities(i, step.impulses[i]) : pack(step.velocity()[i]);
        }
        work_.stages.delays = step.delays(step.tables().c);
        work_.stages.count = step.stages;
    }

    point_view<scalar> motion_at(probe_place place) {
        const segment_type& step = motion_.trial();
        if (place == probe_place::inner)
            return store().template get<inner_point<segment_type>>().of(step);
        const auto& point = place == probe_place::start ? step.start : motion_.trial_end();
        return {point.q.data(), point.p.data(), 0};
    }

    BOOST_RKNTFC_INLINE void apply(variation& map, const packs& q, const packs& v, packs& a) {
        const std::size_t parameters = along_parameters_.size() / tangents_;
        for (std::size_t n = 0; n < tangents_; ++n) {
            const std::size_t first = n * size();
            map({has_positions ? &q[first] : nullptr, uses_velocity ? &v[first] : nullptr},
                along_parameters_.data() + n * parameters, &a[first],
                has_momentum ? &work_.forces[first] : nullptr);
        }
    }

    BOOST_NOINLINE const packs& spread(variation& map, const point_view<scalar>& at) {
        const std::size_t all = tangents_ * size();
        if constexpr (has_positions)
            work_.spread_q.assign(at.q, at.q + all);
        if constexpr (uses_velocity)
            work_.spread_v.assign(at.v, at.v + all);
        fit(work_.spread_a, all);
        apply(map, work_.spread_q, work_.spread_v, work_.spread_a);
        return work_.spread_a;
    }

    Base& base_;
    const Motion& motion_;
    variation at_stages_, at_probe_;
    workspace& work_;
    std::size_t tangents_;
    const std::vector<scalar>& along_parameters_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
