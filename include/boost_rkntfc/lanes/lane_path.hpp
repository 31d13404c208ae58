#pragma once

#include <boost_rkntfc/events/event.hpp>
#include <boost_rkntfc/events/step_samples.hpp>
#include <boost_rkntfc/lanes/lane_step.hpp>

#include <array>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// One lane's solved step as a `dense_path` that ends with it, so that its events and outputs are
/// found as in a single run.
template <class Job, std::size_t S>
class lane_path {
    using T = typename Job::scalar;
    using Time = typename Job::time;
    using step_type = lane_step<Job, S>;
    using pack = typename step_type::pack;

public:
    using state_type = typename Job::state_type;

    lane_path(const Job& job, const step_type& step)
        : job_(job), step_(step), series_(step.size()) {}

    /// Once for each step, before any lane is chosen.
    void expand() {
        for (std::size_t i = 0; i < step_.size(); ++i) {
            for (std::size_t k = 0; k < S + 2; ++k) {
                series_[i].position[k] = step_.mixed(step_.tables.position_series[k], i);
                series_[i].velocity[k] = step_.mixed(step_.tables.velocity_series[k], i);
            }
        }
    }

    void choose(std::size_t lane) {
        lane_ = lane;
        h = step_.h[lane];
    }

    static void read(const typename step_type::point& from, std::size_t lane, state_type& x) {
        enumerate(position(x), [&](std::size_t i, T& q) { q = from.q[i][lane]; });
        enumerate(momentum(x), [&](std::size_t i, T& v) { v = from.v[i][lane]; });
    }

    /// The run's own time for a lane's, which may be rounded.
    [[nodiscard]] Time unrounded(const T& t) const {
        return t == static_cast<T>(job_.end)     ? job_.end
               : t == static_cast<T>(job_.start) ? job_.start
                                                 : t;
    }

    [[nodiscard]] Time time(const T& place) const {
        const T t = step_.start.t[lane_] + place * h;
        return unrounded(place == 1 || (t - step_.end.t[lane_]) * h > 0 ? step_.end.t[lane_] : t);
    }

    [[nodiscard]] T place(const Time& t) const {
        return (static_cast<T>(t) - step_.start.t[lane_]) / h;
    }

    void state(const T& place, state_type& x) const {
        if (place == 1)
            return read(step_.end, lane_, x);
        read(step_.start, lane_, x);
        const auto basis = step_.tables.basis(place);
        const auto integral = [&](const std::array<pack, S + 2>& terms) {
            return h * weighted(basis, [&](std::size_t k) { return terms[k][lane_]; });
        };
        enumerate(position(x), [&](std::size_t i, T& q) {
            q += h * (place * step_.start.v[i][lane_] + integral(series_[i].position));
        });
        enumerate(momentum(x), [&](std::size_t i, T& v) { v += integral(series_[i].velocity); });
    }

    template <class Visit>
    void sample(state_type& x, Visit visit) const {
        sample_one_by_one<T>(*this, x, visit);
    }

    /// The rates at the step's start, whatever x and t are, since only those are needed.
    void rates(const state_type& /*x*/, const Time& /*t*/, state_type& out) const {
        enumerate(position(out), [&](std::size_t i, T& v) { v = step_.start.v[i][lane_]; });
        enumerate(momentum(out), [&](std::size_t i, T& a) { a = step_.start.force[i][lane_]; });
    }

    [[nodiscard]] const lane_path& piece() const { return *this; }
    [[nodiscard]] T next_step() const { return h; }
    [[nodiscard]] Time end_time() const { return time(1); }
    static bool has_arrived() { return true; }
    static bool ends_step() { return true; }

    // A member leaves its lane before any handler is due, and has no tangents.
    static bool anywhere(bool holds) { return holds; }
    static void cut(const T& /*place*/, const state_type& /*x*/) {}
    static void reach(const T& /*place*/) {}
    static bool is_edited() { return false; }
    template <class Hit, class Functions>
    static void complete(Hit& /*hit*/, Functions& /*functions*/) {}
    template <class Handler>
    static action handle(std::size_t /*index*/, const Handler& /*handler*/, state_type& /*x*/,
                         const Time& /*t*/) {
        return action::stop;
    }

    T h = 0;

private:
    struct integrals {
        std::array<pack, S + 2> position, velocity;
    };

    const Job& job_;
    const step_type& step_;
    std::vector<integrals> series_;
    std::size_t lane_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
