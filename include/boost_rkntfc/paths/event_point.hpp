#pragma once

#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/state/tangent_state.hpp>
#include <boost_rkntfc/wrappers/force_derivative.hpp>

#include <Eigen/Core>

#include <cstddef>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Whether an event can read and write the system's parameters, since they are behind a `std::ref`.
template <class System>
constexpr bool shares_parameters() {
    using force = plain_t<decltype(force_of(std::declval<System&>()))>;
    if constexpr (is_parametrized<force>) {
        using given = decltype(force::parameters);
        return is_reference_wrapper<given> &&
               !std::is_const_v<
                   std::remove_reference_t<decltype(unwrapped(std::declval<given&>()))>>;
    } else {
        return false;
    }
}

/// All that an event's function or handler may depend on, as one vector: the state, the system's
/// parameters, and the delay from a hit.
template <class State, class System, class T>
class event_point {
public:
    using vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;

    event_point(System& system, const State& shape) : system_(system), rows_(rows_of(shape)) {
        assign_state(*moved_, shape);
    }

    /// Sets the time of the hit.
    void move_to(const time_of<T>& t) { t_ = t; }

    [[nodiscard]] vector of(const State& x, const T& delay) const {
        const auto& parameters = parameters_of<T>(system_);
        vector point(rows_ + static_cast<Eigen::Index>(size_of(parameters)) + 1);
        enumerate_state(x, [&](std::size_t i, const T& number) { point.data()[i] = number; });
        T* const next = point.data() + rows_;
        gather(parameters, next);
        point(point.size() - 1) = delay;
        return point;
    }

    /// The point to which a handler that was called at `start` has led, if it left the state x.
    [[nodiscard]] vector moved_on(const vector& start, const State& x) const {
        vector point = of(x, start(start.size() - 1));
        if constexpr (!shares_parameters<System>())
            point.tail(start.size() - rows_) = start.tail(start.size() - rows_);
        return point;
    }

    /// Returns `call(x, t)` at that point, and puts the parameters back afterwards.
    template <class Call>
    vector at(const vector& point, Call call) {
        const vector before = of(*moved_, 0);
        enumerate_state(*moved_, [&](std::size_t i, T& number) { number = point.data()[i]; });
        set_parameters(point);
        try {
            vector result = call(*moved_, time_of<T>(t_ + point(point.size() - 1)));
            set_parameters(before);
            return result;
        } catch (...) {
            set_parameters(before);
            throw;
        }
    }

private:
    void set_parameters([[maybe_unused]] const vector& point) {
        if constexpr (shares_parameters<System>())
            scatter(point.data() + rows_, unwrapped(force_of(system_).parameters));
    }

    System& system_;
    Eigen::Index rows_;
    time_of<T> t_ = 0;
    off_stack<State> moved_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
