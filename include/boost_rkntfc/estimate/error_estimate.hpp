#pragma once

#include <boost_rkntfc/estimate/decay.hpp>
#include <boost_rkntfc/estimate/stiff_response.hpp>
#include <boost_rkntfc/step/segment.hpp>
#include <boost_rkntfc/step/tuning.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The part of the way from coefficient R to 2R at which the error at a step's end lies. A poor
/// quadrature stops short. Radau's one order less is left to a factor.
inline double extrapolation_reach(std::size_t terms, std::size_t order) {
    return order + 1 >= 2 * terms
               ? 1
               : std::max(0.0, static_cast<double>(order) / static_cast<double>(terms) - 1);
}

/// Estimates a step's error from the Legendre coefficients of its force. The defects at the probes
/// give the first coefficient that was left out, and show any jump that the stages missed. It takes
/// two probes off the nodes, since one defect vanishes wherever a kink lies at one of R places.
///
/// The error inside the step is of that coefficient's size, and so is the error at the end if the
/// force has a kink. For a smooth force the error at the end is that of coefficient 2R, so the
/// coefficients' decay is extrapolated.
template <class Dynamics, class Segment>
class error_estimate {
    using T = typename Segment::scalar;
    using scalars = typename Segment::scalars;
    using table = probes<T, Segment::most_stages>;
    using block = block_of<typename Segment::coor_type>;
    using values = typename block::values;
    static constexpr bool truncates = family<typename Segment::method_type>::truncates_velocity;

public:
    /// The magnitudes of some Legendre coefficients, times h, and of the errors.
    struct sizes {
        values term_0, term_1, term_2, last_two, last, left_out;
        values position = 0, momentum = 0;

        /// What the left-out coefficient has beyond a smooth force's.
        [[nodiscard]] BOOST_RKNTFC_INLINE values rough() const {
            return left_out - T(jump_decay) * last_two;
        }
    };

    /// The accelerations at the probes are read when they are needed, and the `inner` one only if
    /// the step ends on a node.
    BOOST_RKNTFC_INLINE error_estimate(const Segment& step, const scalars& first,
                                       const scalars& inner, const scalars& end, error_scope scope)
        : step_(step), tables_(step.tables()), first_(first), inner_(inner), end_(end),
          scope_(scope) {}

    /// Times the step size.
    [[nodiscard]] BOOST_RKNTFC_INLINE typename table::pair defects(std::size_t i) const {
        using pair = typename table::pair;
        return step_.h * pair::generate(
                             [&](std::size_t lane) { return lane == 0 ? first_[i] : end_[i]; }) -
               mix_stages(tables_.probe.at_probes, step_.impulses[i], step_.stages);
    }

    /// Whether the iteration's error could pass for one that limits the step. An extrapolated error
    /// is aimed far lower than a bounded one, and a stiff step magnifies defects.
    [[nodiscard]] bool is_sensitive() const {
        return scope_ == error_scope::end_point || stiff != nullptr;
    }

    /// For each component, if they apply: the force's noise times h, what the defects do to a stiff
    /// step, and the share of the left-out coefficient that a linear part's modes keep.
    const T* noise = nullptr;
    const stiff_error<T>* stiff = nullptr;
    const T* harmonic_shares = nullptr;

    /// Of a block of components, in which a defect up to `allowance` may be what the iteration
    /// left. Not finite if the force at a probe is not.
    [[nodiscard]] BOOST_RKNTFC_INLINE sizes of(const block& at, const values& allowance) const {
        sizes found = read(at, allowance);
        values rough = roughness(found.left_out, found.last_two);
        if (BOOST_UNLIKELY(noise != nullptr || stiff != nullptr)) {
            found.left_out = without_noise(at, found.left_out, allowance);
            // A first-order system's fast modes only relax, so their defect tells of no kink. A
            // second-order one's may be a contact, and then what is left is not extrapolated.
            if constexpr (!Dynamics::has_positions)
                rough = roughness(found.left_out, found.last_two);
            else if (Dynamics::has_mass && stiff != nullptr)
                rough = min(rough, max(roughness(found.left_out, found.last_two),
                                       at.gather([&](std::size_t i) {
                                           return T(stiff[i].is_massless ? 0 : 1);
                                       })));
        }
        found.momentum = max(smooth_error(found), rough * found.left_out);
        if constexpr (Dynamics::leaves_linear_part)
            found.momentum =
                max(found.momentum,
                    found.left_out * at.gather([&](std::size_t i) { return harmonic_shares[i]; }));
        found.position =
            Dynamics::has_positions ? magnitude(step_.h) * position_error(found) : values(0);
        if (BOOST_UNLIKELY(stiff != nullptr))
            add_fast_modes(at, found, allowance);
        if constexpr (Dynamics::has_momentum)
            found.momentum *= inertia(at);
        return found;
    }

    /// The component whose coefficients fail to decay by the most, by these `weights`. Noise
    /// counts.
    [[nodiscard]] BOOST_RKNTFC_COLD std::size_t roughest(const scalars& weights) const {
        std::size_t found = 0;
        T most = 0;
        block::for_each(step_.size(), [&](const block& at) {
            sizes force = read(at, 0);
            if (stiff != nullptr)
                force.left_out = without_noise(at, force.left_out, 0);
            const values rough = force.rough() * at.load(weights);
            for (std::size_t lane = 0; lane < block::lanes; ++lane) {
                found = rough[lane] > most ? at.component(lane) : found;
                most = std::max<T>(most, rough[lane]);
            }
        });
        return found;
    }

