#pragma once

namespace boost_rkntfc {

/// The paper's fixed-point iteration, gamma = Gamma f(Upsilon + Theta gamma), which is
/// `kernel::iterate` without a corrector. It needs no Jacobian, and is the fastest solver whenever
/// the step resolves the fastest motion.
struct fixed_point {};

} // namespace boost_rkntfc
