#include "support.hpp"

#include <complex>
#include <random>

namespace {

using sparse_matrix = Eigen::SparseMatrix<double>;

/// Entries far above 1, so that I - A needs pivoting.
sparse_matrix random_matrix(std::mt19937& random, Eigen::Index size, double density) {
    std::uniform_real_distribution<double> uniform(0, 1);
    sparse_matrix matrix(size, size);
    for (Eigen::Index j = 0; j < size; ++j)
        for (Eigen::Index i = 0; i < size; ++i)
            if (uniform(random) < density)
                matrix.insert(i, j) = 20 * uniform(random) - 10;
    return matrix;
}

using storages = std::tuple<rk::dense, rk::sparse>;

} // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(random_systems_are_solved_to_a_small_residual, Storage, storages) {
    using complex = std::complex<double>;
    using matrix = typename Storage::template matrix<double>;
    std::mt19937 random(5);
    rk::detail::scratch store;
    rk::detail::shifted_lu<Storage, complex> lu;
    const complex a(0.7, 0.4);
    const complex b(-0.2, 0.1);
    for (const Eigen::Index size : {1, 2, 7, 13, 40, 300}) {
        for (const double density : {0.0, 0.01, 0.1, 1.0}) {
            const matrix A = random_matrix(random, size, density);
            const matrix B = random_matrix(random, size, density / 2);
            BOOST_TEST_REQUIRE(lu.factorize(store, a, A, b, B));
            Eigen::MatrixXcd x = Eigen::MatrixXcd::Ones(size, 2);
            x.col(1).setLinSpaced(-1, 3);
            Eigen::MatrixXcd residual = x;
            lu.solve(x);
            residual -= x;
            residual += (a * Eigen::MatrixXd(A) + b * Eigen::MatrixXd(B)).eval().lazyProduct(x);
            BOOST_TEST(residual.norm() < 1e-13 * (1 + A.norm()) * x.norm(),
                       "size " << size << ", density " << density);
        }
    }
}

BOOST_AUTO_TEST_CASE(every_methods_matrices_have_a_schur_form) {
    const auto check = [](const rk::method_matrices& method) {
        for (const auto& [a, schur] :
             {std::pair{method.X, method.X_schur}, std::pair{method.Y, method.Y_schur}}) {
            BOOST_TEST_REQUIRE(schur.is_found());
            const auto& basis = schur.basis();
            const auto& triangle = schur.triangle();
            BOOST_TEST((rk::detail::to_eigen(basis * triangle * basis.transposed()) - a).norm() <
                       1e-13 * a.norm());
            BOOST_TEST(rk::detail::to_eigen(basis * basis.transposed()).isIdentity(1e-13));
            for (std::size_t i = 2; i < triangle.rows(); ++i) {
                BOOST_TEST(triangle(i, i - 1) * triangle(i - 1, i - 2) == 0);
                for (std::size_t j = 0; j + 1 < i; ++j)
                    BOOST_TEST(triangle(i, j) == 0);
            }
        }
    };
    std::apply(
        [&](auto... methods) {
            (check(rk::detail::matrices_of<double, decltype(methods)>()), ...);
        },
        std::tuple<rk::fourier<4, 2>, rk::fourier<2, 2, rk::gauss_lobatto>,
                   rk::fourier<5, 5, rk::gauss_lobatto>, rk::gauss<3>, rk::radau<8>,
                   rk::fourier<16, 16>>{});
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_singular_matrix_is_reported_and_survived, Storage, storages) {
    typename Storage::template matrix<double> identity(20, 20);
    identity.setIdentity();
    rk::detail::scratch store;
    rk::detail::shifted_lu<Storage, std::complex<double>> lu;
    BOOST_TEST(!lu.factorize(store, 1, identity, 0, {}));
    BOOST_TEST(lu.factorize(store, 0.5, identity, 0, {}));
    Eigen::MatrixXcd x = Eigen::MatrixXcd::Ones(20, 1);
    lu.solve(x);
    BOOST_TEST(x.real().sum() == 40);
}
