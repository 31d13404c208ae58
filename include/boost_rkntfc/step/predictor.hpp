#pragma once

#include <boost_rkntfc/step/segment.hpp>
#include <boost_rkntfc/step/tuning.hpp>

#include <algorithm>
#include <array>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The iteration is shorter the better its first impulses are. This guesses them by continuing the
/// last step's force into the new step, which may have another number of stages.
template <class Segment>
class predictor {
    using T = typename Segment::scalar;
    using method = typename Segment::method_type;
    using scalars = typename Segment::scalars;
    using pack = typename Segment::pack;
    using table = extrapolation<T, Segment::most_stages>;

public:
    /// A new stepper is copied several times on its way into a driver, and has nothing to copy yet.
    // NOLINTNEXTLINE(modernize-use-equals-default): that would let {} fill it with zeros.
    predictor() {}
    predictor(const predictor& other) { *this = other; }
    // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): the members allow it.
    predictor& operator=(const predictor& other) {
        if (other.has_history())
            impulses_ = other.impulses_;
        if (other.is_probed_)
            first_force_ = other.first_force_;
        if (other.knows_force_)
            end_force_ = other.end_force_;
        h_ = other.h_;
        stages_ = other.stages_;
        is_probed_ = other.is_probed_;
        knows_force_ = other.knows_force_;
        return *this;
    }
    ~predictor() = default;

    [[nodiscard]] bool has_history() const { return h_ != 0; }

    /// Of the last step, if there is a history.
    [[nodiscard]] const typename Segment::packs& impulses() const { return impulses_; }
    [[nodiscard]] const T& step_size() const { return h_; }

    void forget() {
        h_ = 0;
        is_probed_ = knows_force_ = false;
    }

    /// Takes the impulses of an accepted step, and leaves those of `accepted` unspecified.
    BOOST_RKNTFC_INLINE void remember(Segment& accepted) {
        hand_over(accepted.impulses, impulses_);
        h_ = accepted.h;
        stages_ = accepted.stages;
        is_probed_ = knows_force_ = false;
    }

    /// Adds the forces at that step's probes, and leaves them unspecified. The first is null if it
    /// is the `start_force`.
    BOOST_RKNTFC_INLINE void remember_probes(scalars* first, scalars& end) {
        hand_over(first != nullptr ? *first : end_force_, first_force_);
        hand_over(end, end_force_);
        is_probed_ = knows_force_ = true;
    }

    /// The force at the last step's end, which is the next one's start, unless the system has
    /// changed since.
    [[nodiscard]] bool knows_start_force() const { return knows_force_; }
    [[nodiscard]] const scalars& start_force() const { return end_force_; }

    void forget_start_force() { knows_force_ = false; }

    /// `evaluate(a)` is to set it anew.
    template <class Evaluate>
    BOOST_RKNTFC_INLINE void renew_start_force(std::size_t size, Evaluate evaluate) {
        const bool was_probed = std::exchange(is_probed_, false);
        knows_force_ = false;
        fit(end_force_, size);
        evaluate(end_force_.data());
        T zero_if_finite = 0;
        for (const T& force : end_force_)
            zero_if_finite += 0 * force;
        knows_force_ = true;
        is_probed_ = was_probed && zero_if_finite == 0;
    }

    /// Without a history, the force is taken to stay as it is at the start, or to be zero.
    template <std::size_t K, class Packs>
    BOOST_RKNTFC_INLINE void hold(const tableau<T, K>& next, const T& h, Packs& guess) const {
        for (std::size_t i = 0; i < guess.size(); ++i)
            guess[i] = next.weights * (knows_force_ ? T(h * end_force_[i]) : T(0));
    }

