#pragma once

#include <boost_rkntfc/control/tuning.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/method/legendre.hpp>
#include <boost_rkntfc/step/segment.hpp>
#include <boost_rkntfc/system/point_force.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

namespace boost_rkntfc::detail {

/// A pole on a step's path may be a wall that a shorter step would bounce off. One that is as near
/// as the numbers can tell is certain.
enum class pole { none, on_path, certain };

/// Looks along a solved step for a pole of the force that cannot be integrated. Bisection follows
/// the largest second difference. Times the spacing, that is the impulse which the feature holds,
/// and the search ends once it no longer matters. Otherwise the way in which the force fades with
/// the distance tells a pole from a jump, from noise and from a milder singularity.
template <class Segment>
class pole_search : scratch_entry {
    using T = typename Segment::scalar;
    using pack = typename Segment::pack;

public:
    /// Each of the `weights` is one over the impulse that matters to a component. The force's
    /// times are about `tick` apart.
    BOOST_RKNTFC_COLD pole find(point_force<T>& force, const Segment& step, const T* weights,
                                const T& tick) {
        force_ = &force;
        step_ = &step;
        const std::size_t first_count = 2 * std::max(step.stages, window / 2) + 1;
        samples_.resize(std::max(samples_.size(), first_count));
        T spacing = 1 / static_cast<T>(first_count - 1);
        T from = 0;
        for (std::size_t j = 0; j < first_count; ++j)
            sample_path(static_cast<T>(j) * spacing, samples_[j]);
        // In parts of the step. Round-off in the path blurs a finer place.
        const T finest = std::max(epsilon_to_the<T>(0.6), T(1e-6));
        const T of_time = tick / magnitude(step.h);
        bool may_be_in_time = of_time > finest;
        bool may_be_in_state = true;
        for (std::size_t count = first_count;; count = window, spacing /= 2) {
            const bend found = sharpest_bend(count, weights);
            const T place = from + static_cast<T>(found.row) * spacing;
            const std::size_t i = found.component;
            // Close to a pole a step spans only a few roundings, so these two look beyond it.
            if (spacing <= of_time && std::exchange(may_be_in_time, false) && found.size > 0 &&
                is_in_time(place, of_time, i))
                return pole::certain;
            if (const T of_state = force.agree(rounding_of(i));
                of_state >= spacing && found.size > 0 && std::exchange(may_be_in_state, false) &&
                is_in_state(place, of_state, i))
                return pole::certain;
            if (!(found.size * spacing * magnitude(step.h) > T(tuning::faintest_pole)))
                return pole::none;
            if (spacing <= finest)
                return is_on_path(place, finest, i) ? pole::on_path : pole::none;
            // The sharpest bend can be more than one spacing from a pole, so two on each side stay.
            const std::size_t first = std::clamp<std::size_t>(found.row, 2, count - 3) - 2;
            from += static_cast<T>(first) * spacing;
            std::rotate(samples_.begin(), samples_.begin() + static_cast<std::ptrdiff_t>(first),
                        samples_.end());
            for (std::size_t j = window / 2; j > 0; --j)
                std::swap(samples_[j], samples_[2 * j]);
            for (std::size_t j = 1; j < window; j += 2)
                sample_path(from + static_cast<T>(j) * spacing / 2, samples_[j]);
        }
    }

private:
    static constexpr std::size_t window = 9;

    struct sample {
        std::vector<T> force, defect;
    };

    struct bend {
        T size = 0;
        std::size_t row = 1, component = 0;
    };

    /// A smooth background bends the force alone, and the polynomial's wiggles the defect alone.
    bend sharpest_bend(std::size_t count, const T* weights) {
        bend sharpest;
        for (std::size_t j = 1; j + 1 < count; ++j) {
            bend here{0, j, 0};
            for (std::size_t i = 0; i < step_->size(); ++i) {
                const auto of = [&](std::vector<T> sample::*part) {
                    return magnitude<T>((samples_[j - 1].*part)[i] - 2 * (samples_[j].*part)[i] +
                                        (samples_[j + 1].*part)[i]);
                };
                const T size = weights[i] * std::min(of(&sample::force), of(&sample::defect));
                if (size > here.size)
                    here = {size, j, i};
            }
            here.size = force_->agree(here.size);
            if (here.size > sharpest.size)
                sharpest = here;
        }
        return sharpest;
    }

    /// The step's change in a component's position, or in its value if it has none.
    [[nodiscard]] T travel(std::size_t i) const {
        const Segment& step = *step_;
        return Segment::has_positions ? T(step.h * step.velocity()[i]) : lane_sum(step.impulses[i]);
    }

    /// The part of the step in which that moves by one rounding, or 0 if it is at rest.
    [[nodiscard]] T rounding_of(std::size_t i) const {
        if (i >= step_->size() || travel(i) == 0)
            return 0;
        return epsilon<T>() *
               magnitude<T>(values(step_->start.q.data(), step_->velocity())[i] / travel(i));
    }

