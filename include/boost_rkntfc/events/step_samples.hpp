#pragma once

#include <boost_rkntfc/events/panel.hpp>
#include <boost_rkntfc/step/segment.hpp>

#include <array>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A polynomial step's states at the points of its first panel, but for its start. Every step is
/// read at these same places, so the weights are kept, and the places go side by side in a pack.
template <class Segment>
class step_samples {
    using T = typename Segment::scalar;
    static constexpr std::size_t K = Segment::most_stages;

public:
    using pack = simd::pack<T, panel<T>::degree>;

    void take(const Segment& step) {
        const auto& known =
            tables_by_stages<weights, T, typename Segment::method_type>::get(step.stages);
        const auto sum = [&](const std::array<pack, K>& shares, const auto& impulses) {
            pack total = shares[0] * impulses[0];
            BOOST_RKNTFC_UNROLL
            for (std::size_t j = 1; j < K; ++j)
                total += shares[j] * impulses[j];
            return total;
        };
        const auto& start = step.start;
        fit(q_, Segment::has_positions ? step.size() : 0);
        fit(p_, step.size());
        for (std::size_t i = 0; i < step.size(); ++i) {
            if constexpr (Segment::has_positions)
                q_[i] = start.q[i] +
                        (start.q_residue[i] + step.h * (known.places * step.velocity()[i] +
                                                        sum(known.position, step.impulses[i])));
            p_[i] =
                start.p[i] + (start.p_residue[i] + sum(known.velocity, step.second_impulses()[i]));
        }
        delays_ = step.delays(known.places);
    }

    [[nodiscard]] const pack& delays() const { return delays_; }

    template <class State>
    BOOST_RKNTFC_INLINE void read(std::size_t lane, State& x) const {
        if constexpr (Segment::has_positions)
            enumerate(position(x), [&](std::size_t i, T& q) { q = q_[i][lane]; });
        enumerate(momentum(x), [&](std::size_t i, T& p) { p = p_[i][lane]; });
    }

private:
    /// Each stage's share in the state at each place.
    struct weights {
        BOOST_RKNTFC_COLD explicit weights(const coefficients<T>& method) {
            const interpolation<T, K> inside(method);
            for (std::size_t lane = 0; lane < pack::lanes; ++lane) {
                const T place = panel<T>::fraction(lane + 1);
                places.set(lane, place);
                for (std::size_t j = 0; j < K; ++j) {
                    position[j].set(lane, inside.position(place)[j]);
                    velocity[j].set(lane, inside.velocity(place)[j]);
                }
            }
        }

        pack places{};
        std::array<pack, K> position{}, velocity{};
    };

    buffer<pack, extent_of<typename Segment::coor_type>> q_{}, p_{};
    pack delays_{};
};

/// Calls `visit(j, t)` with x at each point j of a path's first panel, but for its start.
template <class T, class Path, class State, class Visit>
void sample_one_by_one(const Path& path, State& x, Visit visit) {
    for (std::size_t j = 1; j <= panel<T>::degree; ++j) {
        path.state(panel<T>::fraction(j), x);
        visit(j, path.time(panel<T>::fraction(j)));
    }
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
