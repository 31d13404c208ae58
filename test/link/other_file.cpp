#include "other_file.hpp"

#include <boost_rkntfc/rkntfc.hpp>

double cosine_from_the_other_file(double t) {
    std::pair<double, double> x{1, 0};
    boost_rkntfc::rkn_tfc<double, boost_rkntfc::gauss<6>, boost_rkntfc::fixed_point>{}.do_step(
        [](double q, double& a) { a = -q; }, x, 0, t);
    return x.first;
}
