#pragma once

#include <boost_rkntfc/force/annotated.hpp>
#include <boost_rkntfc/force/stage_force.hpp>
#include <boost_rkntfc/linear/jacobians.hpp>
#include <boost_rkntfc/linear/storage.hpp>

#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// Calling a user's Jacobian on whichever matrix type it takes.
namespace detail {

template <class Dynamics>
auto& jacobian_of(typename Dynamics::system_type& system) {
    return unwrapped(find_note<jacobian_topic>(system)->jacobian);
}

template <class Dynamics>
using jacobian_t = std::remove_reference_t<decltype(jacobian_of<Dynamics>(
    std::declval<typename Dynamics::system_type&>()))>;

template <class Dynamics, class Matrix>
inline constexpr call_form jacobian_form =
    form_of<!Dynamics::has_positions, jacobian_t<Dynamics>, const typename Dynamics::coor_type&,
            typename Dynamics::time, Matrix, Matrix>();

template <class Dynamics, class Matrix, class... Others>
auto first_accepted() {
    if constexpr (jacobian_form<Dynamics, Matrix> != call_form::none || sizeof...(Others) == 0)
        return type_tag<Matrix>{};
    else
        return first_accepted<Dynamics, Others...>();
}

/// The matrix of this Storage that the Jacobian takes, or else the last one tried.
template <class Storage, class Dynamics>
auto own_matrix() {
    using T = typename Dynamics::scalar;
    // Eigen keeps a fixed-size matrix on the stack, and refuses large ones.
    constexpr std::size_t largest_fixed = 64;
    constexpr std::size_t extent = extent_of<typename Dynamics::coor_type>;
    constexpr int fixed = extent <= largest_fixed ? static_cast<int>(extent) : Eigen::Dynamic;
    if constexpr (std::is_base_of_v<sparse, Storage>)
        return first_accepted<Dynamics, sparse::matrix<T>, sparse::matrix<double>>();
    else
        return first_accepted<Dynamics, dense::matrix<T>, Eigen::Matrix<T, fixed, fixed>,
                              dense::matrix<double>>();
}

template <class Storage, class Dynamics>
constexpr bool takes_matrix() {
    return jacobian_form<Dynamics, typename decltype(own_matrix<Storage, Dynamics>())::type> !=
           call_form::none;
}

/// `Preferred` if the Jacobian takes that storage, and else the other one.
template <class Preferred, class Dynamics>
using given_storage =
    std::conditional_t<takes_matrix<Preferred, Dynamics>(), Preferred,
                       std::conditional_t<std::is_same_v<Preferred, dense>, sparse, dense>>;

template <class Storage, class Dynamics>
using jacobian_argument = typename decltype(own_matrix<Storage, Dynamics>())::type;

template <class Matrix>
void clear(Matrix& matrix, Eigen::Index size) {
    matrix.setZero(size, size);
}

/// As a new matrix is, which is compressed. Some ways of filling one work on no other.
template <class Scalar>
void clear(sparse::matrix<Scalar>& matrix, Eigen::Index size) {
    matrix.resize(size, size);
}

/// By the positions and by the velocities, as far as the force takes them.
template <class Storage, class Dynamics>
using jacobian_results = std::array<jacobian_argument<Storage, Dynamics>,
                                    Dynamics::has_positions && Dynamics::uses_velocity ? 2 : 1>;

/// The result is valid until the next call.
template <class Storage, class Dynamics, class T>
jacobian_results<Storage, Dynamics>& call_jacobian(Dynamics& dynamics, const point_view<T>& point,
                                                   std::size_t unknowns) {
    const auto& [q, v, delay] = point;
    [[maybe_unused]] const auto t = dynamics.time_after(delay);
    auto& jacobian = jacobian_of<Dynamics>(dynamics.system());
    using matrix = jacobian_argument<Storage, Dynamics>;
    constexpr call_form form = jacobian_form<Dynamics, matrix>;
    constexpr bool has_both = Dynamics::has_positions && Dynamics::uses_velocity;
    static_assert(
        form != call_form::none && writes_output<jacobian_t<Dynamics>, matrix, form>(),
        "boost_rkntfc: the Jacobian must be callable as jac(q, J), jac(q, J, t) or jac(q, v, Jq, "
        "Jv, t), on references to Eigen matrices");
    static_assert(form == call_form::none || (form == call_form::with_velocity) == has_both,
                  "boost_rkntfc: the Jacobian is jac(q, v, Jq, Jv, t) exactly when the force is "
                  "f(q, v, a, t)");

    auto& at = dynamics.store().template get<typename Dynamics::jacobian_arguments>();
    struct results : scratch_entry {
        jacobian_results<Storage, Dynamics> matrices;
    };
    auto& filled = dynamics.store().template get<results>().matrices;
    const auto size = static_cast<Eigen::Index>(unknowns);
    for (matrix& each : filled)
        clear(each, size);
    scatter(Dynamics::has_positions ? q : v, at.q);
    if constexpr (form == call_form::autonomous) {
        jacobian(std::as_const(at.q), filled[0]);
    } else if constexpr (form == call_form::timed) {
        jacobian(std::as_const(at.q), filled[0], t);
    } else if constexpr (form == call_form::with_velocity) {
        conform(at.v, at.q);
        scatter(v, at.v);
        jacobian(std::as_const(at.q), std::as_const(at.v), filled[0], filled[1], t);
    }
    for (const matrix& each : filled)
        if (each.rows() != size || each.cols() != size)
            refuse("the Jacobian is ", each.rows(), " x ", each.cols(), " but the state has ", size,
                   " unknowns");
    return filled;
}

/// Calls the user's Jacobian, and copies the result into a solver's matrices.
template <class Storage, class Dynamics, class T>
void given_jacobian(Dynamics& dynamics, const point_view<T>& at, std::size_t size,
                    jacobians& jacobian) {
    auto& filled = call_jacobian<Storage>(dynamics, at, size);
    if constexpr (jacobian_lacks_linear_part<typename Dynamics::system_type>())
        filled.front() -=
            dynamics.linear_part()
                .entries->template cast<typename jacobian_argument<Storage, Dynamics>::Scalar>();
    if constexpr (Dynamics::has_positions)
        from_eigen(filled.front(), jacobian.by_position);
    if constexpr (Dynamics::uses_velocity)
        from_eigen(filled.back(), jacobian.by_velocity);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
