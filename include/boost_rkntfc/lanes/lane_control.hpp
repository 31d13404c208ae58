#pragma once

#include <boost_rkntfc/lanes/lane_jumps.hpp>
#include <boost_rkntfc/lanes/lane_step.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// Sets each lane's step size, and says when its member is no longer the common case: smooth, not
/// stiff, and finite. Sizes are magnitudes.
template <class Pack, std::size_t S>
class lane_control {
    using pack = Pack;
    using T = typename pack::scalar_type;
    using mask = simd::mask<pack>;

public:
    lane_control(const T& longest, const T& finest_tolerance)
        : longest_(longest),
          kink_margin_(std::max<T>(T(tuning::least_kink) / finest_tolerance, 1)) {}

    template <class Visit>
    void for_each_kept(Visit visit) {
        for (pack* each : {&wanted, &trouble_, &last_ideal_, &kink_limit_, &steps})
            visit(*each);
        jumps.for_each_kept(visit);
    }

    /// The first step is of this `size`, unless the member's record of jumps asks for less.
    void admit(std::size_t lane, const T& size, const jump_record& record) {
        jumps.admit(lane, record);
        wanted.set(lane, std::min(size, longest_step()[lane]));
        trouble_.set(lane, T(-lane_tuning::first_cuts));
        last_ideal_.set(lane, 0);
        steps.set(lane, 0);
        kink_limit_.set(lane,
                        T(record.is_expected() ? tuning::expected_kink : tuning::hidden_kink));
    }

    /// After steps of `size`, which an end or a breakpoint may have cut short. A lane's left-out
    /// term may be `most_left_out`, a step under `shortest` has collapsed, and the run has the time
    /// `to_go` left. Returns which are accepted.
    BOOST_NOINLINE mask judge(const lane_report<pack>& report, const pack& most_left_out,
                              const pack& size, const mask& is_cut_short, const pack& shortest,
                              const pack& to_go) {
        using namespace lane_tuning;
        const mask is_solved = report.error < std::numeric_limits<T>::infinity();
        // The iteration's error hides a left-out term that is smaller.
        const pack of_a_kink =
            (report.left_out + T(iteration_aim)) / min(kink_margin_ * kink_limit_, most_left_out);
        const pack error =
            select(is_solved, max(report.error, squared(of_a_kink)), T(1 / squared(epsilon<T>())));
        const mask loses_seed = error <= 1 && report.lost_seed > 0;
        const mask accepted = error <= 1 && !loses_seed;

        // The error goes about as the sixteenth power of the size, and the contraction as its
        // square. One that is small by chance is believed only in part.
        const pack room = sqrt(sqrt(sqrt(sqrt(T(step_aim) / error))));
        const pack slowness = report.squared_contraction / T(best_contraction * best_contraction);
        const mask is_slow = report.term_2 <= T(slow_motion) * report.term_1 || report.term_1 < 1;
        const pack growth = select(is_slow && report.left_out == 0 && trouble_ < T(0.5),
                                   T(most_growth), min(room, 1 + T(trust_in_growth) * (room - 1)));
        // The trend of the ideal size spares the rejections on the way into a close encounter.
        const pack ideal = size * room;
        const pack trend = ideal / clamp(last_ideal_, ideal, 2 * ideal);
        const pack factor =
            max(select(accepted,
                       min(growth * trend,
                           1 / sqrt(sqrt(clamp(slowness, pack(epsilon<T>()), pack(16))))),
                       room),
                pack(T(deepest_cut)));
        // Coefficients that do not fall leave the error as large as the first that is left out.
        const mask is_smooth = 2 * report.error <= report.left_out;
        const mask looks_rough = !accepted && !is_smooth && trouble_ >= 0;
        steps += select(accepted, 1, 0);
        jumps.note(select(accepted, size, 0), select(looks_rough && is_solved, size, 0));
        const pack longest = longest_step();
        // A step that was cut short says little about the right size.
        const mask keeps = is_cut_short && accepted && room >= 1;
        wanted = min(select(keeps, max(wanted, size * factor), size * factor), longest);
        last_ideal_ = select(accepted, select(is_cut_short, 0, ideal), last_ideal_);

        // Stiffness and noise both hold a step far below the motion, with no smooth error to blame.
        const mask looks_stiff = is_slow && factor < 2 && !is_cut_short && wanted < longest &&
                                 !(is_smooth && room < T(ample_room)) &&
                                 T(steps_worth_leaving) * size < to_go;
        kink_limit_ = select(looks_rough, T(tuning::expected_kink), kink_limit_);
        trouble_ = select(accepted,
                          T(trouble_kept) * max(trouble_, pack(0)) +
                              select(looks_stiff, T(stiff_trouble), 0),
                          trouble_ + 1);
        trouble_ = select(wanted < shortest || loses_seed, T(2 * most_trouble), trouble_);
        return accepted;
    }

    /// Above 0 in the lanes whose members are to leave.
    [[nodiscard]] BOOST_RKNTFC_INLINE pack leaving() const {
        return trouble_ - T(lane_tuning::most_trouble);
    }

    /// The size of the next step, and the steps that each member has taken since it came.
    pack wanted{}, steps{};
    lane_jumps<pack> jumps;

private:
    [[nodiscard]] BOOST_RKNTFC_INLINE pack longest_step() const {
        return min(jumps.widest_gap() * T(S / tuning::node_gap), pack(longest_));
    }
    T longest_, kink_margin_;
    /// Of the left-out term. It is lower once a member has looked rough.
    pack kink_limit_{};
    pack trouble_{};
    /// The size that the last good step's error called for, or 0.
    pack last_ideal_{};
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
