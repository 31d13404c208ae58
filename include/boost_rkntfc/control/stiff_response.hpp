#pragma once

#include <boost_rkntfc/method/probes.hpp>
#include <boost_rkntfc/solver/step.hpp>

#include <Eigen/Core>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

namespace boost_rkntfc::detail {

/// Where in a step the error is to be estimated.
enum class error_scope { end_point, whole_step };

/// What a stiff step's defects do to one component.
template <class T>
struct stiff_error {
    /// The errors that fast modes cause.
    T position, velocity;
    /// The part of the defect that lies in slow modes.
    T slow_defect;
};

/// In a stiff step a defect says little by its size, since a fast mode's force is huge and yet
/// barely moves the solution. What counts is how the linearised step responds to it, and the solver
/// holds that very matrix. So each defect is given to the solver as a force of the highest degree.
/// Slow modes average such a force away by the step's end; fast modes follow it, and show their
/// amplitude.
template <class Method, class Step, class Stiff>
class stiff_response {
    using T = typename Step::scalar;
    using pack = typename Step::pack;
    static constexpr std::size_t R = family<Method>::terms;

public:
    /// `defect(i, probe)` and `noise(i, probe)` are times the step size.
    template <class Defect, class Noise>
    static void measure(Stiff& solver, const Step& step, error_scope scope, scratch& store,
                        Defect defect, Noise noise, std::vector<stiff_error<T>>& errors) {
        stiff_response response(solver, step, scope, store.get<workspace>());
        errors.assign(step.size(), {0, 0, 0});
        for (std::size_t probe = 0; probe < 2; ++probe) {
            response.to(
                probes<T, Method>::get().is_at_an_end[probe],
                [&](std::size_t i) { return defect(i, probe); },
                [&](std::size_t i, const stiff_error<T>& found) {
                    errors[i].position = std::max(found.position, errors[i].position);
                    errors[i].velocity = std::max(found.velocity, errors[i].velocity);
                    response.work_.passed[i][probe] = found.slow_defect;
                });
        }
        // One pass leaves some of a fast mode in the highest degree, and a second removes that.
        solver.corrector.solve([&](std::size_t i) {
            return in_last_terms(response.work_.passed[i][0], response.work_.passed[i][1]);
        });
        for (std::size_t i = 0; i < step.size(); ++i) {
            const std::array<T, R> twice = solver.corrector.correction(i);
            errors[i].slow_defect = std::max(magnitude(twice[R - 2]), magnitude(twice[R - 1]));
        }
        // The response to the force's noise is no error that a shorter step would mend.
        response.to(
            true, [&](std::size_t i) { return T(noise_margin * noise(i, 0)); },
            [&](std::size_t i, const stiff_error<T>& floor) {
                errors[i] = {std::max<T>(errors[i].position - floor.position, 0),
                             std::max<T>(errors[i].velocity - floor.velocity, 0),
                             std::max<T>(errors[i].slow_defect - magnitude(floor.slow_defect), 0)};
            });
    }

private:
    /// Round-off gathers in fast modes that nothing damps, as a random walk over many steps.
    static constexpr int noise_margin = 16;

    struct workspace {
        std::vector<std::array<T, 2>> passed;
        Eigen::VectorXd shift, pull, drag;
    };

    stiff_response(Stiff& solver, const Step& step, error_scope scope, workspace& work)
        : solver_(solver), step_(step), scope_(scope), work_(work) {
        work_.passed.resize(step.size());
        work_.shift.resize(static_cast<Eigen::Index>(step.size()));
    }

    static pack in_last_terms(const T& last_but_one, const T& last) {
        return pack::generate([&](std::size_t j) {
            return j == R - 1 ? last : j == R - 2 ? last_but_one : T(0);
        });
    }

    /// Calls `hear(i, error)` with the response to a force that reaches `size(i)` at the ends. Only
    /// a shift at an end is handed on, and `rings`.
    template <class Size, class Hear>
    void to(bool rings, Size size, Hear hear) {
        const T end_value = static_cast<T>(std::sqrt(2.0 * R - 1));
        const tableau<T, Method>& table = tableau<T, Method>::get();
        const auto impulses = [&](std::size_t i) {
            return simd::mix(table.impulses, solver_.corrector.correction(i)) / end_value;
        };
        solver_.corrector.solve([&](std::size_t i) { return in_last_terms(0, size(i)); });
        for (std::size_t i = 0; i < step_.size(); ++i)
            work_.shift(static_cast<Eigen::Index>(i)) =
                static_cast<double>(step_.h * lane_sum((1 - table.stages.c) * impulses(i)));
        solver_.jacobian.multiply(work_.shift, work_.pull, work_.drag);

        for (std::size_t i = 0; i < step_.size(); ++i) {
            const auto row = static_cast<Eigen::Index>(i);
            const pack response = impulses(i);
            stiff_error<T> found{
                static_cast<T>(std::abs(work_.shift(row))),
                std::max(magnitude(lane_sum(response)), static_cast<T>(rings ? ringing(row) : 0)),
                solver_.corrector.correction(i)[R - 1]};
            if (scope_ == error_scope::whole_step) {
                found.position = std::max<T>(
                    found.position,
                    magnitude(step_.h) * lane_max(abs(simd::mix(table.stages.position, response))));
                found.velocity = std::max<T>(
                    found.velocity, lane_max(abs(simd::mix(table.stages.velocity, response))));
            }
            hear(i, found);
        }
    }

    /// The speed that a fast mode reaches when it is let go from this shift: omega times the shift
    /// if it swings, and pull over damping if it creeps. The step's polynomial cannot show it.
    [[nodiscard]] double ringing(Eigen::Index i) const {
        const double shift = std::abs(work_.shift(i));
        const double pull = std::abs(work_.pull(i));
        const double resistance = std::sqrt(pull) * std::sqrt(shift) + std::abs(work_.drag(i));
        return resistance > 0 ? pull * (shift / resistance) : 0;
    }

    Stiff& solver_;
    const Step& step_;
    error_scope scope_;
    workspace& work_;
};

} // namespace boost_rkntfc::detail
