#pragma once

#include <boost_rkntfc/control/harmonic_response.hpp>
#include <boost_rkntfc/control/probe_forces.hpp>
#include <boost_rkntfc/control/stiff_response.hpp>
#include <boost_rkntfc/solver/linearization.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

namespace boost_rkntfc::detail {

/// The part of the way from coefficient R to 2R at which the error lies. A poor quadrature stops
/// short. Radau's one order less is left to a factor.
template <class T, class Method>
double extrapolation_reach(error_scope scope) {
    const std::size_t order = probes<T, Method>::get().order;
    const double reach =
        order + 1 >= 2 * family<Method>::terms
            ? 1
            : std::max(0.0, static_cast<double>(order) / family<Method>::terms - 1);
    return scope == error_scope::end_point ? reach : 0;
}

/// The power of the step size in the estimate.
template <class T, class Method>
double error_exponent(error_scope scope) {
    constexpr double R = family<Method>::terms;
    return R + 1 + (R - 1) * extrapolation_reach<T, Method>(scope);
}

/// Estimates a step's error from the Legendre coefficients of its force. The defects at the probes
/// give the tail, the first coefficients that were left out, and show any jump that the stages
/// missed. The error inside the step is of the tail's size. The error at the end is that of
/// coefficient 2R, so the coefficients' decay is extrapolated.
template <class Engine, class Dynamics>
class error_estimate {
    using T = typename Engine::scalar;
    using method = typename Engine::method_type;
    using pack = typename Dynamics::pack;
    using table = probes<T, method>;
    using digest = typename table::digest;
    using block = block_of<typename Engine::coor_type>;
    using values = typename block::values;
    static constexpr std::size_t R = family<method>::terms;

public:
    struct errors {
        values position, momentum;
    };

    /// Of the engine's trial step. This costs the force at two points, or four if it is stiff.
    BOOST_RKNTFC_INLINE error_estimate(Engine& engine, Dynamics& dynamics, error_scope scope)
        : step_(engine.trial()), table_(table::get()), forces_(dynamics, step_), scope_(scope) {
        if constexpr (Dynamics::leaves_linear_part)
            harmonic_shares_ = harmonic_response<method, Dynamics>::shares(
                dynamics, step_, [&](std::size_t i) { return defect(i, table::at_end); });
        if (step_.size() > 0 && step_.h != 0)
            engine.solver().template if_stiff<Dynamics>(
                [&](auto& solver) { respond(solver, dynamics.store()); });
    }

    /// Leaves the force's noise out of the errors from now on. This costs two more points.
    void discount_noise() {
        if (!std::exchange(knows_noise_, true))
            forces_.measure_noise();
    }

    [[nodiscard]] const pack& acceleration(std::size_t i) const { return forces_.acceleration(i); }

    /// Of a block of components, whose tails up to `slack`, or `kick_slack` in momenta, may be what
    /// the iteration left. Not finite if the force at a probe is not.
    [[nodiscard]] BOOST_RKNTFC_INLINE errors of(const block& at, const values& slack,
                                                [[maybe_unused]] const values& kick_slack) const {
        const spectrum force = read(at, step_.impulses, [&](std::size_t i) -> const pack& {
            return forces_.acceleration(i);
        });
        values tail = max(force.tail - slack, values(0));
        if (knows_noise_)
            tail = without_noise(at, tail, slack);
        values velocity = velocity_error(force, tail);
        if constexpr (Dynamics::leaves_linear_part)
            velocity =
                max(velocity, tail * at.gather([&](std::size_t i) { return harmonic_shares_[i]; }));
        errors result{Dynamics::has_positions ? magnitude(step_.h) * position_error(force, velocity)
                                              : values(0),
                      velocity};
        if constexpr (Dynamics::has_momentum) {
            const spectrum kicks = read(
                at, step_.kicks, [&](std::size_t i) -> const pack& { return forces_.force(i); });
            const values share =
                knows_noise_ ? ratio(without_noise(at, force.tail, 0), force.tail) : values(1);
            result.momentum =
                velocity_error(kicks, max(kicks.tail * share - kick_slack, values(0)));
        }
        return stiff_ != nullptr
                   ? with_fast_modes(at, result, Dynamics::has_momentum ? values(0) : slack)
                   : result;
    }

private:
    /// Of the sums that form the polynomial's value at a probe, in epsilons.
    static constexpr int defect_round_off = 8 * R;

