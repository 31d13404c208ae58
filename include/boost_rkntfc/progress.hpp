#pragma once

#include <boost_rkntfc/rkntfc.hpp>

#include <boost/timer/progress_display.hpp>

#include <algorithm>
#include <iostream>
#include <memory>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Boost's bar, over a span of time. It ends its line even if the run stops short.
class time_bar {
public:
    time_bar(double start, double end, std::ostream& out)
        : out_(out), display_(ticks, out, ""), start_(start), end_(end) {}
    time_bar(const time_bar&) = delete;
    time_bar& operator=(const time_bar&) = delete;
    ~time_bar() {
        if (display_.count() < ticks)
            out_ << '\n';
    }

    void move_to(double t) {
        const double done = t == end_ ? 1 : std::clamp((t - start_) / (end_ - start_), 0.0, 1.0);
        while (static_cast<double>(display_.count()) + 0.5 <= done * ticks)
            ++display_;
    }

private:
    /// Boost draws 50 stars and a last one.
    static constexpr unsigned long ticks = 50;

    std::ostream& out_;
    boost::timer::progress_display display_;
    double start_, end_;
};

/// Drivers copy observers, so the copies share the bar.
template <class Observer>
struct bar_observer {
    std::shared_ptr<time_bar> bar;
    Observer observer;

    template <class State, class Time>
    decltype(auto) operator()(State&& x, const Time& t) {
        bar->move_to(static_cast<double>(t));
        return unwrapped(observer)(x, t);
    }
};

} // namespace detail

/// An observer for any driver, which draws how far the run from `start` to `end` has come, and then
/// calls `observer`.
template <class Observer = boost::numeric::odeint::null_observer>
[[nodiscard]] auto progress_bar(double start, double end, Observer observer = {},
                                std::ostream& out = std::clog) {
    if constexpr (detail::has_grid<Observer>) {
        return observe_at(observer.times,
                          progress_bar(start, end, std::move(observer.observer), out));
    } else {
        if (!detail::is_finite(end - start))
            detail::refuse("a progress bar's times must be finite, but are ", start, " and ", end);
        return detail::bar_observer<Observer>{std::make_shared<detail::time_bar>(start, end, out),
                                              std::move(observer)};
    }
}

BOOST_RKNTFC_END_NAMESPACE
