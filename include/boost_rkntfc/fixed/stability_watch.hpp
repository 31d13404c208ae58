#pragma once

#include <boost_rkntfc/method/amplification.hpp>
#include <boost_rkntfc/step/failure.hpp>

#include <cmath>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// `fourier` is unstable beyond a limit on h omega, however well its equations are solved. This
/// watches a run of fixed steps for a mode that grows as that instability predicts. Such a mode is
/// fast, so it shows first in the highest Legendre terms, and those of the force over those of the
/// position give its omega. Any other growth is the system's own.
class stability_watch {
public:
    /// Whether a step may be that long, by its Jacobian or by how slowly fixed point converged.
    static bool may_apply(double radians, int iterations) {
        constexpr double least_limit = 2;
        constexpr int fewest_iterations = 16;
        return radians > least_limit || (radians == 0 && iterations > fewest_iterations);
    }

    void forget() { steps_ = 0; }

    /// Throws if the solved step is the latest of several in which a mode has so grown.
    template <class Dynamics, class Segment>
    BOOST_NOINLINE void check(Dynamics& dynamics, const Segment& step) {
        using T = typename Segment::scalar;
        using method = typename Segment::method_type;
        const auto& tables = step.tables();
        const auto highest = [&](const auto& impulses) {
            return mix_apart(tables.moments, impulses, step.stages)[tables.terms - 1];
        };
        // The component with the largest force stands for the mode.
        T force = 0;
        T position = 0;
        for (std::size_t i = 0; i < step.size(); ++i) {
            const T own = highest(step.impulses[i]);
            if (magnitude(own) > magnitude(force)) {
                force = own;
                position = highest(tables.weights *
                                   (tables.c * step.velocity()[i] +
                                    mix_apart(tables.position, step.impulses[i], step.stages)));
            }
        }
        const T largest = dynamics.agree(magnitude(force))[0];
        const T ratio = magnitude(force) == largest && position != 0 ? T(-force / position) : T(0);
        const double radians =
            std::sqrt(static_cast<double>(dynamics.agree(std::max<T>(ratio, 0))[0]));
        const auto size = static_cast<double>(largest);
        const bool grows = steps_ > 0 && size > last_ && may_apply(radians, 0);
        first_ = grows ? first_ : size;
        steps_ = grows ? steps_ + 1 : 1;
        last_ = size;
        if (steps_ < fewest_steps || size < clear_growth * first_)
            return;
        const double limit = stability_limit<T, method>();
        // Damping moves the bands of stability beyond the limit.
        if (radians > limit &&
            (Dynamics::uses_velocity ||
             std::pow(amplification<T, method>(radians), 2 * (steps_ - 1)) > size / first_)) {
            forget();
            throw_convergence_error(unstable_step(radians, limit), {},
                                    static_cast<double>(step.t.shown), static_cast<double>(step.h));
        }
        first_ = size;
        steps_ = 1;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(first_, last_, steps_);
    }

private:
    /// The highest term must have grown by this factor, in each of this many steps.
    static constexpr double clear_growth = 1.5;
    static constexpr int fewest_steps = 3;

    double first_ = 0, last_ = 0;
    int steps_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