    /// Predicts from a step that was iterated to round-off. Each way to extrapolate returns false
    /// if its prediction runs wild.
    BOOST_RKNTFC_INLINE bool extrapolate(const step_tables<T, Segment::most_stages>& tables,
                                         Segment& next) const {
        if (next.h != h_ || next.stages != stages_)
            return apply_wide(last().whole, tables, next.h, next.impulses);
        pack before(0);
        pack after(0);
        for (std::size_t i = 0; i < next.size(); ++i) {
            next.impulses[i] = simd::mix(tables.beyond.equal_step, impulses_[i]);
            before = max(before, abs(impulses_[i]));
            after = max(after, abs(next.impulses[i]));
        }
        return !any_above(after, T(tuning::wildest_growth * lane_max(before)));
    }

    /// From a stiff step.
    bool extrapolate_low_terms(Segment& next) const {
        return apply_wide(last().low_terms, next.tables(), next.h, next.impulses);
    }

    /// From a step that was iterated only as far as the tolerances need; `weights` are one over
    /// those.
    template <std::size_t K, class Packs>
    BOOST_RKNTFC_INLINE bool extrapolate(const tableau<T, K>& next, const T& h,
                                         const scalars& weights, Packs& guess) const {
        typename tableau<T, K>::pack sizes(0);
        for (std::size_t i = 0; i < guess.size(); ++i)
            sizes = max(sizes, abs(simd::resized<decltype(sizes)>(impulses_[i])) * weights[i]);
        const table& from = last();
        const bool is_fine = stages_ > few_stages && any_above(sizes, T(tuning::fine_precision));
        const auto& shares = !is_probed_ || is_fine                         ? from.whole
                             : any_above(sizes, T(tuning::least_precision)) ? from.probed
                                                                            : from.halved;
        if constexpr (K == Segment::most_stages)
            return apply_wide(shares, next, h, guess);
        else
            return apply(shares, next, h, guess);
    }

    template <class Visitor>
    void visit_memory(Visitor& visit) {
        visit(h_, is_probed_, knows_force_);
        visit.stage_count(stages_);
        if (has_history())
            visit(impulses_);
        if (is_probed_)
            visit(first_force_);
        if (knows_force_)
            visit(end_force_);
    }

private:
    [[nodiscard]] const table& last() const { return tables_of<T, method>(stages_).beyond; }

    BOOST_NOINLINE bool apply_wide(const typename table::shares& shares,
                                   const tableau<T, Segment::most_stages>& next, const T& h,
                                   typename Segment::packs& guess) const {
        return apply(shares, next, h, guess);
    }

    template <std::size_t K, class Packs>
    BOOST_RKNTFC_INLINE bool apply(const typename table::shares& shares, const tableau<T, K>& next,
                                   const T& h, Packs& guess) const {
        constexpr std::size_t terms = std::max(K, table::least_terms);
        using stages = typename tableau<T, K>::pack;
        using series = simd::stage_pack<T, terms>;
        const T ratio = h / h_;
        const stages x =
            (magnitude(ratio) <= tuning::longest_extrapolation ? ratio : T(0)) * next.c;
        std::array<stages, terms> powers;
        powers[0] = ratio * next.weights;
        BOOST_RKNTFC_UNROLL
        for (std::size_t k = 1; k < terms; ++k)
            powers[k] = k == 1 ? powers[0] * x : powers[k - 2] * (x * x);

        stages before(0);
        stages after(0);
        for (std::size_t i = 0; i < guess.size(); ++i) {
            auto sum = mix_stages(shares.impulses, impulses_[i], stages_);
            if (is_probed_)
                sum += shares.first_probe * T(h_ * first_force_[i]) +
                       shares.end_probe * T(h_ * end_force_[i]);
            guess[i] = simd::mix(powers, simd::resized<series>(sum));
            before = max(before, abs(simd::resized<stages>(impulses_[i])));
            after = max(after, abs(guess[i]));
        }
        return !any_above(after, T(tuning::wildest_growth * magnitude(ratio) * lane_max(before)));
    }

    typename Segment::packs impulses_;
    scalars first_force_, end_force_;
    T h_ = 0;
    std::size_t stages_ = Segment::most_stages;
    bool is_probed_ = false, knows_force_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
