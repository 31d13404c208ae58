#pragma once

#include <boost_rkntfc/force/annotated.hpp>
#include <boost_rkntfc/step/segment.hpp>
#include <boost_rkntfc/step/tuning.hpp>

#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// What steps have learnt of a system's cheap force. It only guides the iteration in
/// `approximation/`.
template <class Segment>
struct approximation_memory {
    /// The Legendre terms of the real force less the cheap one, in an attempt of h from t. Without
    /// any, h is 0.
    std::vector<typename Segment::pack> rest;
    instant<time_of<typename Segment::scalar>> t;
    typename Segment::scalar h = 0;
    std::size_t terms = 0;
    /// The part of its change that a real sweep last left, and the change of the last step's first
    /// one.
    double contraction = 0, first_change = 0;
    /// The attempts that are still to do without the cheap force, and how many the next failure
    /// will cost.
    int pause = 0, next_pause = 1;

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(rest, t.shown, t.residue, h, terms, contraction, first_change, pause, next_pause);
    }
};

template <class Dynamics, class Segment>
using helped_iteration_of =
    typename note_t<approximation_topic,
                    typename Dynamics::system_type>::template iteration<Dynamics, Segment>;

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
