#pragma once

#include <boost_rkntfc/step/copies.hpp>
#include <boost_rkntfc/step/segment.hpp>

#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Evaluates the stages of a step one after another, each where the forces just found put it (Gauss
/// and Seidel). A stage depends mostly on those before it, so one such sweep gains about as many
/// digits as two iterations that move all stages at once.
template <class Segment, std::size_t K, bool UsesVelocity>
class sweep {
    using T = typename Segment::scalar;
    using pack = simd::stage_pack<T, K>;
    using packs = stage_packs<typename Segment::coor_type, K>;
    static constexpr bool has_positions = Segment::has_positions;

public:
    /// `q` and `v` come as the stages of the `impulses`, and each sweep moves them.
    BOOST_RKNTFC_INLINE sweep(const tableau<T, K>& table, const Segment& step, scratch& store,
                              const packs& impulses, packs& q, packs& v)
        : table_(table), step_(step), impulses_(impulses), q_(q), v_(v), point_(store) {
        fit(point_->q, has_positions ? size() : 0);
        fit(point_->v, UsesVelocity ? size() : 0);
        fit(point_->a, size());
    }

    /// `evaluate(j, point, a)` sets the accelerations at stage j, which are left in `found`. If the
    /// sweep `KeepsPoints`, the stages are left where that was called.
    template <bool KeepsPoints, class Links, class Evaluate>
    BOOST_RKNTFC_INLINE void run(std::size_t stages, const Links& links, packs& found,
                                 Evaluate evaluate) {
        const pack shares = step_.h * table_.weights;
        const pack delays = step_.delays(table_.c);
        point& at = *point_;
        for (std::size_t i = 0; i < size(); ++i) {
            if constexpr (has_positions)
                at.q[i] = q_[i][0];
            if constexpr (UsesVelocity)
                at.v[i] = v_[i][0];
        }
        for (std::size_t j = 0;; ++j) {
            evaluate(j, point_view<T>{at.q.data(), at.v.data(), delays[j]}, at.a.data());
            store(j, at.a, found);
            if (j + 1 == stages)
                break;
            if constexpr (KeepsPoints)
                keep_point(j);
            move_on(j, shares[j], links);
        }
        // The spare lanes repeat the last stage.
        for (std::size_t lane = stages; lane < pack::lanes; ++lane)
            store(lane, at.a, found);
        if constexpr (KeepsPoints)
            for (std::size_t lane = stages - 1; lane < pack::lanes; ++lane)
                keep_point(lane);
    }

private:
    struct point {
        typename Segment::scalars q, v, a;
    };

    [[nodiscard]] BOOST_RKNTFC_INLINE std::size_t size() const { return impulses_.size(); }

    BOOST_RKNTFC_INLINE void store(std::size_t lane, const typename Segment::scalars& from,
                                   packs& to) const {
        for (std::size_t i = 0; i < size(); ++i)
            to[i].set(lane, from[i]);
    }

    BOOST_RKNTFC_INLINE void keep_point(std::size_t lane) {
        if constexpr (has_positions)
            store(lane, point_->q, q_);
        if constexpr (UsesVelocity)
            store(lane, point_->v, v_);
    }

    /// From stage j to the next, whose point is summed apart from the packs, since the next call
    /// waits for that alone.
    template <class Links>
    BOOST_RKNTFC_INLINE void move_on(std::size_t j, const T& share, const Links& links) {
        const std::size_t next = j + 1;
        const pack by_position = step_.h * table_.later_position[j];
        const pack by_velocity = table_.later_velocity[j];
        point& at = *point_;
        for (std::size_t n = 0; n < size(); ++n) {
            const auto [i, source] = links[n];
            const T change = links.is_copy(n) ? share * at.a[source] - impulses_[source][j]
                                              : share * at.a[i] - impulses_[i][j];
            if constexpr (has_positions) {
                at.q[i] = q_[i][next] + by_position[next] * change;
                q_[i] += by_position * change;
            }
            if constexpr (UsesVelocity) {
                // A copy is to its source as a position is to its velocity.
                const pack& shares = links.is_copy(n) ? by_position : by_velocity;
                at.v[i] = v_[i][next] + shares[next] * change;
                v_[i] += shares * change;
            }
        }
    }

    const tableau<T, K>& table_;
    const Segment& step_;
    const packs& impulses_;
    packs& q_;
    packs& v_;
    lease<point> point_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
