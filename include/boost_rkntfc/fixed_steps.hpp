#pragma once

/// The paper's stepper alone, which compiles much faster: `rkn_tfc` with a polynomial method and
/// `fixed_point`, `newton<>` or `blended<>`, `with_jacobian`, `vectorized`, and odeint's four
/// drivers. Each of these is the same code as through rkntfc.hpp.

#if defined(__clang__) && defined(__x86_64__)
#pragma float_control(push)
#endif

#include <boost_rkntfc/force/wrappers.hpp>
#include <boost_rkntfc/solver/newton.hpp>
#include <boost_rkntfc/stepper/first_order_tfc.hpp>
#include <boost_rkntfc/stepper/other_names.hpp>
#include <boost_rkntfc/stepper/rkn_tfc.hpp>

#if defined(__clang__) && defined(__x86_64__)
#pragma float_control(pop)
#endif
