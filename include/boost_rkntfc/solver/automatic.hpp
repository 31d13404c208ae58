#pragma once

#include <boost_rkntfc/solver/newton.hpp>

namespace boost_rkntfc {

/// Fixed point while that is cheapest, and Newton while the problem is stiff. A large system's
/// Jacobian is sparse if it can be. Under step control, `radau<S>` also takes fewer than S stages
/// where that is cheaper.
struct automatic {};

template <>
struct detail::solver_traits<automatic> : solver_traits<newton<dense>> {
    static constexpr bool may_be_sparse = true;
};

} // namespace boost_rkntfc
