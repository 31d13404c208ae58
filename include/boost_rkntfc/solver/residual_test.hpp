#pragma once

#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/linear/jacobians.hpp>
#include <boost_rkntfc/simd/pack.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Tells from the residual alone that a step is solved, as one correction does it for a linear
/// force. That spares a solve. It also rests on no Jacobian, and so spares the test of one.
template <class T, class Pack>
class residual_test : scratch_entry {
public:
    /// Before the first iteration of a step of h. An error may be left up to the `aim`, by these
    /// `weights` of the impulses.
    void start(const T* weights, const T& aim, const T& h) {
        weights_ = weights;
        aim_ = aim;
        h_ = std::abs(static_cast<double>(h));
        is_first_ = true;
    }

    /// Of each iteration in turn. The `residuals` are impulses of the force, after the last
    /// `correction`. Each moves its unknown by no more than it would a free mass.
    BOOST_NOINLINE bool passes(const jacobians& jacobian, const Pack* residuals,
                               const Pack* correction, std::size_t size) {
        const bool is_first = std::exchange(is_first_, false);
        const mass_matrix* const mass = jacobian.mass.get();
        const bool is_singular = jacobian.has_singular_mass();
        bool is_small = !is_first;
        for (std::size_t i = 0; is_small && i < size; ++i)
            is_small = (is_singular && mass->is_algebraic[i]) ||
                       lane_sum(abs(residuals[i])) * weights_[i] <=
                           (mass != nullptr ? T(aim_ * static_cast<T>(mass->scales[i])) : aim_);
        if (!is_singular)
            return is_small;
        if (is_small && are_balanced(jacobian, residuals, correction))
            return true;
        last_.resize(size);
        for (std::size_t i = 0; i < size; ++i)
            last_[i] = lane_sum(abs(residuals[i]));
        return false;
    }

private:
    /// A residual that falls to this part in one iteration shows that its row of the Jacobian is
    /// right.
    static constexpr double clear_fall = 1e-4;
    /// One that is this part of the step's largest is as good as that one's round-off.
    static constexpr double round_off = 1e-10;

    /// An equation without mass must have fallen so far that the rest of the last correction is
    /// within the aim. One that was in balance before need only have stayed so.
    bool are_balanced(const jacobians& jacobian, const Pack* residuals,
                      const Pack* correction) const {
        T moved = aim_ / T(clear_fall);
        T largest = 0;
        for (std::size_t i = 0; i < last_.size(); ++i) {
            moved = std::max<T>(moved, lane_sum(abs(correction[i])) * weights_[i]);
            largest = std::max(largest, last_[i]);
        }
        for (const matrix_index i : jacobian.mass->left.vectors.pattern.rows) {
            const T residual = lane_sum(abs(residuals[i]));
            const auto stiffness = [&] {
                return static_cast<T>(h_ * (h_ * jacobian.by_position.column_sum(i) +
                                            jacobian.by_velocity.column_sum(i)));
            };
            if (!(residual * moved <= aim_ * last_[i] ||
                  (residual <= T(round_off) * largest &&
                   residual * weights_[i] <= T(clear_fall) * aim_ * stiffness())))
                return false;
        }
        return true;
    }

    const T* weights_ = nullptr;
    T aim_ = 0;
    double h_ = 0;
    bool is_first_ = true;
    /// The last iteration's residuals, if the mass is singular.
    std::vector<T> last_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
