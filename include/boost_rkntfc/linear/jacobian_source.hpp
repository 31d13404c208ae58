#pragma once

#include <boost_rkntfc/linear/exact_jacobian.hpp>
#include <boost_rkntfc/linear/given_jacobian.hpp>
#include <boost_rkntfc/linear/sparsity.hpp>
#include <boost_rkntfc/system/point_force.hpp>

#include <cstddef>
#include <type_traits>

namespace boost_rkntfc::detail {

enum class jacobian_origin { differenced, exact, given_dense, given_sparse };

/// A force at one point, and whatever the system says about its Jacobian.
template <class T>
class jacobian_source : public point_force<T> {
public:
    /// One without columns, unless `has_pattern`.
    virtual sparsity_pattern pattern() = 0;

    /// Unless the origin is `differenced`. For an exact Jacobian the matrices must have their
    /// shapes.
    virtual void fill(const point_view<T>& at, const sparsity_pattern& groups,
                      jacobians& jacobian) = 0;

    jacobian_origin origin = jacobian_origin::differenced;
    bool has_pattern = false;

protected:
    ~jacobian_source() = default;
};

/// A Jacobian that takes either kind of matrix is given that of `Storage`.
template <class Dynamics, class Storage>
class jacobian_source_of final
    : public point_force_of<Dynamics, jacobian_source<typename Dynamics::scalar>> {
    using T = typename Dynamics::scalar;
    using system = typename Dynamics::system_type;
    static constexpr bool is_exact = has_note<exact_jacobian_topic, system>;
    static constexpr bool is_given = has_note<jacobian_topic, system> && !is_exact;

public:
    /// Whether the program hands in an Eigen sparse matrix.
    static constexpr bool has_sparse_matrix() {
        if constexpr (is_given)
            return !std::is_same_v<given_storage<Storage, Dynamics>, dense>;
        else
            return std::is_same_v<note_t<sparsity_topic, system>, pattern_note>;
    }

    jacobian_source_of(Dynamics& bound, std::size_t unknowns)
        : jacobian_source_of::point_force_of(bound, unknowns) {
        this->has_pattern = has_note<sparsity_topic, system>;
        if constexpr (is_exact)
            this->origin = jacobian_origin::exact;
        else if constexpr (is_given)
            this->origin = std::is_same_v<given_storage<Storage, Dynamics>, dense>
                               ? jacobian_origin::given_dense
                               : jacobian_origin::given_sparse;
    }

    sparsity_pattern pattern() override {
        if constexpr (has_note<sparsity_topic, system>) {
            column_matrix linear;
            if constexpr (Dynamics::has_linear_part)
                from_eigen(*this->dynamics.linear_part().entries, linear);
            return find_note<sparsity_topic>(this->dynamics.system())
                ->pattern(this->size)
                .merged(linear.pattern);
        } else {
            return {};
        }
    }

    void fill([[maybe_unused]] const point_view<T>& at,
              [[maybe_unused]] const sparsity_pattern& groups,
              [[maybe_unused]] jacobians& jacobian) override {
        if constexpr (is_exact)
            exact_jacobian<Dynamics>::fill(this->dynamics, at, groups, jacobian);
        else if constexpr (is_given)
            given_jacobian<given_storage<Storage, Dynamics>>(this->dynamics, at, this->size,
                                                             jacobian);
    }
};

} // namespace boost_rkntfc::detail
