#pragma once

/// Checkpoints through Boost.Serialization, which only a program that includes this has to link.

#include <boost_rkntfc/checkpoint/archived_text.hpp>
#include <boost_rkntfc/checkpoint/visitor.hpp>
#include <boost_rkntfc/rkntfc.hpp>

#include <memory>
#include <string>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail::checkpoint {

/// The memory is one string of the archive, so that every kind of archive keeps every bit.
template <class Archive, class Object>
void transfer(Archive& archive, Object& object) {
    if constexpr (Archive::is_saving::value) {
        writer out;
        visitor<writer>{out}(object);
        const std::string text = out.text();
        archive << boost::serialization::make_nvp("memory", text);
    } else {
        const std::string text = load_text(archive);
        reader in(text);
        const auto restored = std::make_unique<Object>(object);
        visitor<reader>{in}(*restored);
        object = std::move(*restored);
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

template <class Archive, class Stepper>
void serialize(Archive& archive, variational<Stepper>& stepper, unsigned /*version*/) {
    static_assert(!detail::is_reference_wrapper<Stepper>,
                  "boost_rkntfc: a checkpoint holds a whole stepper; give variational the stepper "
                  "itself, and not a std::ref");
    detail::checkpoint::transfer(archive, stepper);
}

template <class Archive, class State>
void serialize(Archive& archive, tangent_state<State>& x, unsigned /*version*/) {
    detail::checkpoint::transfer(archive, x);
}

BOOST_RKNTFC_END_NAMESPACE
