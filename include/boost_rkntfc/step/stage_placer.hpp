#pragma once

#include <boost_rkntfc/step/segment.hpp>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Places the stages of a step, again and again as the impulses change. This is the paper's
/// v = Upsilon + Theta gamma, in which a component's stages follow from its own impulses alone.
template <class Dynamics, class Segment, std::size_t K>
class polynomial_placer {
    using T = typename Dynamics::scalar;
    using pack = simd::stage_pack<T, K>;

public:
    BOOST_RKNTFC_INLINE polynomial_placer(Dynamics& /*dynamics*/, const tableau<T, K>& table,
                                          const Segment& current)
        : step_(current), table_(table), h_(current.h) {}

    /// Only a method that couples the components has work to do here.
    template <class Impulses>
    BOOST_RKNTFC_INLINE void follow(Impulses /*impulses*/) {}

    /// The small terms are summed first, so that only the last addition rounds at the scale of q.
    [[nodiscard]] BOOST_RKNTFC_INLINE pack positions(std::size_t i, const pack& impulses) const {
        const pack free_flight = step_.start.q_residue[i] + table_.c * T(h_ * velocity(i));
        return step_.start.q[i] +
               (free_flight + h_ * mix_stages(table_.position, impulses, stages));
    }
    [[nodiscard]] BOOST_RKNTFC_INLINE pack velocities(std::size_t i, const pack& impulses) const {
        return velocity(i) + mix_stages(table_.velocity, impulses, stages);
    }

    /// The step has no more than these.
    std::size_t stages = K;

private:
    [[nodiscard]] BOOST_RKNTFC_INLINE const T& velocity(std::size_t i) const {
        return Dynamics::has_momentum ? step_.start_velocity[i] : step_.start.p[i];
    }

    const Segment& step_;
    const tableau<T, K>& table_;
    T h_;
};

template <class Dynamics, class Segment, std::size_t K>
auto placer_for() {
    using method = family<typename Segment::method_type>;
    if constexpr (Dynamics::leaves_linear_part)
        return type_tag<typename method::template placer<Dynamics, Segment>>{};
    else
        return type_tag<polynomial_placer<Dynamics, Segment, K>>{};
}

template <class Dynamics, class Segment, std::size_t K = Segment::most_stages>
using stage_placer = typename decltype(placer_for<Dynamics, Segment, K>())::type;

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
