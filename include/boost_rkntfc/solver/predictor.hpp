#pragma once

#include <boost_rkntfc/method/probes.hpp>
#include <boost_rkntfc/solver/step.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

namespace boost_rkntfc::detail {

/// The iteration needs fewer passes the better its first impulses are. This guesses them by
/// continuing the last step's force polynomial into the new step. It keeps that polynomial in
/// powers about the step's end, so that one table serves any ratio of step sizes.
template <class Coor, class Method>
class predictor {
    using T = scalar_of<Coor>;
    static constexpr std::size_t K = family<Method>::stages;
    using pack = simd::stage_pack<T, K>;
    using packs = stage_packs<Coor, K>;

public:
    [[nodiscard]] bool has_history() const { return last_h_ != 0; }

    void forget(std::size_t size) {
        whole(); // Only a run's first step may allocate, so the tables are built in it.
        last_h_ = 0;
        fit(last_impulses_, size);
        is_probed_ = false;
    }

    /// Takes the impulses of an accepted step, and leaves those of `accepted` unspecified.
    void remember(step<Coor, K>& accepted) {
        hand_over(accepted.impulses, last_impulses_);
        last_h_ = accepted.h;
        is_probed_ = false;
    }

    /// Adds `at_probes(i)`, the acceleration at that step's probes. The polynomial is at its worst
    /// at its ends, which is where the prediction starts, so these save about one iteration.
    template <class AtProbes>
    BOOST_RKNTFC_INLINE void remember_probes(AtProbes at_probes) {
        rough();
        fit(last_probes_, last_impulses_.size());
        for (std::size_t i = 0; i < last_impulses_.size(); ++i)
            last_probes_[i] = {last_h_ * at_probes(i)[0], last_h_ * at_probes(i)[1]};
        is_probed_ = true;
    }

    /// Sets the impulses of `next`, from a step that was iterated to round-off. False if the
    /// extrapolation runs wild.
    BOOST_RKNTFC_INLINE bool extrapolate(step<Coor, K>& next) {
        const T ratio = next.h / last_h_;
        if (ratio != ratio_) {
            extrapolation_ = matrix_for(ratio, whole());
            ratio_ = ratio;
        }
        return apply(extrapolation_, ratio, next);
    }

    /// The same from a step that was iterated only to one over these `weights`.
    BOOST_RKNTFC_INLINE bool extrapolate(step<Coor, K>& next, const flat<Coor>& weights) {
        pack precision(0);
        for (std::size_t i = 0; i < next.size(); ++i)
            precision = max(precision, abs(last_impulses_[i]) * weights[i]);
        if (is_probed_ && !any_above(precision, T(least_precision)))
            return fade(next);
        if (!is_probed_ || (terms > rough_terms && any_above(precision, T(fine_precision))))
            return extrapolate(next);
        const T ratio = next.h / last_h_;
        return apply(matrix_for(ratio, rough()), ratio, next);
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(last_h_);
        if (has_history())
            visit(last_impulses_);
        is_probed_ = is_probed_ && visit.version() > 1;
        if (visit.version() > 1)
            visit(is_probed_);
        if (is_probed_)
            visit(last_probes_);
    }

private:
    /// Each degree multiplies round-off by 5.83 one step ahead; a third of the digits must survive.
    static constexpr std::size_t terms =
        std::min<std::size_t>(family<Method>::terms, 1 + std::numeric_limits<T>::digits / 4);
    /// It multiplies the iteration's leftover error alike, so a rough step gives only its low
    /// powers. The probes make that at least a cubic.
    static constexpr std::size_t rough_terms = std::max<std::size_t>(4, terms / 2 + 1);
    /// Impulses must be this many times their allowed error to predict more than that error, and
    /// this many to bear all terms.
    static constexpr double least_precision = 30;
    static constexpr double fine_precision = 1e10;
    /// Beyond this many steps ahead, as after a sliver, only the value at the end can be trusted.
    static constexpr int longest_reach = 3;
    /// A force that would grow by this much in one step is no prediction.
    static constexpr int wildest_growth = 16;

