#pragma once

#include <boost_rkntfc/solver/outcome.hpp>
#include <boost_rkntfc/step/stage_placer.hpp>
#include <boost_rkntfc/step/sweep.hpp>

#include <cstddef>
#include <type_traits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

inline constexpr std::size_t any_stages = 0;

/// A relative shake that is far above round-off, and well within the force's linear range.
template <class T>
T clear_shake() {
    return epsilon_to_the<T>(0.6);
}

template <class Segment>
using copies_of = std::conditional_t<Segment::has_positions, no_copies,
                                     copies<extent_of<typename Segment::coor_type>>>;

/// Solves the equations of a step of at most K stages, starting from the impulses that it is given.
/// The stages depend on the impulses, and the impulses on the force at the stages. So each
/// iteration evaluates the force, corrects the impulses, and moves the stages to match, until a
/// rule says that they agree. Every method, solver and system shares this loop.
template <class Dynamics, class Segment, std::size_t K = Segment::most_stages>
class kernel {
    using T = typename Segment::scalar;

public:
    using pack = simd::stage_pack<T, K>;
    using packs = stage_packs<typename Segment::coor_type, K>;

    BOOST_RKNTFC_INLINE kernel(Dynamics& dynamics, const tableau<T, K>& table, Segment& step,
                               packs& impulses)
        : dynamics_(dynamics), table_(table), step_(step), impulses_(impulses),
          placer_(dynamics, table, step), work_(dynamics.store()), delays_(step.delays(table.c)),
          times_(dynamics.times(delays_)), weights_(step.h * table.weights),
          stages_(is_radau<typename Segment::method_type> ? table.stages : K) {
        fit(work_->q, Dynamics::has_positions ? size() : 0);
        fit(work_->v, Dynamics::uses_velocity ? size() : 0);
        fit(work_->a, size());
    }

    /// A `Rule` is told of each change, and says when to stop. Fixed point has no `corrector`, and
    /// takes the impulses that the forces call for as they are.
    ///
    /// If the number of `Stages` is given, the compiler can vectorise a plain force over them, and
    /// take what depends on the time alone out of the loop.
    template <std::size_t Stages, class Rule, class Corrector = void>
    BOOST_RKNTFC_INLINE outcome iterate(Rule& rule, copies_of<Segment>& links,
                                        Corrector* corrector = nullptr) {
        constexpr bool may_correct = !std::is_void_v<Corrector>;
        const bool corrects = may_correct && corrector != nullptr;
        // A corrector has M in its own matrix, and takes the forces as they are.
        keeps_forces_ = corrects;
        const pack weights = weights_;
        if constexpr (Stages == any_stages && !Dynamics::leaves_linear_part)
            placer_.stages = stages_;
        placer_.follow([&](std::size_t i) { return impulses_[i]; });
        for (std::size_t n = 0; n < size(); ++n) {
            const auto [i, source] = links[n];
            // A copy's start is its source's, integrated, which is a degree better than its own.
            if (!corrects && links.is_copy(n))
                impulses_[i] = weights * work_->v[source];
            place<false>(i);
        }
        const pack factor = corrects ? pack(1) : weights;
        verdict cause = verdict::go_on;
        while (cause == verdict::go_on) {
            find_forces<Stages, Dynamics::goes_in_turn && Rule::may_sweep, may_correct>(corrects,
                                                                                        links);
            ++dynamics_.stats().iterations;
            typename Rule::template measure<pack> changes;
            if constexpr (may_correct)
                if (corrects &&
                    !corrector->correct(weights, impulses_.data(), work_->a.data(), size()))
                    return rule.result(rule.judge(changes, dynamics_));
            if (!corrects)
                links.check(work_->v, work_->a);
            placer_.follow([&](std::size_t i) { return factor * work_->a[i]; });
            for (std::size_t n = 0; n < size(); ++n) {
                const auto [i, source] = links[n];
                const pack next =
                    factor * (!corrects && links.is_copy(n) ? work_->v[source] : work_->a[i]);
                const pack change = next - impulses_[i];
                impulses_[i] = next;
                rule.add(changes, i, change, place<true>(i));
                if constexpr (Dynamics::has_momentum) {
                    // Momenta are summed from the last forces as they are.
                    const pack of_momentum = weights * dynamics_.forces()[i];
                    rule.add_momentum(changes, i, of_momentum - step_.momentum_impulses[i]);
                    step_.momentum_impulses[i] = of_momentum;
                }
            }
            cause = rule.judge(changes, dynamics_);
        }
        return rule.result(cause);
    }

    /// Evaluates the first `count` stages of the impulses as they are. If it `keeps_forces`, this
    /// and `noise` give M times the accelerations under a mass matrix M.
    BOOST_NOINLINE void evaluate(std::size_t count, bool keeps_forces = false) {
        keeps_forces_ = keeps_forces;
        placer_.follow([&](std::size_t i) { return impulses_[i]; });
        for (std::size_t i = 0; i < size(); ++i)
            place<false>(i);
        call(times_, work_->a, count);
    }

    /// The impulses that the forces of `evaluate` call for, and what the step's own lack of those.
    [[nodiscard]] pack called_for(std::size_t i) const { return weights_ * work_->a[i]; }
    [[nodiscard]] pack residual(std::size_t i) const { return called_for(i) - impulses_[i]; }

