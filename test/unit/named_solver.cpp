#include "membrane.hpp"

#include <Eigen/CholmodSupport>
#include <Eigen/SparseQR>
#include <Eigen/UmfPackSupport>

namespace {

/// Counts the factorisations that succeed.
template <class Solver>
struct counted : Solver {
    static inline int successes = 0;

    void factorize(const typename Solver::MatrixType& matrix) {
        Solver::factorize(matrix);
        successes += this->info() == Eigen::Success ? 1 : 0;
    }
};

using cholmod = counted<Eigen::CholmodSupernodalLLT<sparse_matrix>>;
using umfpack = counted<Eigen::UmfPackLU<Eigen::SparseMatrix<std::complex<double>>>>;

/// As a solver does that drops unknowns by a threshold of rank, and reports success.
struct dropping : counted<Eigen::SparseQR<sparse_matrix, Eigen::COLAMDOrdering<int>>> {
    static inline double threshold = 0;

    dropping() { setPivotThreshold(threshold); }
};

using by_cholmod = rk::blended<rk::sparse_by<cholmod>>;

template <class Solver>
field swung(const membrane& sheet) {
    return advanced(rk::rkn_tfc<field, rk::radau<4>, Solver>{}, sheet.model(0.01),
                    sheet.at_rest(sheet.mode(1, 1)), 1, 10)
        .first;
}

} // namespace

BOOST_AUTO_TEST_CASE(suitesparse_factorises_for_blended_and_for_newton) {
    const membrane sheet(15);
    const field expected = sheet.swing(1, 1, 1, 0.01) * sheet.mode(1, 1);
    cholmod::successes = 0;
    BOOST_TEST(largest(swung<by_cholmod>(sheet) - expected) < 1e-7);
    BOOST_TEST(cholmod::successes == 1);
    BOOST_TEST(largest(swung<rk::newton<rk::sparse_by<umfpack>>>(sheet) - expected) < 1e-7);
    BOOST_TEST(umfpack::successes == 2);
}

BOOST_AUTO_TEST_CASE(a_cholesky_solver_is_not_given_an_unsymmetric_matrix) {
    membrane sheet(15);
    const field expected = sheet.swing(1, 1, 1, 0.01) * sheet.mode(1, 1);
    // Scaling the equations changes no solution.
    const field scales = field::LinSpaced(sheet.size(), 1, 6.2);
    for (sparse_matrix* each : {&sheet.M, &sheet.K})
        *each = sparse_matrix(scales.asDiagonal() * *each);
    cholmod::successes = 0;
    BOOST_TEST(largest(swung<by_cholmod>(sheet) - expected) < 1e-7);
    BOOST_TEST(cholmod::successes == 0);
}

BOOST_AUTO_TEST_CASE(an_unknown_that_a_solver_would_drop_still_moves) {
    membrane sheet(4);
    const field expected = sheet.swing(1, 1, 1, 0.01) * sheet.mode(1, 1);
    field scales = field::Ones(sheet.size());
    scales(5) = 1e-14;
    for (sparse_matrix* each : {&sheet.M, &sheet.K})
        *each = sparse_matrix(scales.asDiagonal() * *each);
    // No scaling helps against the larger threshold.
    for (const double threshold : {1e-12, 10.0}) {
        dropping::threshold = threshold;
        BOOST_TEST(largest(swung<rk::blended<rk::sparse_by<dropping>>>(sheet) - expected) < 1e-7);
    }
}
