#pragma once

#include <boost_rkntfc/core/config.hpp>

// odeint_error.hpp needs these two first.
#include <stdexcept>
#include <string>

#include <boost/numeric/odeint/util/odeint_error.hpp>

#include <cstdint>
#include <locale>
#include <sstream>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The parts come by value, so that literals of any length share one instantiation.
template <class... Parts>
BOOST_RKNTFC_COLD std::string text_of(Parts... parts) {
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text.precision(12);
    (text << ... << parts);
    return text.str();
}

template <class... Parts>
std::string message(const Parts&... parts) {
    return text_of("boost_rkntfc: ", parts...);
}

template <class... Parts>
[[noreturn]] BOOST_RKNTFC_COLD void refuse(Parts... parts) {
    throw std::invalid_argument(message(parts...));
}

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE

namespace boost_rkntfc {

/// A step's equations could not be solved. The state is as it was before the step.
class convergence_error : public boost::numeric::odeint::odeint_error {
public:
    convergence_error(const std::string& cause, const std::string& advice, double time,
                      double step_size, std::uint64_t iterations, double residual)
        : odeint_error(detail::message(cause, " at t = ", time, " with dt = ", step_size, " after ",
                                       iterations, " iterations (residual ", residual, "); ",
                                       advice)),
          time_(time), step_size_(step_size), iterations_(iterations), residual_(residual) {}

    /// Where the failed step began.
    [[nodiscard]] double time() const noexcept { return time_; }
    [[nodiscard]] double step_size() const noexcept { return step_size_; }
    /// Iterations of the last attempt at the step.
    [[nodiscard]] std::uint64_t iterations() const noexcept { return iterations_; }
    /// The last change of the stages, relative to the largest position.
    [[nodiscard]] double residual() const noexcept { return residual_; }

private:
    double time_;
    double step_size_;
    std::uint64_t iterations_;
    double residual_;
};

} // namespace boost_rkntfc
