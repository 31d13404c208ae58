#pragma once

#include <boost_rkntfc/step/segment.hpp>

#include <algorithm>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The last of some consecutive steps that has started by the time t, or else the first.
template <class Steps, class Time>
Steps step_at(Steps first, Steps end, const Time& t) {
    const auto has_started = [&](const auto& step) {
        return step.h > 0 ? step.t.shown <= t : step.t.shown >= t;
    };
    return std::partition_point(first + 1, end, has_started) - 1;
}

/// Some consecutive steps, kept so that dense output can give the state at any time within them.
template <class Segment>
class piecewise_solution {
    using T = typename Segment::scalar;

public:
    [[nodiscard]] std::size_t size() const { return count_; }

    const Segment& operator[](std::size_t index) const { return steps_[index]; }
    [[nodiscard]] const Segment& back() const { return steps_[count_ - 1]; }

    /// Keeps the storage.
    void clear() { count_ = 0; }

    void append(const Segment& next) {
        if (count_ == steps_.size())
            steps_.push_back(next);
        else
            steps_[count_] = next;
        ++count_;
    }

    /// False if t is outside all the steps by more than the drivers' rounding.
    template <class Time, class State>
    bool evaluate(const Time& t, State& x) const {
        if (count_ == 0)
            return false;
        const auto exact = instant_of<T>(t);
        const Segment& piece = *step_at(steps_.data(), steps_.data() + count_, exact.shown);
        T tau = piece.place_of(exact);
        if (!(tau >= 0 && tau <= 1)) {
            // Odeint's own drivers compare times to within an absolute epsilon. The polynomial is
            // still of use up to a step beyond its end.
            const T length = magnitude(piece.h);
            const T slack = static_cast<T>(blur_of(t)) / length + blur_of(T(1)) +
                            std::min<T>(static_cast<T>(epsilon<Time>()) / length, T(1));
            if (!(tau >= -slack && tau <= 1 + slack))
                return false;
            tau = std::clamp<T>(tau, -1, 2);
        }
        piece.evaluate(tau, x);
        return true;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        steps_.resize(count_);
        visit(steps_);
        count_ = steps_.size();
    }

private:
    std::vector<Segment> steps_;
    std::size_t count_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
