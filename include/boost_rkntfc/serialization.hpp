#pragma once

/// Checkpoints through Boost.Serialization, which only a program that includes this has to link.

#include <boost_rkntfc/checkpoint/visitor.hpp>
#include <boost_rkntfc/rkntfc.hpp>

#include <boost/serialization/nvp.hpp>
#include <boost/serialization/string.hpp>

#include <string>
#include <utility>

namespace boost_rkntfc {
namespace detail::checkpoint {

/// The memory is one string of the archive, so that every kind of archive keeps every bit.
template <class Archive, class Stepper>
void transfer(Archive& archive, Stepper& stepper) {
    std::string text;
    if constexpr (Archive::is_saving::value) {
        writer out;
        visitor<writer> visit(out);
        access::visit_memory(stepper, visit);
        text = out.text();
    }
    try {
        archive& boost::serialization::make_nvp("memory", text);
    } catch (const std::length_error&) {
        // Boost believes whatever length it reads.
        refuse_damaged();
    }
    if constexpr (Archive::is_loading::value) {
        reader in(text);
        visitor<reader> visit(in);
        Stepper restored = stepper;
        access::visit_memory(restored, visit);
        stepper = std::move(restored);
    }
}

} // namespace detail::checkpoint

/// A restored stepper continues bit for bit. A checkpoint that is damaged, or of another kind of
/// stepper or size, throws `std::invalid_argument` and leaves the stepper as it was.
template <class Archive, class Coor, class Method, class Solver>
void serialize(Archive& archive, rkn_tfc<Coor, Method, Solver>& stepper, unsigned /*version*/) {
    detail::checkpoint::transfer(archive, stepper);
}

template <class Archive, class State, class Method, class Solver>
void serialize(Archive& archive, first_order_tfc<State, Method, Solver>& stepper,
               unsigned /*version*/) {
    detail::checkpoint::transfer(archive, stepper);
}

template <class Archive, class Stepper>
void serialize(Archive& archive, controlled<Stepper>& stepper, unsigned /*version*/) {
    detail::checkpoint::transfer(archive, stepper);
}

template <class Archive, class Stepper>
void serialize(Archive& archive, dense_output<Stepper>& stepper, unsigned /*version*/) {
    detail::checkpoint::transfer(archive, stepper);
}

template <class Archive, class Stepper>
void serialize(Archive& archive, reversible<Stepper>& stepper, unsigned /*version*/) {
    detail::checkpoint::transfer(archive, stepper);
}

} // namespace boost_rkntfc
