#pragma once

#include <boost_rkntfc/core/buffer.hpp>
#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/solver/outcome.hpp>

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>

BOOST_RKNTFC_BEGIN_NAMESPACE
/// What a stepper says when it cannot go on.
namespace detail {

template <class T>
BOOST_RKNTFC_INLINE void require_finite_times(const T& t, const T& dt) {
    if (!is_finite(t) || !is_finite(dt))
        refuse("t and dt must be finite, but are ", static_cast<double>(t), " and ",
               static_cast<double>(dt));
}

template <class T>
BOOST_RKNTFC_INLINE void require_controllable_times(const T& t, const T& dt) {
    require_finite_times(t, dt);
    if (dt == 0)
        refuse("step control needs a dt other than 0, for its direction");
}

/// An empty span needs no direction.
template <class T>
void require_way(const T& start, const T& end, const T& dt) {
    require_finite_times(start, dt);
    if (!is_finite(end) || (end != start && (dt == 0 || (end > start) != (dt > 0))))
        refuse("dt is ", static_cast<double>(dt), " but must lead from ",
               static_cast<double>(start), " to a finite end, here ", static_cast<double>(end));
}

[[noreturn]] BOOST_RKNTFC_COLD inline void
refuse_sizes(std::size_t q, std::size_t p, std::size_t extent, bool here, const char* other) {
    if (!here)
        refuse("the state's sizes do not match on another process");
    if (q != p)
        refuse("the state has ", q, " positions but ", p, " velocities");
    if (other != nullptr)
        refuse(other, " must have the state's size, ", q);
    refuse("the state has ", q, " positions but the stepper's Coor holds ", extent);
}

[[noreturn]] BOOST_RKNTFC_COLD inline void refuse_dense_size(std::size_t size, std::size_t limit) {
    refuse("a dense Jacobian for ", size, " unknowns exceeds options::max_dense_size, ", limit,
           "; raise the limit, or give newton<sparse>, blended<sparse> or automatic a sparse "
           "Jacobian, or the pattern of the stiff terms with with_sparsity or with_bandwidth; give "
           "a mass matrix by with_mass_matrix, as solving with it fills the Jacobian; or use "
           "fixed_point on short steps");
}

[[noreturn]] BOOST_RKNTFC_COLD inline void refuse_singular_mass(bool is_radau) {
    refuse("the mass matrix is singular, and ",
           is_radau ? "fixed_point needs its inverse"
                    : "only a step of radau ends where the massless unknowns are in balance",
           "; take rkn_auto, first_order_tfc, or radau with newton or blended");
}

inline const char* describe(verdict cause) {
    switch (cause) {
    case verdict::not_finite:
        return "a NaN or infinity arose in the state, the force or its Jacobian";
    case verdict::singular:
        return "the solver's matrix is singular";
    case verdict::too_slow:
        return "the iteration reached options::max_iterations";
    case verdict::unbalanced:
        return "no balance was found for the massless unknowns";
    default:
        return "the iteration diverged or stalled";
    }
}

/// The two halves of an error's message.
struct diagnosis {
    std::string cause, advice;
};

inline constexpr const char* domain_advice =
    "look for a blow-up there, or for a state at the edge of the force's domain";

inline constexpr const char* balance_advice =
    "start them nearer to one, or look for a load that they cannot bear";

/// A named solver has failed on a fixed step. The `remedy` suits that solver.
BOOST_RKNTFC_COLD inline diagnosis unsolved_step(verdict cause, const std::string& remedy) {
    switch (cause) {
    case verdict::not_finite:
        return {describe(cause),
                "check the state and the force there, or try a smaller step or make_controlled"};
    case verdict::singular:
        return {describe(cause), "try a smaller step, and check the Jacobian"};
    case verdict::unbalanced:
        return {describe(cause), balance_advice};
    case verdict::too_slow:
        return {describe(cause), "try a smaller step, the newton solver or a higher limit"};
    default:
        return {describe(cause),
                "try a smaller step, " + remedy + ", or options::tolerance if the force is noisy"};
    }
}

/// A fixed step of `fourier` spans this many `radians` of a mode that it makes grow.
BOOST_RKNTFC_COLD inline diagnosis unstable_step(double radians, double limit) {
    return {text_of("the method is unstable, as a mode grows that has h omega = ",
                    std::round(100 * radians) / 100, " where the limit is ", limit, ","),
            "take a shorter step, or rkn_auto, gauss, hbvm or radau, which have no limit"};
}

/// A fixed step of `radau` spans this many e-foldings.
BOOST_RKNTFC_COLD inline diagnosis damped_growth(double foldings) {
    return {text_of("the step would damp a mode that grows by ", std::round(foldings),
                    " e-foldings in it,"),
            "take a shorter step, or the solver automatic, which cuts it"};
}

BOOST_RKNTFC_COLD inline diagnosis crossed_pole() {
    return {"the force has a pole that cannot be integrated in the step",
            "look for a collision or a division by zero there"};
}

/// A fixed step was cut into pieces, which got no further than the time `reached`.
BOOST_RKNTFC_COLD inline diagnosis blocked_pieces(const outcome& result, double reached,
                                                  bool has_too_many, bool nears_a_pole) {
    const char* const cause = has_too_many   ? "far too many are needed"
                              : nears_a_pole ? "the force grows without bound"
                              : result       ? "none follows the force"
                                             : describe(result.cause);
    return {text_of("no shorter pieces get past t = ", reached, ", as ", cause, ", in the step"),
            has_too_many                          ? "try a smaller step, or make_controlled"
            : result.cause == verdict::not_finite ? domain_advice
            : result.cause == verdict::unbalanced ? balance_advice
                                                  : "look for a collision or a blow-up there"};
}

/// Step control has shrunk the step to nothing. The `error` is that of the last attempt.
BOOST_RKNTFC_COLD inline diagnosis collapsed_step(const outcome& result, double error) {
    const std::string lead = "the step size collapsed, as ";
    if (result ? !std::isfinite(error) : result.cause == verdict::not_finite)
        return {lead + describe(verdict::not_finite) + ",", domain_advice};
    return {lead + (result ? "no step meets the tolerance" : describe(result.cause)) + ",",
            result.cause == verdict::unbalanced ? balance_advice
                                                : "look for a collision, a blow-up or a jump in "
                                                  "the force there, or loosen the tolerance"};
}

BOOST_RKNTFC_COLD inline diagnosis overflowing_step() {
    return {"the steps have grown so long that their square overflows,",
            "take a nearer end, or a larger unit of time"};
}

BOOST_RKNTFC_COLD inline diagnosis chattering_motion() {
    return {"the motion chatters on a jump in the force, as when dry friction sticks,",
            "switch between sticking and sliding with an event's handler, or smooth the jump, as "
            "with tanh"};
}

BOOST_RKNTFC_COLD inline diagnosis lost_tangents(const outcome& result) {
    return {std::string("the tangents cannot follow the step, as ") +
                (result.cause == verdict::not_finite ? "the force's derivative is NaN or infinite"
                 : result                            ? "none meets the tolerance for them"
                                                     : describe(result.cause)) +
                ",",
            "check that the force has a derivative there, and that any Jacobian is exact"};
}

BOOST_RKNTFC_COLD inline diagnosis overflowing_tangents() {
    return {"the tangents have overflowed, or are NaN,",
            "rescale them now and then in an observer, or take a shorter span"};
}

/// For a step of dt from t, whose last iteration had this `result`.
[[noreturn]] BOOST_RKNTFC_COLD inline void
throw_convergence_error(const diagnosis& found, const outcome& result, double t, double dt) {
    throw convergence_error(found.cause, found.advice, t, dt,
                            static_cast<std::uint64_t>(result.iterations), result.residual);
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
