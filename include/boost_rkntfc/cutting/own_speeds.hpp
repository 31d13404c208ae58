#pragma once

#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/core/scratch.hpp>
#include <boost_rkntfc/force/point_force.hpp>
#include <boost_rkntfc/step/tuning.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The speeds against which a fixed step's errors are measured when a component's own is all but
/// zero, as at rest or at the end of a decay. Each component has its own largest so far. One that
/// is far slower than the fastest gets the fastest one's instead, but only if it would inherit
/// errors of that scale anyway, through the force.
template <class T>
class own_speeds {
public:
    void start_run(std::size_t size) { largest_.assign(size, 0); }
    [[nodiscard]] std::size_t size() const { return largest_.size(); }

    /// Notes a speed of component i, and returns the least that counts for that component.
    BOOST_RKNTFC_INLINE T least_after(std::size_t i, const T& speed) {
        largest_[i] = std::max(largest_[i], speed);
        return T(least_speed) * largest_[i];
    }

    /// Gives all components the largest of these speeds, as suits the entries of tangents.
    void share(const std::vector<T>& speeds) {
        largest_.assign(speeds.size(),
                        speeds.empty() ? T(0) : *std::max_element(speeds.begin(), speeds.end()));
    }

    /// For a component whose force has turned out to be round-off.
    void give_up_own_scale(std::size_t i) {
        largest_[i] = *std::max_element(largest_.begin(), largest_.end());
    }

    /// Finds the slow components that inherit the fast ones' errors in a step of h, which ends `at`
    /// a point, with these `speeds`. The fast ones are displaced by the least error that counts,
    /// and whatever responds is displaced next.
    BOOST_NOINLINE void inherit(point_force<T>& force, const point_view<T>& at, const T& h,
                                const std::vector<T>& speeds, scratch& store) {
        T fastest = 0;
        for (std::size_t i = 0; i < size(); ++i)
            fastest = std::max({fastest, largest_[i], speeds[i]});
        fastest = force.agree(fastest);
        const auto is_slow = [&](std::size_t i) {
            return std::max(largest_[i], speeds[i]) < T(least_speed) * fastest;
        };
        const auto any_slow_moves = [&] {
            bool found = false;
            for (std::size_t i = 0; i < size(); ++i)
                found = found || (is_slow(i) && speeds[i] > 0);
            return force.anywhere(found);
        };
        if (!any_slow_moves())
            return;

        auto& [base, moved, q, v] = store.get<workspace>().vectors;
        base.resize(size());
        moved.resize(size());
        force(at, base.data());
        const T error = T(tuning::sizeable_part * least_speed) * fastest;
        T slowest_heir = fastest;
        for (int layer = 0; layer < most_layers; ++layer) {
            q.assign(at.q, at.q + (force.has_positions ? size() : 0));
            v.assign(at.v, at.v + size());
            for (std::size_t i = 0; i < size(); ++i) {
                // Onwards, so that a contact closes, and irregularly, so that no difference
                // cancels.
                const T push = is_slow(i) ? T(0) : T(error * static_cast<T>(jitter(2 * i)));
                v[i] += at.v[i] < 0 ? T(-push) : push;
                if (force.has_positions)
                    q[i] += h * (at.v[i] < 0 ? T(-push) : push);
            }
            force({q.data(), v.data(), at.delay}, moved.data());
            bool has_heir = false;
            for (std::size_t i = 0; i < size(); ++i) {
                const T response = magnitude<T>(h * (moved[i] - base[i]));
                if (is_slow(i) && response > T(tuning::sizeable_part * least_speed) * speeds[i]) {
                    largest_[i] = fastest;
                    slowest_heir = std::min(slowest_heir, speeds[i]);
                    has_heir = true;
                }
            }
            if (!force.anywhere(has_heir))
                return;
        }
        // What spreads this far is a front, and all that is slower still lies ahead of it.
        for (std::size_t i = 0; i < size(); ++i)
            largest_[i] = is_slow(i) && speeds[i] <= slowest_heir ? fastest : largest_[i];
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        // Format 4 had one speed for all components.
        if (visit.version() == 4)
            visit.skip(1);
        else
            visit(largest_);
    }

private:
    /// A speed under this part of the largest so far counts as that part.
    static constexpr double least_speed = 1e-6;

    static constexpr int most_layers = 3;

    struct workspace : scratch_entry {
        std::array<std::vector<T>, 4> vectors;
    };

    std::vector<T> largest_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
