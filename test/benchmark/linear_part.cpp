// `trigonometric` against our other methods and odeint's steppers, on two systems with a stiff
// linear part, up to t = 10. The error is the largest in the positions.

#include "contest.hpp"
#include "problems/distance.hpp"
#include "problems/oscillatory.hpp"

#include <boost_rkntfc/rkntfc.hpp>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

constexpr double end = 10;

/// `Flat` holds the positions and then the velocities, for odeint's steppers.
template <class Flat, class Problem>
void race(const char* name, const Problem& g, benchmark::range steps) {
    using coor = typename Problem::coor;
    const Eigen::VectorXd squares = g.squares();
    const auto size = static_cast<std::size_t>(squares.size());
    const auto force = [&](const auto& q, auto& a) {
        g(q, a);
        for (std::size_t i = 0; i < q.size(); ++i)
            a[i] -= squares.data()[i] * q[i];
    };
    auto work = g.start();
    const auto flat_system = [&](const Flat& x, Flat& dxdt, double /*t*/) {
        const std::size_t half = x.size() / 2;
        std::copy_n(x.begin(), half, work.first.begin());
        force(work.first, work.second);
        std::copy_n(&x[half], half, dxdt.begin());
        std::copy_n(work.second.begin(), half, &dxdt[half]);
    };
    const auto flat_run = [&](auto drive) {
        auto x = g.start();
        Flat flat{};
        if constexpr (odeint::is_resizeable<Flat>::value)
            flat.resize(2 * size);
        std::copy_n(x.first.begin(), size, flat.begin());
        std::copy_n(x.second.begin(), size, &flat[size]);
        drive(flat);
        std::copy_n(flat.begin(), size, x.first.begin());
        return x.first;
    };
    const auto by_steps = [](auto stepper, auto system, auto& x, double count) {
        odeint::integrate_n_steps(stepper, std::cref(system), x, 0.0, end / std::round(count),
                                  static_cast<std::size_t>(std::round(count)));
    };
    const auto by_tolerance = [](auto stepper, auto system, auto& x) {
        odeint::integrate_adaptive(stepper, std::cref(system), x, 0.0, end, 0.01);
    };
    const odeint::runge_kutta_fehlberg78<Flat> fehlberg;
    const coor truth = flat_run([&](Flat& x) { by_steps(fehlberg, flat_system, x, 40000); });

    benchmark::contest contest(name, 1e-11, 0.5);
    const benchmark::range tolerances{1e-4, 1e-14, 0.5};
    const auto peer = [&](const char* stepper, benchmark::range settings, auto drive) {
        contest.sweep(stepper, settings, [&, drive](double setting) {
            return problems::distance(flat_run([&](Flat& x) { drive(x, setting); }), truth);
        });
    };
    const auto on_pair = [&](const std::string& stepper, benchmark::range settings, auto drive) {
        contest.sweep(stepper, settings, [&, drive](double setting) {
            auto x = g.start();
            drive(x, setting);
            return problems::distance(x.first, truth);
        });
    };
    const auto ours = [&](const std::string& method, auto stepper, auto system) {
        on_pair(method, steps, [=](auto& x, double count) { by_steps(stepper, system, x, count); });
        on_pair(method + " controlled", tolerances, [=](auto& x, double tolerance) {
            by_tolerance(odeint::make_controlled(tolerance, tolerance, stepper), system, x);
        });
    };
    peer("runge_kutta_fehlberg78", steps,
         [&](Flat& x, double count) { by_steps(fehlberg, flat_system, x, count); });
    peer("runge_kutta_fehlberg78 controlled", tolerances, [&](Flat& x, double tolerance) {
        by_tolerance(odeint::make_controlled(tolerance, tolerance, fehlberg), flat_system, x);
    });
    peer("runge_kutta_dopri5 controlled", tolerances, [&](Flat& x, double tolerance) {
        by_tolerance(
            odeint::make_controlled<odeint::runge_kutta_dopri5<Flat>>(tolerance, tolerance),
            flat_system, x);
    });
    peer("bulirsch_stoer", tolerances, [&](Flat& x, double tolerance) {
        by_tolerance(odeint::bulirsch_stoer<Flat>(tolerance, tolerance), flat_system, x);
    });
    on_pair("symplectic_rkn_sb3a_mclachlan", steps, [&](auto& x, double count) {
        by_steps(odeint::symplectic_rkn_sb3a_mclachlan<coor>{}, force, x, count);
    });
    const auto split = rk::with_linear_part(rk::vectorized(g), squares.asDiagonal());
    ours("fourier<8,8>", rk::rkn_tfc<coor, rk::fourier<8, 8>, rk::fixed_point>{},
         rk::vectorized(force));
    ours("fourier<16,16>", rk::rkn_tfc<coor, rk::fourier<16, 16>, rk::fixed_point>{},
         rk::vectorized(force));
    // With -M for its Jacobian, Newton's method is as cheap as it can be.
    const auto diagonal = [&](const coor& /*q*/, Eigen::SparseMatrix<double>& J) {
        J = (-squares).asDiagonal();
    };
    ours("gauss<8> newton<sparse>", rk::rkn_tfc<coor, rk::gauss<8>, rk::newton<rk::sparse>>{},
         rk::with_jacobian(rk::vectorized(force), diagonal));
    ours("trigonometric<8,8>", rk::rkn_tfc<coor, rk::trigonometric<8, 8>, rk::fixed_point>{},
         split);
    ours("trigonometric<16,16>", rk::rkn_tfc<coor, rk::trigonometric<16, 16>, rk::fixed_point>{},
         split);
    contest.decide("goal", 1e-9, false);
}

} // namespace

int main() {
    race<std::array<double, 12>>("stiff chain", problems::stiff_chain{}, {20, 2e5, 1.1});
    race<std::vector<double>>("Klein-Gordon", problems::klein_gordon(256), {4, 2e4, 1.15});
}
