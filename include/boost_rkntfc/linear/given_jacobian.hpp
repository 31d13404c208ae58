#pragma once

#include <boost_rkntfc/linear/storage.hpp>
#include <boost_rkntfc/system/annotated.hpp>
#include <boost_rkntfc/system/stage_force.hpp>

#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

/// Calling a user's Jacobian on whichever matrix type it takes.
namespace boost_rkntfc::detail {

template <class Jacobian, class Coor, class Matrix>
inline constexpr call_form
    jacobian_form = call_forms<Jacobian, Coor, scalar_of<Coor>, Matrix, Matrix>::best();

template <class Jacobian, class Coor, class Matrix, class... Others>
auto first_accepted() {
    if constexpr (jacobian_form<Jacobian, Coor, Matrix> != call_form::none ||
                  sizeof...(Others) == 0)
        return type_tag<Matrix>{};
    else
        return first_accepted<Jacobian, Coor, Others...>();
}

template <class Storage, class Jacobian, class Coor>
auto jacobian_argument() {
    using T = scalar_of<Coor>;
    constexpr int fixed =
        extent_of<Coor> <= 64 ? static_cast<int>(extent_of<Coor>) : Eigen::Dynamic;
    if constexpr (std::is_same_v<Storage, sparse>)
        return first_accepted<Jacobian, Coor, sparse::matrix<T>, sparse::matrix<double>>();
    else
        return first_accepted<Jacobian, Coor, dense::matrix<T>, Eigen::Matrix<T, fixed, fixed>,
                              dense::matrix<double>, sparse::matrix<T>>();
}

template <class Matrix>
void clear(Matrix& matrix, Eigen::Index size) {
    matrix.setZero(size, size);
}

/// Room in each column keeps `insert` and `coeffRef` from taking quadratic time.
template <class Scalar>
void clear(sparse::matrix<Scalar>& matrix, Eigen::Index size) {
    Eigen::VectorXi room = Eigen::VectorXi::Constant(size, 8);
    for (Eigen::Index j = 0; matrix.cols() == size && j < size; ++j)
        room(j) = static_cast<int>(matrix.col(j).nonZeros()) + 2;
    matrix.resize(size, size);
    matrix.reserve(room);
}

template <class Storage, class Dynamics, class T>
void given_jacobian(Dynamics& dynamics, const typename Dynamics::scalars& q,
                    const typename Dynamics::scalars& v, const T& t,
                    typename Storage::template matrix<double>& by_position,
                    typename Storage::template matrix<double>& by_velocity) {
    auto& jacobian = unwrapped(find_note<jacobian_topic>(dynamics.system())->jacobian);
    using jacobian_type = std::remove_reference_t<decltype(jacobian)>;
    using coor = typename Dynamics::coor_type;
    using matrix = typename decltype(jacobian_argument<Storage, jacobian_type, coor>())::type;
    constexpr call_form form = jacobian_form<jacobian_type, coor, matrix>;
    static_assert(
        form != call_form::none && writes_output<jacobian_type, matrix, form>(),
        "boost_rkntfc: the Jacobian must be callable as jac(q, J), jac(q, J, t) or jac(q, v, Jq, "
        "Jv, t), on references to Eigen matrices that are sparse if the solver is");
    static_assert(form == call_form::none ||
                      (form == call_form::with_velocity) == Dynamics::uses_velocity,
                  "boost_rkntfc: the Jacobian is jac(q, v, Jq, Jv, t) exactly when the force is "
                  "f(q, v, a, t)");

    auto& at = dynamics.store().template get<typename Dynamics::jacobian_arguments>();
    auto& filled =
        dynamics.store().template get<std::array<matrix, Dynamics::uses_velocity ? 2 : 1>>();
    const auto size = static_cast<Eigen::Index>(q.size());
    for (matrix& each : filled)
        clear(each, size);
    scatter(q, at.q);
    if constexpr (form == call_form::autonomous) {
        jacobian(std::as_const(at.q), filled[0]);
    } else if constexpr (form == call_form::timed) {
        jacobian(std::as_const(at.q), filled[0], t);
    } else if constexpr (form == call_form::with_velocity) {
        at.v = at.q;
        scatter(v, at.v);
        jacobian(std::as_const(at.q), std::as_const(at.v), filled[0], filled[1], t);
    }
    for (const matrix& each : filled)
        if (each.rows() != size || each.cols() != size)
            refuse("the Jacobian is ", each.rows(), " x ", each.cols(), " but the state has ", size,
                   " unknowns");
    by_position = filled.front().template cast<double>();
    if constexpr (Dynamics::uses_velocity)
        by_velocity = filled.back().template cast<double>();
}

} // namespace boost_rkntfc::detail
