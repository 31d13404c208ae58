#include "paper/silent_stage_newton.hpp"
#include "support.hpp"

#include <Eigen/Eigenvalues>

#include <array>
#include <complex>

namespace {

template <std::size_t K, std::size_t R>
const rk::method_matrices& matrices() {
    static const rk::method_matrices made =
        rk::detail::to_eigen(rk::detail::solver_tables_of<double, rk::fourier<K, R>>());
    return made;
}

/// fourier<R + 2, R> for R = 2 ... 8.
std::array<const rk::method_matrices*, 7> oversampled_methods() {
    return {&matrices<4, 2>(), &matrices<5, 3>(), &matrices<6, 4>(), &matrices<7, 5>(),
            &matrices<8, 6>(), &matrices<9, 7>(), &matrices<10, 8>()};
}

double xi(Eigen::Index m) {
    return 1 / (2 * std::sqrt(static_cast<double>(4 * m * m - 1)));
}

Eigen::MatrixXd closed_form_of_x(Eigen::Index r) {
    Eigen::MatrixXd X = Eigen::MatrixXd::Zero(r, r);
    X(0, 0) = 0.25 - xi(1) * xi(1);
    X(0, 1) = -xi(1) / 2;
    X(1, 0) = xi(1) / 2;
    for (Eigen::Index j = 1; j < r; ++j)
        X(j, j) = -xi(j) * xi(j) - xi(j + 1) * xi(j + 1);
    for (Eigen::Index j = 0; j + 2 < r; ++j)
        X(j, j + 2) = X(j + 2, j) = xi(j + 1) * xi(j + 2);
    return X;
}

double determinant_by_recursion(Eigen::Index r) {
    double determinant = 0.25 - xi(1) * xi(1);
    for (Eigen::Index n = 2; n <= r; ++n) {
        double product = n % 2 == 0 ? 1 : 0.25;
        for (Eigen::Index m = n - 1; m > 0; m -= 2)
            product *= std::pow(xi(m), 4);
        determinant = product - xi(n) * xi(n) * determinant;
    }
    return determinant;
}

template <class Quadrature>
void check_exactness(std::size_t k, std::size_t order) {
    using real = rk::detail::double_word<double>;
    const auto rule = Quadrature::template rule<real>(k);
    std::vector<real> terms = rule.weights;
    for (std::size_t power = 0; power <= order; ++power) {
        real error = -(1 / real(power + 1));
        for (std::size_t i = 0; i < k; ++i) {
            error += terms[i];
            terms[i] *= rule.nodes[i];
        }
        BOOST_TEST((std::abs(error.rounded()) < 1e-28) == (power < order),
                   "k = " << k << ", power " << power << ", error " << error.rounded());
    }
}

} // namespace

BOOST_AUTO_TEST_CASE(quadratures_have_their_order_in_twice_the_precision) {
    for (std::size_t k = 2; k <= 16; ++k) {
        check_exactness<rk::gauss_legendre>(k, 2 * k);
        check_exactness<rk::gauss_lobatto>(k, 2 * k - 2);
    }
}

BOOST_AUTO_TEST_CASE(x_has_the_closed_form_and_its_determinant_the_recursion) {
    for (const rk::method_matrices* method : oversampled_methods()) {
        const Eigen::Index r = method->X.rows();
        BOOST_TEST((method->X - closed_form_of_x(r)).norm() < 1e-16);
        BOOST_TEST(std::abs(method->X.determinant() / determinant_by_recursion(r) - 1) < 1e-11);
    }
}

BOOST_AUTO_TEST_CASE(x_leaves_the_closed_form_in_one_entry_when_k_equals_r) {
    Eigen::MatrixXd difference = matrices<2, 2>().X - closed_form_of_x(2);
    BOOST_TEST(std::abs(std::abs(difference(1, 1)) - 1.0 / 90) < 1e-16);
    difference(1, 1) = 0;
    BOOST_TEST(difference.norm() < 1e-16);
}

BOOST_AUTO_TEST_CASE(c_tilde_has_the_spectrum_of_x) {
    for (const rk::method_matrices* method : oversampled_methods()) {
        const Eigen::VectorXcd found =
            paper::silent_stage_newton(*method, {}).stage_matrix().eigenvalues();
        const Eigen::VectorXcd expected = closed_form_of_x(method->X.rows()).eigenvalues();
        for (const std::complex<double>& eigenvalue : expected)
            BOOST_TEST((found.array() - eigenvalue).abs().minCoeff() < 1e-7 * std::abs(eigenvalue));
    }
}

BOOST_AUTO_TEST_CASE(rho_squared_matches_the_corrected_table) {
    const std::array table{6.454972e-2, 3.205025e-2, 1.872409e-2, 1.214621e-2,
                           8.465303e-3, 6.214125e-3, 4.743689e-3};
    for (std::size_t row = 0; row < table.size(); ++row)
        BOOST_TEST(std::abs(oversampled_methods()[row]->rho_squared / table[row] - 1) < 5e-7);
}

using symplectic_methods = std::tuple<rk::fourier<3, 3>, rk::fourier<8, 8>, rk::gauss<8>>;

BOOST_AUTO_TEST_CASE_TEMPLATE(rounded_coefficients_are_exactly_symplectic, Method,
                              symplectic_methods) {
    const auto& stages = rk::detail::tables_of<double, Method>();
    for (std::size_t i = 0; i < stages.position.size(); ++i) {
        for (std::size_t j = 0; j < i; ++j) {
            BOOST_TEST(stages.position[j][i] - stages.position[i][j] == stages.c[i] - stages.c[j]);
            BOOST_TEST(1 - stages.velocity[j][i] == stages.velocity[i][j]);
            BOOST_TEST(1 - stages.velocity[i][j] == stages.velocity[j][i]);
        }
    }
}

BOOST_AUTO_TEST_CASE(the_refit_is_well_conditioned_when_both_probes_are_nodes) {
    using lobatto = rk::fourier<4, 3, rk::gauss_lobatto>;
    const auto refit =
        rk::detail::probes<double, 4>::refit(rk::detail::coefficients_of<double, lobatto>());
    // A singular fit has entries of one over round-off.
    BOOST_TEST(refit.largest_entry().rounded() < 100);
}
