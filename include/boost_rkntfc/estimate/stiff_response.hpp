#pragma once

#include <boost_rkntfc/solver/corrector.hpp>
#include <boost_rkntfc/step/tuning.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Where in a step the error is to be estimated. A step of few stages has too few coefficients to
/// tell their decay from a small jump, so the error at its end is bounded and not extrapolated.
enum class error_scope { end_point, bounded_end_point, whole_step };

/// What a stiff step's defects do to one component.
template <class T>
struct stiff_error {
    /// The errors that fast modes cause.
    T position, velocity;
    /// The part of the defect that lies in slow modes.
    T slow_defect;
    /// A massless unknown has no acceleration to compare, and so no other defect.
    bool is_massless = false;
};

/// In a stiff step a defect says little by its size, since a fast mode's force is huge and yet
/// barely moves the solution. What counts is how the linearised step responds to it, and the solver
/// holds that very matrix. So each defect is given to the solver as a force of the highest degree.
/// Slow modes average such a force away by the step's end; fast modes follow it, and show their
/// amplitude.
template <class T, std::size_t K>
class stiff_response : scratch_entry {
    using pack = simd::stage_pack<T, K>;

public:
    /// Starts a step with this many components.
    void start(corrector<T, K>& solver, const step_tables<T, K>& tables, const T& h,
               bool whole_step, std::size_t size) {
        solver_ = &solver;
        tables_ = &tables;
        h_ = h;
        whole_step_ = whole_step;
        errors_.assign(size, {0, 0, 0});
        defects.resize(size);
        slow_parts_.assign(size, 0);
        moments_.resize(size);
        found_.resize(size);
    }

    /// Times the step size, for `add_probe` and `discount_noise` to read.
    std::vector<T> defects;
    /// The same for the forces at the inner probe that a singular mass matrix could not take up.
    std::vector<T> imbalance;

    /// `probe` is 0 or 1. Where the step ends on a node, a defect inside hardly shifts that end.
    /// But the velocity of a second-order system is only the polynomial's slope there.
    BOOST_NOINLINE void add_probe(std::size_t probe, bool is_inner) {
        const bool shifts = !is_inner || whole_step_;
        respond(is_inner && solver_->jacobian().has_singular_mass());
        const bool has_slope = solver_->jacobian().by_position.size > 0;
        for (std::size_t i = 0; i < errors_.size(); ++i) {
            if (shifts)
                errors_[i].position = std::max(found_[i].position, errors_[i].position);
            if (shifts || has_slope)
                errors_[i].velocity = std::max(found_[i].velocity, errors_[i].velocity);
            slow_parts_[i].set(tables_->terms - 1 - probe, found_[i].slow_defect);
        }
    }

    /// After the probes. One solve leaves some of a fast mode in the highest degree, and this
    /// second one removes it.
    BOOST_NOINLINE const stiff_error<T>* finish() {
        solver_->solve(slow_parts_.data(), errors_.size());
        for (std::size_t i = 0; i < errors_.size(); ++i)
            errors_[i].slow_defect = std::max(magnitude(slow_parts_[i][tables_->terms - 1]),
                                              magnitude(slow_parts_[i][tables_->terms - 2]));
        for (std::size_t i = 0; solver_->jacobian().has_singular_mass() && i < errors_.size(); ++i)
            errors_[i].is_massless = solver_->jacobian().mass->is_massless[i];
        return errors_.data();
    }

    /// The response to the force's noise is no error that a shorter step would mend. Unless the
    /// method `damps` fast modes, round-off gathers in them as a random walk over many steps.
    BOOST_NOINLINE void discount_noise(bool damps) {
        const T margin = damps ? damped_noise : gathered_noise;
        respond(false);
        for (std::size_t i = 0; i < errors_.size(); ++i)
            errors_[i] = {
                std::max<T>(errors_[i].position - margin * found_[i].position, 0),
                std::max<T>(errors_[i].velocity - margin * found_[i].velocity, 0),
                std::max<T>(errors_[i].slow_defect - margin * magnitude(found_[i].slow_defect), 0),
                errors_[i].is_massless};
    }

private:
    /// A stiff step's error is excused up to this many times its response to one sample of noise.
    /// Where fast modes are not damped, round-off gathers in them, and a lower margin would resolve
    /// them.
    static constexpr int damped_noise = 4, gathered_noise = 16;

