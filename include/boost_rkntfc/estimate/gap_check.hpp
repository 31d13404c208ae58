#pragma once

#include <boost_rkntfc/simd/mask.hpp>
#include <boost_rkntfc/step/segment.hpp>
#include <boost_rkntfc/tables/gap_probes.hpp>

#include <array>
#include <cstddef>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Tangents have no forces of their own to miss, and a linear part bends the path between stages.
template <class Dynamics, class Method>
inline constexpr bool probes_gaps = (family<Method>::stages > few_stages &&
                                     family<Method>::stages == family<Method>::terms &&
                                     !Dynamics::leaves_linear_part &&
                                     std::is_same_v<Dynamics, typename Dynamics::base_type>);

/// An iteration calls the force again and again at the same few times, and a step of many stages is
/// long. So a solved step is also probed between its stages. The tail that this gives is far below
/// the tolerance if the force is smooth. It is about the step's error if the force has a pulse, a
/// kink or a ripple, however large a smooth force lies above that.
template <class Dynamics, class Segment>
class gap_check {
    using T = typename Segment::scalar;
    using pack = typename Segment::pack;
    using scalars = typename Segment::scalars;
    using table_type = gap_probes<T, Segment::most_stages>;

public:
    BOOST_RKNTFC_INLINE gap_check(Dynamics& dynamics, const Segment& step)
        : dynamics_(dynamics), step_(step), work_(dynamics.store()), table_(table(step)) {}

    BOOST_RKNTFC_INLINE static const table_type& table(const Segment& step) {
        return tables_by_stages<table_type, T, typename Segment::method_type>::get(step.stages);
    }

    /// Calls the force in the gaps and then at the `end`. Sets the acceleration there, the fit's at
    /// the inner point, and what all but the start's force adds to each component's `tails`.
    BOOST_RKNTFC_INLINE void probe(const scalars& start_force, const point_view<T>& end,
                                   scalars& inner_force, scalars& end_force,
                                   std::array<scalars, 2>& tails) {
        // A vectorised force has a lane to spare for the end.
        constexpr bool takes_end = Dynamics::is_vectorized;
        const std::size_t count = table_.count;
        const auto is_end = pack::generate([](std::size_t lane) { return static_cast<T>(lane); }) >=
                            pack(static_cast<T>(count));
        const auto ending = [&](const pack& inside, const T& last) BOOST_RKNTFC_INLINE_LAMBDA {
            return takes_end ? select(is_end, pack(last), inside) : inside;
        };
        fit(work_->q, Dynamics::has_positions ? step_.size() : 0);
        fit(work_->v, Dynamics::uses_velocity ? step_.size() : 0);
        for (scalars* each : {&inner_force, &end_force, &tails[0], &tails[1]})
            fit(*each, step_.size());
        fit(work_->a, step_.size());
        const T per_h = 1 / step_.h;
        const pack delays = step_.delays(table_.places);
        for (std::size_t i = 0; i < step_.size(); ++i) {
            const T& v = step_.velocity()[i];
            if constexpr (Dynamics::has_positions)
                work_->q[i] =
                    ending(step_.start.q[i] + (delays * v + step_.h * simd::mix(table_.position,
                                                                                step_.impulses[i])),
                           end.q[i]);
            if constexpr (Dynamics::uses_velocity)
                work_->v[i] = ending(v + simd::mix(table_.velocity, step_.impulses[i]), end.v[i]);
        }
        dynamics_(work_->q, work_->v, dynamics_.times(ending(delays, end.delay)), work_->a,
                  takes_end ? count + 1 : count);
        if constexpr (!takes_end)
            dynamics_.probe(probe_place::end, end, end_force.data());
        for (std::size_t i = 0; i < step_.size(); ++i) {
            if constexpr (takes_end)
                end_force[i] = work_->a[i][count];
            const pack probed = select(is_end, pack(0), step_.h * work_->a[i]);
            const auto read = [&](std::size_t which) BOOST_RKNTFC_INLINE_LAMBDA {
                const auto& share = table_.fitted[which];
                return T(lane_sum(share.impulses * step_.impulses[i] + share.probed * probed) +
                         share.end * (step_.h * end_force[i]));
            };
            tails[0][i] = read(table_type::last);
            tails[1][i] = read(table_type::last_but_one);
            inner_force[i] = read(table_type::at_inner) * per_h +
                             table_.fitted[table_type::at_inner].start * start_force[i];
        }
    }

private:
    struct workspace {
        typename Segment::packs q, v, a;
    };

    Dynamics& dynamics_;
    const Segment& step_;
    lease<workspace> work_;
    const table_type& table_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
