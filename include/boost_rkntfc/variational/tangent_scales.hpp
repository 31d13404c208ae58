#pragma once

#include <boost_rkntfc/core/rough_math.hpp>
#include <boost_rkntfc/simd/pack_math.hpp>
#include <boost_rkntfc/tolerance/tolerances.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Gives tangents their tolerances. A tangent has no unit of its own, so each half of each one is
/// measured against its own largest component, as finely as the state is against its own.
///
/// A tangent by a parameter is zero until that parameter acts, and no step that holds this onset
/// is accurate beside what it has gained so far. So where steps fail, the scale also counts the
/// speed that the tangent would have gained in the longest of them.
template <class T>
class tangent_scales {
public:
    /// For tangents that are not the last result.
    void forget() {
        peaks_.clear();
        recent_.clear();
        onset_left_ = longest_step_ = 0;
    }

    /// For an attempt from the start of `step`, whose tangents have `size` components in a half.
    /// `accuracy` is relative, and `forces` are the accelerations at the start.
    template <class Dynamics, class Segment>
    const tolerances<T>& before(Dynamics& dynamics, const Segment& step, std::size_t size,
                                const T& h, const std::vector<T>& forces,
                                const tolerances<T>& given, const T& accuracy) {
        using std::sqrt;
        size_ = size;
        speeds_.resize(step.size());
        for (std::size_t i = 0; i < step.size(); ++i) {
            speeds_[i] =
                std::max(magnitude(step.velocity()[i]), onset_left_ > 0 ? gains_[i] : T(0));
            // A tangent that is let go from rest has the speed of its swing for a scale.
            if constexpr (Dynamics::has_positions)
                speeds_[i] = std::max<T>(speeds_[i], sqrt(magnitude(forces[i])) *
                                                         sqrt(magnitude(step.start.q[i])));
        }
        guess_speeds(dynamics, step, h);
        for (std::vector<T>* each : {&peaks_, &recent_, &present_})
            each->resize(2 * step.size() / size_);
        const T mass = lightest_mass(dynamics);
        scale(tolerances_.momentum.renew(step.size(), accuracy), given.momentum, accuracy, 0,
              [&](std::size_t i) {
                  return std::max<T>(mass * speeds_[i], magnitude(step.start.p[i]));
              });
        if constexpr (Dynamics::has_positions)
            scale(tolerances_.position.renew(step.size(), accuracy), given.position, accuracy, 1,
                  [&](std::size_t i) {
                      return T(magnitude(step.start.q[i]) + magnitude(h) * speeds_[i]);
                  });
        return tolerances_;
    }

    /// Whether a tangent was zero, so that its scale had to be guessed from its force.
    [[nodiscard]] bool has_guessed() const { return !guessed_.empty(); }

    /// Learns the gains from a solved step. Returns whether a guess was far too large, as when a
    /// stiff mode gains far less speed than its force suggests.
    template <class Dynamics, class Segment>
    BOOST_NOINLINE bool learn(Dynamics& dynamics, const Segment& step) {
        if (!has_guessed())
            find_pushes(dynamics, step, step.h);
        if (!(onset_left_ > 0))
            gains_.assign(step.size(), 0);
        onset_left_ = std::max(onset_left_, magnitude(step.h));
        bool has_misled = false;
        for (std::size_t first = 0; first < step.size(); first += size_) {
            T reached = least();
            for (std::size_t i = first; i < first + size_; ++i)
                reached = std::max<T>(reached, magnitude(step.velocity()[i]) +
                                                   lane_max(abs(simd::mix(step.tables().velocity,
                                                                          step.impulses[i]))));
            const T overrated = std::max<T>(largest(pushes_, first) / reached, 1);
            has_misled = has_misled || (overrated > fair_guess && was_guessed(first));
            for (std::size_t i = first; i < first + size_; ++i)
                gains_[i] = std::max<T>(gains_[i], pushes_[i] / overrated);
        }
        return has_misled;
    }

    /// After a step of h is accepted.
    void advance(const T& h) {
        onset_left_ -= magnitude(h);
        longest_step_ = std::max(longest_step_, magnitude(h));
        const auto kept = static_cast<T>(
            rough_exp2(-fastest_fall * static_cast<double>(magnitude(h) / longest_step_)));
        for (std::size_t k = 0; k < recent_.size(); ++k) {
            recent_[k] = kept * present_[k];
            peaks_[k] = std::max(peaks_[k], present_[k]);
        }
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(peaks_, recent_, gains_, onset_left_, longest_step_);
    }

private:
    /// A scale falls by at most this many binary digits in the run's longest step. That follows any
    /// decay which the steps resolve, and lets a tangent pass through zero.
    static constexpr double fastest_fall = 10;
    /// A tolerance that is this many times too wide is not worth another attempt.
    static constexpr int fair_guess = 4;

