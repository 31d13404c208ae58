#pragma once

namespace boost_rkntfc {

/// Fixed point while that is cheapest, and Newton while the problem is stiff. The Jacobian is
/// sparse if the system has a pattern, or a Jacobian that takes only a sparse matrix.
struct automatic {};

} // namespace boost_rkntfc
