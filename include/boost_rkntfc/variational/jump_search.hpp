#pragma once

#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/force/jump_bracket.hpp>

#include <Eigen/Core>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <optional>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A part of a step in which one component of the force seems to jump.
template <class T>
struct jump_suspect {
    std::size_t component;
    T from, to;
    /// The force's smooth change over the whole step, near there.
    T trend;
};

/// Dual numbers see no jump in a force, but a jump that comes a little later leaves the velocity
/// changed by its height times that delay. This finds a jump by bisection, and its delay by
/// differences. A point is a vector of the state, the parameters and the delay from the start of
/// the step.
template <class T>
class jump_search {
public:
    using vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
    /// The point at a place in the step, from 0 to 1; and the force at a point.
    using path_type = std::function<vector(const T&)>;
    using force_type = std::function<vector(const vector&)>;

    /// The times that the force can tell apart are about `tick` apart.
    jump_search(path_type path, force_type force, const T& tick)
        : path_(std::move(path)), force_(std::move(force)), tick_(tick) {}

    /// Whether there is a jump, and neither a smooth change nor round-off. Unless `must_be_sharp`,
    /// a change that is far too steep for the stages to see counts as one.
    bool confirm(const jump_suspect<T>& suspect, bool must_be_sharp) {
        component_ = static_cast<Eigen::Index>(suspect.component);
        bracket jump{suspect.from, suspect.to};
        T last = 0;
        const bool has_jump = jump.narrow(
            1,
            [&](const T& place, T& value) {
                value = force_(path_(place))(component_) - suspect.trend * (place - suspect.from);
            },
            [](const T& a, const T& b) { return magnitude<T>(a - b); },
            [&](int halvings, const T& change) {
                is_continuous_ =
                    !must_be_sharp && halvings > unseen_halvings && change < T(softening) * last;
                last = change;
                return is_continuous_ || halvings == bracket::most_halvings;
            });
        if (!has_jump)
            return false;
        const T& from = jump.from;
        const T& to = jump.to;
        point_ = path_(from + (to - from) / 2);
        before_ = force_(path_(std::max<T>(from - (to - from), suspect.from)));
        after_ = force_(path_(std::min<T>(to + (to - from), suspect.to)));
        return !is_round_off();
    }

    [[nodiscard]] const vector& point() const { return point_; }
    [[nodiscard]] const vector& before() const { return before_; }
    [[nodiscard]] const vector& after() const { return after_; }

    /// How much later the jump comes for each unit of `tangent`. The point changes at these
    /// `rates`, and noticeably within `span`. It is empty if the motion grazes the jump.
    std::optional<T> delay(const vector& tangent, const vector& rates, const T& span) {
        const Eigen::Index numbers = point_.size() - 1;
        const vector sizes = (point_.cwiseAbs() + span * rates.cwiseAbs()).head(numbers);
        const T least = sizes.maxCoeff() > 0 ? T(sizes.maxCoeff() * T(least_size)) : T(1);
        const T length =
            tangent.head(numbers).cwiseAbs().cwiseQuotient(sizes.cwiseMax(least)).maxCoeff();
        if (!(length > 0))
            return T(0);
        std::optional<T> found;
        // The first shift balances a central difference's error against round-off. It shrinks where
        // the force or the surface is too curved for it.
        for (T part = epsilon_to_the<T>(1.0 / 3); part > epsilon_to_the<T>(0.8); part /= 32) {
            const T shift = part / length;
            const auto up = crossing(point_ + shift * tangent, rates, part * span);
            const auto down = crossing(point_ - shift * tangent, rates, part * span);
            if (!up || !down)
                continue;
            found = (*up - *down) / (2 * shift);
            const auto level = crossing(point_, rates, part * span);
            if (*up == *down || (level && magnitude<T>(*up + *down - 2 * *level) <=
                                              T(straight) * magnitude<T>(*up - *down)))
                break;
        }
        // A continuous change that does not level off on both sides is a kink, which has no delay.
        return !found && is_continuous_ ? T(0) : found;
    }

private:
    using bracket = jump_bracket<T, T>;

    /// A change within a 64th of the suspected part can lie between any two stages.
    static constexpr int unseen_halvings = 6;
    /// A change that falls to this part in one halving is not sharp.
    static constexpr double softening = 0.9;
    /// A number that is zero and at rest is taken to be this part of the largest.
    static constexpr double least_size = 1e-3;
    /// A central difference is wrong by about the square of its halves' relative difference.
    static constexpr double straight = 1e-4;
    /// In epsilons: far more than the roundings of a force, and far less than any of its scales.
    static constexpr int shake = 1024;
    /// A crossing that takes more doublings of its expected time to find is a graze.
    static constexpr int most_doublings = 24;

    /// -1 before the jump, 1 after it, and 0 if the force is near to neither side's.
    int side(const vector& point) {
        const T way = (force_(point)(component_) - before_(component_)) /
                      (after_(component_) - before_(component_));
        return 4 * magnitude(way) < 1 ? -1 : 4 * magnitude<T>(way - 1) < 1 ? 1 : 0;
    }

    /// Rounding makes every force a staircase. Shaking the point by many roundings then moves the
    /// force by many stairs, to a value that belongs to neither side of the jump.
    bool is_round_off() {
        for (std::size_t round = 0; round < 2; ++round) {
            vector shaken = point_;
            for (Eigen::Index k = 0; k < shaken.size(); ++k)
                shaken(k) *= 1 + (round == 0 ? shake : -shake) * epsilon<T>() *
                                     static_cast<T>(jitter(static_cast<std::size_t>(k) + round));
            shaken(shaken.size() - 1) += (round == 0 ? shake : -shake) * tick_;
            if (side(shaken) == 0)
                return true;
        }
        return false;
    }

    /// The time in which a straight flight from `start` reaches the jump, which is about `guess`.
    std::optional<T> crossing(const vector& start, const vector& rates, const T& guess) {
        T early = -guess;
        T late = guess;
        for (int n = 0; side(start + early * rates) * side(start + late * rates) >= 0; ++n) {
            if (n == most_doublings)
                return std::nullopt;
            early *= 2;
            late *= 2;
        }
        const int first_side = side(start + early * rates);
        for (int n = 0; n < bracket::most_halvings; ++n) {
            const T middle = early + (late - early) / 2;
            const T way = force_(start + middle * rates)(component_) -
                          (before_(component_) + after_(component_)) / 2;
            const bool is_after = (way > 0) == (after_(component_) > before_(component_));
            (is_after == (first_side < 0) ? late : early) = middle;
        }
        return early + (late - early) / 2;
    }

    path_type path_;
    force_type force_;
    T tick_;
    vector point_, before_, after_;
    Eigen::Index component_ = 0;
    bool is_continuous_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
