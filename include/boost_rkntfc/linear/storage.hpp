#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>

namespace boost_rkntfc {

/// Jacobians as dense matrices: for up to a few hundred unknowns, or when all of them interact.
struct dense {
    template <class Scalar>
    using matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
};

/// Jacobians as sparse matrices.
struct sparse {
    template <class Scalar>
    using matrix = Eigen::SparseMatrix<Scalar>;
};

} // namespace boost_rkntfc
