#pragma once

#include <boost_rkntfc/step/segment.hpp>
#include <boost_rkntfc/variational/jump_search.hpp>
#include <boost_rkntfc/wrappers/force_derivative.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Looks through the forces of each step of an `Engine` for a jump, and says what one does to
/// tangents.
template <class Engine>
class jump_watch {
    using T = typename Engine::scalar;
    using segment_type = typename Engine::segment_type;
    using vector = typename jump_search<T>::vector;
    using matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
    static constexpr std::size_t most_samples = Engine::stages + 2;
    static constexpr bool has_positions = !Engine::is_first_order;

public:
    void forget() {
        start_force_.clear();
        longest_step_ = 0;
    }

    /// Sets `kicks` to what the step adds to the second halves of the `tangents`, one after
    /// another, or leaves it empty. Jumps under `accuracy` times the force do not count. Unless the
    /// step `is_controlled`, a jump that would add anything is refused.
    template <class Dynamics>
    void inspect(Dynamics& dynamics, const Engine& motion, const matrix& tangents,
                 const T& accuracy, bool is_controlled, std::vector<T>& kicks) {
        const segment_type& step = motion.trial();
        const auto& given = parameters_of<T>(dynamics.base().system());
        parameters_.resize(size_of(given));
        gather(given, parameters_);
        const auto force_at = [&](const auto& point, const T& place, std::vector<T>& force) {
            force.resize(step.size());
            dynamics.force({point.q.data(), point.p.data(), step.delays(place)}, parameters_.data(),
                           force.data());
        };
        if (start_force_.empty())
            force_at(step.start, 0, start_force_);
        if (!step.tables().probe.ends_on_node)
            force_at(motion.trial_end(), 1, end_force_);
        span_ = std::max(longest_step_, magnitude(step.h));
        kicks.clear();
        if (const auto suspect = find_suspect(step, accuracy))
            examine(dynamics, step, *suspect, tangents, is_controlled, kicks);
    }

    /// After the step is accepted.
    void advance() {
        start_force_.swap(end_force_);
        longest_step_ = span_;
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(start_force_, longest_step_);
    }

private:
    /// In epsilons of the largest force: what round-off leaves in a component that cancels.
    static constexpr int noise = 1024;
    /// Between samples of a smooth force, one slope differs from the mean of the two nearest by
    /// less than this many times their difference, but at a turning point of the slope.
    static constexpr int smoothness = 4;

    /// The pair of samples between which a component's slope stands out most from the nearest two.
    std::optional<jump_suspect<T>> find_suspect(const segment_type& step, const T& accuracy) {
        const auto& tables = step.tables();
        std::array<T, most_samples> places{}, forces{}, slopes{}, inverse_widths{};
        const std::size_t first = tables.probe.starts_on_node ? 1 : 0;
        const std::size_t end = step.stages - (tables.probe.ends_on_node ? 1 : 0);
        const std::size_t gaps = end - first + 1;
        for (std::size_t j = 0; j < gaps; ++j) {
            places[j + 1] = j + 1 < gaps ? tables.c[first + j] : T(1);
            inverse_widths[j] = 1 / (places[j + 1] - places[j]);
        }
        const auto per_impulse = 1 / (step.h * (tables.weights + std::numeric_limits<T>::min()));
        end_force_.resize(step.size());
        T largest = 0;
        for (std::size_t i = 0; i < step.size(); ++i) {
            if (tables.probe.ends_on_node)
                end_force_[i] = step.second_impulses()[i][end] * per_impulse[end];
            largest = std::max({largest, magnitude(start_force_[i]), magnitude(end_force_[i])});
        }
        std::optional<jump_suspect<T>> found;
        T worst = accuracy;
        for (std::size_t i = 0; i < step.size(); ++i) {
            forces[0] = start_force_[i];
            T size = magnitude(forces[0]);
            for (std::size_t j = 0; j < gaps; ++j) {
                forces[j + 1] =
                    j + 1 < gaps ? T(step.second_impulses()[i][first + j] * per_impulse[first + j])
                                 : end_force_[i];
                slopes[j] = (forces[j + 1] - forces[j]) * inverse_widths[j];
                size = std::max(size, magnitude(forces[j + 1]));
            }
            for (std::size_t j = 0; j < gaps; ++j) {
                // With fewer than three gaps, the force is compared with a constant one.
                const T a = gaps < 3 ? T(0) : slopes[j == 0 ? 2 : j - 1];
                const T b = gaps < 3 ? T(0) : slopes[j + 1 == gaps ? j - 2 : j + 1];
                const T excess =
                    (magnitude<T>(slopes[j] - (a + b) / 2) - smoothness * magnitude<T>(a - b)) *
                        (places[j + 1] - places[j]) -
                    noise * epsilon<T>() * largest;
                if (excess > worst * size) {
                    worst = excess / size;
                    // The impulses are an iteration behind the stages, so the neighbours count too.
                    found = {i, places[j > 0 ? j - 1 : 0], places[std::min(j + 2, gaps)],
                             (a + b) / 2};
                }
            }
        }
        return found;
    }

