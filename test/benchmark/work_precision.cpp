// Time against position error, for our steppers and their peers on the same force source.

#include "contest.hpp"
#include "problems/distance.hpp"
#include "problems/first_order.hpp"
#include "problems/gravity.hpp"
#include "problems/henon_heiles.hpp"
#include "problems/reference.hpp"

#include <boost_rkntfc/rkntfc.hpp>

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>

#include <memory>
#include <stdexcept>

namespace {

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

constexpr benchmark::range step_counts{8, 1e7, 1.07};
constexpr benchmark::range tolerances{1e-2, 1e-17, 0.7};

template <class Force, std::size_t N>
class race {
    using coor = std::array<double, N>;
    using state = std::pair<coor, coor>;
    using joined = std::array<double, 2 * N>;

public:
    template <class Positions>
    race(const char* name, Force force, const state& start, double end, const Positions& truth)
        : contest_(name, 1e-12, 0.15), force_(force), start_(start), end_(end) {
        std::copy(truth.begin(), truth.end(), truth_.begin());
    }

    /// All but a force with branches can be vectorised.
    template <bool Vectorized = true>
    void run() {
        peers();
        using order_16 = rk::rkn_tfc<coor, rk::fourier<8, 8>, rk::fixed_point>;
        using order_8 = rk::rkn_tfc<coor, rk::fourier<4, 4>, rk::fixed_point>;
        if constexpr (Vectorized) {
            fixed<order_8>("fourier<4,4> vectorized", rk::vectorized(force_), start_);
            fixed<order_16>("fourier<8,8> vectorized", rk::vectorized(force_), start_);
            fixed<rk::rkn_tfc<coor, rk::fourier<16, 16>, rk::fixed_point>>(
                "fourier<16,16> vectorized", rk::vectorized(force_), start_);
            fixed<order_16>("fourier<8,8> plain", force_, start_);
            controlled("fourier<8,8> vectorized controlled", controller<order_16>,
                       rk::vectorized(force_), start_);
        } else {
            controlled("fourier<4,4> plain controlled", controller<order_8>, force_, start_);
            switching();
        }
        for (const auto& [name, goal] : {std::pair{"1e-4", 1e-4}, {"1e-10", 1e-10}}) {
            contest_.decide(name, goal, false);
            contest_.decide(std::string(name) + " lucky", goal, true);
        }
    }

private:
    template <class Stepper>
    static auto controller(double tolerance) {
        return odeint::make_controlled(tolerance, tolerance, Stepper{});
    }

    void peers() {
        const problems::first_order system{force_};
        const joined start = problems::joined(start_);
        using fehlberg = odeint::runge_kutta_fehlberg78<joined>;
        fixed<fehlberg>("runge_kutta_fehlberg78", system, start);
        controlled("runge_kutta_fehlberg78 controlled", controller<fehlberg>, system, start);
        controlled("runge_kutta_dopri5 controlled", controller<odeint::runge_kutta_dopri5<joined>>,
                   system, start);
        controlled(
            "bulirsch_stoer",
            [](double tolerance) { return odeint::bulirsch_stoer<joined>(tolerance, tolerance); },
            system, start);
        fixed<odeint::symplectic_rkn_sb3a_mclachlan<coor>>("symplectic_rkn_sb3a_mclachlan", force_,
                                                           start_);
        contest_.sweep("GSL rk8pd", step_counts, [this](double steps) {
            return gsl(1e300, static_cast<unsigned long>(steps));
        });
        contest_.sweep("GSL rk8pd controlled", tolerances,
                       [this](double tolerance) { return gsl(tolerance, 0); });
    }

    /// The valley's two slopes as two smooth forces, between which an event's handler switches.
    void switching() {
        using stepper = rk::rkn_tfc<coor, rk::fourier<4, 4>, rk::fixed_point>;
        contest_.sweep("fourier<4,4> plain events", tolerances, [=](double tolerance) {
            state x = start_;
            double slope = -1;
            const rk::event<coor> bottom{
                [](const coor& q, const coor& /*v*/, double /*t*/) { return q[0]; }};
            const auto turn = [&](coor& /*q*/, coor& /*v*/, double /*t*/) { slope = -slope; };
            rk::integrate_events(odeint::make_dense_output(tolerance, tolerance, stepper{}),
                                 [&](const coor& /*q*/, coor& a) { a[0] = slope; }, x, 0.0, end_,
                                 end_ / 1e3, {bottom.handled_by(turn)});
            return error(x);
        });
    }

