#pragma once

#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/force/point_force.hpp>
#include <boost_rkntfc/jacobian/pattern_search.hpp>
#include <boost_rkntfc/linear/jacobians.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Forward differences of the acceleration. Each increment follows its own unknown's size, with a
/// floor from that unknown's tolerance, as in CVODE, so that no other unknown's units affect it.
template <class T>
class finite_differences {
public:
    /// Prepares to differentiate about a point, for steps of size h. `weights` are one over the
    /// tolerances of the step's impulses, and are null for a fixed step. The `mass` may be null.
    BOOST_NOINLINE void move_to(point_force<T>& force, const point_view<T>& at, const T& h,
                                const T* weights, const mass_matrix* mass) {
        force_ = &force;
        delay_ = at.delay;
        const std::size_t size = force.size;
        halves_[0].values.assign(at.q, at.q + (force.has_positions ? size : 0));
        halves_[1].values.assign(at.v, at.v + size);
        halves_[0].gain = h * h;
        halves_[1].gain = magnitude(h);
        for (std::vector<T>* each : {&base_, &moved_, &terms_})
            each->resize(size);
        evaluate(base_);
        for (half& each : halves_) {
            each.original = each.values;
            each.scales.resize(each.values.size());
            for (std::size_t i = 0; i < each.values.size(); ++i)
                each.scales[i] = magnitude(each.values[i]) +
                                 (&each == halves_.data() ? magnitude<T>(h * at.v[i]) : T(0));
        }
        if (weights == nullptr)
            measure_terms();
        const T length = choose_increments(halves_[0], weights, T(2 / magnitude(h)), 1);
        choose_increments(halves_[1], weights, 1,
                          force.has_positions ? T(length / magnitude(h)) : T(1));
        if (mass != nullptr && mass->is_singular()) {
            // Dampers are about linear, and the rank of their matrix must show.
            const T speed = force.has_positions ? T(length / magnitude(h)) : T(0);
            stand_out(*mass, halves_[0], epsilon_to_the<T>(0.7), 0);
            stand_out(*mass, halves_[1], epsilon_to_the<T>(force.has_positions ? 0.25 : 0.7),
                      speed);
        }
    }

    /// The pattern of both Jacobians, as `find_pattern` gives it.
    BOOST_NOINLINE sparsity_pattern pattern(std::size_t most_per_row) {
        return find_pattern(base_.size(), most_per_row, [&](const auto& moved, auto& changed) {
            // Irregular moves do not cancel in a difference, and large ones show weak couplings.
            for (half& each : halves_)
                for (std::size_t i = 0; i < each.values.size(); ++i)
                    if (moved[i] != 0)
                        each.values[i] +=
                            refinement * each.increments[i] * static_cast<T>(jitter(2 * i));
            evaluate(moved_);
            for (half& each : halves_)
                each.values = each.original;
            for (std::size_t i = 0; i < base_.size(); ++i)
                changed[i] = moved_[i] == base_[i] ? 0 : 1;
        });
    }

    /// Fills matrices that have their shapes. A force may be far from linear over an increment, as
    /// when its unknown has a large offset. So if `confirms`, entries that are large enough to
    /// affect the iteration are taken again at half the increment, and the columns that change are
    /// refined. Returns whether any were.
    BOOST_NOINLINE bool fill(jacobians& jacobian, const sparsity_pattern& groups, bool confirms) {
        bool refined = false;
        for (std::size_t i = 0; i < base_.size(); ++i)
            terms_[i] = magnitude(base_[i]);
        for (half& each : halves_) {
            column_matrix& matrix =
                &each == halves_.data() ? jacobian.by_position : jacobian.by_velocity;
            const auto negligible = static_cast<double>(1 / (clearance * each.gain));
            for (int round = 0; matrix.size > 0 && round < most_refinements; ++round) {
                difference(each, groups, matrix);
                if (!confirms || matrix.one_norm() < negligible)
                    break;
                coarse_ = matrix.values;
                for (T& increment : each.increments)
                    increment /= 2;
                difference(each, groups, matrix);
                if (!refine(each, matrix, negligible))
                    break;
                refined = true;
            }
        }
        return refined;
    }

private:
    /// Round-off may move an entry by this many epsilons of its row's terms, over the increment.
    /// And an entry under one over this, in units of the step, does not slow the iteration.
    static constexpr int clearance = 64;
    /// An entry that changes by this part of itself is not yet in its linear range.
    static constexpr double doubtful_change = 1.0 / 16;
    /// Five refinements by this factor span the digits of a double.
    static constexpr int refinement = 1024;
    static constexpr int most_refinements = 5;

    /// The positions or the velocities. `gain` turns an entry into units of the step.
    struct half {
        std::vector<T> values, original, scales, increments;
        T gain = 0;
    };

    /// Of an increment to its scale: above the usual root of epsilon, for a stiff force's
    /// round-off.
    static T fraction() { return epsilon_to_the<T>(0.4); }