    /// A fall over two terms to no less than this is no decay.
    static constexpr double rough_decay = 0.3;

    /// The magnitudes of some Legendre coefficients, times h.
    struct spectrum {
        values term_0, term_1, term_2, last_but_one, last, tail;
    };

    template <class Impulses, class AtProbes>
    BOOST_RKNTFC_INLINE spectrum read(const block& at, const Impulses& impulses,
                                      AtProbes at_probes) const {
        std::array<digest, block::lanes> digests;
        BOOST_RKNTFC_UNROLL
        for (std::size_t lane = 0; lane < block::lanes; ++lane)
            digests[lane] = simd::mix(table_.digests, impulses[at.component(lane)]);
        const auto row = [&](std::size_t which) BOOST_RKNTFC_INLINE_LAMBDA {
            return values::generate([&](std::size_t lane) { return digests[lane][which]; });
        };
        const auto tail = [&](std::size_t probe) BOOST_RKNTFC_INLINE_LAMBDA {
            const values fitted = row(probe);
            const values defect =
                step_.h * at.gather([&](std::size_t i) { return at_probes(i)[probe]; }) - fitted;
            return (abs(defect) - defect_round_off * epsilon<T>() * abs(fitted)) *
                   table_.term_per_defect[probe];
        };
        // A NaN at either probe must reach the result. `max` passes on only a NaN in its first
        // argument, so adding 0 * at_end carries that one there.
        const values at_end = tail(table::at_end);
        return {abs(row(table::term_0)),
                abs(row(table::term_1)),
                abs(row(table::term_2)),
                abs(row(table::last_but_one)),
                abs(row(table::last)),
                max(max(tail(table::at_start) + 0 * at_end, at_end), values(0))};
    }

    /// Times the step size.
    [[nodiscard]] T defect(std::size_t i, std::size_t probe) const {
        return step_.h * forces_.acceleration(i)[probe] -
               simd::mix(table_.digests, step_.impulses[i])[probe];
    }

    /// a / b, but at most 1, and 0 if both are 0.
    BOOST_RKNTFC_INLINE static values ratio(const values& a, const values& b) {
        return a / max(a, max(b, values(std::numeric_limits<T>::min())));
    }

    /// In a stiff step the tail is the slow modes' part, from which the noise is gone already.
    [[nodiscard]] BOOST_NOINLINE values without_noise(block at, values tail, values slack) const {
        if (stiff_ != nullptr)
            return min(tail, max(table_.term_per_defect[0] * at.gather([&](std::size_t i) {
                           return stiff_[i].slow_defect;
                       }) - slack,
                                 values(0)));
        const values noise = at.gather([&](std::size_t i) {
            return std::max(magnitude(forces_.noise(i)[0]), magnitude(forces_.noise(i)[1]));
        });
        return max(tail - magnitude(step_.h) * noise, values(0));
    }

    [[nodiscard]] BOOST_NOINLINE errors with_fast_modes(block at, errors slow, values slack) const {
        const values position = at.gather([&](std::size_t i) { return stiff_[i].position; });
        const values velocity = at.gather([&](std::size_t i) { return stiff_[i].velocity; });
        // A stiff step is iterated further, and leaves that much less.
        const values left = slack * T(R / stiffness_limit);
        return {max(slow.position, position),
                max(slow.momentum,
                    (velocity - left) * at.gather([&](std::size_t i) { return inertia(i); }))};
    }

