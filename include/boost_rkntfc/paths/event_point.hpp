#pragma once

#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/state/tangent_state.hpp>
#include <boost_rkntfc/wrappers/force_derivative.hpp>

#include <Eigen/Core>

#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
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

/// Differentiates a function that takes only plain numbers, as an event's do, by central
/// differences of order 4. A point's last number is the time.
template <class T>
class directional_slope {
public:
    using vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;

    /// The function is taken to be smooth over a small part of the numbers' `sizes`, and its
    /// results to have the round-off `noise`.
    directional_slope(std::function<vector(const vector&)> function, vector point, vector sizes,
                      vector noise)
        : function_(std::move(function)), point_(std::move(point)), sizes_(std::move(sizes)),
          noise_(std::move(noise)) {}

    /// Empty if the function has no slope. A date would round a shift away that suits the state, so
    /// the time is shifted by itself.
    std::optional<vector> along(vector direction) {
        const Eigen::Index last = direction.size() - 1;
        const T delay = std::exchange(direction(last), 0);
        if (delay != 0 && !by_time_ && !(by_time_ = measure(vector::Unit(last + 1, last))))
            return std::nullopt;
        std::optional<vector> slope = measure(direction);
        if (slope && delay != 0)
            *slope += delay * *by_time_;
        return slope;
    }

private:
    /// Each shift is this much smaller than the last, which was too wide for the function.
    static constexpr int narrowing = 8;

    [[nodiscard]] std::optional<vector> measure(const vector& direction) const {
        using std::frexp, std::ldexp;
        const T length = direction.cwiseAbs().cwiseQuotient(sizes_).maxCoeff();
        if (length == 0)
            return vector::Zero(noise_.size());
        for (T part = epsilon_to_the<T>(0.2); part > epsilon_to_the<T>(0.6); part /= narrowing) {
            // A power of two is added to a time without rounding.
            int exponent = 0;
            frexp(T(part / length), &exponent);
            const T shift = ldexp(T(1), exponent - 1);
            const vector wide = central(direction, shift);
            const vector narrow = central(direction, shift / 2);
            // The extrapolation's relative error is about the square of their difference.
            if (((wide - narrow).array().abs() <=
                 epsilon_to_the<T>(0.4) * narrow.array().abs() + 4 / shift * noise_.array())
                    .all())
                return narrow + (narrow - wide) / 3;
        }
        return std::nullopt;
    }

    [[nodiscard]] vector central(const vector& direction, const T& shift) const {
        return (function_(point_ + shift * direction) - function_(point_ - shift * direction)) /
               (2 * shift);
    }

    std::function<vector(const vector&)> function_;
    vector point_, sizes_, noise_;
    std::optional<vector> by_time_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
