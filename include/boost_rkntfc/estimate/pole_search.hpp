#pragma once

#include <boost_rkntfc/step/segment.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A pole on a step's path may be a wall that a shorter step would bounce off. One that is as near
/// as the numbers can tell is certain.
enum class pole { none, on_path, certain };

/// The component to search, and one over the impulse that matters to it. A process that has none
/// to search gives the weight 0.
template <class T>
struct suspect {
    std::size_t index = 0;
    T weight = 0;
};

/// Whether a step is so short that the rounding of its times could hide a pole.
template <class Dynamics, class Segment>
bool spans_few_times(Dynamics& dynamics, const Segment& step) {
    return magnitude(step.h) * epsilon_to_the<typename Segment::scalar>(0.4) <
           dynamics.base().tick();
}

/// Looks along a solved step for a pole of the force that cannot be integrated. Bisection follows
/// the largest second difference. Times the spacing, that is the impulse which the feature holds,
/// and the search ends once it no longer matters. Otherwise the way in which the force fades with
/// the distance tells a pole from a jump, from noise and from a milder singularity.
template <class Segment>
class pole_search {
    using T = typename Segment::scalar;
    using pack = typename Segment::pack;

public:
    /// Allocates all that a search needs.
    pole_search(const Segment& step, scratch& store) : step_(step), work_(store) {
        fit(work_->q, Segment::has_positions ? step.size() : 0);
        fit(work_->v, step.size());
        fit(work_->a, step.size());
    }

    template <class Dynamics>
    BOOST_RKNTFC_COLD pole find(Dynamics& dynamics, const suspect<T>& component) {
        point_force_of<Dynamics> force(dynamics, step_.size());
        force_ = &force;
        suspect_ = component;
        if (suspect_.weight != 0)
            terms_ =
                mix_apart(step_.tables().moments, step_.impulses[suspect_.index], step_.stages);
        const pole found = bisect(dynamics.tick() / magnitude(step_.h));
        force_ = nullptr;
        return found;
    }

private:
    /// The search gives up a feature whose impulse is under this part of one that matters. A call
    /// of the force seldom comes so near a weaker pole that it feels a whole tolerance.
    static constexpr double faintest_pole = 1.0 / 256;
    /// At twice the distance from a pole, differences of the force fall by at least this factor.
    /// That is 2 for 1 / x, less a margin for rounding, and 1.41 for the inverse root, which can be
    /// integrated.
    static constexpr double fall_from_pole = 1.7;

    static constexpr std::size_t window = 9;

    struct workspace {
        typename Segment::scalars q, v, a;
    };

    struct sample {
        T force = 0, defect = 0;
    };
    using samples = std::array<sample, std::max(2 * Segment::most_stages + 1, window)>;

    /// Places are parts of the step, and the force's times are about `tick` such parts apart.
    BOOST_RKNTFC_COLD pole bisect(const T& tick) {
        samples found;
        std::size_t count = std::max(2 * step_.stages + 1, window);
        T spacing = 1 / static_cast<T>(count - 1);
        for (std::size_t j = 0; j < count; ++j)
            found[j] = on_path(static_cast<T>(j) * spacing);
        // Round-off in the path blurs a finer place.
        const T finest = std::max(epsilon_to_the<T>(0.6), T(1e-6));
        const T rounding = force_->agree(rounding_of_value());
        bool may_be_in_time = tick > finest;
        bool may_be_in_state = true;
        for (T from = 0;; count = window, spacing /= 2) {
            const auto [bend, row] = sharpest_bend(found, count);
            const T place = from + static_cast<T>(row) * spacing;
            // Close to a pole a step spans only a few roundings, so these two look beyond it.
            if (bend > 0 && spacing <= tick && std::exchange(may_be_in_time, false) &&
                is_in_time(place, tick))
                return pole::certain;
            if (bend > 0 && spacing <= rounding && std::exchange(may_be_in_state, false) &&
                is_in_state(place, rounding))
                return pole::certain;
            if (!(bend * spacing * magnitude(step_.h) > T(faintest_pole)))
                return pole::none;
            if (spacing <= finest)
                return is_on_path(place, finest) ? pole::on_path : pole::none;
            // The sharpest bend can be more than one spacing from a pole, so two on each side stay.
            const std::size_t first = std::clamp<std::size_t>(row, 2, count - 3) - 2;
            from += static_cast<T>(first) * spacing;
            const samples coarse = found;
            for (std::size_t j = 0; j < window; ++j)
                found[j] = j % 2 == 0 ? coarse[first + j / 2]
                                      : on_path(from + static_cast<T>(j) * spacing / 2);
        }
    }

