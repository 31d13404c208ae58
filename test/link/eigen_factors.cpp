#include <boost_rkntfc/sparse/eigen_factors.hpp>

#include <complex>

template class boost_rkntfc::detail::eigen_factors<double>;
template class boost_rkntfc::detail::eigen_factors<std::complex<double>>;
