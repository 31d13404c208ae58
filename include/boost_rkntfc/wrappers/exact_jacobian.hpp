#pragma once

#include <boost_rkntfc/linear/jacobians.hpp>
#include <boost_rkntfc/wrappers/force_derivative.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The acceleration's Jacobians by automatic differentiation. Each lane takes one group of columns.
template <class Dynamics>
class exact_jacobian {
    using T = typename Dynamics::scalar;
    using packs = typename Dynamics::packs;
    static_assert(force_derivative<Dynamics>::is_possible,
                  "boost_rkntfc: with_exact_jacobian needs a force whose parameters are generic");

public:
    /// Fills matrices that have their shapes.
    static void fill(Dynamics& dynamics, const point_view<T>& at, const sparsity_pattern& groups,
                     jacobians& jacobian) {
        auto& work = dynamics.store().template get<workspace>();
        for (packs* role : {&work.q, &work.v, &work.along_q, &work.along_v, &work.rates}) {
            fit(*role, jacobian.size());
            set_zero(*role);
        }
        std::copy_n(at.q, jacobian.by_position.size, work.q.begin());
        std::copy_n(at.v, jacobian.by_velocity.size, work.v.begin());
        force_derivative<Dynamics> derivative(
            dynamics, dynamics.store().template get<typename Dynamics::jacobian_arguments>().q);
        for (column_matrix* matrix : {&jacobian.by_position, &jacobian.by_velocity}) {
            packs& direction = matrix == &jacobian.by_position ? work.along_q : work.along_v;
            for (std::size_t first = 0; matrix->size > 0 && first < groups.columns();
                 first += Dynamics::points) {
                const std::size_t lanes = std::min(Dynamics::points, groups.columns() - first);
                for (std::size_t lane = 0; lane < lanes; ++lane)
                    groups.for_each_row(first + lane,
                                        [&](matrix_index j) { direction[j].set(lane, 1); });
                derivative({work.q.data(), work.v.data()}, at.delay,
                           {work.along_q.data(), work.along_v.data()}, nullptr, work.rates.data(),
                           lanes);
                dynamics.to_acceleration(work.along_q.data(), work.rates.data(), lanes);
                for (std::size_t lane = 0; lane < lanes; ++lane) {
                    groups.for_each_row(first + lane, [&](matrix_index j) {
                        direction[j] = 0;
                        matrix->for_each_in_column(j, [&](std::size_t i, std::size_t n) {
                            matrix->values[n] = static_cast<double>(work.rates[i][lane]);
                        });
                    });
                }
            }
        }
    }

private:
    struct workspace : scratch_entry {
        packs q, v, along_q, along_v, rates;
    };
};

struct exact_jacobian_note {
    using topic = exact_jacobian_topic;

    template <class Dynamics, class... Arguments>
    static void fill(Dynamics& dynamics, Arguments&... arguments) {
        exact_jacobian<Dynamics>::fill(dynamics, arguments...);
    }
};

} // namespace detail

/// Has the solver differentiate a generic force automatically, in place of finite differences.
template <class System>
detail::annotated<detail::exact_jacobian_note, System> with_exact_jacobian(System system) {
    return {{}, std::move(system)};
}

BOOST_RKNTFC_END_NAMESPACE