    /// The size and the row of the largest second difference that both the force and the defect
    /// have. A smooth background bends only the force, and the polynomial's wiggles only the
    /// defect.
    std::pair<T, std::size_t> sharpest_bend(const samples& found, std::size_t count) {
        std::pair<T, std::size_t> sharpest{0, 1};
        for (std::size_t j = 1; j + 1 < count; ++j) {
            const auto bend_of = [&](T sample::*part) {
                return magnitude<T>(found[j - 1].*part - 2 * (found[j].*part) + found[j + 1].*part);
            };
            const T bend = force_->agree(
                suspect_.weight * std::min(bend_of(&sample::force), bend_of(&sample::defect)));
            if (bend > sharpest.first)
                sharpest = {bend, j};
        }
        return sharpest;
    }

    /// About the step's change in a component's value, which is its position if it has one.
    [[nodiscard]] T travel(std::size_t i) const {
        return Segment::has_positions ? T(step_.h * step_.velocity()[i])
                                      : lane_sum(step_.impulses[i]);
    }

    /// The part of the step in which the suspect's value moves by one rounding, or 0 at rest.
    [[nodiscard]] T rounding_of_value() const {
        if (suspect_.weight == 0 || travel(suspect_.index) == 0)
            return 0;
        const T* const values = Segment::has_positions ? step_.start.q.data() : step_.velocity();
        return epsilon<T>() * magnitude<T>(values[suspect_.index] / travel(suspect_.index));
    }

    bool is_in_time(const T& place, const T& resolution) {
        move_to(place);
        return fades_as_pole(
            [&](const T& distance) { return force_at(place + distance * resolution); });
    }

    bool is_in_state(const T& place, const T& resolution) {
        return fades_as_pole([&](const T& distance) {
            move_to(place);
            for (std::size_t i = 0; i < step_.size(); ++i)
                (Segment::has_positions ? work_->q : work_->v)[i] +=
                    distance * resolution * travel(i);
            return force_at(place);
        });
    }

    bool is_on_path(const T& place, const T& resolution) {
        return fades_as_pole(
            [&](const T& distance) { return on_path(place + distance * resolution).defect; });
    }

    /// `force(distance)` counts from a place, in units of that place's uncertainty. On one side
    /// at least, it must fade as a steady power, and about as fast as the first.
    template <class Force>
    bool fades_as_pole(Force force) {
        constexpr int nearest = 32;
        bool is_pole = false;
        for (const int side : {-1, 1}) {
            std::array<T, 6> forces;
            for (std::size_t k = 0; k < forces.size(); ++k)
                forces[k] = force(static_cast<T>(side * (nearest << k)));
            T lowest = std::numeric_limits<T>::max();
            T highest = 0;
            for (std::size_t k = 2; k < forces.size(); ++k) {
                const T outer = forces[k - 1] - forces[k];
                const T fall = outer == 0 ? T(0) : T((forces[k - 2] - forces[k - 1]) / outer);
                lowest = std::min(lowest, fall);
                highest = std::max(highest, fall);
            }
            is_pole = is_pole || (lowest > T(fall_from_pole) && highest < 2 * lowest);
        }
        return force_->anywhere(is_pole);
    }

    /// A step with `modes` is no polynomial, so the state stays at its start.
    void move_to(const T& place) {
        const T tau = step_.modes == nullptr ? place : T(0);
        const auto& inside = step_.tables().inside;
        step_.point_at(tau, inside.position(tau), inside.velocity(tau), work_->q.data(),
                       work_->v.data());
    }

    /// On the suspect, at the state that was moved to. A call that hits a pole, or leaves the
    /// force's domain, gives 0.
    T force_at(const T& place) {
        (*force_)({work_->q.data(), work_->v.data(), step_.delays(place)}, work_->a.data());
        return suspect_.weight > 0 && is_finite(work_->a[suspect_.index]) ? work_->a[suspect_.index]
                                                                          : T(0);
    }

    sample on_path(const T& place) {
        const T inside = std::clamp<T>(place, just_inside<T>(), 1 - just_inside<T>());
        move_to(inside);
        const T force = force_at(inside);
        if (suspect_.weight == 0)
            return {};
        const auto legendre = basis_(inside);
        T fitted = 0;
        for (std::size_t k = 0; k < step_.tables().terms; ++k)
            fitted += legendre[k] * terms_[k];
        return {force, T(force - fitted / step_.h)};
    }

    const Segment& step_;
    lease<workspace> work_;
    point_force<T>* force_ = nullptr;
    suspect<T> suspect_;
    /// The Legendre terms of the suspect's force.
    pack terms_ = 0;
    legendre_basis<T, Segment::most_stages> basis_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
