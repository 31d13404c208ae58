#pragma once

#include <boost_rkntfc/core/jitter.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/solver/step.hpp>

#include <algorithm>
#include <cstddef>

namespace boost_rkntfc::detail {

/// Tells whether the motion is caught on a jump in the force, as when dry friction holds a mass:
/// the force on each side drives it back to the other. No step is then small enough, and no solver
/// helps. The test follows the motion's tangent, bisects to the jump if there is one, and looks
/// whether the force beyond it leads straight back.
template <class Dynamics, class Step>
class chatter_test {
    using T = typename Dynamics::scalar;
    using packs = typename Dynamics::packs;

public:
    /// Looks as far ahead as `step` reaches. A smooth force costs a few calls.
    BOOST_RKNTFC_COLD static bool holds(Dynamics& dynamics, const Step& step) {
        chatter_test test(dynamics, step);
        return test.find_jump() && test.leads_back() && test.exceeds_noise();
    }

private:
    /// The way back may be this many times slower than the way there.
    static constexpr int slowest_return = 1024;

    /// In epsilons: many stairs of that staircase.
    static constexpr int noise_shake = 64;

    struct workspace {
        packs q, v, at_start, before, beyond, between;
    };

    chatter_test(Dynamics& dynamics, const Step& step)
        : dynamics_(dynamics), step_(step), work_(dynamics.store().template get<workspace>()),
          far_(step.h) {
        for (packs* role :
             {&work_.q, &work_.v, &work_.at_start, &work_.before, &work_.beyond, &work_.between})
            fit(*role, step.size());
        set_zero(work_.at_start);
        set_zero(work_.beyond);
    }

    /// The force after a time `along` the tangent, and a further time `back` under the far force.
    void evaluate(const T& along, const T& back, packs& a) {
        for (std::size_t i = 0; i < step_.size(); ++i) {
            work_.q[i] = step_.start.q[i] + (along + back) * step_.velocity[i];
            work_.v[i] =
                step_.velocity[i] + along * work_.at_start[i][0] + back * work_.beyond[i][0];
        }
        dynamics_.whole_acceleration(work_.q, work_.v, step_.t.shown, a);
    }

    T gap(const packs& a, const packs& b) {
        T largest = 0;
        for (std::size_t i = 0; i < step_.size(); ++i)
            largest = std::max(largest, magnitude<T>(a[i][0] - b[i][0]));
        return dynamics_.agree(largest)[0];
    }

    bool find_jump() {
        evaluate(0, 0, work_.before);
        work_.at_start = work_.before;
        evaluate(far_, 0, work_.between);
        work_.beyond = work_.between;
        const T whole = gap(work_.before, work_.beyond);
        // A jump must survive down to the rounding of the velocities, which no steep law does.
        T speed = 0;
        T rate = 0;
        for (std::size_t i = 0; i < step_.size(); ++i) {
            speed = std::max(speed, magnitude(step_.velocity[i]));
            rate = std::max(rate, magnitude(work_.at_start[i][0]));
        }
        const auto [fastest, hardest] = dynamics_.agree(speed, rate);
        const T blur = noise_shake * epsilon<T>() * (fastest + magnitude(step_.h) * hardest);
        while (magnitude<T>(far_ - near_) * hardest > blur) {
            const T middle = (near_ + far_) / 2;
            evaluate(middle, 0, work_.between);
            const bool is_beyond =
                gap(work_.between, work_.before) > gap(work_.between, work_.beyond);
            (is_beyond ? far_ : near_) = middle;
            (is_beyond ? work_.beyond : work_.before) = work_.between;
            if (!(gap(work_.before, work_.beyond) > whole / 4))
                return false;
        }
        return true;
    }

    bool leads_back() {
        evaluate(far_, slowest_return * (far_ - near_), work_.between);
        return gap(work_.between, work_.before) < gap(work_.between, work_.beyond);
    }

    /// Rounded coordinates make every force a staircase.
    bool exceeds_noise() {
        for (std::size_t i = 0; i < step_.size(); ++i) {
            const T factor = 1 + noise_shake * epsilon<T>() * static_cast<T>(jitter(i));
            work_.q[i] = factor * step_.start.q[i];
            work_.v[i] = factor * step_.velocity[i];
        }
        dynamics_.whole_acceleration(work_.q, work_.v, step_.t.shown, work_.between);
        return gap(work_.before, work_.beyond) > gap(work_.between, work_.at_start);
    }

    Dynamics& dynamics_;
    const Step& step_;
    workspace& work_;
    T near_ = 0;
    T far_;
};

} // namespace boost_rkntfc::detail
