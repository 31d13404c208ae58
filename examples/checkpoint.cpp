// Stops a run, stores it, and continues it bit for bit.

#include "problems/kepler.hpp"

// [includes]
#include <boost_rkntfc/serialization.hpp>

#include <boost/archive/text_iarchive.hpp>
#include <boost/archive/text_oarchive.hpp>
#include <boost/serialization/array.hpp>
#include <boost/serialization/utility.hpp>
// [/includes]

#include <functional>
#include <iostream>
#include <sstream>

namespace odeint = boost::numeric::odeint;
namespace rk = boost_rkntfc;

int main() {
    using stepper_type = rk::rkn_tfc<problems::plane, rk::fourier<8, 8>, rk::fixed_point>;
    const problems::kepler force;
    auto x = problems::kepler::start(0.3);
    std::stringstream file;

    // [checkpoint]
    stepper_type stepper;
    odeint::integrate_const(std::ref(stepper), force, x, 0.0, 50.0, 0.25);
    boost::archive::text_oarchive(file) << x << stepper;

    stepper_type restored;
    problems::plane_state y;
    boost::archive::text_iarchive(file) >> y >> restored;
    odeint::integrate_const(std::ref(restored), force, y, 50.0, 100.0, 0.25);
    // [/checkpoint]

    odeint::integrate_const(std::ref(stepper), force, x, 50.0, 100.0, 0.25);
    std::cout << (x == y ? "The restored run is identical.\n" : "The restored run differs.\n");
    return x == y ? 0 : 1;
}
