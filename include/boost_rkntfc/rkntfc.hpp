#pragma once

/// Everything but the optional headers: progress.hpp, serialization.hpp, openmp.hpp and mpi.hpp.

#if defined(__clang__) && defined(__x86_64__)
#pragma float_control(push)
#endif

#include <boost_rkntfc/autodiff/with_derivative.hpp>
#include <boost_rkntfc/ensemble/integrate_ensemble.hpp>
#include <boost_rkntfc/events/integrate_events.hpp>
#include <boost_rkntfc/events/solution.hpp>
#include <boost_rkntfc/linear/exact_jacobian.hpp>
#include <boost_rkntfc/linear/sparsity.hpp>
#include <boost_rkntfc/simd/pack.hpp>
#include <boost_rkntfc/solver/blended.hpp>
#include <boost_rkntfc/solver/fixed_point.hpp>
#include <boost_rkntfc/solver/newton.hpp>
#include <boost_rkntfc/stepper/controlled.hpp>
#include <boost_rkntfc/stepper/dense_output.hpp>
#include <boost_rkntfc/stepper/drivers.hpp>
#include <boost_rkntfc/stepper/reversible.hpp>
#include <boost_rkntfc/stepper/rkn_tfc.hpp>
#include <boost_rkntfc/stepper/trajectory.hpp>
#include <boost_rkntfc/system/breakpoints.hpp>
#include <boost_rkntfc/system/linear_part.hpp>
#include <boost_rkntfc/system/mass_matrix.hpp>
#include <boost_rkntfc/system/parameters.hpp>
#include <boost_rkntfc/system/wrappers.hpp>
#include <boost_rkntfc/variational/transition_matrix.hpp>

#if defined(__clang__) && defined(__x86_64__)
#pragma float_control(pop)
#endif

#include <boost/numeric/odeint.hpp>
