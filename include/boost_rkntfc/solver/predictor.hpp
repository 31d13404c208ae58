#pragma once

#include <boost_rkntfc/solver/step.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

namespace boost_rkntfc::detail {

/// Starts a step from the polynomial of the one before.
template <class Coor, class Method>
class predictor {
    using T = scalar_of<Coor>;
    static constexpr std::size_t K = family<Method>::stages;
    using pack = simd::stage_pack<T, K>;
    using packs = stage_packs<Coor, K>;

public:
    [[nodiscard]] bool has_history() const { return last_h_ != 0; }

    void forget(std::size_t size) {
        last_h_ = 0;
        fit(last_impulses_, size);
    }

    /// Takes the impulses of an accepted step, and leaves those of `accepted` unspecified.
    void remember(step<Coor, K>& accepted) {
        hand_over(accepted.impulses, last_impulses_);
        last_h_ = accepted.h;
    }

    /// Sets the impulses of `next`. False if the extrapolation runs wild.
    BOOST_RKNTFC_INLINE bool extrapolate(step<Coor, K>& next) {
        const T ratio = next.h / last_h_;
        if (ratio != ratio_)
            prepare(ratio);
        pack before(0);
        pack after(0);
        for (std::size_t i = 0; i < next.size(); ++i) {
            const pack impulse = simd::mix(extrapolation_, last_impulses_[i]);
            before = max(before, abs(last_impulses_[i]));
            after = max(after, abs(impulse));
            next.impulses[i] = impulse;
        }
        return lane_max(after) <= 16 * magnitude(ratio) * lane_max(before);
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(last_h_);
        if (has_history())
            visit(last_impulses_);
    }

private:
    /// Each degree multiplies round-off by 5.83 one step ahead; a third of the digits must survive.
    static constexpr std::size_t terms =
        std::min<std::size_t>(family<Method>::terms, 1 + std::numeric_limits<T>::digits / 4);

    void prepare(const T& ratio) {
        static const legendre_basis<T, terms> basis;
        const auto& method = tableau<T, Method>::get();
        // Beyond a few steps ahead, as after a sliver, only the value at the end can be trusted.
        const T reach = magnitude(ratio) <= 3 ? ratio : T(0);
        const std::array<pack, terms> values = basis(1 + reach * method.stages.c);
        for (std::size_t j = 0; j < K; ++j)
            extrapolation_[j] = ratio * method.weights * simd::mix(values, method.moments[j]);
        ratio_ = ratio;
    }

    packs last_impulses_{};
    std::array<pack, K> extrapolation_{};
    T last_h_ = 0;
    /// The ratio of step sizes that `extrapolation_` is for.
    T ratio_ = 0;
};

} // namespace boost_rkntfc::detail
