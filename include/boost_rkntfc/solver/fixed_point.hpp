#pragma once

namespace boost_rkntfc {

/// Takes each residual as the correction. It needs no Jacobian, and is the fastest solver whenever
/// the step resolves the fastest motion.
struct fixed_point {};

} // namespace boost_rkntfc
