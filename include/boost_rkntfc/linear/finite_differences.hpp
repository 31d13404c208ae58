#pragma once

#include <boost_rkntfc/core/buffer.hpp>
#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/linear/sparsity.hpp>
#include <boost_rkntfc/linear/storage.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <type_traits>
#include <vector>

namespace boost_rkntfc::detail {

/// Forward differences of the acceleration, a group of columns to a lane. A stiff force's round-off
/// calls for increments on the scale of the largest unknown, but a small unknown may feel those as
/// non-linear. So entries that are large enough to affect the iteration are confirmed at half the
/// increment, and their columns are refined if they change by more than round-off.
template <class Dynamics, class Matrix>
class finite_differences {
    using T = typename Dynamics::scalar;
    using scalars = typename Dynamics::scalars;
    using packs = typename Dynamics::packs;

public:
    /// About (q, v, t), for steps of size h.
    finite_differences(Dynamics& dynamics, const scalars& q, const scalars& v, const T& t,
                       const T& h)
        : dynamics_(dynamics), work_(dynamics.store().template get<workspace>()), q_(q), v_(v),
          size_(q.size()), t_(t), h_(magnitude(h)) {
        for (packs* role : {&work_.q, &work_.v, &work_.a})
            fit(*role, size_);
        work_.unknowns.resize(size_);
        for (std::size_t i = 0; i < size_; ++i) {
            work_.q[i] = q[i];
            work_.v[i] = v[i];
        }
        dynamics_(work_.q, work_.v, t_, work_.a, 1);
        for (std::size_t i = 0; i < size_; ++i) {
            work_.unknowns[i].acceleration = work_.a[i][0];
            work_.unknowns[i].terms = magnitude(work_.a[i][0]);
        }
    }

    /// Returns the passes over all stages that it cost.
    std::size_t operator()(Matrix& by_position, Matrix& by_velocity) {
        lay_out(dynamics_, size_, by_position, work_.groups);
        work_.coarse = by_position;
        const T push =
            h_ * largest([](const unknown& each) { return magnitude(each.acceleration); });
        const T reach =
            set_scales([&](std::size_t i) { return T(magnitude(q_[i]) + h_ * magnitude(v_[i])); });
        const T length = reach > 0 ? reach : push > 0 ? T(h_ * push) : T(1);
        if constexpr (Dynamics::has_positions)
            differentiate(work_.q, length, h_ * h_, by_position);
        if constexpr (Dynamics::uses_velocity) {
            // Velocities have a scale of their own, wherever the origin is. It need only be large
            // enough for the increments to stand out from the round-off of the force's terms.
            const T speed =
                std::max<T>(set_scales([&](std::size_t i) { return magnitude(v_[i]); }),
                            h_ * largest([](const unknown& each) { return each.terms; }) *
                                clearance * epsilon<T>() / fraction_);
            by_velocity = by_position;
            differentiate(work_.v, speed > 0 ? speed : T(length / h_), h_, by_velocity);
        }
        if constexpr (!Dynamics::has_positions)
            by_position.setZero();
        return passes_;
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

    /// One row and column. `terms` estimates the sum of the sizes of the terms in its force, and
    /// `other_terms` that of those which the variables now varied do not touch.
    struct unknown {
        T acceleration, terms, other_terms, scale, increment;
    };

    struct workspace {
        packs q, v, a;
        std::vector<unknown> unknowns;
        std::vector<std::size_t> groups;
        Matrix coarse;
    };

    template <class Size>
    T largest(Size size) const {
        T found = 0;
        for (const unknown& each : work_.unknowns)
            found = std::max<T>(found, size(each));
        return found;
    }

    /// Returns the largest.
    template <class Scale>
    T set_scales(Scale scale) {
        for (std::size_t i = 0; i < size_; ++i)
            work_.unknowns[i].scale = scale(i);
        return largest([](const unknown& each) { return each.scale; });
    }

    /// Calls `visit(row, column, entry)` on what is stored.
    template <class Visit>
    void for_each_entry(Matrix& jacobian, Visit visit) {
        for (std::size_t j = 0; j < size_; ++j)
            for_each_in_column(
                jacobian, static_cast<Eigen::Index>(j), [&](Eigen::Index i, double& entry) {
                    visit(work_.unknowns[static_cast<std::size_t>(i)], work_.unknowns[j], entry);
                });
    }

    /// `gain` turns an entry into units of the step.
    void differentiate(packs& varied, const T& scale, const T& gain, Matrix& jacobian) {
        const auto negligible = static_cast<double>(1 / (clearance * gain));
        for (unknown& each : work_.unknowns) {
            each.increment = fraction_ * scale;
            each.other_terms = each.terms;
        }
        for (int round = 0; round < most_refinements; ++round) {
            difference(varied, jacobian);
            for (unknown& each : work_.unknowns)
                each.terms = each.other_terms;
            for_each_entry(jacobian, [](unknown& row, const unknown& column, double entry) {
                row.terms += static_cast<T>(std::abs(entry)) * column.scale;
            });
            if (one_norm(jacobian) < negligible)
                return;
            work_.coarse = jacobian;
            for (unknown& each : work_.unknowns)
                each.increment /= 2;
            difference(varied, jacobian);
            if (!refine(jacobian, negligible))
                return;
        }
    }

    /// Shrinks the increments of the columns that differ from their coarse form, if there are any.
    bool refine(Matrix& jacobian, double negligible) {
        const double* const coarse = stored_entries(work_.coarse);
        const double* const fine = stored_entries(jacobian);
        const unknown* refined = nullptr;
        for_each_entry(jacobian, [&](const unknown& row, unknown& column, const double& entry) {
            const double change = std::abs(entry - coarse[&entry - fine]);
            if (refined == &column || change < doubtful_change * std::abs(entry) + negligible ||
                change <
                    static_cast<double>(clearance * epsilon<T>() * row.terms / column.increment))
                return;
            refined = &column;
            column.increment /= refinement;
            if (column.scale > 0)
                column.increment =
                    std::clamp<T>(column.increment, clearance * epsilon<T>() * column.scale,
                                  fraction_ * column.scale);
        });
        return refined != nullptr;
    }

    void difference(packs& varied, Matrix& jacobian) {
        for_each_batch(work_.groups, Dynamics::points, [&](const column_batch& batch) {
            ++passes_;
            batch.for_each_column([&](std::size_t j, std::size_t lane) {
                varied[j].set(lane, varied[j][0] + work_.unknowns[j].increment);
            });
            dynamics_(work_.q, work_.v, t_, work_.a, batch.lanes);
            batch.for_each_column([&](std::size_t j, std::size_t lane) {
                const T original = varied[j][lane == 0 ? 1 : 0];
                const T increment = varied[j][lane] - original;
                varied[j] = original;
                for_each_in_column(
                    jacobian, static_cast<Eigen::Index>(j), [&](Eigen::Index row, double& entry) {
                        const auto i = static_cast<std::size_t>(row);
                        const T change = work_.a[i][lane] - work_.unknowns[i].acceleration;
                        entry = increment == 0 ? 0 : static_cast<double>(change / increment);
                    });
            });
        });
    }

    Dynamics& dynamics_;
    workspace& work_;
    const scalars& q_;
    const scalars& v_;
    std::size_t size_;
    T t_, h_;
    /// Of an increment to its scale: above the usual root of epsilon, for a stiff force's
    /// round-off.
    T fraction_ = epsilon_to_the<T>(0.4);
    std::size_t passes_ = 1;
};

} // namespace boost_rkntfc::detail