    void evaluate(std::vector<T>& a) {
        (*force_)({halves_[0].values.data(), halves_[1].values.data(), delay_}, a.data());
    }

    /// The sizes of the terms that add up to each row of the force, which may cancel in it.
    void measure_terms() {
        const T shake = epsilon_to_the<T>(0.6);
        for (half& each : halves_)
            for (std::size_t i = 0; i < each.values.size(); ++i)
                each.values[i] *= 1 + shake * static_cast<T>(jitter(i));
        evaluate(moved_);
        for (half& each : halves_)
            each.values = each.original;
        for (std::size_t i = 0; i < base_.size(); ++i)
            terms_[i] = magnitude(base_[i]) + magnitude<T>(moved_[i] - base_[i]) / shake;
    }

    /// An unknown that is near zero needs an increment that stands out from the round-off of the
    /// others. Without a tolerance, its scale is how far its force's terms would move it in a step.
    /// `factor` turns the weights into those of this half. Returns the largest scale, which is
    /// `fallback` if all are zero.
    T choose_increments(half& each, const T* weights, const T& factor, const T& fallback) {
        const std::size_t size = each.values.size();
        T largest = 0;
        T tolerances = 0;
        for (std::size_t i = 0; i < size; ++i) {
            largest = std::max(largest, each.scales[i]);
            tolerances = std::max<T>(
                tolerances, weights != nullptr ? each.scales[i] * factor * weights[i] : T(0));
        }
        const T part = std::max<T>(fraction(), refinement * epsilon<T>() * tolerances);
        const T unit = largest > 0 ? largest : fallback;
        each.increments.resize(size);
        for (std::size_t i = 0; i < size; ++i) {
            T floor = fraction() * unit;
            if (weights != nullptr && weights[i] > 0)
                floor = std::min<T>(floor, part / factor / weights[i]);
            else if (weights == nullptr && terms_[i] > 0)
                floor = std::min<T>(floor, epsilon_to_the<T>(0.6) * each.gain * terms_[i]);
            each.increments[i] =
                std::max<T>({fraction() * each.scales[i], floor, std::numeric_limits<T>::min()});
        }
        return unit;
    }

    /// A massless unknown has no inertia beside which the round-off in its column would be small.
    /// So its increment is at least this `part` of the largest scale, or of the `least` one.
    static void stand_out(const mass_matrix& mass, half& each, const T& part, T least) {
        for (const T& scale : each.scales)
            least = std::max(least, scale);
        for (std::size_t i = 0; i < each.increments.size(); ++i)
            if (mass.is_massless[i])
                each.increments[i] = std::max<T>(each.increments[i], part * least);
    }

    /// Shrinks the increments of the columns that differ from their coarse form, if there are any.
    bool refine(half& each, const column_matrix& matrix, double negligible) {
        moved_ = terms_;
        for (std::size_t j = 0; j < matrix.size; ++j)
            matrix.for_each_in_column(j, [&](std::size_t i, std::size_t n) {
                moved_[i] += static_cast<T>(std::abs(matrix.values[n])) * each.scales[j];
            });
        bool refined = false;
        for (std::size_t j = 0; j < matrix.size; ++j) {
            T& increment = each.increments[j];
            bool differs = false;
            matrix.for_each_in_column(j, [&](std::size_t i, std::size_t n) {
                const double change = std::abs(matrix.values[n] - coarse_[n]);
                differs = differs ||
                          (change >= doubtful_change * std::abs(matrix.values[n]) + negligible &&
                           change >= static_cast<double>(clearance * epsilon<T>() * moved_[i] /
                                                         increment));
            });
            if (differs)
                increment =
                    std::max<T>(increment / refinement, clearance * epsilon<T>() * each.scales[j]);
            refined = refined || differs;
        }
        if (!refined)
            terms_ = moved_;
        return refined;
    }

    BOOST_NOINLINE void difference(half& each, const sparsity_pattern& groups,
                                   column_matrix& matrix) {
        for (std::size_t group = 0; group < groups.columns(); ++group) {
            groups.for_each_row(group,
                                [&](matrix_index j) { each.values[j] += each.increments[j]; });
            evaluate(moved_);
            groups.for_each_row(group, [&](matrix_index j) {
                const T increment = each.values[j] - each.original[j];
                each.values[j] = each.original[j];
                matrix.for_each_in_column(j, [&](std::size_t i, std::size_t n) {
                    matrix.values[n] =
                        increment == 0 ? 0
                                       : static_cast<double>((moved_[i] - base_[i]) / increment);
                });
            });
        }
    }

    point_force<T>* force_ = nullptr;
    T delay_ = 0;
    std::array<half, 2> halves_;
    /// The force at the point and near it, and the summed sizes of each row's terms.
    std::vector<T> base_, moved_, terms_;
    std::vector<double> coarse_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
