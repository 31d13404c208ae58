#pragma once

#include <boost_rkntfc/linear/sparsity.hpp>
#include <boost_rkntfc/system/force_derivative.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

namespace boost_rkntfc {
namespace detail {

struct exact_jacobian_note {
    using topic = exact_jacobian_topic;
};

/// The acceleration's Jacobians by automatic differentiation. Each lane takes one group of columns,
/// as with finite differences, but there is no increment to choose.
template <class Dynamics, class Matrix>
class exact_jacobian {
    using T = typename Dynamics::scalar;
    using scalars = typename Dynamics::scalars;
    using packs = typename Dynamics::packs;
    static_assert(force_derivative<Dynamics>::is_possible,
                  "boost_rkntfc: with_exact_jacobian needs a force whose parameters are generic");

public:
    /// About (q, v, t).
    exact_jacobian(Dynamics& dynamics, const scalars& q, const scalars& v, const T& t)
        : dynamics_(dynamics), work_(dynamics.store().template get<workspace>()), t_(t) {
        for (packs* role : {&work_.q, &work_.v, &work_.along_q, &work_.along_v, &work_.rates})
            fit(*role, q.size());
        std::copy(q.begin(), q.end(), work_.q.begin());
        std::copy(v.begin(), v.end(), work_.v.begin());
        set_zero(work_.along_q);
        set_zero(work_.along_v);
    }

    /// Returns the passes over all stages that it cost.
    std::size_t operator()(Matrix& by_position, Matrix& by_velocity) {
        lay_out(dynamics_, work_.q.size(), by_position, work_.groups);
        if constexpr (Dynamics::uses_velocity) {
            by_velocity = by_position;
            differentiate(work_.along_v, by_velocity);
        }
        if constexpr (Dynamics::has_positions)
            differentiate(work_.along_q, by_position);
        else
            by_position.setZero();
        return passes_;
    }

private:
    struct workspace {
        packs q, v, along_q, along_v, rates;
        std::vector<std::size_t> groups;
    };

    void differentiate(packs& direction, Matrix& jacobian) {
        force_derivative<Dynamics> derivative(
            dynamics_, dynamics_.store().template get<typename Dynamics::jacobian_arguments>().q);
        for_each_batch(work_.groups, Dynamics::points, [&](const column_batch& batch) {
            ++passes_;
            batch.for_each_column(
                [&](std::size_t j, std::size_t lane) { direction[j].set(lane, 1); });
            derivative({work_.q.data(), work_.v.data()}, t_,
                       {work_.along_q.data(), work_.along_v.data()}, nullptr, work_.rates.data(),
                       batch.lanes);
            dynamics_.to_acceleration(work_.along_q.data(), work_.rates.data(), batch.lanes);
            batch.for_each_column([&](std::size_t j, std::size_t lane) {
                direction[j] = 0;
                for_each_in_column(
                    jacobian, static_cast<Eigen::Index>(j), [&](Eigen::Index i, double& entry) {
                        entry = static_cast<double>(work_.rates[static_cast<std::size_t>(i)][lane]);
                    });
            });
        });
    }

    Dynamics& dynamics_;
    workspace& work_;
    T t_;
    std::size_t passes_ = 0;
};

} // namespace detail

/// Has the solver differentiate a generic force automatically, in place of finite differences. The
/// Jacobian is dense, or sparse by the pattern of `with_sparsity` or `with_bandwidth`.
template <class System>
detail::annotated<detail::exact_jacobian_note, System> with_exact_jacobian(System system) {
    return {{}, std::move(system)};
}

} // namespace boost_rkntfc
