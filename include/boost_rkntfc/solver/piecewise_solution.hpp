#pragma once

#include <boost_rkntfc/method/interpolation.hpp>
#include <boost_rkntfc/solver/harmonic_step.hpp>
#include <boost_rkntfc/solver/step.hpp>
#include <boost_rkntfc/system/state.hpp>

#include <algorithm>
#include <cstddef>
#include <vector>

namespace boost_rkntfc::detail {

/// Some consecutive steps, kept so that dense output can give the state at any time within them.
template <class Coor, class Method>
class piecewise_solution {
    using T = scalar_of<Coor>;

public:
    using step_type = step<Coor, family<Method>::stages>;

    [[nodiscard]] std::size_t size() const { return count_; }

    [[nodiscard]] const step_type& back() const { return steps_[count_ - 1]; }

    /// Keeps the storage.
    void clear() { count_ = 0; }

    void append(const step_type& next) {
        if (count_ == steps_.size())
            steps_.push_back(next);
        else
            steps_[count_] = next;
        ++count_;
    }

    /// False if t is outside all the steps by more than the drivers' rounding.
    template <class State>
    bool evaluate(const T& t, State& x) const {
        if (count_ == 0)
            return false;
        std::size_t index = count_ - 1;
        while (index > 0 && steps_[index].t.until(t) / steps_[index].h < 0)
            --index;
        const step_type& piece = steps_[index];
        const T tau = piece.t.until(t) / piece.h;
        // Odeint compares times to within an absolute epsilon.
        const T blur = 4 * epsilon<T>() / magnitude(piece.h);
        const T slack = blur * magnitude(t) + std::min(blur, T(1e-3));
        if (!(tau >= -slack && tau <= 1 + slack))
            return false;
        evaluate(piece, std::clamp<T>(tau, -1, 2), x);
        return true;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(count_);
        visit.on_load([&] { steps_.resize(count_); });
        for (std::size_t index = 0; index < count_; ++index) {
            visit(steps_[index]);
            if constexpr (family<Method>::takes_linear_part)
                visit(steps_[index].modes);
        }
    }

    /// At the fraction tau of a step.
    template <class State>
    static void evaluate(const step_type& piece, const T& tau, State& x) {
        if constexpr (family<Method>::takes_linear_part)
            if (piece.modes)
                return evaluate_harmonic(piece, tau, x);
        const auto weights = interpolation<T, Method>::get().at(tau);
        const phase_point<Coor>& start = piece.start;
        enumerate(position(x), [&](std::size_t i, T& q) {
            q = start.q[i] +
                (start.q_residue[i] + piece.h * (tau * piece.velocity[i] +
                                                 lane_sum(weights.position * piece.impulses[i])));
        });
        enumerate(momentum(x), [&](std::size_t i, T& p) {
            p = start.p[i] + (start.p_residue[i] + lane_sum(weights.velocity * piece.kick(i)));
        });
    }

private:
    template <class State>
    static void evaluate_harmonic(const step_type& piece, const T& tau, State& x) {
        using table = harmonic_table<T, Method>;
        typename table::weights weights;
        table::fill(harmonic_point<T, Method>(tau), piece.modes->eigenvalues(), piece.h, weights);
        harmonic_change<step_type> change;
        change.measure(piece, weights);
        const phase_point<Coor>& start = piece.start;
        enumerate(position(x), [&](std::size_t i, T& q) {
            q = start.q[i] + (start.q_residue[i] + change.position()[i]);
        });
        enumerate(momentum(x), [&](std::size_t i, T& p) {
            p = start.p[i] + (start.p_residue[i] + change.velocity()[i]);
        });
    }

    std::vector<step_type> steps_;
    std::size_t count_ = 0;
};

} // namespace boost_rkntfc::detail
