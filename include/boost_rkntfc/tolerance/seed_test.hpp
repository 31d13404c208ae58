#pragma once

#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/force/point_force.hpp>
#include <boost_rkntfc/tolerance/tuning.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Tells by calls of the force whether some small components move by themselves, or are fed by
/// larger ones, as the cells ahead of a front are. The errors of the first kind may grow with
/// them. Those of the second kind are soon swamped by what feeds them.
template <class T>
class seed_test : scratch_entry {
public:
    /// A component, and its size as a part of what still counts as small.
    struct candidate {
        std::size_t index;
        T size;
    };

    std::vector<candidate> candidates;

    /// Evaluates the force at a point, after evaluating it with the candidates' sizes evened out.
    /// That is, each is multiplied by a factor which is larger the smaller it is.
    BOOST_RKNTFC_COLD void even_out(point_force<T>& force, const point_view<T>& at) {
        largest_size_ = 0;
        for (const candidate& each : candidates)
            largest_size_ = std::max(largest_size_, each.size);
        largest_size_ = force.agree(largest_size_);
        load(force, at);
        evaluate(force, at.delay, evened_, factor_of);
        actual_.resize(force.size);
        force(at, actual_.data());
    }

    /// Evaluates the force without the candidates, along the chord of a step. Round-off is often
    /// zero, or the same, at two points by chance, so there are more. They are shaken, since a
    /// drive that large terms leave as they cancel is too near their round-off to be followed.
    BOOST_RKNTFC_COLD void take_away(point_force<T>& force, const point_view<T>& start,
                                     const point_view<T>& end) {
        constexpr int intervals = 3;
        constexpr std::array<int, intervals + 1> third_difference{1, -3, 3, -1};
        const T shake = tuning::shake_of_drive * epsilon<T>();
        std::size_t numbers = 0;
        scatter_.assign(force.size, 0);
        least_drive_.assign(force.size, std::numeric_limits<T>::infinity());
        most_drive_.assign(force.size, -std::numeric_limits<T>::infinity());
        for (int n = 0; n <= intervals; ++n) {
            const auto between = [&](const T& a, const T& b) {
                return T(a + (b - a) * static_cast<T>(n) / intervals);
            };
            const auto shaken = [&](const T& a, const T& b) {
                return T(between(a, b) * (1 + shake * static_cast<T>(jitter(++numbers))));
            };
            load(force, start);
            std::transform(q_.begin(), q_.end(), end.q, q_.begin(), shaken);
            std::transform(v_.begin(), v_.end(), end.v, v_.begin(), shaken);
            evaluate(force, between(start.delay, end.delay), drive_,
                     [](const candidate& /*each*/) { return T(0); });
            for (std::size_t i = 0; i < force.size; ++i) {
                least_drive_[i] = std::min(least_drive_[i], drive_[i]);
                most_drive_[i] = std::max(most_drive_[i], drive_[i]);
                scatter_[i] +=
                    static_cast<T>(third_difference[static_cast<std::size_t>(n)]) * drive_[i];
            }
        }
    }

    /// Programs that log what their force has stored expect its last call at a step's end.
    void evaluate_last(point_force<T>& force, const point_view<T>& end) {
        force(end, actual_.data());
    }

    /// After `even_out`: the candidate's force, over its own factor, as a part of what it was. That
    /// is 1 for a candidate that is alone, more if smaller ones feed it, and less if anything else
    /// does.
    [[nodiscard]] T response(const candidate& each) const {
        const T evened = evened_[each.index] / factor_of(each);
        return evened == actual_[each.index] ? T(1) : T(evened / actual_[each.index]);
    }

    /// A small component is still zero, or moves by itself alone, or is the largest of a mode that
    /// does, or a steady drive pushes it. Or else a larger small one feeds it, or a changing force
    /// drives it.
    enum class kind { zero, alone, leading, pushed, fed, driven };

    /// After `even_out` and `take_away`, of a candidate that has this `value`.
    [[nodiscard]] kind kind_of(const candidate& each, const T& value) const {
        const std::size_t i = each.index;
        // A steady drive, such as a flaw in a strut, is a seed as much as a first value is.
        if (const T drive = std::max(magnitude(least_drive_[i]), magnitude(most_drive_[i]));
            drive != 0)
            return most_drive_[i] - least_drive_[i] <= T(tuning::steady_drive) * drive &&
                           magnitude(scatter_[i]) <= T(tuning::smooth_drive) * drive &&
                           tuning::deepest_fall * each.size < 1
                       ? kind::pushed
                       : kind::driven;
        if (each.size == 0)
            return kind::zero;
        if (magnitude<T>(response(each) - 1) < epsilon_to_the<T>(1.0 / 3))
            return kind::alone;
        const bool gains = (evened_[i] / factor_of(each) > actual_[i]) == (value > 0);
        return each.size == largest_size_ || response(each) > T(tuning::own_response) || gains
                   ? kind::leading
                   : kind::fed;
    }

private:
    /// A low power keeps the order of the sizes, and all of them small.
    static T factor_of(const candidate& each) {
        using std::sqrt;
        return each.size > 0 ? T(2 / sqrt(T(sqrt(T(sqrt(each.size)))))) : T(1);
    }

    void load(const point_force<T>& force, const point_view<T>& at) {
        q_.assign(at.q, at.q + (force.has_positions ? force.size : 0));
        v_.assign(at.v, at.v + force.size);
    }

    /// At the point that is loaded, with each candidate multiplied by its `factor`.
    void evaluate(point_force<T>& force, const T& delay, std::vector<T>& result,
                  T (*factor)(const candidate&)) {
        for (const candidate& each : candidates) {
            const T scale = factor(each);
            v_[each.index] *= scale;
            if (force.has_positions)
                q_[each.index] *= scale;
        }
        result.resize(force.size);
        force({q_.data(), v_.data(), delay}, result.data());
    }

    T largest_size_ = 0;
    std::vector<T> q_, v_, actual_, evened_, drive_, least_drive_, most_drive_, scatter_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