    template <class Dynamics>
    BOOST_NOINLINE void examine(Dynamics& dynamics, const segment_type& step,
                                const jump_suspect<T>& suspect, const matrix& tangents,
                                bool is_controlled, std::vector<T>& kicks) {
        const auto size = static_cast<Eigen::Index>(step.size());
        const Eigen::Index second = has_positions ? size : 0;
        const Eigen::Index rows = tangents.rows();
        jump_search<T> search([&](const T& place) { return point_at(step, place); },
                              [&](const vector& point) {
                                  vector force(size);
                                  dynamics.force({point.data(), point.data() + second, point(rows)},
                                                 point.data() + second + size, force.data());
                                  return force;
                              },
                              dynamics.base().tick());
        if (!search.confirm(suspect, !is_controlled))
            return;

        vector rates = vector::Zero(rows + 1);
        rates(rows) = 1;
        rates.segment(second, size) = search.before();
        if constexpr (has_positions)
            dynamics.base().velocity(search.point().data() + second, rates.data());
        if constexpr (Dynamics::leaves_linear_part)
            dynamics.linear_part().subtract(search.point().data(), rates.data() + second);
        vector tangent = vector::Zero(rows + 1);
        for (Eigen::Index column = 0; column < tangents.cols(); ++column) {
            tangent.head(rows) = tangents.col(column);
            const std::optional<T> delay = search.delay(tangent, rates, span_);
            if (!delay || (!is_controlled && *delay != 0))
                refuse("the force jumps at t = ",
                       static_cast<double>(dynamics.base().time_after(search.point()(rows))),
                       delay ? ", at a place that moves with the tangents, and fixed steps cannot "
                               "differentiate that; use step control, or an event"
                             : ", and the place has no derivative; use an event");
            for (Eigen::Index i = 0; i < size; ++i)
                kicks.push_back((search.before()(i) - search.after()(i)) *
                                (step.h > 0 ? *delay : T(-*delay)));
        }
    }

    BOOST_NOINLINE vector point_at(const segment_type& step, const T& place) const {
        const auto size = static_cast<Eigen::Index>(step.size());
        const Eigen::Index halves = has_positions ? 2 : 1;
        vector point(halves * size + static_cast<Eigen::Index>(parameters_.size()) + 1);
        T* const second = point.data() + (halves - 1) * size;
        std::pair<T*, T*> momenta{second, second + size};
        if constexpr (has_positions) {
            std::pair both{std::pair{point.data(), second}, momenta};
            step.evaluate(place, both);
        } else {
            step.evaluate(place, momenta);
        }
        std::copy(parameters_.begin(), parameters_.end(), second + size);
        point(point.size() - 1) = step.delays(place);
        return point;
    }

    /// The force at the start is the last step's at its end, so that no jump falls between them.
    std::vector<T> start_force_, end_force_, parameters_;
    /// The longest step tells how soon the motion changes, where those at a jump do not.
    T longest_step_ = 0, span_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
