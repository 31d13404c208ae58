#pragma once

#include <boost_rkntfc/stepper/dense_output.hpp>
#include <boost_rkntfc/stepper/reversible.hpp>

#include <cstdint>
#include <exception>
#include <type_traits>
#include <utility>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A fixed or reversible stepper as `dense_path` needs it: it takes the very steps that it takes
/// alone, and their pieces are kept. The members are those of `dense_output`.
template <class Stepper>
class piecewise_stepper {
    using engine_type = typename access::engine_of<Stepper>::type;
    using T = typename Stepper::value_type;
    using Time = time_of<T>;
    static constexpr bool is_on_grid =
        !std::is_same_v<typename Stepper::stepper_category,
                        boost::numeric::odeint::controlled_stepper_tag>;

public:
    using coor_type = typename engine_type::coor_type;
    using state_type = typename engine_type::state_type;
    using value_type = T;
    using time_type = T;

    explicit piecewise_stepper(Stepper& stepper) : stepper_(&stepper) {}

    [[nodiscard]] const state_type& current_state() const { return *current_; }
    /// Nothing reads the state before a step but from its pieces.
    [[nodiscard]] const state_type& previous_state() const { return *current_; }

private:
    friend access;
    template <class Dense, class System>
    friend class dense_path;

    /// A step of the grid, and the time in it that has passed before a handler.
    struct grid_point {
        std::uint64_t n;
        Time elapsed;
    };

    engine_type& engine() { return access::engine(*stepper_); }

    template <class State>
    void set_out(const State& x, const Time& start, const Time& end, const Time& dt) {
        adopt_state(*current_, x);
        grid_ = {start, end, dt};
        t_ = start;
        end_ = end;
        dt_ = is_on_grid ? dt : Time(end - start);
    }

    template <class System>
    Time step_towards(System& system, const destination<Time>& goal) {
        auto&& timed = timed_as<T, Time>(system);
        return step_showing(
            timed, goal, [](bool /*is_checked*/) { return outcome{}; }, [] {});
    }

    /// A failure waits until the pieces before it have been seen, since an event may end the run
    /// or change the force in one of them.
    [[nodiscard]] bool is_step_complete() const { return failure_ == nullptr; }

    template <class System, class Follow, class Kept>
    Time step_showing(System& system, const destination<Time>& goal, Follow follow, Kept kept) {
        if (failure_ != nullptr)
            std::rethrow_exception(failure_);
        next_solution_.clear();
        const auto note = [&](bool is_checked) {
            *solved_ = engine().trial();
            return follow(is_checked);
        };
        const auto keep = [&] {
            next_solution_.append(*solved_);
            kept();
        };
        const Time from = t_;
        const grid_point point = next_point_;
        try {
            advance(system, goal, note, keep);
            keep();
        } catch (const convergence_error&) {
            if (next_solution_.size() == 0)
                throw;
            failure_ = std::current_exception();
        }
        std::swap(solution_, next_solution_);
        previous_t_ = from;
        point_ = point;
        return t_;
    }

    template <class System, class Note, class Keep>
    void advance(System& system, [[maybe_unused]] const destination<Time>& goal, Note note,
                 Keep keep) {
        if constexpr (is_on_grid) {
            const Time end = grid_.at(next_point_.n + 1);
            const Time left = grid_.length_of(next_point_.n) - next_point_.elapsed;
            access::step_showing(*stepper_, system, *current_, t_,
                                 left / dt_ > 0 ? left : Time(end - t_), note, keep);
            t_ = end;
            next_point_ = {next_point_.n + 1, 0};
        } else {
            const auto try_step = [&](Time& t, Time& dt) {
                return access::step_showing(*stepper_, system, *current_, t, dt, note, keep);
            };
            while (!goal.approach(t_, dt_, try_step)) {
            }
        }
    }

    void resume(const state_type& x, const T& /*place*/, const instant<Time>& at,
                const Time& shown) {
        *current_ = x;
        t_ = shown;
        solution_.clear();
        failure_ = nullptr;
        engine().forget();
        if constexpr (is_on_grid) {
            next_point_ = {point_.n, point_.elapsed - at.until(previous_t_)};
            if (!destination<Time>{grid_.at(point_.n + 1), dt_ > 0}.lies_beyond(shown))
                next_point_ = {point_.n + 1, next_point_.elapsed - grid_.length_of(point_.n)};
        } else {
            // The stepper cuts this down to its size for the new state.
            dt_ = end_ - shown;
        }
    }

    Stepper* stepper_;
    off_stack<state_type> current_;
    off_stack<typename engine_type::segment_type> solved_;
    piecewise_solution<typename engine_type::segment_type> solution_, next_solution_;
    time_grid<Time> grid_;
    /// Where the last step began, and where the next one begins.
    grid_point point_{}, next_point_{};
    Time previous_t_ = 0, t_ = 0, dt_ = 0, end_ = 0;
    std::exception_ptr failure_;
};

template <class Stepper>
inline constexpr bool is_dense<piecewise_stepper<Stepper>> = true;

template <class Stepper>
inline constexpr bool is_piecewise = false;
template <class Stepper>
inline constexpr bool is_piecewise<piecewise_stepper<Stepper>> = true;

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
