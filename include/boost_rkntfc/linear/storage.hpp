#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <Eigen/Core>
#include <Eigen/SparseCore>

BOOST_RKNTFC_BEGIN_NAMESPACE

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

/// The same, factorised by a class with Eigen's sparse solver interface: a real one for `blended`,
/// and a complex one for `newton`. Where it refuses a matrix, Eigen's `SparseLU` stands in.
template <class EigenSolver>
struct sparse_by : sparse {};

BOOST_RKNTFC_END_NAMESPACE