    /// Entry [j][k] is datum j's share in the coefficient of x^k, with x counted from the end.
    template <std::size_t Data, std::size_t Terms>
    using expansion = std::array<std::array<T, Terms>, Data>;
    using exact_matrix = small_matrix<double_word<T>>;

    /// `moments` has a row of Legendre coefficients for each datum, of which `kept` are used.
    template <std::size_t Data, std::size_t Terms>
    BOOST_RKNTFC_COLD static expansion<Data, Terms> expand(const exact_matrix& moments,
                                                           std::size_t kept) {
        const exact_matrix shares =
            moments * legendre_expansion_at_one<double_word<T>>(moments.columns(), kept);
        expansion<Data, Terms> rounded{};
        for (std::size_t j = 0; j < Data; ++j)
            for (std::size_t k = 0; k < Terms; ++k)
                rounded[j][k] = shares(j, k).rounded();
        return rounded;
    }

    static const expansion<K, terms>& whole() {
        static const auto instance = expand<K, terms>(coefficients<T, Method>::get().P, terms);
        return instance;
    }

    static const expansion<K + 2, rough_terms>& rough() {
        static const auto instance = expand<K + 2, rough_terms>(
            probes<T, Method>::refit(coefficients<T, Method>::get()).transposed(), terms + 2);
        return instance;
    }

    template <std::size_t Data, std::size_t Terms>
    BOOST_RKNTFC_INLINE static std::array<pack, Data>
    matrix_for(const T& ratio, const expansion<Data, Terms>& shares) {
        const auto& method = tableau<T, Method>::get();
        const pack x = (magnitude(ratio) <= longest_reach ? ratio : T(0)) * method.stages.c;
        std::array<pack, Terms> powers;
        powers[0] = ratio * method.weights;
        BOOST_RKNTFC_UNROLL
        for (std::size_t k = 1; k < Terms; ++k)
            powers[k] = k == 1 ? powers[0] * x : powers[k - 2] * (x * x);
        std::array<pack, Data> matrix;
        BOOST_RKNTFC_UNROLL
        for (std::size_t j = 0; j < Data; ++j)
            matrix[j] = simd::mix(powers, shares[j]);
        return matrix;
    }

    /// For a motion that has died away below the tolerance. One iteration then settles a step, so
    /// only stability limits its size. Half of the last force makes that iteration the explicit
    /// method 1 + z + z^2 / 4, which is stable twice as far as with all of it or none.
    bool fade(step<Coor, K>& next) const {
        const pack share = T(next.h / (2 * last_h_)) * tableau<T, Method>::get().weights;
        for (std::size_t i = 0; i < next.size(); ++i)
            next.impulses[i] = share * last_probes_[i][1];
        return true;
    }

    template <std::size_t Data>
    BOOST_RKNTFC_INLINE bool apply(const std::array<pack, Data>& matrix, const T& ratio,
                                   step<Coor, K>& next) const {
        pack before(0);
        pack after(0);
        for (std::size_t i = 0; i < next.size(); ++i) {
            pack impulse = simd::mix<K>(matrix, last_impulses_[i]);
            if constexpr (Data > K)
                impulse += matrix[K] * last_probes_[i][0] + matrix[K + 1] * last_probes_[i][1];
            before = max(before, abs(last_impulses_[i]));
            after = max(after, abs(impulse));
            next.impulses[i] = impulse;
        }
        return !any_above(after, T(wildest_growth * magnitude(ratio) * lane_max(before)));
    }

    packs last_impulses_{};
    buffer<std::array<T, 2>, extent_of<Coor>> last_probes_{};
    bool is_probed_ = false;
    std::array<pack, K> extrapolation_{};
    T last_h_ = 0;
    /// The ratio of step sizes that `extrapolation_` is for.
    T ratio_ = 0;
};

} // namespace boost_rkntfc::detail
