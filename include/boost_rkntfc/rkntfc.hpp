#pragma once

/// Everything but the optional headers: progress.hpp, serialization.hpp, openmp.hpp and mpi.hpp.

#if defined(__clang__) && defined(__x86_64__)
#pragma float_control(push)
#endif

#include <boost_rkntfc/approximation/with_approximation.hpp>
#include <boost_rkntfc/cutting/cut_step.hpp>
#include <boost_rkntfc/drivers/trajectory.hpp>
#include <boost_rkntfc/ensemble/integrate_ensemble.hpp>
#include <boost_rkntfc/force/wrappers.hpp>
#include <boost_rkntfc/mass/mass_matrix.hpp>
#include <boost_rkntfc/paths/solution.hpp>
#include <boost_rkntfc/solver_choice/newton_or_blended.hpp>
#include <boost_rkntfc/sparse/sparse_factors.hpp>
#include <boost_rkntfc/stepper/controlled.hpp>
#include <boost_rkntfc/stepper/dense_output.hpp>
#include <boost_rkntfc/stepper/reversible.hpp>
#include <boost_rkntfc/trigonometric/family.hpp>
#include <boost_rkntfc/trigonometric/linear_part.hpp>
#include <boost_rkntfc/variational/variational.hpp>
#include <boost_rkntfc/wrappers/breakpoints.hpp>
#include <boost_rkntfc/wrappers/exact_jacobian.hpp>
#include <boost_rkntfc/wrappers/parameters.hpp>
#include <boost_rkntfc/wrappers/sparsity.hpp>
#include <boost_rkntfc/wrappers/with_derivative.hpp>

#ifdef BOOST_RKNTFC_COMPILED
#include <boost_rkntfc/compiled/instances.hpp>
#endif

#if defined(__clang__) && defined(__x86_64__)
#pragma float_control(pop)
#endif

#include <boost/numeric/odeint.hpp>
