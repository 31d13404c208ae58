#pragma once

#include <boost_rkntfc/core/buffer.hpp>
#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/linear/sparsity.hpp>
#include <boost_rkntfc/linear/storage.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <type_traits>
#include <vector>

namespace boost_rkntfc::detail {

/// Forward differences of the acceleration, a group of columns to a lane.
template <class Dynamics>
class finite_differences {
    using T = typename Dynamics::scalar;
    using scalars = typename Dynamics::scalars;
    using packs = typename Dynamics::packs;

public:
    /// About (q, v, t), for steps of size h.
    finite_differences(Dynamics& dynamics, const scalars& q, const scalars& v, const T& t,
                       const T& h)
        : dynamics_(dynamics), work_(dynamics.store().template get<workspace>()), size_(q.size()),
          t_(t), h_(magnitude(h)) {
        for (packs* role : {&work_.q, &work_.v, &work_.a})
            fit(*role, size_);
        work_.columns.resize(size_);
        work_.groups.resize(size_);
        for (std::size_t i = 0; i < size_; ++i) {
            work_.q[i] = q[i];
            work_.v[i] = v[i];
            work_.columns[i].scale = magnitude(q[i]) + magnitude<T>(h * v[i]);
            scale_ = std::max(scale_, work_.columns[i].scale);
        }
        dynamics_(work_.q, work_.v, t_, work_.a, 1);
        T push = 0;
        for (std::size_t i = 0; i < size_; ++i) {
            work_.columns[i].acceleration = work_.a[i][0];
            push = std::max(push, magnitude<T>(h * h * work_.a[i][0]));
        }
        if (scale_ == 0)
            scale_ = push > 0 ? push : T(1);
    }

    /// Returns the passes over all stages that it cost.
    template <class Matrix>
    std::size_t operator()(Matrix& by_position, Matrix& by_velocity) {
        lay_out(by_position);
        differentiate(work_.q, T(1), h_ * h_, by_position);
        if constexpr (Dynamics::uses_velocity) {
            by_velocity = by_position;
            differentiate(work_.v, 1 / h_, h_, by_velocity);
        }
        return passes_;
    }

private:
    struct column {
        T acceleration, scale, increment;
        double norm;
    };

    struct workspace {
        packs q, v, a;
        std::vector<column> columns;
        std::vector<std::size_t> groups;
    };

    template <class Matrix>
    void lay_out(Matrix& jacobian) {
        const auto size = static_cast<Eigen::Index>(size_);
        if constexpr (std::is_same_v<Matrix, Eigen::MatrixXd>) {
            jacobian.resize(size, size);
            std::iota(work_.groups.begin(), work_.groups.end(), std::size_t{0});
        } else if constexpr (has_note<sparsity_topic, typename Dynamics::system_type>) {
            jacobian = find_note<sparsity_topic>(dynamics_.system())->pattern(size);
            group_columns(jacobian, work_.groups);
        } else {
            static_assert(never<Matrix>,
                          "boost_rkntfc: a sparse solver needs with_jacobian(force, jacobian), "
                          "with_sparsity(force, pattern) or with_bandwidth(force, bandwidth)");
        }
    }

    /// A stiff force's round-off calls for increments on the scale of the largest unknown, but a
    /// small unknown may feel those as non-linear. So columns that are large enough to affect the
    /// iteration are confirmed at half the increment, and are refined if they change.
    template <class Matrix>
    void differentiate(packs& varied, const T& unit, const T& gain, Matrix& jacobian) {
        const T fraction = epsilon_to_the<T>(0.4);
        const auto negligible = static_cast<double>(1 / (64 * gain));
        for (column& each : work_.columns)
            each.increment = fraction * scale_;
        for (int refinements = 0; refinements < 4; ++refinements) {
            difference(varied, unit, jacobian);
            bool settled = true;
            for (std::size_t j = 0; j < size_; ++j) {
                work_.columns[j].norm = column_norm(jacobian, static_cast<Eigen::Index>(j));
                work_.columns[j].increment /= 2;
                settled = settled && work_.columns[j].norm < negligible;
            }
            if (settled)
                return;
            difference(varied, unit, jacobian);
            settled = true;
            for (std::size_t j = 0; j < size_; ++j) {
                column& each = work_.columns[j];
                const double norm = column_norm(jacobian, static_cast<Eigen::Index>(j));
                if (std::abs(norm - each.norm) < each.norm / 8 + negligible)
                    continue;
                settled = false;
                each.increment /= 1024;
                if (each.scale > 0)
                    each.increment = std::clamp<T>(each.increment, 64 * epsilon<T>() * each.scale,
                                                   fraction * each.scale);
            }
            if (settled)
                return;
        }
    }

    template <class Matrix>
    void difference(packs& varied, const T& unit, Matrix& jacobian) {
        const std::vector<std::size_t>& groups = work_.groups;
        const std::size_t count = *std::max_element(groups.begin(), groups.end()) + 1;
        for (std::size_t first = 0; first < count; first += Dynamics::points, ++passes_) {
            const std::size_t lanes = std::min(Dynamics::points, count - first);
            const auto is_varied = [&](std::size_t j) {
                return groups[j] >= first && groups[j] < first + lanes;
            };
            for (std::size_t j = 0; j < size_; ++j)
                if (is_varied(j))
                    varied[j].set(groups[j] - first,
                                  varied[j][0] + unit * work_.columns[j].increment);
            dynamics_(work_.q, work_.v, t_, work_.a, lanes);
            for (std::size_t j = 0; j < size_; ++j) {
                if (!is_varied(j))
                    continue;
                const std::size_t lane = groups[j] - first;
                const T original = varied[j][lane == 0 ? 1 : 0];
                const T increment = varied[j][lane] - original;
                varied[j] = original;
                for_each_in_column(
                    jacobian, static_cast<Eigen::Index>(j), [&](Eigen::Index row, double& entry) {
                        const auto i = static_cast<std::size_t>(row);
                        entry = increment == 0
                                    ? 0
                                    : static_cast<double>(
                                          (work_.a[i][lane] - work_.columns[i].acceleration) /
                                          increment);
                    });
            }
        }
    }

    Dynamics& dynamics_;
    workspace& work_;
    std::size_t size_;
    T t_, h_;
    T scale_ = 0;
    std::size_t passes_ = 1;
};

} // namespace boost_rkntfc::detail
