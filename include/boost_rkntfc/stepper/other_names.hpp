#pragma once

#include <boost_rkntfc/stepper/rkn_tfc.hpp>

#include <boost/numeric/odeint/stepper/generation/make_controlled.hpp>
#include <boost/numeric/odeint/stepper/generation/make_dense_output.hpp>

/// Stand-ins for the names that fixed_steps.hpp lacks, so that the compiler's error says where to
/// find them. Each matches less well than the real one, so a program may include both headers.
BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

template <class Stepper>
struct step_control_is_missing {
    static_assert(never<Stepper>, "boost_rkntfc: step control needs <boost_rkntfc/rkntfc.hpp>");
};

} // namespace detail

#define BOOST_RKNTFC_MISSING(name)                                                                 \
    template <class Unused = void>                                                                 \
    auto name(...) {                                                                               \
        static_assert(detail::never<Unused>,                                                       \
                      "boost_rkntfc: " #name " needs <boost_rkntfc/rkntfc.hpp>");                  \
    }

BOOST_RKNTFC_MISSING(integrate_ensemble)
BOOST_RKNTFC_MISSING(integrate_events)
BOOST_RKNTFC_MISSING(make_reversible)
BOOST_RKNTFC_MISSING(solve)
BOOST_RKNTFC_MISSING(transition_matrix)
BOOST_RKNTFC_MISSING(with_approximation)
BOOST_RKNTFC_MISSING(with_bandwidth)
BOOST_RKNTFC_MISSING(with_breakpoints)
BOOST_RKNTFC_MISSING(with_exact_jacobian)
BOOST_RKNTFC_MISSING(with_linear_part)
BOOST_RKNTFC_MISSING(with_mass_matrix)
BOOST_RKNTFC_MISSING(with_parameters)
BOOST_RKNTFC_MISSING(with_sparsity)
#undef BOOST_RKNTFC_MISSING

// A compiler shows the line that declares an incomplete type.
// clang-format off
template <class Coor> struct event; // Needs <boost_rkntfc/rkntfc.hpp>.
template <class State> class recorder; // Needs <boost_rkntfc/rkntfc.hpp>.
template <class Coor> class trajectory; // Needs <boost_rkntfc/rkntfc.hpp>.
template <class Stepper> class controlled; // Needs <boost_rkntfc/rkntfc.hpp>.
template <class Stepper> class dense_output; // Needs <boost_rkntfc/rkntfc.hpp>.
template <class Stepper> class variational; // Needs <boost_rkntfc/rkntfc.hpp>.
// clang-format on

BOOST_RKNTFC_END_NAMESPACE

template <class... Parts>
struct boost::numeric::odeint::get_controller<boost_rkntfc::rkn_tfc<Parts...>>
    : boost_rkntfc::detail::step_control_is_missing<boost_rkntfc::rkn_tfc<Parts...>> {};

template <class... Parts>
struct boost::numeric::odeint::get_dense_output<boost_rkntfc::rkn_tfc<Parts...>>
    : boost_rkntfc::detail::step_control_is_missing<boost_rkntfc::rkn_tfc<Parts...>> {};
