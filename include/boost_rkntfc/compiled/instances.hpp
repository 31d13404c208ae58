#pragma once

/// Code for `double` that depends on neither the force nor the container. The CMake target
/// `boost_rkntfc::compiled` has it made once, in instances.cpp, and every other file only declares
/// it.

#include <boost_rkntfc/adaptive/step_control.hpp>
#include <boost_rkntfc/cutting/motion_check.hpp>
#include <boost_rkntfc/solver_choice/newton_or_blended.hpp>
#include <boost_rkntfc/sparse/sparse_factors.hpp>

#include <complex>

#ifndef BOOST_RKNTFC_INSTANCE
#define BOOST_RKNTFC_INSTANCE extern template
#endif

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

BOOST_RKNTFC_INSTANCE class controller<>;
BOOST_RKNTFC_INSTANCE class linearization<double>;
BOOST_RKNTFC_INSTANCE class newton_solver<dense>;
BOOST_RKNTFC_INSTANCE class blended_solver<dense>;
BOOST_RKNTFC_INSTANCE class newton_solver<sparse>;
BOOST_RKNTFC_INSTANCE class blended_solver<sparse>;
BOOST_RKNTFC_INSTANCE class eigen_factors<double>;
BOOST_RKNTFC_INSTANCE class eigen_factors<std::complex<double>>;
BOOST_RKNTFC_INSTANCE class seed_watch<double>;
BOOST_RKNTFC_INSTANCE class chatter_test<double>;
BOOST_RKNTFC_INSTANCE class own_speeds<double>;

// For the methods of four and of eight stages, which include the defaults.
BOOST_RKNTFC_INSTANCE class corrector<double, 4>;
BOOST_RKNTFC_INSTANCE class corrector<double, 8>;
BOOST_RKNTFC_INSTANCE class stiff_response<double, 4>;
BOOST_RKNTFC_INSTANCE class stiff_response<double, 8>;
BOOST_RKNTFC_INSTANCE class tableau<double, 4>;
BOOST_RKNTFC_INSTANCE struct step_tables<double, 4>;
BOOST_RKNTFC_INSTANCE struct step_tables<double, 8>;
BOOST_RKNTFC_INSTANCE class gap_probes<double, 8>;
BOOST_RKNTFC_INSTANCE struct stage_fit<double, 8>;
BOOST_RKNTFC_INSTANCE solver_tables::solver_tables(const coefficients<double>&);
BOOST_RKNTFC_INSTANCE const coefficients<double>& coefficients_of<double, radau<8>>(std::size_t);
BOOST_RKNTFC_INSTANCE const coefficients<double>&
    coefficients_of<double, fourier<4, 2>>(std::size_t);
BOOST_RKNTFC_INSTANCE const coefficients<double>&
    coefficients_of<double, fourier<8, 8>>(std::size_t);

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
