#pragma once

#include <boost_rkntfc/core/options.hpp>
#include <boost_rkntfc/method/step_tables.hpp>
#include <boost_rkntfc/solver/tolerance_rule.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

namespace boost_rkntfc::detail {

/// What `judge` is to the motion, for tangents: it says how far their iteration is to go, and
/// how well a step resolves them. A tangent has no size of its own, so each is measured against
/// its own largest component.
template <class Engine>
class tangent_judge {
    using T = typename Engine::scalar;
    using method = typename Engine::method_type;
    using step_type = typename Engine::segment_type;
    using pack = typename step_type::pack;

public:
    /// For tangents of `size` components in each half. Without a tolerance the step is a fixed one.
    void start(std::size_t size, const std::optional<T>& tolerance, const options& settings) {
        size_ = size;
        tolerance_ = std::max<T>(tolerance.value_or(0), epsilon<T>());
        has_goal_ = tolerance && !settings.iterate_to_round_off && settings.tolerance == 0;
    }

    /// Null means to round-off. A symplectic method keeps its matrix symplectic only if the
    /// iteration leaves no error, whatever the tolerance.
    template <class Dynamics>
    const iteration_goal<std::vector<T>>* goal(const step_type& step, const T& h) {
        // Under a force of the velocity that holds only for Gauss collocation.
        constexpr bool is_symplectic =
            family<method>::is_symplectic && (family<method>::truncates_velocity ||
                                              !Dynamics::uses_velocity || !Dynamics::has_positions);
        if (!has_goal_ || Dynamics::has_momentum)
            return nullptr;
        const T allowed =
            is_symplectic ? epsilon<T>() : std::max<T>(tolerance_ / margin, epsilon<T>());
        goal_.weights.resize(step.size());
        for (std::size_t first = 0; first < step.size(); first += size_) {
            // A tangent that has no velocity yet gets the round-off of its position for one.
            const T speed = largest(first, [&](std::size_t i) {
                return T(magnitude(step.velocity()[i]) +
                         (Dynamics::has_positions
                              ? T(epsilon<T>() * magnitude<T>(step.start.q[i] / h))
                              : T(0)));
            });
            if (!(speed > std::numeric_limits<T>::min() / (epsilon<T>() * epsilon<T>())))
                return nullptr;
            std::fill_n(&goal_.weights[first], size_, 1 / (allowed * speed));
        }
        return &goal_;
    }

    /// The solved step's error in units of the tolerance. Legendre coefficients fall geometrically,
    /// so the one at 2R, which is the error, is about the square of the last that is known.
    [[nodiscard]] T error(const step_type& step) const {
        T worst = 0;
        for (std::size_t first = 0; first < step.size(); first += size_) {
            pack terms(0);
            for (std::size_t i = first; i < first + size_; ++i)
                terms = max(terms, abs(simd::mix(step.tables().moments, step.impulses[i])));
            const T scale = largest(first, [&](std::size_t i) { return step.scale(i); });
            worst = std::max<T>(worst, terms[step.tables().terms - 1] /
                                           (scale / magnitude(step.h) + lane_max(terms) +
                                            std::numeric_limits<T>::min() / epsilon<T>()));
        }
        return worst * worst / tolerance_;
    }

    /// Whether a step twice as long would pass too.
    static bool allows_doubling(const T& error) {
        using std::ldexp;
        return ldexp(error, static_cast<int>(2 * family<method>::terms + 2)) <= 1;
    }

private:
    /// The iteration's error has one sign from step to step, so it is kept well below the
    /// tolerance.
    static constexpr int margin = 50;

    template <class Size>
    [[nodiscard]] T largest(std::size_t first, Size size) const {
        T found = 0;
        for (std::size_t i = first; i < first + size_; ++i)
            found = std::max<T>(found, size(i));
        return found;
    }

    std::size_t size_ = 0;
    T tolerance_ = 0;
    bool has_goal_ = false;
    iteration_goal<std::vector<T>> goal_;
};

} // namespace boost_rkntfc::detail