    /// Anything smaller is as good as zero, and its tolerance would have no inverse.
    static T least() { return std::numeric_limits<T>::min() / (epsilon<T>() * epsilon<T>()); }

    [[nodiscard]] T largest(const std::vector<T>& sizes, std::size_t first) const {
        return *std::max_element(&sizes[first], &sizes[first] + size_);
    }

    [[nodiscard]] bool was_guessed(std::size_t first) const {
        return std::find(guessed_.begin(), guessed_.end(), first) != guessed_.end();
    }

    template <class Dynamics, class Segment>
    BOOST_NOINLINE void find_pushes(Dynamics& dynamics, const Segment& step, const T& h) {
        const auto& forces = dynamics.at_all_stages({step.start.q.data(), step.velocity(), 0});
        pushes_.resize(step.size());
        for (std::size_t i = 0; i < step.size(); ++i) {
            const T push = magnitude(h) * lane_max(abs(forces[i]));
            pushes_[i] = is_finite(push) ? push : T(0);
        }
    }

    template <class Dynamics, class Segment>
    void guess_speeds(Dynamics& dynamics, const Segment& step, const T& h) {
        guessed_.clear();
        for (std::size_t first = 0; first < step.size(); first += size_) {
            if (largest(speeds_, first) >= least())
                continue;
            if (!has_guessed())
                find_pushes(dynamics, step, h);
            guessed_.push_back(first);
            std::copy_n(&pushes_[first], size_, &speeds_[first]);
        }
    }

    /// Momentum for each unit of velocity.
    template <class Dynamics>
    T lightest_mass([[maybe_unused]] Dynamics& dynamics) {
        if constexpr (Dynamics::has_momentum) {
            unit_momenta_.assign(size_, 1);
            unit_velocities_.resize(size_);
            dynamics.base().velocity(unit_momenta_.data(), unit_velocities_.data());
            for (T& velocity : unit_velocities_)
                velocity = magnitude(velocity);
            const T fastest = largest(unit_velocities_, 0);
            return fastest > 0 ? T(1 / fastest) : T(1);
        } else {
            return 1;
        }
    }

    /// Sets the absolute tolerances of one half, whose components have these `sizes`. A tangent
    /// that dies away is followed down to the round-off of its peak.
    template <class Sizes>
    void scale(std::vector<T>& absolute, const tolerance<T>& given, const T& accuracy,
               std::size_t half, Sizes sizes) {
        T finest = std::numeric_limits<T>::max();
        for (std::size_t i = 0; i < size_; ++i)
            finest = std::min(finest, given.unit(i));
        units_.resize(size_);
        for (std::size_t i = 0; i < size_; ++i)
            units_[i] = given.unit(i) / finest;
        for (std::size_t first = 0, tangent = 0; first < absolute.size();
             first += size_, ++tangent) {
            T norm = least();
            for (std::size_t i = 0; i < size_; ++i)
                norm = std::max<T>(norm, sizes(first + i) / units_[i]);
            const std::size_t k = 2 * tangent + half;
            present_[k] = std::max(norm, recent_[k]);
            const T allowed = accuracy * std::max<T>(present_[k], epsilon<T>() * peaks_[k]);
            for (std::size_t i = 0; i < size_; ++i)
                absolute[first + i] = allowed * units_[i];
        }
    }

    /// For each half of each tangent: its largest scale, and what is left of its last.
    std::vector<T> peaks_, recent_;
    T longest_step_ = 0;
    /// The speeds gained in the attempts at an onset, and the time for which they count.
    std::vector<T> gains_;
    T onset_left_ = 0;

    /// Of the present attempt. A push is the speed that a component's force suggests it will gain.
    tolerances<T> tolerances_ = make_tolerances(T(0), T(0));
    std::vector<T> present_, speeds_, pushes_, units_, unit_momenta_, unit_velocities_;
    std::size_t size_ = 0;
    /// The first components of the tangents that were zero.
    std::vector<std::size_t> guessed_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
