#pragma once

#include <boost_rkntfc/paths/dense_path.hpp>
#include <boost_rkntfc/paths/event_point.hpp>
#include <boost_rkntfc/variational/variational.hpp>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A `dense_path` that carries tangents, and takes them through events.
///
/// A neighbouring motion, a tangent T away, meets the surface g = 0 later by the delay
/// -g'(T) / g'(f), where f are the rates of change. There it is S = T + f delay away. A handler H
/// makes that H'(S), and the new rates take it back to the common time: T = H'(S) - f delay.
template <class Variational, class System>
class tangent_path : public dense_path<typename Variational::inner_type, System> {
    using base = dense_path<typename Variational::inner_type, System>;
    using T = typename Variational::value_type;
    using Time = time_of<T>;
    using matrix = typename Variational::matrix;
    using vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;

public:
    using typename base::state_type;

    /// A state that has no tangents gets those of a transition matrix.
    template <class State>
    tangent_path(Variational& stepper, System& system, const State& x, const Time& start,
                 const Time& end, const Time& dt)
        : base(stepper.inner(), system, motion_of(x), start, end, dt), stepper_(stepper),
          points_(system, this->current()), rows_(rows_of(this->current())) {
        if constexpr (has_tangents<State>)
            tangents_ = x.tangents;
        else
            tangents_ = unit_tangents<T>(system, x);
        stepper.start_from(tangents_);
    }

    void step() {
        // An edit inside a step has cut it, so this one was made between two.
        if (std::exchange(edited_at_, std::nullopt))
            stepper_.start_from(edited_);
        this->next_piece([&] { access::step_towards(stepper_, this->system(), this->goal()); });
    }

    /// Where the run is.
    [[nodiscard]] const matrix& tangents() const { return tangents_; }

    /// Null if there are no tangents.
    [[nodiscard]] const auto* tangent_piece() const {
        return stepper_.steps_.size() > 0 ? &stepper_.steps_[this->piece_index()] : nullptr;
    }

    void cut(const T& place, const state_type& x) {
        base::cut(place, x);
        stepper_.start_from(tangents_);
        edited_at_.reset();
    }

    /// Takes the tangents as an observer has left them, where the run is.
    void edit(const matrix& tangents) {
        if (same_tangents(tangents, tangents_))
            return;
        edited_ = tangents_ = tangents;
        edited_at_ = reached_;
    }
    [[nodiscard]] bool is_edited() const { return edited_at_.has_value(); }

    void reach(const T& place) {
        reached_ = place;
        tangents_ = edited_at_ == place ? edited_ : stepper_.current_state().tangents;
        const auto* piece = tangent_piece();
        if (piece != nullptr && edited_at_ != place && !this->is_step_end(place))
            read_tangents(*piece, tangents_, [&](auto& joined) { piece->evaluate(place, joined); });
    }

    template <class Hit, class Functions>
    void complete(Hit& hit, Functions& functions) {
        require_own_parameters(functions[hit.index], hit.index);
        points_.move_to(hit.time);
        const vector point = points_.of(hit.state, 0);
        vector rates = rates_at(point);
        functions.shake(hit.state);
        const T noise = functions.noise(hit.index, hit.state, hit.time,
                                        functions.value(hit.index, hit.state, hit.time));
        const auto g = [&](const state_type& x, const Time& t) -> vector {
            return vector::Constant(1, call_on(functions[hit.index].g, x, t));
        };
        const vector sizes = sizes_at(point, rates, hit.time);
        directional_slope<T> slope([&](const vector& moved) { return points_.at(moved, g); }, point,
                                   sizes, vector::Constant(1, noise));
        const auto along = [&](const vector& direction) {
            return required(slope.along(direction), "function", hit.index, hit.time)(0);
        };
        // The force itself may jump on the surface, and the rates that count are those before it.
        const T back = std::max<T>(margin * noise / magnitude(along(rates)),
                                   margin * epsilon<T>() * this->longest_piece());
        if (!(back < this->longest_piece()))
            refuse("the motion grazes event ", hit.index, " at t = ", static_cast<double>(hit.time),
                   ", so the hit has no derivative");
        rates = rates_at(point - (this->piece().h > 0 ? back : T(-back)) * rates);
        const T speed = along(rates);

        arrivals_.resize(functions.size());
        arrival& arrived = arrivals_[hit.index];
        arrived = {vector(tangents_.cols()), rates, handlers_};
        vector direction = vector::Zero(point.size());
        for (Eigen::Index column = 0; column < tangents_.cols(); ++column) {
            direction.head(tangents_.rows()) = tangents_.col(column);
            arrived.delays(column) = -along(direction) / speed;
        }
        hit.time_derivative = arrived.delays.transpose();
        hit.state_derivative =
            tangents_.topRows(rows_) + rates.head(rows_).lazyProduct(hit.time_derivative);
    }