    /// To a force that reaches `defects` at the ends.
    BOOST_NOINLINE void respond(bool has_imbalance) {
        const std::size_t size = errors_.size();
        const std::size_t last = tables_->terms - 1;
        const jacobians& jacobian = solver_->jacobian();
        const bool has_positions = jacobian.by_position.size > 0;
        const T per_end_value = static_cast<T>(1 / std::sqrt(2.0 * static_cast<double>(last) + 1));
        const T* forces = defects.data();
        if constexpr (allows_mass<T>) {
            if (jacobian.mass) {
                if (has_imbalance)
                    forces_ = imbalance;
                else
                    forces_.assign(size, 0);
                jacobian.mass->entries.add_product(1, defects.data(), forces_.data());
                forces = forces_.data();
            }
        }
        for (std::size_t i = 0; i < size; ++i)
            moments_[i] =
                pack::generate([&](std::size_t j) { return j == last ? forces[i] : T(0); });
        solver_->solve_forces(moments_.data(), size);
        shift_.resize(size);
        for (std::size_t i = 0; i < size; ++i) {
            const pack response = solver_->to_impulses(moments_[i]) * per_end_value;
            const T shift = h_ * lane_sum((1 - tables_->c) * response);
            shift_[i] = static_cast<double>(shift);
            found_[i] = {magnitude(shift), magnitude(lane_sum(response)), moments_[i][last]};
            if (whole_step_) {
                found_[i].position = std::max<T>(
                    found_[i].position,
                    magnitude(h_) *
                        lane_max(abs(mix_apart(tables_->position, response, tables_->stages))));
                found_[i].velocity = std::max<T>(
                    found_[i].velocity,
                    lane_max(abs(mix_apart(tables_->velocity, response, tables_->stages))));
            }
        }
        if (has_positions)
            add_swing(jacobian);
    }

    /// The speed that a fast mode reaches when it is let go from its shift: omega times the shift
    /// if it oscillates, and pull over damping if it creeps. The step's polynomial cannot show it,
    /// nor whether a force that it does not resolve drives that mode at its own frequency.
    void add_swing(const jacobians& jacobian) {
        pull_.assign(shift_.size(), 0);
        drag_.assign(shift_.size(), 0);
        // Tangents stand one after another, and share the Jacobian.
        for (std::size_t first = 0; first < shift_.size(); first += jacobian.size()) {
            jacobian.by_position.add_product(1, &shift_[first], &pull_[first]);
            jacobian.by_velocity.add_product(1, &shift_[first], &drag_[first]);
            jacobian.to_acceleration(&pull_[first]);
            jacobian.to_acceleration(&drag_[first]);
        }
        for (std::size_t i = 0; i < shift_.size(); ++i) {
            const double shift = std::abs(shift_[i]);
            const double pull = std::abs(pull_[i]);
            const double resistance = std::sqrt(pull) * std::sqrt(shift) + std::abs(drag_[i]);
            if (resistance > 0)
                found_[i].velocity =
                    std::max(found_[i].velocity, static_cast<T>(pull * (shift / resistance)));
        }
    }

    corrector<T, K>* solver_ = nullptr;
    const step_tables<T, K>* tables_ = nullptr;
    T h_ = 0;
    bool whole_step_ = false;
    std::vector<stiff_error<T>> errors_, found_;
    std::vector<pack> moments_, slow_parts_;
    std::vector<T> forces_;
    std::vector<double> shift_, pull_, drag_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