    /// Momentum for each unit of velocity, as this step's forces show it.
    [[nodiscard]] T inertia([[maybe_unused]] std::size_t i) const {
        if constexpr (Dynamics::has_momentum)
            if (const T impulse = lane_sum(abs(step_.impulses[i])); impulse > 0)
                return lane_sum(abs(step_.kicks[i])) / impulse;
        return 1;
    }

    template <class Stiff>
    void respond(Stiff& solver, scratch& store) {
        discount_noise();
        auto& found = store.get<std::vector<stiff_error<T>>>();
        stiff_response<method, typename Engine::step_type, Stiff>::measure(
            solver, step_, scope_, store,
            [&](std::size_t i, std::size_t probe) { return defect(i, probe); },
            [&](std::size_t i, std::size_t probe) { return T(step_.h * forces_.noise(i)[probe]); },
            found);
        stiff_ = found.data();
    }

    BOOST_RKNTFC_INLINE values velocity_error(const spectrum& force, const values& tail) const {
        if (scope_ == error_scope::whole_step)
            return tail * (T(1) / R);
        // The mean decay leaves out the constant term, which says nothing about smoothness. The
        // decay over the last two terms sees a small rough part beneath a large smooth one.
        const values mean_decay = ratio(tail, force.term_1 + (R > 2 ? force.term_2 : tail));
        const values two_terms = ratio(tail, force.last_but_one + force.last);
        const values four_terms = two_terms * two_terms;
        values late_decay = R / 2 % 2 == 1 ? two_terms : four_terms;
        for (std::size_t covered = R / 2 % 2 == 1 ? 2 : 4; covered + 4 <= R; covered += 4)
            late_decay *= four_terms;
        // A jump's coefficients hardly decay at all, and a chance fall must not be extrapolated.
        // The high power leaves a smooth force alone.
        values roughness = min(two_terms * T(1 / rough_decay), values(1));
        for (int squaring = 0; squaring < 3; ++squaring)
            roughness *= roughness;
        const values decay = max(max(mean_decay, late_decay), roughness);
        // A method of odd order gets the coefficient before 2R wrong, which is about R times
        // larger.
        return tail * extrapolated(table_.order % 2 == 1 ? min(R * decay, values(1)) : decay);
    }

    /// In units of the step size.
    BOOST_RKNTFC_INLINE values position_error(const spectrum& force,
                                              const values& velocity_error) const {
        // These families also cut the velocity's own last term off before they integrate it.
        const values cut =
            family<method>::truncates_velocity ? force.last * (T(1) / (4 * R)) : values(0);
        if (scope_ == error_scope::whole_step)
            return (velocity_error + 2 * cut) * (T(1) / R);
        // Under strong damping the force balances, and that cut is the slow mode's only error.
        if constexpr (family<method>::truncates_velocity && Dynamics::uses_velocity)
            return max(velocity_error,
                       cut * extrapolated(ratio(cut, force.term_0 / 4 + force.term_1 / 8)));
        return velocity_error;
    }

    /// The factor from coefficient R to the first that the method gets wrong, given that to 2R.
    BOOST_RKNTFC_INLINE values extrapolated(const values& decay) const {
        return table_.order + 1 >= 2 * R ? decay : part_of_the_way(decay);
    }

    BOOST_RKNTFC_COLD static values part_of_the_way(values decay) {
        const double reach = extrapolation_reach<T, method>(error_scope::end_point);
        return values::generate([&](std::size_t lane) {
            return static_cast<T>(std::pow(static_cast<double>(decay[lane]), reach));
        });
    }

    const typename Engine::step_type& step_;
    const table& table_;
    probe_forces<method, Dynamics> forces_;
    error_scope scope_;
    bool knows_noise_ = false;
    /// One for each component, if the step is stiff.
    const stiff_error<T>* stiff_ = nullptr;
    /// One for each component, if the method takes a linear part.
    const T* harmonic_shares_ = nullptr;
};

} // namespace boost_rkntfc::detail
