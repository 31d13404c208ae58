#pragma once

#include <boost_rkntfc/core/config.hpp>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// The paper's fixed-point iteration, gamma = Gamma f(Upsilon + Theta gamma), which is
/// `kernel::iterate` without a corrector. It needs no Jacobian, and is the fastest solver whenever
/// the step resolves the fastest motion.
struct fixed_point {};

BOOST_RKNTFC_END_NAMESPACE
