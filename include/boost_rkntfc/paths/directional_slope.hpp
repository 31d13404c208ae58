#pragma once

#include <boost_rkntfc/core/scalar.hpp>

#include <Eigen/Core>

#include <cmath>
#include <functional>
#include <optional>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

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