    /// The one measurement of noise. After `evaluate`, it gives the change of the force when the
    /// stages are shaken by the fraction `level` of their scale, and the time by `tick`. That is
    /// the force's response to round-off, which no iteration or shorter step would mend. A greater
    /// `amplitude` is applied and scaled down, lest a jump at a stage pass for noise.
    BOOST_NOINLINE const packs& noise(std::size_t count, const T& level, const T& amplitude,
                                      const T& tick = 0) {
        for (std::size_t i = 0; i < size(); ++i) {
            const T impulse = lane_max(abs(impulses_[i]));
            const pack pattern =
                amplitude * pack::generate([&](std::size_t lane) {
                    // The lanes' signs differ, lest all cancel in a difference of
                    // neighbours.
                    return static_cast<T>(jitter(i * (2 * pack::lanes + 1) + lane) *
                                          (i / 2 % 2 * lane % 2 == 0 ? 1 : -1));
                });
            // Each follows its number's sign, so that a mirrored run is shaken in mirror image.
            const auto shake = [&](pack& stages, const T& scale) {
                stages += pattern * (stages[0] < 0 ? T(-scale) : scale);
            };
            if constexpr (Dynamics::has_positions)
                shake(work_->q[i], step_.scale(i) + magnitude(step_.h) * impulse);
            if constexpr (Dynamics::uses_velocity)
                shake(work_->v[i], magnitude(step_.velocity()[i]) + impulse);
        }
        packs& shaken = dynamics_.store().template get<shaken_forces>().a;
        fit(shaken, size());
        // The force on tangents also has the round-off of the motion that they follow.
        if constexpr (std::is_same_v<Dynamics, typename Dynamics::base_type>)
            call(dynamics_.times(delays_ + tick), shaken, count);
        else
            dynamics_.while_shaken(amplitude, tick, [&] { call(times_, shaken, count); });
        for (std::size_t i = 0; i < size(); ++i) {
            const pack change = T(level / amplitude) * (shaken[i] - work_->a[i]);
            shaken[i] = is_finite(lane_sum(change)) ? change : pack(0);
        }
        return shaken;
    }

private:
    using times_type = decltype(std::declval<Dynamics&>().times(pack()));

    struct workspace {
        packs q, v, a;
    };
    struct shaken_forces : scratch_entry {
        packs a;
    };

    [[nodiscard]] BOOST_RKNTFC_INLINE std::size_t size() const { return impulses_.size(); }

    BOOST_NOINLINE void call(const times_type& times, packs& a, std::size_t count) {
        if constexpr (Dynamics::has_mass)
            if (keeps_forces_)
                return dynamics_.force(work_->q, work_->v, times, a, count);
        dynamics_(work_->q, work_->v, times, a, count);
    }

    /// The search for copies compares the forces with the points at which they were called.
    BOOST_RKNTFC_INLINE void sweep_stages(std::size_t count, const copies_of<Segment>& links) {
        sweep<Segment, K, Dynamics::uses_velocity>(table_, step_, dynamics_.store(), impulses_,
                                                   work_->q, work_->v)
            .template run<!Dynamics::has_positions>(
                count, links, work_->a,
                [&](std::size_t /*j*/, const point_view<T>& at, T* a)
                    BOOST_RKNTFC_INLINE_LAMBDA { dynamics_.acceleration(at, a); });
    }

    /// For one iteration. A corrector takes all forces at once.
    template <std::size_t Stages, bool Sweeps, bool MayCorrect>
    BOOST_RKNTFC_INLINE void find_forces(bool corrects, const copies_of<Segment>& links) {
        const std::size_t count = Stages == any_stages ? stages_ : Stages;
        if constexpr (Sweeps)
            if (!corrects)
                return sweep_stages(count, links);
        if constexpr (Sweeps && !MayCorrect)
            return;
        else if constexpr (Stages == any_stages || Dynamics::has_mass)
            call(times_, work_->a, count);
        else
            dynamics_(work_->q, work_->v, times_, work_->a, Stages);
    }

    /// Moves the stages of a component to match its impulses, and returns how far they moved if
    /// they `WerePlaced` before.
    template <bool WerePlaced>
    BOOST_RKNTFC_INLINE pack place(std::size_t i) {
        pack moved(0);
        if constexpr (Dynamics::has_positions) {
            const pack positions = placer_.positions(i, impulses_[i]);
            if constexpr (WerePlaced)
                moved = abs(positions - work_->q[i]);
            work_->q[i] = positions;
        }
        if constexpr (Dynamics::uses_velocity) {
            const pack velocities = placer_.velocities(i, impulses_[i]);
            if constexpr (WerePlaced) {
                const pack change = abs(step_.h * (velocities - work_->v[i]));
                moved = Dynamics::has_positions ? moved + change : change;
            }
            work_->v[i] = velocities;
        }
        return moved;
    }

    Dynamics& dynamics_;
    const tableau<T, K>& table_;
    Segment& step_;
    packs& impulses_;
    stage_placer<Dynamics, Segment, K> placer_;
    lease<workspace> work_;
    pack delays_;
    times_type times_;
    pack weights_;
    std::size_t stages_;
    bool keeps_forces_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
