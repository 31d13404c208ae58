#pragma once

#include <boost_rkntfc/adaptive/step_size_rule.hpp>
#include <boost_rkntfc/estimate/error_estimate.hpp>

#include <algorithm>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The steps that a stepper may take.
struct method_range {
    std::size_t most_stages, terms;
    bool varies_stages;
    /// As `extrapolation_reach` gives it.
    double reach;
    error_scope scope;
    /// How far below the tolerance the iteration of 8 terms stops.
    double margin;
    /// The error that an iteration of all stages may leave if it costs little, in tolerances.
    double cheap_aim;
    /// A factor on the limits of the left-out coefficient.
    double kink_margin;
    /// The limit on that coefficient in a step that is probed between its stages.
    double probed_kink;

    [[nodiscard]] std::size_t terms_at(std::size_t stages) const {
        return varies_stages ? stages : terms;
    }

    /// Two stages halve the solves of three. Their order suits only a step that an output ends long
    /// before the tolerance would.
    [[nodiscard]] bool only_fills_in(std::size_t stages) const {
        return varies_stages && stages == fewer_stages[0];
    }

    [[nodiscard]] error_scope scope_at(std::size_t stages) const {
        return scope == error_scope::end_point && varies_stages && stages <= few_stages
                   ? error_scope::bounded_end_point
                   : scope;
    }

    /// The error that the iteration may leave, in tolerances. A lower order takes more steps for
    /// that error to add up over, so below 8 terms it falls as their cube.
    [[nodiscard]] double aim_at(std::size_t stages) const {
        const double part = std::min(static_cast<double>(terms_at(stages)) / 8, 1.0);
        return part * part * part / margin;
    }

    [[nodiscard]] error_law law_at(std::size_t stages) const {
        const auto r = static_cast<double>(terms_at(stages));
        return {r + 1 + (scope_at(stages) == error_scope::end_point ? (r - 1) * reach : 0)};
    }
};

/// The range of an engine's method, for a state of size 1 that has this `relative` tolerance.
template <class Engine, class T>
method_range range_of(const T& relative, error_scope scope) {
    using namespace tuning;
    using method = typename Engine::method_type;
    const double tightness = rough_exp2(margin_power * rough_log2(static_cast<double>(relative)));
    const double margin = Engine::varies_stages
                              ? std::clamp(tightness, least_margin, iteration_margin)
                              : iteration_margin;
    // No iteration can aim below round-off.
    const double above_round_off = static_cast<double>(relative / epsilon<T>());
    constexpr std::size_t terms = family<method>::terms;
    // A kink errs less under more stages than terms.
    constexpr double surplus = static_cast<double>(Engine::stages) / terms;
    const auto finest = static_cast<double>(std::max(relative, epsilon<T>()));
    return {
        Engine::stages,
        terms,
        Engine::varies_stages,
        is_radau<method> ? 1 : extrapolation_reach(terms, coefficients_of<T, method>().order),
        scope,
        margin,
        1 / std::max(std::min(cheap_margin * tightness, above_round_off), margin),
        surplus * std::max(least_kink / std::max(finest, 1e-100), 1.0),
        tuning::probed_kink *
            rough_exp2(probed_power *
                       rough_log2(std::max(probed_tolerance / std::max(finest, least_kink), 1.0)))};
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
