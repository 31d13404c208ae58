#pragma once

#include <boost_rkntfc/jacobian/given_jacobian.hpp>

#include <cstddef>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

enum class jacobian_origin { differenced, exact, given_dense, given_sparse };

/// A force at one point, and whatever the system says about its Jacobian. Differences take their
/// scales from accelerations, but those of a mass matrix are dense. So there each row of the force
/// is divided only by its own mass.
template <class T>
class jacobian_source : public point_force<T> {
public:
    /// One without columns, unless `has_pattern`.
    virtual sparsity_pattern pattern() = 0;

    /// For an exact Jacobian the matrices must have their shapes, and for a differenced one they
    /// must hold the differences.
    virtual void fill(const point_view<T>& at, const sparsity_pattern& groups,
                      jacobians& jacobian) = 0;

    jacobian_origin origin = jacobian_origin::differenced;
    bool has_pattern = false;

protected:
    ~jacobian_source() = default;
};

/// Names a type if the note was made from one of Eigen's sparse matrices.
template <class Note>
using sparse_note_t = std::enable_if_t<std::is_same_v<typename Note::storage, sparse>>;

/// The storage of a solver's matrices. One that `MayBeSparse` is so if the program hands in an
/// Eigen sparse matrix.
template <class Dynamics, class Named, bool MayBeSparse>
auto storage_for() {
    using system = typename Dynamics::system_type;
    if constexpr (!MayBeSparse || !std::is_same_v<Named, dense>)
        return Named{};
    else if constexpr (is_valid<sparse_note_t, note_t<mass_topic, system>>)
        return sparse{};
    else if constexpr (has_note<jacobian_topic, system> && !has_note<exact_jacobian_topic, system>)
        return given_storage<dense, Dynamics>{};
    else
        return std::conditional_t<is_valid<sparse_note_t, note_t<sparsity_topic, system>>, sparse,
                                  dense>{};
}

/// A Jacobian that takes either kind of matrix is given that of `Storage`.
template <class Dynamics, class Storage>
class jacobian_source_of final
    : public point_force_of<Dynamics, jacobian_source<typename Dynamics::scalar>> {
    using T = typename Dynamics::scalar;
    using system = typename Dynamics::system_type;
    static constexpr bool is_exact = has_note<exact_jacobian_topic, system>;
    static constexpr bool is_given = has_note<jacobian_topic, system> && !is_exact;

public:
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

    void operator()(const point_view<T>& at, T* a) override {
        if constexpr (Dynamics::has_mass) {
            this->dynamics.force(at, a);
            const auto& mass = this->dynamics.mass();
            for (std::size_t i = 0; i < this->size; ++i)
                a[i] = static_cast<T>(static_cast<double>(a[i]) / mass->scales[i]);
        } else {
            this->dynamics.whole_acceleration(at, a);
        }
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
            note_t<exact_jacobian_topic, system>::fill(this->dynamics, at, groups, jacobian);
        else if constexpr (is_given)
            given_jacobian<given_storage<Storage, Dynamics>>(this->dynamics, at, this->size,
                                                             jacobian);
        else if constexpr (Dynamics::has_mass)
            for (column_matrix* each : {&jacobian.by_position, &jacobian.by_velocity})
                each->scale_rows(jacobian.mass->scales);
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
