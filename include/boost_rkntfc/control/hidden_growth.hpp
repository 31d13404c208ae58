#pragma once

#include <boost_rkntfc/control/tuning.hpp>
#include <boost_rkntfc/step/segment.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <vector>

namespace boost_rkntfc::detail {

/// Fixed point stops once its changes are below the tolerance, and so would not follow a mode that
/// grows from far below that. Without a Jacobian, such a mode shows as components whose force is
/// the same multiple of them at both ends of a step. So does the tail of a front that is arriving,
/// but that is driven from behind, where a mode drives itself.
template <class Dynamics, class Segment, class Point>
class hidden_growth {
    using T = typename Segment::scalar;
    using scalars = typename Segment::scalars;

public:
    /// Of a solved step and its end. `weights` are one over the tolerances.
    BOOST_RKNTFC_INLINE hidden_growth(Dynamics& dynamics, const Segment& step, const Point& end,
                                      const scalars& weights)
        : dynamics_(dynamics), step_(step), end_(end), weights_(weights) {}

    /// Whether any component grows below its tolerance. That spares most steps the search.
    [[nodiscard]] BOOST_RKNTFC_INLINE bool is_possible() const {
        using block = block_of<typename Segment::coor_type>;
        typename block::values excess(0);
        block::for_each(step_.size(), [&](const block& at) BOOST_RKNTFC_INLINE_LAMBDA {
            const auto before = abs(at.load(step_.start.p));
            excess =
                max(excess, min(abs(at.load(end_.p)) - before, 1 - before * at.load(weights_)));
        });
        return dynamics_.agree(any_above(excess, T(0)) ? 1 : 0)[0] > 0;
    }

    /// The fastest rate of growth, or 0. If there are suspects, `evaluate(q, p, a)` is called once,
    /// for the acceleration near the step's end.
    template <class Evaluate>
    BOOST_NOINLINE double rate(const scalars& start_force, const scalars& end_force,
                               Evaluate evaluate) {
        const auto rate_of = [&](std::size_t i) {
            return steady_rate(i, start_force[i], end_force[i]);
        };
        T fastest = 0;
        T largest = 0;
        std::size_t leader = 0;
        for (std::size_t i = 0; i < step_.size(); ++i) {
            const T rate = rate_of(i);
            const T size = rate != 0 ? T(magnitude(end_.p[i]) * weights_[i]) : T(0);
            fastest = std::max(fastest, magnitude(rate));
            leader = size > largest ? i : leader;
            largest = std::max(largest, size);
        }
        const auto [overall_rate, overall_size] = dynamics_.agree(fastest, largest);
        if (!(overall_size > std::numeric_limits<T>::min()))
            return 0;

        // The suspects are pushed further along their way, the largest by one tolerance.
        lease<workspace> moved(dynamics_.store());
        moved->q.assign(end_.q.begin(), end_.q.end());
        moved->p.assign(end_.p.begin(), end_.p.end());
        moved->a.resize(step_.size());
        for (std::size_t i = 0; i < step_.size(); ++i) {
            if (const T rate = rate_of(i); rate != 0) {
                moved->p[i] += end_.p[i] / overall_size;
                if constexpr (Segment::has_positions)
                    moved->q[i] += end_.p[i] / overall_size / rate;
            }
        }
        evaluate(moved->q.data(), moved->p.data(), moved->a.data());
        const bool drives_itself =
            largest == overall_size &&
            2 * (moved->a[leader] - end_force[leader]) / (end_force[leader] / largest) > 1;
        return dynamics_.agree(drives_itself ? 1 : 0)[0] > 0 ? static_cast<double>(overall_rate)
                                                             : 0;
    }

private:
    struct workspace {
        std::vector<T> q, p, a;
    };

    /// Of a component that grows steadily below its tolerance, and else 0.
    [[nodiscard]] T steady_rate(std::size_t i, const T& start_force, const T& end_force) const {
        const T& before = step_.start.p[i];
        // A component that gains all its size in one step has only just been set moving.
        if (!(magnitude(before) * weights_[i] < 1 &&
              magnitude(before) > epsilon<T>() * magnitude<T>(step_.h * start_force)))
            return 0;
        const T rate = start_force / before;
        const T expected = rate * end_.p[i];
        // Among many components that swing or hold round-off, some have equal rates by chance. One
        // that grows gains at least Euler's share, and half of that is asked.
        const T gain = rate * step_.h;
        const T reached = before > 0 ? end_.p[i] : T(-end_.p[i]);
        return gain > 0 && reached > magnitude(before) * (1 + gain / 2) &&
                       magnitude<T>(end_force - expected) <
                           T(tuning::steady_growth) * magnitude(expected)
                   ? rate
                   : T(0);
    }

    Dynamics& dynamics_;
    const Segment& step_;
    const Point& end_;
    const scalars& weights_;
};

} // namespace boost_rkntfc::detail
