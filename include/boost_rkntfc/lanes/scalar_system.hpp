#pragma once

#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/force/stage_force.hpp>
#include <boost_rkntfc/force/time_note.hpp>
#include <boost_rkntfc/lanes/lane_pack.hpp>
#include <boost_rkntfc/state/state.hpp>

#include <array>
#include <cstddef>
#include <exception>
#include <limits>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// The members' plain forces, called lane by lane. Calls for different members do not wait for each
/// other, so the processor overlaps them. Its interface is that of `packed_system`.
template <class Job>
class scalar_system {
    using T = typename Job::scalar;
    using coor = typename Job::coor_type;
    using pack = lane_pack<coor>;
    using packs = stage_packs<coor, pack::lanes>;
    using own_system = typename Job::own_system;
    using force_type = std::remove_reference_t<decltype(force_of(std::declval<own_system&>()))>;
    using time = force_time_t<
        T, plain_t<decltype(timed_as<T, typename Job::time>(std::declval<own_system&>()))>>;

public:
    static constexpr bool has_positions = has_halves<typename Job::state_type>;
    using call = force_call<force_type, coor, time, !has_positions>;

    explicit scalar_system(const Job& job) {
        const auto& shape = model_of(job.members[0]);
        for (coor& role : *arguments_)
            conform(role, shape);
        for (packs* each : {&q_, &v_, &a_})
            fit(*each, size_of(shape));
        fit(found_, size_of(shape));
    }

    template <class Member>
    void admit(std::size_t lane, Member& entrant) {
        failures_[lane] = nullptr;
        forces_[lane] = &force_of(entrant.system());
    }

    /// The forces are called only in the lanes that are `wanted`, and the others keep old values.
    BOOST_RKNTFC_INLINE void choose(const pack& wanted) {
        count_ = 0;
        for (std::size_t lane = 0; lane < pack::lanes; ++lane) {
            chosen_[count_] = lane;
            count_ += wanted[lane] > 0 ? 1U : 0U;
        }
    }

    template <class Visit>
    static void for_each_kept(Visit /*visit*/) {}

    BOOST_RKNTFC_INLINE pack* positions() { return q_.data(); }
    BOOST_RKNTFC_INLINE pack* velocities() { return v_.data(); }
    BOOST_RKNTFC_INLINE const pack* forces() { return a_.data(); }

    BOOST_NOINLINE void evaluate_force() {
        // A force can keep its sums in registers only if its arguments are locals.
        if constexpr (fits_on_stack<arguments> && extent_of<coor> != dynamic_extent) {
            arguments local;
            evaluate_on(local);
        } else {
            evaluate_on(*arguments_);
        }
        for (std::size_t i = 0; i < a_.size(); ++i)
            a_[i] = pack::load(found_[i].data());
    }

    /// A force that has thrown gives NaN, and is not called again.
    [[nodiscard]] bool has_failures() const { return has_failures_; }
    std::exception_ptr take_failure(std::size_t lane) {
        has_failures_ = false;
        return std::exchange(failures_[lane], nullptr);
    }

    pack t{};

private:
    using arguments = std::array<coor, 3>;

    BOOST_RKNTFC_INLINE void evaluate_on(arguments& roles) {
        auto& [q, v, a] = roles;
        for (std::size_t n = 0; n < count_; ++n) {
            const std::size_t lane = chosen_[n];
            if (BOOST_UNLIKELY(has_failures_) && failures_[lane])
                continue;
            if constexpr (has_positions)
                enumerate(q, [&](std::size_t i, T& number) { number = q_[i][lane]; });
            if constexpr (call::uses_velocity)
                enumerate(v, [&](std::size_t i, T& number) { number = v_[i][lane]; });
            set_zero(a);
            try {
                call::make(*forces_[lane], q, v, a, static_cast<time>(t[lane]));
                enumerate(std::as_const(a),
                          [&](std::size_t i, const T& number) { found_[i][lane] = number; });
            } catch (...) {
                fail(lane);
            }
        }
    }

    BOOST_RKNTFC_COLD void fail(std::size_t lane) {
        failures_[lane] = std::current_exception();
        has_failures_ = true;
        for (auto& lanes : found_)
            lanes[lane] = std::numeric_limits<T>::quiet_NaN();
    }

    packs q_{}, v_{}, a_{};
    buffer<std::array<T, pack::lanes>, extent_of<coor>> found_{};
    off_stack<arguments> arguments_;
    std::array<force_type*, pack::lanes> forces_{};
    /// The first `count_` of these lanes are wanted.
    std::array<std::size_t, pack::lanes> chosen_{};
    std::size_t count_ = 0;
    std::array<std::exception_ptr, pack::lanes> failures_;
    bool has_failures_ = false;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