    template <class Handler>
    action handle(std::size_t index, const Handler& handler, state_type& x, const Time& t) {
        const arrival& arrived = arrivals_[index];
        points_.move_to(t);
        const vector before = points_.of(x, 0);
        // An earlier handler at this time may have changed the rates since the hit.
        const vector rates = arrived.handlers == handlers_++ ? arrived.rates : rates_at(before);
        const Handler unused = handler;
        const action response = call_on(handler, x, t);
        if (rows_of(x) != rows_)
            return response;
        const vector after = points_.of(x, 0);
        const vector new_rates = rates_at(after);

        matrix shifted = rates.lazyProduct(arrived.delays.transpose());
        shifted.topRows(tangents_.rows()) += tangents_;
        if (after != before || has_zero_factor(before)) {
            bool repeats = true;
            const auto replay = [&](const vector& moved) {
                return points_.at(moved, [&](state_type& y, const Time& time) {
                    // Each call gets a copy of its own, since a handler may change its captures.
                    const bool agrees = call_on(Handler(unused), y, time) == response;
                    repeats = repeats && (agrees || moved != before);
                    return rows_of(y) == rows_ ? points_.moved_on(moved, y) : vector(moved / T(0));
                });
            };
            // It is called an even number of times more, so a flag that it toggles ends up right.
            const bool is_same_before = replay(before) == after;
            const vector sizes = sizes_at(before, rates, t);
            directional_slope<T> slope(replay, before, sizes,
                                       8 * epsilon<T>() * (sizes + after.cwiseAbs()));
            for (Eigen::Index column = 0; is_same_before && column < shifted.cols(); ++column)
                shifted.col(column) =
                    required(slope.along(shifted.col(column)), "handler", index, t);
            if (replay(before) != after || !is_same_before || !repeats ||
                rates_at(after) != new_rates)
                refuse("the handler of event ", index,
                       " does not repeat itself at t = ", static_cast<double>(t),
                       ", and derivatives must call it again; keep what it counts or draws in a "
                       "capture by value");
        }
        tangents_ =
            (shifted - new_rates.lazyProduct(arrived.delays.transpose())).topRows(tangents_.rows());
        return response;
    }

private:
    /// In thicknesses of the surface, or epsilons of a step: how far back is surely before it.
    static constexpr int margin = 16;
    /// A number that is zero and at rest is taken to be this part of the largest.
    static constexpr double least_size = 1e-3;

    /// What a hit leaves for its handler, and the count of handlers that had run by then.
    struct arrival {
        vector delays, rates;
        std::size_t handlers;
    };

    /// An event may have captured the variable from which the force's parameters were copied. Its
    /// share in their derivatives would then be missing.
    template <class Event>
    void require_own_parameters(const Event& happening, std::size_t index) const {
        if (!shares_parameters<System>() &&
            (happening.g.has_state || happening.handler.has_state) &&
            !tangents_.bottomRows(tangents_.rows() - rows_).isZero(0))
            refuse("event ", index,
                   " has captures, which may hold parameters that the derivatives cannot vary; "
                   "give with_parameters(force, std::ref(p)), and let events read that p");
    }

    static vector required(const std::optional<vector>& slope, const char* what, std::size_t index,
                           const Time& t) {
        if (!slope)
            refuse("the ", what, " of event ", index,
                   " is not smooth at t = ", static_cast<double>(t),
                   ", so the hit has no derivative");
        return *slope;
    }

    vector rates_at(const vector& point) {
        vector rates = points_.at(point, [&](state_type& x, const Time& t) {
            this->rates(x, t, x);
            return points_.of(x, 1);
        });
        rates.segment(rows_, rates.size() - rows_ - 1).setZero();
        return rates;
    }

    [[nodiscard]] vector sizes_at(const vector& point, const vector& rates, const Time& t) const {
        vector sizes = point.cwiseAbs() + this->longest_piece() * rates.cwiseAbs();
        const T largest = sizes.head(sizes.size() - 1).maxCoeff();
        for (T& size : sizes)
            size = size > 0 ? size : largest > 0 ? T(largest * T(least_size)) : T(1);
        // Only a shift that the time's own rounding can show is of any use.
        const Eigen::Index last = sizes.size() - 1;
        sizes(last) =
            std::max<T>(this->longest_piece(),
                        static_cast<T>(epsilon<Time>() * magnitude(t)) / epsilon_to_the<T>(0.6));
        return sizes;
    }

    /// A handler that changed nothing mostly just sets a flag or logs, and is best not called
    /// again. But it may have scaled a velocity that is zero, or added a parameter that is.
    [[nodiscard]] bool has_zero_factor(const vector& point) const {
        const Eigen::Index first = has_halves<state_type> ? rows_ / 2 : 0;
        const Eigen::Index end = shares_parameters<System>() ? point.size() - 1 : rows_;
        return (point.segment(first, end - first).array() == T(0)).any();
    }

    Variational& stepper_;
    event_point<state_type, System, T> points_;
    Eigen::Index rows_;
    matrix tangents_, edited_;
    std::vector<arrival> arrivals_;
    std::size_t handlers_ = 0;
    T reached_ = 0;
    std::optional<T> edited_at_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
