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

template <class Storage>
rk::detail::jacobians jacobians_of(const sparse_matrix& by_position,
                                   const sparse_matrix& by_velocity) {
    using matrix = typename Storage::template matrix<double>;
    rk::detail::jacobians both;
    rk::detail::from_eigen(matrix(by_position), both.by_position);
    rk::detail::from_eigen(matrix(by_velocity), both.by_velocity);
    return both;
}

using storages = std::tuple<rk::dense, rk::sparse>;

/// Solves in place for two columns, at every size that is unrolled and at some beyond.
template <class Storage, class Scalar>
void check_random_systems(Scalar a, Scalar b) {
    using vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
    std::mt19937 random(5);
    rk::detail::sparse_analysis shared;
    rk::detail::shifted_lu<Scalar> lu;
    for (const Eigen::Index size : {1, 2, 3, 4, 5, 6, 7, 13, 40, 300}) {
        for (const double density : {0.0, 0.01, 0.1, 1.0}) {
            const sparse_matrix A = random_matrix(random, size, density);
            const sparse_matrix B = random_matrix(random, size, density / 2);
            BOOST_TEST_REQUIRE(lu.factorize({jacobians_of<Storage>(A, B), a, b}, shared));
            const vector right = vector::LinSpaced(2 * size, -1, 3);
            vector both = right;
            lu.solve(both.data(), 2, shared, [&](std::size_t n) { return both.data()[n]; });
            for (const Eigen::Index first : {Eigen::Index{0}, size}) {
                const vector x = both.segment(first, size);
                vector residual = right.segment(first, size) - x;
                residual += (a * Eigen::MatrixXd(A) + b * Eigen::MatrixXd(B)).eval().lazyProduct(x);
                BOOST_TEST(residual.norm() < 1e-13 * (1 + A.norm()) * x.norm(),
                           "size " << size << ", density " << density);
            }
        }
    }
}

} // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(random_systems_are_solved_to_a_small_residual, Storage, storages) {
    check_random_systems<Storage, std::complex<double>>({0.7, 0.4}, {-0.2, 0.1});
}

BOOST_AUTO_TEST_CASE(real_systems_are_unrolled_further_and_solved_as_well) {
    check_random_systems<rk::dense, double>(0.7, -0.2);
}

BOOST_AUTO_TEST_CASE(eigens_solvers_take_definite_indefinite_and_unsymmetric_matrices_in_turn) {
    const auto check = [](auto unit) {
        using scalar = decltype(unit);
        using columns = Eigen::Matrix<scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor>;
        std::mt19937 random(7);
        typename rk::detail::factors_for<scalar, rk::sparse>::type::analysis shared;
        typename rk::detail::factors_for<scalar, rk::sparse>::type factors;
        for (const Eigen::Index count : {1, 4, 5, 11}) {
            const sparse_matrix A = random_matrix(random, 120, count == 5 ? 0.005 : 0.1);
            const sparse_matrix symmetric = A + sparse_matrix(A.transpose());
            for (const sparse_matrix& J : {sparse_matrix(1e-3 * symmetric), symmetric, A}) {
                BOOST_TEST_REQUIRE(
                    factors.factorize({jacobians_of<rk::sparse>(J, {}), unit, 0}, shared));
                BOOST_TEST((shared.plan == nullptr) == (count == 5));
                const columns right = columns::Random(120, count);
                columns x = right;
                factors.solve(x.data(), static_cast<std::size_t>(count), shared,
                              [&](std::size_t n) { return x.data()[n]; });
                BOOST_TEST((x - unit * (J * x) - right).norm() < 1e-11 * (1 + J.norm()) * x.norm());
            }
        }
    };
    check(0.7);
    check(std::complex<double>(0.7, 0.4));
}

BOOST_AUTO_TEST_CASE(a_random_matrix_has_a_schur_form_with_its_eigenvalues) {
    std::mt19937 random(3);
    for (std::size_t trial = 0; trial < 200; ++trial) {
        const std::size_t size = 1 + trial % 9;
        rk::detail::small_matrix<double> a(size, size);
        double trace = 0;
        for (std::size_t i = 0; i < size; ++i) {
            for (std::size_t j = 0; j < size; ++j)
                a(i, j) = static_cast<double>(random() % 7) - 3 + 0.1 * static_cast<double>(i);
            trace += a(i, i);
        }
        rk::detail::real_schur schur(a);
        const auto triangle = schur.triangle();
        const auto product = schur.basis() * triangle * schur.basis().transposed();
        BOOST_TEST_REQUIRE(schur.is_found());
        BOOST_TEST((product + -1.0 * a).largest_entry() < 1e-13);
        for (std::size_t i = 2; i < size; ++i)
            BOOST_TEST(triangle(i, i - 1) * triangle(i - 1, i - 2) == 0);
        for (const auto& value : schur.eigenvalues(size, [&](auto& zeros) { zeros = a; }))
            trace -= value.real() * (value.imag() == 0 ? 1 : 2);
        BOOST_TEST(std::abs(trace) < 1e-12);
    }
}

BOOST_AUTO_TEST_CASE(every_methods_matrices_have_a_schur_form) {
    using rk::detail::to_eigen;
    const auto check = [](const rk::detail::solver_tables& method) {
        for (const auto& [a, schur] :
             {std::pair{method.X, method.X_schur}, std::pair{method.Y, method.Y_schur}}) {
            BOOST_TEST_REQUIRE(schur.is_found());
            const auto& basis = schur.basis();
            const auto& triangle = schur.triangle();
            BOOST_TEST((to_eigen(basis * triangle * basis.transposed()) - to_eigen(a)).norm() <
                       1e-13 * to_eigen(a).norm());
            BOOST_TEST(to_eigen(basis * basis.transposed()).isIdentity(1e-13));
            for (std::size_t i = 2; i < triangle.rows(); ++i) {
                BOOST_TEST(triangle(i, i - 1) * triangle(i - 1, i - 2) == 0);
                for (std::size_t j = 0; j + 1 < i; ++j)
                    BOOST_TEST(triangle(i, j) == 0);
            }
        }
    };
    std::apply(
        [&](auto... methods) {
            (check(rk::detail::solver_tables_of<double, decltype(methods)>()), ...);
        },
        std::tuple<rk::fourier<4, 2>, rk::fourier<2, 2, rk::gauss_lobatto>,
                   rk::fourier<5, 5, rk::gauss_lobatto>, rk::gauss<3>, rk::radau<8>,
                   rk::fourier<16, 16>>{});
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_singular_matrix_is_reported_and_survived, Storage, storages) {
    sparse_matrix identity(20, 20);
    identity.setIdentity();
    const rk::detail::jacobians jacobian = jacobians_of<Storage>(identity, {});
    rk::detail::sparse_analysis shared;
    rk::detail::shifted_lu<std::complex<double>> lu;
    BOOST_TEST(!lu.factorize({jacobian, 1, 0}, shared));
    BOOST_TEST(lu.factorize({jacobian, 0.5, 0}, shared));
    Eigen::VectorXcd x(20);
    lu.solve(x.data(), 1, shared, [](std::size_t /*n*/) { return std::complex<double>(1); });
    BOOST_TEST(x.real().sum() == 40);
}
