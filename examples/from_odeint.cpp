// The code of doc/from_odeint.md: one program on odeint's steppers and on ours.

#include <boost_rkntfc/rkntfc.hpp>

#include <array>
#include <cstdio>
#include <utility>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;
using coor = std::array<double, 1>;

// [trait]
struct rod {
    double length;
    double angle;
};

template <>
struct boost_rkntfc::coordinate_traits<rod> {
    using scalar_type = double;

    template <class Rod, class Visit> // Rod is rod or const rod
    static void for_each(Rod& coordinates, Visit visit) {
        visit(coordinates.length);
        visit(coordinates.angle);
    }
};
// [/trait]

template <class Stepper, class System>
void run(const char* name, System system) {
    std::pair<coor, coor> x{{1.0}, {0.0}};
    odeint::integrate_n_steps(Stepper{}, system, x, 0.0, 0.1, 100);
    std::printf("%-30s q(10) = %.9f\n", name, x.first[0]);
}

int main() {
    const auto velocity = [](const coor& p, coor& dqdt) { dqdt[0] = p[0] / 4; }; // mass 4
    const auto spring = [](const coor& q, coor& dpdt) { dpdt[0] = -q[0]; };
    run<odeint::symplectic_rkn_sb3a_mclachlan<coor>>("sb3a", std::pair{velocity, spring});
    run<rk::rkn_tfc<coor>>("rkn_tfc", std::pair{velocity, spring});

    const auto damped = [](const coor& q, const coor& v, coor& a, double /*t*/) {
        a[0] = -q[0] - 0.1 * v[0];
    };
    run<odeint::velocity_verlet<coor>>("velocity_verlet", damped);
    run<rk::rkn_tfc<coor>>("rkn_tfc", damped);

    std::pair<rod, rod> x{{1, 0.5}, {0, 0}};
    const auto springs = [](const rod& q, rod& a) { a = {-q.length, -q.angle}; };
    odeint::integrate_n_steps(rk::rkn_tfc<rod>{}, springs, x, 0.0, 0.1, 100);
    std::printf("a container of one's own: angle(10) = %.6f\n", x.first.angle);
}
