#pragma once

#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/force/jump_bracket.hpp>
#include <boost_rkntfc/force/point_force.hpp>
#include <boost_rkntfc/step/tuning.hpp>

#include <algorithm>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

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
        jump_.from = 0;
        jump_.to = h;
        for (scalars* role : {&q_, &v_, &at_start_, &jump_.before, &jump_.after, &jump_.between})
            role->assign(force.size, 0);
        return find_jump() && leads_back() && exceeds_noise();
    }

private:
    /// The way back may be this many times slower than the way there.
    static constexpr int slowest_return = 1024;

    /// Goes to the state at this time along the tangent.
    BOOST_RKNTFC_COLD void place(const T& along) {
        for (std::size_t i = 0; i < v_.size(); ++i) {
            q_[i] = force_->has_positions ? T(start_.q[i] + along * start_.v[i]) : T(0);
            v_[i] = start_.v[i] + along * at_start_[i];
        }
    }

    void evaluate(scalars& a) { (*force_)({q_.data(), v_.data(), start_.delay}, a.data()); }

    BOOST_RKNTFC_COLD T gap(const scalars& a, const scalars& b) {
        T largest = 0;
        for (std::size_t i = 0; i < a.size(); ++i)
            largest = std::max(largest, magnitude<T>(a[i] - b[i]));
        return force_->agree(largest);
    }

    bool find_jump() {
        place(0);
        evaluate(jump_.before);
        at_start_ = jump_.before;
        // A jump must survive down to the rounding of the velocities, which no steep law does.
        T speed = 0;
        T rate = 0;
        for (std::size_t i = 0; i < at_start_.size(); ++i) {
            speed = std::max(speed, magnitude(start_.v[i]));
            rate = std::max(rate, magnitude(at_start_[i]));
        }
        rate = force_->agree(rate);
        const T blur = tuning::clear_of_round_off * epsilon<T>() *
                       (force_->agree(speed) + magnitude(jump_.to) * rate);
        return jump_.narrow(
            1,
            [&](const T& along, scalars& a) {
                place(along);
                evaluate(a);
            },
            [&](const scalars& a, const scalars& b) { return gap(a, b); },
            [&](int /*halvings*/, const T& /*change*/) {
                return !(magnitude<T>(jump_.to - jump_.from) * rate > blur);
            });
    }

    /// The return must be the far force's doing. Round-off flips back under the near one too.
    bool leads_back() { return returns_under(jump_.after) && !returns_under(jump_.before); }

    bool returns_under(const scalars& beyond) {
        const T back = slowest_return * (jump_.to - jump_.from);
        place(jump_.to + back);
        for (std::size_t i = 0; i < v_.size(); ++i)
            v_[i] = start_.v[i] + jump_.to * at_start_[i] + back * beyond[i];
        evaluate(jump_.between);
        return gap(jump_.between, jump_.before) < gap(jump_.between, jump_.after);
    }

    /// Rounded arguments make every force jump a little.
    bool exceeds_noise() {
        place(0);
        for (std::size_t i = 0; i < v_.size(); ++i) {
            const T factor =
                1 + tuning::clear_of_round_off * epsilon<T>() * static_cast<T>(jitter(i));
            q_[i] *= factor;
            v_[i] *= factor;
        }
        evaluate(jump_.between);
        return gap(jump_.before, jump_.after) > gap(jump_.between, at_start_);
    }

    point_force<T>* force_ = nullptr;
    point_view<T> start_{};
    /// In times along the tangent.
    jump_bracket<T, scalars> jump_;
    scalars q_, v_, at_start_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
