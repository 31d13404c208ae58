#pragma once

#include <boost_rkntfc/core/instant.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// An end time, and the way to it for a stepper that chooses its steps.
template <class Time>
struct destination {
    Time end;
    bool forwards;

    [[nodiscard]] bool lies_beyond(const Time& t) const { return forwards ? t < end : t > end; }

    /// Returns `try_step(t, dt)`, with dt cut short if the end is nearer. The rounding of that last
    /// dt is no part of the run that is left to do.
    template <class Try>
    BOOST_RKNTFC_INLINE bool approach(Time& t, Time& dt, Try try_step) const {
        const Time left = end - t;
        const bool reaches = !(magnitude(dt) < magnitude(left));
        dt = reaches ? left : dt;
        const bool is_taken = try_step(t, dt);
        if (is_taken && (!lies_beyond(t) || (reaches && magnitude<Time>(end - t) <= blur_of(left))))
            t = end;
        return is_taken;
    }
};

/// The times start + n dt, as far as an end. An end that is on the grid, to rounding, stands in for
/// that point. Any other is reached by a last, shorter step.
template <class Time>
class time_grid {
public:
    time_grid() = default;

    /// The grid has no steps if dt leads away from the end.
    time_grid(const Time& start, const Time& end, const Time& dt)
        : start_(start), end_(end), dt_(dt) {
        using real = time_of<Time>;
        using std::floor;
        if (!destination<Time>{end, dt > 0}.lies_beyond(start))
            return;
        const real span = real(end) - real(start);
        const real ratio = std::min<real>(span / real(dt), real(most_steps));
        const real nearest = floor(real(ratio + real(0.5)));
        is_end_on_grid_ = nearest > 0 && is_finite(end) &&
                          magnitude<real>(span - nearest * real(dt)) <= real(blur_of(start, end));
        whole_steps_ = static_cast<std::uint64_t>(is_end_on_grid_ ? nearest : real(floor(ratio)));
        steps_ = whole_steps_ + (is_end_on_grid_ ? 0 : 1);
    }

    /// The steps of dt, and those with the shorter one.
    [[nodiscard]] std::uint64_t whole_steps() const { return whole_steps_; }
    [[nodiscard]] std::uint64_t steps() const { return steps_; }

    /// The time after n steps.
    [[nodiscard]] Time at(std::uint64_t n) const {
        return n >= steps_ && n > 0 ? end_ : Time(start_ + static_cast<Time>(n) * dt_);
    }

    /// Of the step from `at(n)`. All lengths add up to the span, to within that span's own
    /// rounding.
    [[nodiscard]] Time length_of(std::uint64_t n) const {
        if (n + 1 < steps_)
            return dt_;
        const Time left = (end_ - start_) - static_cast<Time>(n) * dt_;
        return magnitude<Time>(left - dt_) <= blur_of(Time(end_ - start_)) ? dt_ : left;
    }

private:
    /// An infinite end is as good as one that is this many steps away.
    static constexpr double most_steps = 0x1p62;

    Time start_ = 0, end_ = 0, dt_ = 0;
    std::uint64_t whole_steps_ = 0, steps_ = 0;
    bool is_end_on_grid_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