    template <class Pointer>
    static Pointer values(Pointer q, Pointer v) {
        return Segment::has_positions ? q : v;
    }

    bool is_in_time(const T& place, const T& resolution, std::size_t i) {
        move_to(place);
        return fades_as_pole(i, [&](const T& distance) -> const std::vector<T>& {
            return evaluate(place + distance * resolution, spare_.force);
        });
    }

    bool is_in_state(const T& place, const T& resolution, std::size_t i) {
        return fades_as_pole(i, [&](const T& distance) -> const std::vector<T>& {
            move_to(place);
            for (std::size_t j = 0; j < step_->size(); ++j)
                values(q_.data(), v_.data())[j] += distance * resolution * travel(j);
            return evaluate(place, spare_.force);
        });
    }

    bool is_on_path(const T& place, const T& resolution, std::size_t i) {
        return fades_as_pole(i, [&](const T& distance) -> const std::vector<T>& {
            sample_path(place + distance * resolution, spare_);
            return spare_.defect;
        });
    }

    /// `force_at(distance)` counts from a place, in units of that place's uncertainty. On one side
    /// at least, component i must fade as a steady power, and about as fast as the first.
    template <class Force>
    bool fades_as_pole(std::size_t i, Force force_at) {
        constexpr int nearest = 32;
        bool is_pole = false;
        for (const int side : {-1, 1}) {
            std::array<T, 6> forces;
            for (std::size_t k = 0; k < forces.size(); ++k) {
                const std::vector<T>& found = force_at(static_cast<T>(side * (nearest << k)));
                forces[k] = i < found.size() ? found[i] : T(0);
            }
            T lowest = std::numeric_limits<T>::max();
            T highest = 0;
            for (std::size_t k = 2; k < forces.size(); ++k) {
                const T outer = forces[k - 1] - forces[k];
                const T fall = outer == 0 ? T(0) : T((forces[k - 2] - forces[k - 1]) / outer);
                lowest = std::min(lowest, fall);
                highest = std::max(highest, fall);
            }
            is_pole = is_pole || (lowest > T(tuning::fall_from_pole) && highest < 2 * lowest);
        }
        return force_->agree(is_pole ? 1 : 0) > 0;
    }

    /// A step with `modes` is no polynomial, so the state stays at its start.
    void move_to(const T& place) {
        const Segment& step = *step_;
        const T tau = step.modes ? T(0) : place;
        const pack position = step.tables().inside.position(tau);
        const pack velocity = step.tables().inside.velocity(tau);
        q_.resize(step.size());
        v_.resize(step.size());
        for (std::size_t i = 0; i < step.size(); ++i) {
            const T& v = step.velocity()[i];
            if constexpr (Segment::has_positions)
                q_[i] =
                    step.start.q[i] + step.h * (tau * v + lane_sum(position * step.impulses[i]));
            v_[i] = v + lane_sum(velocity * step.impulses[i]);
        }
    }

    /// At the state that was moved to. A call that hits a pole, or leaves the force's domain, gives
    /// 0.
    const std::vector<T>& evaluate(const T& place, std::vector<T>& a) {
        a.resize(step_->size());
        (*force_)({q_.data(), v_.data(), step_->delays(place)}, a.data());
        for (T& each : a)
            each = is_finite(each) ? each : T(0);
        return a;
    }

    void sample_path(const T& place, sample& found) {
        const T inside = std::clamp<T>(place, just_inside<T>(), 1 - just_inside<T>());
        move_to(inside);
        found.defect = evaluate(inside, found.force);
        const auto legendre = basis_(inside);
        for (std::size_t i = 0; i < step_->size(); ++i) {
            const pack terms =
                mix_apart(step_->tables().moments, step_->impulses[i], step_->stages);
            for (std::size_t k = 0; k < step_->tables().terms; ++k)
                found.defect[i] -= legendre[k] * terms[k] / step_->h;
        }
    }

    point_force<T>* force_ = nullptr;
    const Segment* step_ = nullptr;
    legendre_basis<T, Segment::most_stages> basis_;
    /// At equally spaced places.
    std::vector<sample> samples_;
    sample spare_;
    std::vector<T> q_, v_;
};

/// For the trial `step` of some `dynamics`.
template <class Dynamics, class Segment>
BOOST_RKNTFC_COLD pole find_pole(Dynamics& dynamics, const Segment& step,
                                 const typename Segment::scalar* weights) {
    point_force_of<Dynamics> force(dynamics, step.size());
    return dynamics.store().template get<pole_search<Segment>>().find(force, step, weights,
                                                                      dynamics.base().tick());
}

} // namespace boost_rkntfc::detail