    /// Momentum for each unit of velocity.
    [[nodiscard]] values inertia(const block& at) const {
        return at.gather([&](std::size_t i) { return step_.inertia(i); });
    }

private:
    /// For a method whose number of terms is known, loops over them unroll.
    [[nodiscard]] BOOST_RKNTFC_INLINE std::size_t terms() const {
        using method = typename Segment::method_type;
        return is_radau<method> ? step_.stages : family<method>::terms;
    }

    BOOST_RKNTFC_INLINE sizes read(const block& at, const values& allowance) const {
        const table& probe = tables_.probe;
        std::array<typename table::summary, block::lanes> summaries;
        BOOST_RKNTFC_UNROLL
        for (std::size_t lane = 0; lane < block::lanes; ++lane)
            summaries[lane] =
                mix_stages(probe.summaries, step_.impulses[at.component(lane)], step_.stages);
        const auto row = [&](std::size_t which) BOOST_RKNTFC_INLINE_LAMBDA {
            return values::generate([&](std::size_t lane) { return summaries[lane][which]; });
        };
        // The sums that form the polynomial's value at a probe have this much round-off.
        const T round_off = static_cast<T>(8 * terms()) * epsilon<T>();
        const auto left_out = [&](std::size_t place,
                                  const scalars& force) BOOST_RKNTFC_INLINE_LAMBDA {
            const values fitted = row(place);
            return (abs(step_.h * at.load(force) - fitted) - round_off * abs(fitted)) *
                   probe.term_per_defect[place];
        };
        // A NaN at any probe must reach the result. `max` passes on only a NaN in its first
        // argument, so adding 0 * at_end carries that one there.
        const values at_end = left_out(table::at_end, end_);
        // At a node the defect is what the iteration did leave, which is mostly far less.
        const values left =
            probe.ends_on_node && stiff == nullptr ? min(allowance, 2 * abs(at_end)) : allowance;
        values off_nodes = left_out(table::at_first, first_);
        if (probe.ends_on_node) {
            const values inside = left_out(table::at_inner, inner_);
            off_nodes = max(off_nodes + 0 * inside, inside);
        }
        const values last = abs(row(table::last));
        return {abs(row(table::term_0)),
                abs(row(table::term_1)),
                abs(row(table::term_2)),
                abs(row(table::last_but_one)) + last,
                last,
                max(max(off_nodes + 0 * at_end - left, at_end - allowance), values(0))};
    }

    /// In a stiff step only the slow modes' part of the defect counts here.
    [[nodiscard]] BOOST_NOINLINE values without_noise(block at, values left_out,
                                                      values allowance) const {
        if (stiff == nullptr)
            return max(left_out - at.gather([&](std::size_t i) { return noise[i]; }), values(0));
        const values slow = tables_.probe.term_per_defect[0] *
                            at.gather([&](std::size_t i) { return stiff[i].slow_defect; });
        return min(left_out, max(slow - allowance, values(0)));
    }

    BOOST_NOINLINE void add_fast_modes(block at, sizes& found, values allowance) const {
        // What the iteration leaves in one step's end shows in the next one's first defect.
        const values left = allowance * T(Dynamics::has_positions ? 1 / tuning::swing_margin : 1);
        found.position =
            max(found.position, at.gather([&](std::size_t i) { return stiff[i].position; }));
        found.momentum =
            max(found.momentum, at.gather([&](std::size_t i) { return stiff[i].velocity; }) - left);
    }

    /// The velocity's error if the force is smooth.
    BOOST_RKNTFC_INLINE values smooth_error(const sizes& force) const {
        const std::size_t R = terms();
        if (scope_ != error_scope::end_point)
            return force.left_out * (T(1) / static_cast<T>(R));
        const values decay =
            decay_over(R, force.left_out, force.term_1 + (R > 2 ? force.term_2 : force.left_out),
                       force.last_two);
        // A method of odd order gets the coefficient before 2R wrong, which is about R times
        // larger.
        return force.left_out * extrapolated(tables_.order % 2 == 1
                                                 ? min(static_cast<T>(R) * decay, values(1))
                                                 : decay);
    }

    /// In units of the step size.
    BOOST_RKNTFC_INLINE values position_error(const sizes& force) const {
        const T per_term = T(1) / static_cast<T>(terms());
        // These families also cut the velocity's own last term off before they integrate it.
        const values cut = truncates ? force.last * T(per_term / 4) : values(0);
        if (scope_ == error_scope::whole_step)
            return (force.momentum + 2 * cut) * per_term;
        // Under strong damping the force balances, and that cut is the slow mode's only error.
        if constexpr (truncates && Dynamics::uses_velocity)
            return max(force.momentum,
                       cut * extrapolated(capped_ratio(cut, force.term_0 / 4 + force.term_1 / 8)));
        return force.momentum;
    }

    /// The factor from coefficient R to the first that the method gets wrong, given that to 2R.
    BOOST_RKNTFC_INLINE values extrapolated(const values& decay) const {
        return tables_.order + 1 >= 2 * terms()
                   ? decay
                   : part_of_the_way(decay, extrapolation_reach(terms(), tables_.order));
    }

    BOOST_RKNTFC_COLD static values part_of_the_way(values decay, double reach) {
        return values::generate([&](std::size_t lane) {
            return static_cast<T>(std::pow(static_cast<double>(decay[lane]), reach));
        });
    }

    const Segment& step_;
    const step_tables<T, Segment::most_stages>& tables_;
    const scalars& first_;
    const scalars& inner_;
    const scalars& end_;
    error_scope scope_;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
