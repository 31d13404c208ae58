#pragma once

#include <boost_rkntfc/jacobian/given_jacobian.hpp>
#include <boost_rkntfc/variational/variation.hpp>

#include <Eigen/SparseLU>

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Undoes the coordinate function g of a pair. Its user gives the Jacobian of the acceleration
/// g(f(q)), but a momentum's tangent needs that of f.
template <class Dynamics>
class inverse_coordinate_function : scratch_entry {
    using T = typename Dynamics::scalar;
    using pack = typename Dynamics::pack;

public:
    /// Reads g's matrix, unless g still gives what it gave when that was last done.
    void update(Dynamics& dynamics, std::size_t size) {
        fit(p_, size);
        fit(v_, size);
        for (std::size_t i = 0; i < size; ++i)
            p_[i] = static_cast<T>(jitter(i));
        dynamics.velocity(p_.data(), v_.data());
        if (lu_ && v_ == fingerprint_)
            return;
        fingerprint_ = v_;
        lu_.reset();
        auto lu = std::make_shared<Eigen::SparseLU<sparse::matrix<T>>>(read(dynamics, size));
        if (lu->info() != Eigen::Success)
            refuse("derivatives of the flow by with_jacobian need a coordinate function that can "
                   "be inverted; make the force generic instead");
        lu_ = std::move(lu);
    }

    void operator()(const pack* accelerations, pack* forces) const {
        Eigen::Matrix<T, Eigen::Dynamic, 1> column(lu_->rows());
        std::fill_n(forces, column.size(), pack(0));
        for (std::size_t lane = 0; lane < Dynamics::points; ++lane) {
            for (Eigen::Index i = 0; i < column.size(); ++i)
                column(i) = accelerations[i][lane];
            column = lu_->solve(column).eval();
            for (Eigen::Index i = 0; i < column.size(); ++i)
                forces[i].set(lane, column(i));
        }
    }

private:
    sparse::matrix<T> read(Dynamics& dynamics, std::size_t size) {
        std::vector<Eigen::Triplet<T>> entries;
        for (std::size_t j = 0; j < size; ++j) {
            set_zero(p_);
            p_[j] = 1;
            dynamics.velocity(p_.data(), v_.data());
            for (std::size_t i = 0; i < size; ++i)
                if (v_[i] != 0)
                    entries.emplace_back(static_cast<int>(i), static_cast<int>(j), v_[i]);
        }
        sparse::matrix<T> matrix(static_cast<Eigen::Index>(size), static_cast<Eigen::Index>(size));
        matrix.setFromTriplets(entries.begin(), entries.end());
        return matrix;
    }

    typename Dynamics::scalars p_{}, v_{}, fingerprint_{};
    std::shared_ptr<const Eigen::SparseLU<sparse::matrix<T>>> lu_;
};

/// The same map as `automatic_variation`, from the user's Jacobian at each stage.
template <class Dynamics>
class given_variation {
    using T = typename Dynamics::scalar;
    using pack = typename Dynamics::pack;
    using storage = std::conditional_t<takes_matrix<dense, Dynamics>(), dense, sparse>;
    using matrices = jacobian_results<storage, Dynamics>;

public:
    template <class Shape>
    given_variation(Dynamics& dynamics, const Shape& /*shape*/, variation_role role)
        : dynamics_(dynamics), work_(dynamics.store().template get<workspaces>().by_role[role]) {}

    void move_to(const stage_points<Dynamics>& stages, std::size_t /*tangents*/) {
        const std::size_t size = stages.v.size();
        fit(work_.q, size);
        fit(work_.v, size);
        count_ = stages.count;
        for (std::size_t lane = 0; lane < count_; ++lane) {
            for (std::size_t i = 0; i < size; ++i) {
                work_.q[i] = stages.q[i][lane];
                work_.v[i] = stages.v[i][lane];
            }
            ++dynamics_.stats().jacobian_evaluations;
            work_.at_stage[lane] = call_jacobian<storage>(
                dynamics_, point_view<T>{work_.q.data(), work_.v.data(), stages.delays[lane]},
                size);
        }
        if constexpr (Dynamics::has_momentum)
            inverse().update(dynamics_, size);
    }

    void operator()(phase_view<pack> along, const T* /*along_parameters*/, pack* accelerations,
                    [[maybe_unused]] pack* forces) {
        std::fill_n(accelerations, work_.v.size(), pack(0));
        for (std::size_t lane = 0; lane < count_; ++lane) {
            set_zero(work_.v);
            if constexpr (Dynamics::has_positions)
                add_product(work_.at_stage[lane].front(), along.q, lane, work_.v);
            if constexpr (Dynamics::uses_velocity)
                add_product(work_.at_stage[lane].back(), along.v, lane, work_.v);
            for (std::size_t i = 0; i < work_.v.size(); ++i)
                accelerations[i].set(lane, work_.v[i]);
        }
        if constexpr (Dynamics::has_momentum)
            inverse()(accelerations, forces);
        // The tangents' acceleration is to hold the linear part exactly when the motion's does.
        constexpr bool lacks_it = jacobian_lacks_linear_part<typename Dynamics::system_type>();
        if constexpr (lacks_it && !Dynamics::leaves_linear_part)
            dynamics_.linear_part().subtract(along.q, accelerations);
        static_assert(lacks_it || !Dynamics::leaves_linear_part,
                      "boost_rkntfc: trigonometric needs the Jacobian of g alone; put "
                      "with_linear_part around with_jacobian");
    }

    static bool is_stored() { return true; }

    void force(const point_view<T>& at, const T* /*parameters*/, T* f) {
        dynamics_.acceleration(at, f);
        if constexpr (Dynamics::has_momentum)
            for (std::size_t i = 0; i < dynamics_.size(); ++i)
                f[i] = dynamics_.forces()[i][0];
    }

private:
    struct workspace {
        std::array<matrices, Dynamics::points> at_stage;
        typename Dynamics::scalars q{}, v{};
    };
    struct workspaces : scratch_entry {
        std::array<workspace, 2> by_role;
    };

    auto& inverse() {
        return dynamics_.store().template get<inverse_coordinate_function<Dynamics>>();
    }

    template <class Matrix>
    static void add_product(const Matrix& jacobian, const pack* x, std::size_t lane,
                            typename Dynamics::scalars& sums) {
        for (Eigen::Index outer = 0; outer < jacobian.outerSize(); ++outer)
            for (Eigen::InnerIterator<Matrix> entry(jacobian, outer); entry; ++entry)
                sums[static_cast<std::size_t>(entry.row())] +=
                    static_cast<T>(entry.value()) * x[entry.col()][lane];
    }

    Dynamics& dynamics_;
    workspace& work_;
    std::size_t count_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
