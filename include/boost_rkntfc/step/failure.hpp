#pragma once

#include <boost_rkntfc/core/buffer.hpp>
#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/step/outcome.hpp>

#include <cstddef>
#include <cstdint>
#include <string>

/// What a stepper says when it cannot go on.
namespace boost_rkntfc::detail {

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
    refuse(
        "a dense Jacobian for ", size, " unknowns exceeds options::max_dense_size, ", limit,
        "; raise the limit, or give newton<sparse>, blended<sparse> or automatic a sparse "
        "Jacobian, "
        "or the pattern of the stiff terms with with_sparsity or with_bandwidth; give a mass "
        "matrix by with_mass_matrix, as solving with it fills the Jacobian; or use fixed_point on "
        "short steps");
}

inline const char* describe(verdict cause) {
    switch (cause) {
    case verdict::not_finite:
        return "a NaN or infinity arose in the state, the force or its Jacobian";
    case verdict::singular:
        return "the solver's matrix is singular";
    case verdict::too_slow:
        return "the iteration reached options::max_iterations";
    default:
        return "the iteration diverged or stalled";
    }
}

inline std::string tangent_failure(const outcome& result) {
    return std::string("the tangents cannot follow the step, as ") +
           (result.cause == verdict::not_finite ? "the force's derivative is NaN or infinite"
            : result                            ? "none meets the tolerance for them"
                                                : describe(result.cause)) +
           ",";
}

inline constexpr const char* tangent_advice =
    "check that the force has a derivative there, and that any Jacobian is exact";

inline std::string advise(verdict cause, const std::string& remedy) {
    switch (cause) {
    case verdict::not_finite:
        return "check the state and the force there, or try a smaller step or make_controlled";
    case verdict::singular:
        return "try a smaller step, and check the Jacobian";
    case verdict::too_slow:
        return "try a smaller step, the newton solver or a higher limit";
    default:
        return "try a smaller step, " + remedy + ", or options::tolerance if the force is noisy";
    }
}

[[noreturn]] BOOST_RKNTFC_COLD inline void throw_convergence_error(const std::string& cause,
                                                                   const std::string& advice,
                                                                   const outcome& result, double t,
                                                                   double dt) {
    throw convergence_error(cause, advice, t, dt, static_cast<std::uint64_t>(result.iterations),
                            result.residual);
}

inline constexpr const char* domain_advice =
    "look for a blow-up there, or for a state at the edge of the force's domain";

/// The step of dt from t was cut into pieces, which got no further than the time `reached`.
[[noreturn]] BOOST_RKNTFC_COLD inline void throw_cut_failure(bool has_too_many, bool nears_a_pole,
                                                             const outcome& result, double reached,
                                                             double t, double dt) {
    const char* const cause = has_too_many   ? "far too many are needed"
                              : nears_a_pole ? "the force grows without bound"
                              : result       ? "none follows the force"
                                             : describe(result.cause);
    throw_convergence_error(
        text_of("no shorter pieces get past t = ", reached, ", as ", cause, ", in the step"),
        has_too_many                          ? "try a smaller step, or make_controlled"
        : result.cause == verdict::not_finite ? domain_advice
                                              : "look for a collision or a blow-up there",
        result, t, dt);
}

} // namespace boost_rkntfc::detail