    [[nodiscard]] double error(const state& x) const { return problems::distance(x.first, truth_); }
    [[nodiscard]] double error(const joined& y) const { return problems::distance(y, truth_); }

    template <class Stepper, class System, class State>
    void fixed(const char* name, System system, const State& start) {
        contest_.sweep(name, step_counts, [=](double setting) {
            const auto steps = static_cast<std::size_t>(setting);
            State x = start;
            Stepper stepper;
            odeint::integrate_n_steps(std::ref(stepper), system, x, 0.0,
                                      end_ / static_cast<double>(steps), steps);
            return error(x);
        });
    }

    template <class Make, class System, class State>
    void controlled(const char* name, Make make, System system, const State& start) {
        contest_.sweep(name, tolerances, [=](double tolerance) {
            State x = start;
            auto stepper = make(tolerance);
            long steps = 0;
            odeint::integrate_adaptive(std::ref(stepper), system, x, 0.0, end_, end_ / 1e3,
                                       [&](const State& /*x*/, double /*t*/) {
                                           if (++steps > most_steps)
                                               throw std::runtime_error("stalled");
                                       });
            return error(x);
        });
    }

    static int gsl_system(double /*t*/, const double* y, double* rate, void* force) {
        coor q;
        coor a;
        std::copy_n(y, N, q.begin());
        (*static_cast<const Force*>(force))(q, a);
        std::copy_n(y + N, N, rate);
        std::copy_n(a.begin(), N, rate + N);
        return GSL_SUCCESS;
    }

    /// With `steps` 0, under step control.
    double gsl(double tolerance, unsigned long steps) {
        const gsl_odeiv2_system system{gsl_system, nullptr, 2 * N, &force_};
        const std::unique_ptr<gsl_odeiv2_driver, void (*)(gsl_odeiv2_driver*)> driver(
            gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rk8pd, end_ / 1e3, tolerance,
                                          tolerance),
            gsl_odeiv2_driver_free);
        gsl_odeiv2_driver_set_nmax(driver.get(), most_steps);
        joined y = problems::joined(start_);
        joined estimate;
        double t = 0;
        if (steps == 0 && gsl_odeiv2_driver_apply(driver.get(), &t, end_, y.data()) != GSL_SUCCESS)
            throw std::runtime_error("stalled");
        for (unsigned long n = 0; n < steps; ++n)
            gsl_odeiv2_step_apply(driver->s, t, end_ / static_cast<double>(steps), y.data(),
                                  estimate.data(), nullptr, nullptr, &system);
        return error(y);
    }

    static constexpr long most_steps = 1000000;

    benchmark::contest contest_;
    Force force_;
    state start_;
    double end_;
    std::array<long double, N> truth_{};
};

/// A ball in a V-shaped valley: the force jumps twice in each period of 4.
struct valley {
    void operator()(const std::array<double, 1>& q, std::array<double, 1>& a) const {
        a[0] = q[0] > 0 ? -1 : 1;
    }
};

} // namespace

int main() {
    using problems::henon_heiles, problems::kepler, problems::pleiades;
    gsl_set_error_handler_off();
    const problems::outer_solar_system planets;
    race("solar system", planets, planets.start(), 2e5,
         problems::reference_positions(planets, planets.start(), 2e5))
        .run();
    const double orbits = 100 * problems::two_pi;
    race("Kepler", kepler{}, kepler::start(0.6), orbits, kepler::exact(0.6, orbits).first).run();
    race("Henon-Heiles", henon_heiles{}, henon_heiles::start(), 100, henon_heiles::position(100))
        .run();
    race("Pleiades", pleiades{}, pleiades::start(), 3,
         problems::reference_positions(pleiades{}, pleiades::start(), 3))
        .run();
    race<valley, 1>("discontinuous", {}, {{0.5}, {0}}, 20 + std::sqrt(0.5), std::array{0.25})
        .run<false>();
}
