#pragma once

#include <boost_rkntfc/core/jitter.hpp>
#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/system/point_force.hpp>

#include <algorithm>
#include <cstddef>
#include <vector>

namespace boost_rkntfc::detail {

/// Tells whether the motion is caught on a jump in the force, as when dry friction holds a mass:
/// the force on each side drives it back to the other. No step is then small enough, and no solver
/// helps. The test follows the motion's tangent, bisects to the jump if there is one, and looks
/// whether the force beyond it leads straight back.
template <class T>
class chatter_test : scratch_entry {
    using scalars = std::vector<T>;

public:
    /// Looks as far ahead of `start` as h. A smooth force costs a few calls.
    BOOST_RKNTFC_COLD bool holds(point_force<T>& force, const point_view<T>& start, const T& h) {
        force_ = &force;
        start_ = start;
        near_ = 0;
        far_ = h;
        for (scalars* role : {&q_, &v_, &at_start_, &before_, &beyond_, &between_})
            role->assign(force.size, 0);
        return find_jump() && leads_back() && exceeds_noise();
    }

private:
    /// The way back may be this many times slower than the way there.
    static constexpr int slowest_return = 1024;
    /// In epsilons: well above the rounding of the force's arguments.
    static constexpr int noise_shake = 64;

    /// The force after a time `along` the tangent, and a further time `back` under the far force.
    /// All arguments are then off by the part `shake`.
    BOOST_RKNTFC_COLD void evaluate(const T& along, const T& back, scalars& a, const T& shake = 0) {
        for (std::size_t i = 0; i < a.size(); ++i) {
            const T factor = 1 + shake * static_cast<T>(jitter(i));
            q_[i] = force_->has_positions ? T(factor * (start_.q[i] + (along + back) * start_.v[i]))
                                          : T(0);
            v_[i] = factor * (start_.v[i] + along * at_start_[i] + back * beyond_[i]);
        }
        (*force_)({q_.data(), v_.data(), start_.t}, a.data());
    }

    BOOST_RKNTFC_COLD T gap(const scalars& a, const scalars& b) {
        T largest = 0;
        for (std::size_t i = 0; i < a.size(); ++i)
            largest = std::max(largest, magnitude<T>(a[i] - b[i]));
        return force_->agree(largest);
    }

    bool find_jump() {
        evaluate(0, 0, before_);
        at_start_ = before_;
        evaluate(far_, 0, between_);
        beyond_ = between_;
        const T whole = gap(before_, beyond_);
        // A jump must survive down to the rounding of the velocities, which no steep law does.
        T speed = 0;
        T rate = 0;
        for (std::size_t i = 0; i < at_start_.size(); ++i) {
            speed = std::max(speed, magnitude(start_.v[i]));
            rate = std::max(rate, magnitude(at_start_[i]));
        }
        rate = force_->agree(rate);
        const T blur = noise_shake * epsilon<T>() * (force_->agree(speed) + magnitude(far_) * rate);
        while (magnitude<T>(far_ - near_) * rate > blur) {
            const T middle = (near_ + far_) / 2;
            evaluate(middle, 0, between_);
            const bool is_beyond = gap(between_, before_) > gap(between_, beyond_);
            (is_beyond ? far_ : near_) = middle;
            (is_beyond ? beyond_ : before_) = between_;
            if (!(gap(before_, beyond_) > whole / 4))
                return false;
        }
        return true;
    }

    bool leads_back() {
        evaluate(far_, slowest_return * (far_ - near_), between_);
        return gap(between_, before_) < gap(between_, beyond_);
    }

    /// Rounded arguments make every force jump a little.
    bool exceeds_noise() {
        evaluate(0, 0, between_, noise_shake * epsilon<T>());
        return gap(before_, beyond_) > gap(between_, at_start_);
    }

    point_force<T>* force_ = nullptr;
    point_view<T> start_{};
    /// The times along the tangent between which the jump lies.
    T near_ = 0, far_ = 0;
    scalars q_, v_, at_start_, before_, beyond_, between_;
};

} // namespace boost_rkntfc::detail
