#pragma once

#include <boost_rkntfc/simd/pack.hpp>

#include <algorithm>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail::simd {

/// A few consecutive components of a state, a component to a lane, for the work that a step does
/// once for each component. `Extent` is the most components that there can be. The spare lanes of
/// the last block repeat the last component.
template <class T, std::size_t Extent>
class block {
public:
    static constexpr std::size_t lanes = register_width<T>(std::min<std::size_t>(Extent, 8));
    using values = pack<T, lanes>;

    /// Calls `visit(block)` on the blocks that cover `size` components.
    template <class Visit>
    BOOST_RKNTFC_INLINE static void for_each(std::size_t size, Visit visit) {
        for (std::size_t first = 0; first < size; first += lanes)
            visit(block(first, size));
    }

    [[nodiscard]] BOOST_RKNTFC_INLINE std::size_t component(std::size_t lane) const {
        return std::min(first_ + lane, size_ - 1);
    }

    /// `value(i)` for each component i.
    template <class Value>
    [[nodiscard]] BOOST_RKNTFC_INLINE values gather(Value value) const {
        return values::generate([&](std::size_t lane) { return T(value(component(lane))); });
    }

    template <class Scalars>
    [[nodiscard]] BOOST_RKNTFC_INLINE values load(const Scalars& from) const {
        if constexpr (lanes > 1 && Extent >= lanes) {
            if (first_ + lanes <= size_)
                return values::load(&from[first_]);
        }
        return gather([&](std::size_t i) { return from[i]; });
    }

    template <class Scalars>
    BOOST_RKNTFC_INLINE void store(const values& from, Scalars& to) const {
        if constexpr (lanes > 1 && Extent >= lanes) {
            if (first_ + lanes <= size_)
                return from.store(&to[first_]);
        }
        for (std::size_t lane = 0; lane < lanes && first_ + lane < size_; ++lane)
            to[first_ + lane] = from[lane];
    }

private:
    block(std::size_t first, std::size_t size) : first_(first), size_(size) {}

    std::size_t first_;
    std::size_t size_;
};

} // namespace detail::simd
BOOST_RKNTFC_END_NAMESPACE
