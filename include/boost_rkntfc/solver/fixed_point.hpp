#pragma once

#include <boost_rkntfc/core/config.hpp>

namespace boost_rkntfc {
inline namespace BOOST_RKNTFC_ISA {

/// The paper's fixed-point iteration, gamma = Gamma f(Upsilon + Theta gamma), which is
/// `kernel::iterate` without a corrector. It needs no Jacobian, and is the fastest solver whenever
/// the step resolves the fastest motion.
struct fixed_point {};

} // namespace BOOST_RKNTFC_ISA
} // namespace boost_rkntfc
