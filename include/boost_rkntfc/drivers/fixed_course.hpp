#pragma once

#include <boost_rkntfc/core/access.hpp>
#include <boost_rkntfc/drivers/time_grid.hpp>

#include <cstdint>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The course of a stepper with fixed steps: steps of dt to each goal, and a shorter last one.
template <class Stepper, class System, class State, class Time>
class fixed_course {
public:
    static constexpr bool takes_whole_times = true, passes_outputs = false;

    fixed_course(Stepper& stepper, System& system, State& x, const Time& start, const Time& /*end*/,
                 const Time& dt)
        : stepper_(stepper), system_(system), x_(x), t_(start), dt_(dt) {}

    BOOST_RKNTFC_INLINE void aim(const Time& goal, bool is_one_dt) {
        goal_ = goal;
        is_one_dt_ = is_one_dt;
        taken_ = 0;
        if (!is_one_dt)
            grid_ = {t_, goal, dt_};
    }

    [[nodiscard]] bool has_arrived() const { return taken_ == (is_one_dt_ ? 1 : grid_.steps()); }

    BOOST_RKNTFC_INLINE void step() {
        Time length = is_one_dt_ ? dt_ : grid_.length_of(taken_);
        access::take_step(stepper_, system_, x_, t_, length);
        ++taken_;
        t_ = is_one_dt_ ? goal_ : grid_.at(taken_);
    }

    [[nodiscard]] const Time& time() const { return t_; }

    template <class Shown, class Observer>
    BOOST_RKNTFC_INLINE void show(const Shown& t, Observer& observer) {
        observer(x_, t);
    }

private:
    Stepper& stepper_;
    System& system_;
    State& x_;
    Time t_, dt_, goal_ = 0;
    time_grid<Time> grid_;
    std::uint64_t taken_ = 0;
    bool is_one_dt_ = false;
};

struct on_fixed_course {
    template <class... Arguments>
    using type = fixed_course<Arguments...>;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
