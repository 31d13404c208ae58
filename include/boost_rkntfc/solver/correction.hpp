#pragma once

#include <boost_rkntfc/core/config.hpp>

#include <cstddef>

namespace boost_rkntfc::detail {

/// A correction is the part of an iteration that differs between solvers: given the forces of the
/// last pass, it says what the impulses are to be next. This one is fixed point, in which the
/// forces' own impulses replace the old ones. The others derive from it, and replace the members
/// that they need.
struct no_correction {
    /// Sees all residuals of a pass, before any impulse changes.
    template <class Iteration>
    BOOST_RKNTFC_INLINE void prepare(const Iteration& /*pass*/) {}

    static constexpr bool is_cheap = true;

    /// Before the first pass.
    static void resize(std::size_t /*size*/) {}

    /// The impulses that component i starts from, once those before it are placed.
    template <class Iteration>
    BOOST_RKNTFC_INLINE static const auto& first_guess(const Iteration& pass, std::size_t i) {
        return pass.impulses(i);
    }

    /// Whether `leader(i)` can differ from i.
    static constexpr bool has_followers = false;
    /// The component from whose new impulses the stages of component i follow.
    static constexpr std::size_t leader(std::size_t i) { return i; }

    /// The component that is the n-th to be corrected.
    static constexpr std::size_t component(std::size_t n) { return n; }

    /// The next impulses of component i.
    template <class Iteration>
    BOOST_RKNTFC_INLINE auto operator()(const Iteration& pass, std::size_t i) const {
        return pass.wanted(i);
    }

    /// Whether small changes show that component i has converged.
    template <class T>
    static constexpr bool is_convincing(std::size_t /*i*/, const T& /*weight*/) {
        return true;
    }

    template <class Visitor>
    void visit_memory(Visitor& /*visit*/) {}
};

} // namespace boost_rkntfc::detail
