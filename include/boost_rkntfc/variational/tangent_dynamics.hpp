#pragma once

#include <boost_rkntfc/solver/segment.hpp>
#include <boost_rkntfc/variational/given_variation.hpp>
#include <boost_rkntfc/variational/variation.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <tuple>
#include <type_traits>
#include <vector>

namespace boost_rkntfc::detail {

/// Whether the force's variation comes from the user's Jacobian. A vectorised force is known to be
/// generic, and a Jacobian says nothing about parameters.
template <class System>
inline constexpr bool varies_by_jacobian =
    has_note<jacobian_topic, System> && !has_note<vectorization, System> &&
    !is_parametrized<plain_t<decltype(force_of(std::declval<System&>()))>>;

/// Stops the build with one sentence if the flow of these dynamics cannot be differentiated.
template <class Dynamics>
constexpr bool require_variation() {
    static_assert(!Dynamics::is_distributed,
                  "boost_rkntfc: derivatives of the flow cannot be distributed");
    if constexpr (varies_by_jacobian<typename Dynamics::system_type>) {
        return !Dynamics::is_distributed;
    } else {
        static_assert(force_derivative<Dynamics>::is_possible,
                      "boost_rkntfc: derivatives of the flow need a force whose parameters are "
                      "generic, or with_jacobian(force, jacobian)");
        return force_derivative<Dynamics>::is_possible && !Dynamics::is_distributed;
    }
}

/// The variational equations of `Base` at the stages of one step, in the form of a `dynamics`.
/// Their state is all the tangents, one after another. To differentiate a collocation step is to
/// take the same step on these equations, so an ordinary engine does the rest.
template <class Base>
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
    static constexpr bool leaves_linear_part = Base::leaves_linear_part;

    /// `along_parameters` has the change of the parameters for each tangent in turn.
    template <class Shape>
    tangent_dynamics(Base& base, const Shape& shape, std::size_t tangents,
                     const std::vector<scalar>& along_parameters)
        : base_(base), variation_(base, shape), work_(base.store().template get<workspace>()),
          tangents_(tangents), along_parameters_(along_parameters) {
        fit(work_.stages.q, size_of(shape));
        fit(work_.stages.v, size_of(shape));
        work_.forces.resize(has_momentum ? tangents * size() : 0);
    }

    /// Linearises about the stages that `place(q, v)` sets, which are at these `times`.
    template <class Place>
    void move_to(const pack& times, Place place) {
        place(work_.stages.q, work_.stages.v);
        work_.stages.t = times;
        variation_.move_to(work_.stages, tangents_);
    }

    /// The lanes are always those of the stages.
    BOOST_RKNTFC_INLINE void operator()(const packs& q, const packs& v, const pack& /*t*/, packs& a,
                                        std::size_t /*count*/) {
        const std::size_t parameters = along_parameters_.size() / tangents_;
        for (std::size_t n = 0; n < tangents_; ++n) {
            const std::size_t first = n * size();
            variation_({has_positions ? &q[first] : nullptr, uses_velocity ? &v[first] : nullptr},
                       along_parameters_.data() + n * parameters, &a[first],
                       has_momentum ? &work_.forces[first] : nullptr);
        }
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

    /// All tangents share the Jacobian of the motion, which is taken at the middle stage.
    point_view<scalar> middle() {
        constexpr std::size_t lane = (points - 1) / 2;
        fit(work_.q, size());
        fit(work_.v, size());
        for (std::size_t i = 0; i < size(); ++i) {
            work_.q[i] = work_.stages.q[i][lane];
            work_.v[i] = work_.stages.v[i][lane];
        }
        return {work_.q.data(), work_.v.data(), work_.stages.t[lane]};
    }

    Base& base() { return base_; }
    scratch& store() { return base_.store(); }
    statistics& stats() { return base_.stats(); }

private:
    struct workspace {
        stage_points<Base> stages;
        packs forces;
        typename Base::scalars q{}, v{};
    };

    [[nodiscard]] std::size_t size() const { return work_.stages.v.size(); }

    Base& base_;
    std::conditional_t<varies_by_jacobian<typename Base::system_type>, given_variation<Base>,
                       automatic_variation<Base>>
        variation_;
    workspace& work_;
    std::size_t tangents_;
    const std::vector<scalar>& along_parameters_;
};

} // namespace boost_rkntfc::detail
