#pragma once

#include <boost_rkntfc/solver/iteration.hpp>

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <vector>

namespace boost_rkntfc::detail {

/// The fixed-point correction for a first-order system in which some derivatives are copies of
/// other components, as a position's is of a velocity. Such a follower is updated after its source,
/// from the source's new stages, so that one pass does what two would. That is the second-order
/// iteration.
///
/// A pass uses the guess only if it holds exactly for that pass's forces, and at convergence new
/// and old stages are equal. So the guess cannot change the solution.
class copy_correction : public no_correction {
public:
    void resize(std::size_t size) {
        if (BOOST_UNLIKELY(order_.size() != size))
            reset(size);
    }

    /// A follower's start is its source's, integrated, which is a degree better than its own.
    template <class Iteration>
    [[nodiscard]] BOOST_RKNTFC_INLINE auto first_guess(const Iteration& pass, std::size_t i) const {
        return leader(i) != i ? pass.impulses_of(pass.velocity(leader(i))) : pass.impulses(i);
    }

    static constexpr bool has_followers = true;
    [[nodiscard]] BOOST_RKNTFC_INLINE std::size_t leader(std::size_t i) const {
        const std::size_t source = sources_[i];
        return holds_ && sources_[source] == source ? source : i;
    }

    template <class Iteration>
    BOOST_RKNTFC_INLINE void prepare(const Iteration& pass) {
        if (BOOST_UNLIKELY(--passes_to_look_ <= 0))
            look(pass);
        decltype(pass.wanted(0)) mismatch(0);
        for (std::size_t n = leaders_; n < order_.size(); ++n)
            mismatch += abs(pass.acceleration(order_[n]) - pass.velocity(sources_[order_[n]]));
        holds_ = !any_above(mismatch, decltype(mismatch[0])(0));
    }

    /// Leaders come first.
    [[nodiscard]] std::size_t component(std::size_t n) const { return order_[n]; }

    template <class Iteration>
    BOOST_RKNTFC_INLINE auto operator()(const Iteration& pass, std::size_t i) const {
        return pass.impulses_of(holds_ && sources_[i] != i ? pass.velocity(sources_[i])
                                                           : pass.acceleration(i));
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(order_, sources_, leaders_, passes_to_look_, interval_, holds_);
    }

private:
    /// Looks grow this much rarer each time, up to a limit at which they cost next to nothing. They
    /// find the copies that were at rest at first, and drop those that were chance.
    static constexpr int slowing = 8;
    static constexpr int longest_interval = 4096;

    BOOST_NOINLINE void reset(std::size_t size) {
        order_.resize(size);
        std::iota(order_.begin(), order_.end(), std::size_t{0});
        sources_ = order_;
        leaders_ = size;
        // The stages of a cold start's first pass are all alike, and those of its second nearly so.
        passes_to_look_ = interval_ = 3;
    }

    /// Sorts the components by their last stage, and looks each derivative up among them.
    template <class Iteration>
    BOOST_NOINLINE void look(const Iteration& pass) {
        constexpr std::size_t last = decltype(pass.wanted(0))::lanes - 1;
        const std::size_t size = order_.size();
        passes_to_look_ = interval_ = std::min(slowing * interval_, longest_interval);
        for (std::size_t j = 0; j < size; ++j)
            if (!is_finite(pass.velocity(j)[last]))
                return;
        const auto key = [&](std::size_t j) { return pass.velocity(j)[last]; };
        std::sort(order_.begin(), order_.end(), [&](std::size_t a, std::size_t b) {
            return key(a) < key(b) || (key(a) == key(b) && a < b);
        });
        std::size_t offset = size / 2;
        for (std::size_t i = 0; i < size; ++i) {
            const auto& rate = pass.acceleration(i);
            const auto is_copy_of = [&](std::size_t j) {
                return j < size && rate[0] != rate[last] &&
                       lane_sum(abs(rate - pass.velocity(j))) == 0;
            };
            const auto found = std::partition_point(
                order_.begin(), order_.end(), [&](std::size_t j) { return key(j) < rate[last]; });
            // Among the equal components of a symmetric state, the layout so far says which is
            // meant.
            sources_[i] = is_copy_of(i + offset)                        ? i + offset
                          : found != order_.end() && is_copy_of(*found) ? *found
                                                                        : i;
            offset = sources_[i] != i ? sources_[i] - i : offset;
        }
        leaders_ = 0;
        for (std::size_t i = 0, end = size; i < size; ++i)
            order_[sources_[i] == i ? leaders_++ : --end] = i;
    }

    std::vector<std::size_t> order_;
    /// For a leader, itself.
    std::vector<std::size_t> sources_;
    std::size_t leaders_ = 0;
    int passes_to_look_ = 0, interval_ = 0;
    bool holds_ = false;
};

} // namespace boost_rkntfc::detail
