#pragma once

#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/solver/linearization.hpp>
#include <boost_rkntfc/step/kernel.hpp>
#include <boost_rkntfc/step/predictor.hpp>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What solving one step has learnt for the next.
template <class Segment>
struct solver_history {
    predictor<Segment> guess;
    copies_of<Segment> links;
    /// Most runs are never stiff, and have none.
    boxed<linearization<typename Segment::scalar>> jacobian;

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(guess, links);
        // Format 3 had the choice of solver here, which is learnt again within a few steps.
        visit.skip(visit.version() == 3 ? 4 : 0);
        visit(jacobian);
    }
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
