#pragma once

#include <boost_rkntfc/core/buffer.hpp>
#include <boost_rkntfc/simd/pack.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Which derivatives of a first-order system are copies of other components, as a position's is of
/// a velocity. Fixed point updates such a component after its source, from the source's new stages,
/// so that one iteration does what two would.
///
/// An iteration uses the copies only if they hold exactly for its forces, and at convergence new
/// and old stages are equal. So a wrong guess cannot change the solution.
template <std::size_t Extent>
class copies {
public:
    /// A component and the one that its derivative is a copy of, or else itself.
    struct link {
        std::uint32_t component, source;

        template <class Visitor>
        void visit_memory(Visitor& visit) {
            visit(component, source);
        }
    };

    BOOST_RKNTFC_INLINE void reset(std::size_t size) {
        fit(links_, size);
        for (std::uint32_t i = 0; i < links_.size(); ++i)
            links_[i] = {i, i};
        first_copy_ = size;
        iterations_to_search_ = interval_ = 1;
        hold_ = false;
    }

    /// The copies come last.
    [[nodiscard]] const link& operator[](std::size_t n) const { return links_[n]; }

    /// Whether link n was a copy in the last iteration.
    [[nodiscard]] bool is_copy(std::size_t n) const { return hold_ && n >= first_copy_; }

    /// Sees an iteration's stages and their rates of change.
    template <class Packs>
    BOOST_RKNTFC_INLINE void check(const Packs& stages, const Packs& rates) {
        if (BOOST_UNLIKELY(--iterations_to_search_ <= 0))
            search(stages, rates);
        typename Packs::value_type mismatch(0);
        for (std::size_t n = first_copy_; n < links_.size(); ++n)
            mismatch = max(abs(rates[links_[n].component] - stages[links_[n].source]), mismatch);
        hold_ = !any_above(mismatch, decltype(mismatch[0])(0));
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(links_, first_copy_, iterations_to_search_, interval_, hold_);
    }

private:
    /// Searches grow this much rarer each time, up to a limit at which they cost next to nothing.
    /// They find the copies that were at rest at first, and drop those that were chance.
    static constexpr int slowing = 3;
    static constexpr int longest_interval = 4096;
    /// Layouts repeat, so after this many components without a source only known offsets are tried.
    static constexpr int most_scans = 24;

    template <class Packs>
    BOOST_NOINLINE void search(const Packs& stages, const Packs& rates) {
        constexpr std::size_t last = Packs::value_type::lanes - 1;
        const auto size = static_cast<std::uint32_t>(links_.size());
        iterations_to_search_ = interval_ = std::min(slowing * interval_, longest_interval);
        std::uint32_t offset = size / 2;
        int scans = 0;
        for (std::uint32_t i = 0; i < size; ++i) {
            const auto is_copy_of = [&](std::uint32_t j) {
                return j < size && rates[i][last] == stages[j][last] && rates[i][0] == stages[j][0];
            };
            std::uint32_t source = i + offset;
            if (rates[i][0] == rates[i][last])
                source = size;
            else if (!is_copy_of(source))
                for (source = ++scans <= most_scans ? 0 : size;
                     source < size && !is_copy_of(source);)
                    ++source;
            const bool is_found = source < size && source != i;
            offset = is_found ? source - i : offset;
            links_[i] = {i, is_found ? source : i};
        }
        // A source is placed before all copies, and so cannot be one.
        for (link& each : links_)
            each.source = links_[each.source].source == each.source ? each.source : each.component;
        first_copy_ = 0;
        for (link& each : links_)
            if (each.source == each.component)
                std::swap(each, links_[first_copy_++]);
    }

    buffer<link, Extent> links_{};
    std::size_t first_copy_ = 0;
    int iterations_to_search_ = 0, interval_ = 0;
    bool hold_ = false;
};

/// A second-order system has none.
struct no_copies {
    struct link {
        std::size_t component, source;
    };

    static void reset(std::size_t /*size*/) {}
    link operator[](std::size_t n) const { return {n, n}; }
    static constexpr bool is_copy(std::size_t /*n*/) { return false; }
    template <class Packs>
    static void check(const Packs& /*stages*/, const Packs& /*rates*/) {}
    template <class Visitor>
    static void visit_memory(Visitor& /*visit*/) {}
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
