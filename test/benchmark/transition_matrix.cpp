// The 6 x 6 transition matrices of two orbits, against odeint's steppers on variational equations
// that are written by hand. The error is the largest in the matrix, over its largest entry.

#include "contest.hpp"
#include "problems/first_order.hpp"
#include "problems/three_body.hpp"

#include <boost_rkntfc/rkntfc.hpp>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using problems::space;
using problems::space_state;

/// The state, then the matrix row by row.
template <class Real>
using augmented = std::array<Real, 42>;

/// The acceleration and its Jacobian by the position, summed over the bodies on the x axis.
template <class Real>
struct field {
    std::array<Real, 3> a{};
    std::array<std::array<Real, 3>, 3> J{};

    void attract(const augmented<Real>& y, Real place, Real mass) {
        const std::array<Real, 3> gap{y[0] - place, y[1], y[2]};
        const Real inverse_square = 1 / (gap[0] * gap[0] + gap[1] * gap[1] + gap[2] * gap[2]);
        const Real pull = mass * inverse_square * std::sqrt(inverse_square);
        for (std::size_t i = 0; i < 3; ++i) {
            a[i] -= pull * gap[i];
            J[i][i] -= pull;
            for (std::size_t k = 0; k < 3; ++k)
                J[i][k] += 3 * pull * inverse_square * gap[i] * gap[k];
        }
    }

    void write(const augmented<Real>& y, augmented<Real>& rate) const {
        for (std::size_t i = 0; i < 3; ++i) {
            rate[i] = y[3 + i];
            rate[3 + i] = a[i];
            for (std::size_t j = 0; j < 6; ++j) {
                rate[6 + 6 * i + j] = y[24 + 6 * i + j];
                rate[24 + 6 * i + j] =
                    J[i][0] * y[6 + j] + J[i][1] * y[12 + j] + J[i][2] * y[18 + j];
            }
        }
    }
};

struct halo : problems::earth_and_moon {
    static constexpr const char* name = "halo orbit";
    static constexpr double end = 2.764370759;
    static space_state start() { return {{0.8242944071, 0, 0.06}, {0, 0.1708679448, 0}}; }

    template <class Real>
    static void by_hand(const augmented<Real>& y, augmented<Real>& rate) {
        field<Real> f{{y[0] + 2 * y[4], y[1] - 2 * y[3], 0}, {{{1, 0, 0}, {0, 1, 0}, {0, 0, 0}}}};
        f.attract(y, -mu, 1 - mu);
        f.attract(y, 1 - Real(mu), mu);
        f.write(y, rate);
        for (std::size_t j = 0; j < 6; ++j) {
            rate[24 + j] += 2 * y[30 + j];
            rate[30 + j] -= 2 * y[24 + j];
        }
    }
};

/// Ten turns at an eccentricity of 0.6.
struct inclined_kepler {
    static constexpr const char* name = "Kepler orbit";
    static constexpr double end = 62;
    static space_state start() { return {{0.4, 0, 0}, {0, 1.6, 1.2}}; }

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using std::sqrt;
        const auto r2 = q[0] * q[0] + q[1] * q[1] + q[2] * q[2];
        const auto pull = -1 / (r2 * sqrt(r2));
        for (std::size_t i = 0; i < 3; ++i)
            a[i] = pull * q[i];
    }

    template <class Real>
    static void by_hand(const augmented<Real>& y, augmented<Real>& rate) {
        field<Real> f;
        f.attract(y, 0, 1);
        f.write(y, rate);
    }
};

template <class Problem, class Real, class Stepper>
Eigen::MatrixXd matrix_by_hand(Stepper stepper) {
    augmented<Real> y{};
    const auto start = problems::joined(Problem::start());
    for (std::size_t i = 0; i < 6; ++i) {
        y[i] = start[i];
        y[6 + 7 * i] = 1;
    }
    const auto system = [](const augmented<Real>& x, augmented<Real>& rate, Real /*t*/) {
        Problem::by_hand(x, rate);
    };
    odeint::integrate_adaptive(stepper, system, y, Real(0), Real(Problem::end), Real(0.05));
    return Eigen::Map<Eigen::Matrix<Real, 6, 6, Eigen::RowMajor>>(&y[6]).template cast<double>();
}

template <class Problem>
void race() {
    using wide = odeint::runge_kutta_fehlberg78<augmented<long double>, long double>;
    const Eigen::MatrixXd truth =
        matrix_by_hand<Problem, long double>(odeint::make_controlled<wide>(1e-19L, 1e-19L));
    benchmark::contest contest(Problem::name, 1e-12, 1);
    const auto enter = [&](const char* name, auto matrix_at) {
        contest.sweep(name, {1e-5, 1e-15, 0.6}, [=](double tolerance) {
            return (matrix_at(tolerance) - truth).cwiseAbs().maxCoeff() /
                   truth.cwiseAbs().maxCoeff();
        });
    };
    const auto peer = [&](const char* name, auto stepper) {
        enter(name, [=](double tolerance) {
            return matrix_by_hand<Problem, double>(
                odeint::make_controlled(tolerance, tolerance, stepper));
        });
    };
    const auto ours = [&](const char* name, auto stepper, auto system) {
        enter(name, [=](double tolerance) {
            return rk::transition_matrix(odeint::make_controlled(tolerance, tolerance, stepper),
                                         system, Problem::start(), 0, Problem::end, 0.05);
        });
    };
    peer("runge_kutta_fehlberg78", odeint::runge_kutta_fehlberg78<augmented<double>>{});
    peer("runge_kutta_dopri5", odeint::runge_kutta_dopri5<augmented<double>>{});
    enter("bulirsch_stoer", [](double tolerance) {
        return matrix_by_hand<Problem, double>(
            odeint::bulirsch_stoer<augmented<double>>(tolerance, tolerance));
    });
    ours("fourier<8,8> vectorized", rk::rkn_tfc<space, rk::fourier<8, 8>, rk::fixed_point>{},
         rk::vectorized(Problem{}));
    ours("rkn_auto vectorized", rk::rkn_auto<space>{}, rk::vectorized(Problem{}));
    contest.decide("goal", 1e-10, false);
}

} // namespace

int main() {
    race<halo>();
    race<inclined_kepler>();
}
