#pragma once

#include <boost_rkntfc/lanes/packed_system.hpp>
#include <boost_rkntfc/tables/probes.hpp>
#include <boost_rkntfc/tolerance/tuning.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Solves a `lane_step` by iterating mostly on a cheap force, as `helped_iteration` does for one
/// member. After each sweep of the real force the stages settle on the cheap one, and one more real
/// call shows what is left. Changes are squared, and in tolerances.
template <class Step, std::size_t S>
class helped_lanes {
    using pack = typename Step::pack;
    using packs = typename Step::packs;
    using mask = typename Step::mask;
    using T = typename pack::scalar_type;

public:
    /// Improves the predicted `forces` at the stages, until the change to come is under the `aim`.
    /// Returns 1 for the lanes in which that fails.
    BOOST_NOINLINE pack iterate(Step& step, std::array<packs, S>& forces, const packs& weights,
                                const pack& aim, pack& squared_contraction) {
        step_ = &step;
        forces_ = &forces;
        weights_ = &weights;
        aim_ = aim;
        contraction_ = 0;
        settle(select(guess_rest(), 1, 0));
        pack active(1);
        pack failed(0);
        pack last(std::numeric_limits<T>::infinity());
        for (int count = 1; any_above(active, T(0)); ++count) {
            const pack change = sweep_real(active, last);
            const pack unsettled = settle(active);
            const pack left = unsettled + what_is_left();
            const mask is_done = left <= aim && change < last;
            const mask is_lost = !is_done && (!(left < change && change < last) ||
                                              count >= lane_tuning::most_sweeps);
            contraction_ =
                max(contraction_, select(active > 0 && left > aim, left / (change + aim), 0));
            failed = select(is_lost, max(active, failed), failed);
            active = select(is_done || is_lost, 0, active);
            last = T(squared(tuning::clear_divergence)) * (change + aim);
        }
        squared_contraction = contraction_;
        return failed;
    }

private:
    /// The late stages move most after a sweep, and this one the most of those.
    static constexpr std::size_t checked_stage = S - 2;
    /// As in `helped_iteration`.
    static constexpr double doubt = 2, least_error = 1.0 / 256;
    /// A rest of more than this part of the force is better predicted together with that force.
    static constexpr double small_rest = 0.2;

    [[nodiscard]] std::size_t size() const { return step_->size(); }

    void move_to(std::size_t j) {
        auto& system = step_->system;
        system.t = step_->template place<true>(j, system.positions(), system.velocities());
    }

    /// Takes the rest to stay as it is at the start, and returns the lanes in which it is small.
    mask guess_rest() {
        auto& system = step_->system;
        step_->place(step_->start, system.positions(), system.velocities());
        system.t = step_->confined(step_->start.t + step_->h * just_inside<T>());
        system.evaluate_cheap();
        pack excess(0);
        for (std::size_t j = 0; j < S; ++j) {
            fit(real_[j], size());
            fit(cheap_[j], size());
            std::copy_n(step_->start.force.begin(), size(), real_[j].begin());
            std::copy_n(system.forces(), size(), cheap_[j].begin());
        }
        for (std::size_t i = 0; i < size(); ++i)
            excess += squared((*weights_)[i]) *
                      (squared(real_[0][i] - cheap_[0][i]) - squared(T(small_rest) * real_[0][i]));
        return excess < 0;
    }

    /// A lane's stages change only while it is `active`, and its change is under the `bound`.
    pack sweep_real(const pack& active, const pack& bound) {
        auto& system = step_->system;
        pack sum(0);
        for (std::size_t j = 0; j < S; ++j) {
            move_to(j);
            system.evaluate_force();
            for (std::size_t i = 0; i < size(); ++i) {
                pack& force = (*forces_)[j][i];
                real_[j][i] = system.forces()[i];
                sum += squared((real_[j][i] - force) * (*weights_)[i]) * (T(1) / S);
                force = select(active > 0 && sum < bound, real_[j][i], force);
            }
            // A force may have spoilt its arguments.
            if constexpr (!Step::system_type::call::takes_const)
                move_to(j);
            system.evaluate_cheap();
            std::copy_n(system.forces(), size(), cheap_[j].begin());
        }
        return sum;
    }

    /// Sweeps on the cheap force, and returns the last change in each `active` lane. Where that
    /// force is not finite or runs away, the lane stops.
    pack settle(pack active) {
        auto& system = step_->system;
        pack last(0);
        for (int count = 0; count < lane_tuning::most_sweeps && any_above(active, T(0)); ++count) {
            const pack bound = count == 0 ? pack(std::numeric_limits<T>::max())
                                          : T(squared(tuning::clear_divergence)) * last;
            pack sum(0);
            for (std::size_t j = 0; j < S; ++j) {
                move_to(j);
                system.evaluate_cheap();
                for (std::size_t i = 0; i < size(); ++i) {
                    pack& force = (*forces_)[j][i];
                    const pack next = real_[j][i] + (system.forces()[i] - cheap_[j][i]);
                    sum += squared((next - force) * (*weights_)[i]) * (T(1) / S);
                    force = select(active > 0 && sum < bound, next, force);
                }
            }
            if (count > 0)
                contraction_ =
                    max(contraction_, select(active > 0 && sum > aim_, sum / (last + aim_), 0));
            last = select(active > 0, sum, last);
            active = select(4 * sum > aim_ && sum < bound, active, 0);
        }
        return last;
    }

    pack what_is_left() {
        move_to(checked_stage);
        step_->system.evaluate_force();
        pack sum(0);
        for (std::size_t i = 0; i < size(); ++i) {
            const pack& weight = (*weights_)[i];
            sum += squared(T(doubt) * weight *
                           (step_->system.forces()[i] - (*forces_)[checked_stage][i]));
            for (std::size_t j = 0; j < S; ++j)
                sum += squared(T(least_error) * weight * ((*forces_)[j][i] - real_[j][i])) *
                       (T(1) / S);
        }
        return sum;
    }

    Step* step_ = nullptr;
    std::array<packs, S>* forces_ = nullptr;
    const packs* weights_ = nullptr;
    /// Both forces at each stage, where the real one was last called.
    std::array<packs, S> real_{}, cheap_{};
    pack aim_{}, contraction_{};
};

/// Whether a system has a cheap force that can run in the lanes.
template <class System>
constexpr bool helps_lanes() {
    if constexpr (has_note<approximation_topic, System>)
        return is_cheap_vectorized<System> && has_note<vectorization, System>;
    else
        return false;
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
